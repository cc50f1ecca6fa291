package store

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"hash/fnv"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/stdlib"
	"github.com/pressly/goose/v3"
)

const (
	// With the one for its locks, a replica has at most 25 connections, and a server allows 100 by default.
	postgresPoolSize = 16
	turnPoolSize     = 8
	connectTimeout   = 10 * time.Second
	// A daemon that stalls in a transaction holds the others up for this long.
	stallLimit = 10 * time.Second
)

// OpenPostgres opens a PostgreSQL database, given by URL or by keywords as
// libpq reads them. Several daemons may share it.
func OpenPostgres(ctx context.Context, url string) (*Store, error) {
	config, err := parsePostgresURL(url)
	if err != nil {
		return nil, err
	}
	e := &postgres{config: config}
	config.DialFunc = e.tracking(config.DialFunc)
	pool := func(size int) *sql.DB {
		db := stdlib.OpenDB(*config, stdlib.OptionAfterConnect(prepareSession))
		db.SetMaxOpenConns(size)
		db.SetMaxIdleConns(size)
		return db
	}
	e.turns = pool(turnPoolSize)
	db := pool(postgresPoolSize)
	s := &Store{reader: db, writer: db, engine: e}
	if err := e.migrateAlone(ctx, s); err != nil {
		s.Close()
		return nil, fmt.Errorf("open %s: %w", postgresLocation{config}, err)
	}
	return s, nil
}

func parsePostgresURL(url string) (*pgx.ConnConfig, error) {
	config, err := pgx.ParseConfig(url)
	if err != nil {
		// The parser's message repeats the URL, which may hold a password.
		return nil, errors.New("the database URL is not valid, or names a file that cannot be read: write postgres://USER@HOST:PORT/DATABASE")
	}
	config.ConnectTimeout = cmp.Or(config.ConnectTimeout, connectTimeout)
	return config, nil
}

// prepareSession limits stalls, and overrides a server that answers before it has written.
func prepareSession(ctx context.Context, conn *pgx.Conn) error {
	_, err := conn.Exec(ctx, fmt.Sprintf(`SET idle_in_transaction_session_timeout = %d;
		SELECT set_config('synchronous_commit', 'on', false) WHERE current_setting('synchronous_commit') = 'off'`, stallLimit.Milliseconds()))
	return err
}

// postgres coordinates daemons through advisory locks, which the server frees when their holder dies.
type postgres struct {
	config *pgx.ConnConfig
	// turns is a pool of its own, since whoever has a turn needs a second connection.
	turns *sql.DB
	// turning counts the turns that are held or awaited.
	turning atomic.Int64
	sockets
}

func lockKey(name string) int64 {
	hash := fnv.New64a()
	hash.Write([]byte("cncd/" + name))
	return int64(hash.Sum64())
}

func (e *postgres) migrateAlone(ctx context.Context, s *Store) error {
	conn, err := pgx.ConnectConfig(ctx, e.config)
	if err != nil {
		return err
	}
	defer conn.Close(ctx)
	var hasTimeout bool
	if err := conn.QueryRow(ctx, `SELECT current_setting('idle_session_timeout', true) IS NOT NULL`).Scan(&hasTimeout); err != nil {
		return err
	} else if !hasTimeout {
		return fmt.Errorf("the server is PostgreSQL %s, and cncd needs 14 or later", conn.PgConn().ParameterStatus("server_version"))
	}
	if _, err := conn.Exec(ctx, `SELECT pg_advisory_lock($1)`, lockKey("schema")); err != nil {
		return err
	}
	return ownSchemas.migrate(ctx, goose.DialectPostgres, s.writer)
}

// turn holds a lock in a transaction, which it keeps from looking stalled. With no
// connection to spare it goes without, so that slow domains hold up no others.
func (e *postgres) turn(ctx context.Context, domain string) (release func(), err error) {
	if e.turning.Add(1) > turnPoolSize {
		e.turning.Add(-1)
		return func() {}, nil
	}
	defer func() {
		if err != nil {
			e.turning.Add(-1)
		}
	}()
	tx, err := e.turns.BeginTx(ctx, nil)
	if err != nil {
		return nil, err
	}
	if _, err := tx.ExecContext(ctx, `SELECT pg_advisory_xact_lock($1)`, lockKey("turn/"+domain)); err != nil {
		_ = tx.Rollback()
		return nil, err
	}
	held, end := context.WithCancel(ctx)
	go func() {
		for wait(held, stallLimit/4) {
			_, _ = tx.ExecContext(ctx, `SELECT 1`)
		}
	}()
	return func() {
		end()
		_ = tx.Rollback()
		e.turning.Add(-1)
	}, nil
}

func (e *postgres) close() error { return e.turns.Close() }
