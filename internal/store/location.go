package store

import (
	"cmp"
	"context"
	"database/sql"
	"fmt"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/stdlib"
	"github.com/pressly/goose/v3"
)

// A Location is a database that is not open: one to back up, or to restore into.
type Location interface {
	// String names it, with no password.
	String() string
	dialect() goose.Dialect
	// peek opens it beside any daemons, and neither makes nor migrates it.
	peek() (*sql.DB, error)
	// seize opens it, unmigrated, and keeps daemons out until release. It fails with [ErrBusy] if one is in.
	seize(ctx context.Context) (db *sql.DB, release func(), err error)
	// prolong prepares a transaction that lasts as long as a file takes.
	prolong(ctx context.Context, tx *sql.Tx) error
	hasTable(ctx context.Context, q querier, name string) (bool, error)
}

// SQLiteAt is the embedded database in a directory.
func SQLiteAt(dir string) Location { return sqliteLocation(dir) }

type sqliteLocation string

func (l sqliteLocation) String() string                       { return "the database in " + string(l) }
func (sqliteLocation) dialect() goose.Dialect                 { return goose.DialectSQLite3 }
func (l sqliteLocation) peek() (*sql.DB, error)               { return peekSQLite(string(l)) }
func (sqliteLocation) prolong(context.Context, *sql.Tx) error { return nil }

func (l sqliteLocation) seize(context.Context) (*sql.DB, func(), error) {
	s, err := lockSQLite(string(l))
	if err != nil {
		return nil, nil, err
	}
	return s.writer, func() { s.Close() }, nil
}

func (sqliteLocation) hasTable(ctx context.Context, q querier, name string) (has bool, err error) {
	err = q.QueryRowContext(ctx, `SELECT count(*) > 0 FROM sqlite_schema WHERE type = 'table' AND name = $1`, name).Scan(&has)
	return has, err
}

// PostgresAt is a PostgreSQL database, given as for [OpenPostgres].
func PostgresAt(url string) (Location, error) {
	config, err := parsePostgresURL(url)
	if err != nil {
		return nil, err
	}
	return postgresLocation{config}, nil
}

type postgresLocation struct{ config *pgx.ConnConfig }

func (l postgresLocation) String() string {
	return fmt.Sprintf("the database %q on %s", l.config.Database, l.config.Host)
}

func (postgresLocation) dialect() goose.Dialect { return goose.DialectPostgres }

func (l postgresLocation) peek() (*sql.DB, error) { return stdlib.OpenDB(*l.config), nil }

// seize works through one connection at a time, and each takes the locks as it
// is made. So nothing is written without them, even after a reconnection.
func (l postgresLocation) seize(ctx context.Context) (*sql.DB, func(), error) {
	db := stdlib.OpenDB(*l.config, stdlib.OptionAfterConnect(func(ctx context.Context, conn *pgx.Conn) error {
		var held bool
		err := conn.QueryRow(ctx, `SELECT pg_try_advisory_lock($1) AND pg_try_advisory_lock($2)`, lockKey("replicas"), lockKey("schema")).Scan(&held)
		if !held {
			conn.Close(ctx)
			return cmp.Or(err, Errorf(ErrBusy, "another cncd is using it: stop every daemon on it first"))
		}
		return prepareSession(ctx, conn)
	}))
	db.SetMaxOpenConns(1)
	if err := db.PingContext(ctx); err != nil {
		db.Close()
		return nil, nil, err
	}
	return db, func() {
		// Closing frees the locks too, but only some time after it returns.
		_, _ = db.ExecContext(ctx, `SELECT pg_advisory_unlock_all()`)
		db.Close()
	}, nil
}

func (postgresLocation) prolong(ctx context.Context, tx *sql.Tx) error {
	_, err := tx.ExecContext(ctx, `SET LOCAL idle_in_transaction_session_timeout = 0; SET LOCAL statement_timeout = 0`)
	return err
}

func (postgresLocation) hasTable(ctx context.Context, q querier, name string) (has bool, err error) {
	err = q.QueryRowContext(ctx, `SELECT to_regclass($1) IS NOT NULL`, quoted(name)).Scan(&has)
	return has, err
}
