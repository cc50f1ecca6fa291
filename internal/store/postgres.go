package store

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"hash/fnv"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/stdlib"
	"github.com/pressly/goose/v3"
)

const (
	postgresPoolSize = 16
	connectTimeout   = 10 * time.Second
	// An owner checks its connection every ownerPulse, and gives up when an
	// answer takes ownerPatience. The server gives up on a silent owner later.
	ownerPulse      = time.Second
	ownerPatience   = 5 * time.Second
	serverKeepalive = `SET tcp_keepalives_idle = 5; SET tcp_keepalives_interval = 1; SET tcp_keepalives_count = 3`
)

// OpenPostgres opens a PostgreSQL database, given by URL or by keywords as
// libpq reads them. Several daemons may share it.
func OpenPostgres(ctx context.Context, url string) (*Store, error) {
	config, err := pgx.ParseConfig(url)
	if err != nil {
		// The parser's message repeats the URL, which may hold a password.
		return nil, errors.New("the database URL is not valid, or names a file that cannot be read: write postgres://USER@HOST:PORT/DATABASE")
	}
	config.ConnectTimeout = cmp.Or(config.ConnectTimeout, connectTimeout)
	db := stdlib.OpenDB(*config, stdlib.OptionAfterConnect(requireDurableCommits))
	db.SetMaxOpenConns(postgresPoolSize)
	db.SetMaxIdleConns(postgresPoolSize)
	e := &postgres{config}
	s := &Store{reader: db, writer: db, engine: e}
	if err := e.migrateAlone(ctx, s); err != nil {
		s.Close()
		return nil, fmt.Errorf("open the database %q on %s: %w", config.Database, config.Host, err)
	}
	return s, nil
}

// requireDurableCommits overrides a server that answers before it has written.
func requireDurableCommits(ctx context.Context, conn *pgx.Conn) error {
	_, err := conn.Exec(ctx, `SELECT set_config('synchronous_commit', 'on', false) WHERE current_setting('synchronous_commit') = 'off'`)
	return err
}

// postgres coordinates daemons through advisory locks, each on a connection of
// its own, so that the server frees a lock when its holder dies.
type postgres struct{ config *pgx.ConnConfig }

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
	if _, err := conn.Exec(ctx, `SELECT pg_advisory_lock($1)`, lockKey("schema")); err != nil {
		return err
	}
	return s.migrate(ctx, goose.DialectPostgres)
}

func (e *postgres) own(ctx context.Context, domain string) (context.Context, func(), error) {
	conn, err := pgx.ConnectConfig(ctx, e.config)
	if err != nil {
		return nil, nil, err
	}
	key, held := lockKey("domain/"+domain), false
	if _, err = conn.Exec(ctx, serverKeepalive); err == nil {
		err = conn.QueryRow(ctx, `SELECT pg_try_advisory_lock($1)`, key).Scan(&held)
	}
	if !held {
		conn.Close(ctx)
		return nil, nil, cmp.Or(err, ErrBusy)
	}
	exec := func(query string, args ...any) error {
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), ownerPatience)
		defer cancel()
		_, err := conn.Exec(ctx, query, args...)
		return err
	}
	owned, cancel := context.WithCancelCause(ctx)
	watched := make(chan struct{})
	go func() {
		defer close(watched)
		for {
			select {
			case <-owned.Done():
				return
			case <-time.After(ownerPulse):
				if err := exec(`SELECT 1`); err != nil {
					cancel(fmt.Errorf("lost the database: %w", err))
				}
			}
		}
	}()
	return owned, func() {
		cancel(nil)
		<-watched
		// Closing frees the lock too, but only some time after it returns.
		_ = exec(`SELECT pg_advisory_unlock($1)`, key)
		conn.Close(context.WithoutCancel(ctx))
	}, nil
}

func (e *postgres) close() error { return nil }
