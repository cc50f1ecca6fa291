package store

import (
	"context"
	"database/sql"
	"embed"
	"errors"
	"fmt"
	"io/fs"
	"sync/atomic"

	"github.com/pressly/goose/v3"
)

// The kinds of error that a caller can act on. Test for them with [errors.Is].
var (
	ErrNotFound = errors.New("not found")
	ErrExists   = errors.New("exists already")
	// ErrStale means that the domain is no longer at the writer's revision.
	ErrStale = errors.New("the domain has changed")
	// ErrBusy means that a deployment is under way, or has another owner.
	ErrBusy = errors.New("the domain is busy")
	// ErrClaimed means that another domain has deployed to a switch.
	ErrClaimed = errors.New("a switch belongs to another domain")
)

type kindError struct {
	kind error
	text string
}

func (e kindError) Error() string { return e.text }
func (e kindError) Unwrap() error { return e.kind }

// Errorf returns an error of the given kind that reads only as its message.
func Errorf(kind error, format string, args ...any) error {
	return kindError{kind, fmt.Sprintf(format, args...)}
}

// Store is an open database. It is safe for concurrent use.
type Store struct {
	// SQLite has one writer, and readers that never wait for it.
	reader, writer *sql.DB
	engine         engine
	// era changes whenever the database may have been exchanged for another.
	era atomic.Int64
}

// engine is what PostgreSQL and SQLite do differently.
type engine interface {
	close() error
}

// Close releases the database.
func (s *Store) Close() error {
	return errors.Join(s.reader.Close(), s.writer.Close(), s.engine.close())
}

// Ping reports whether the database answers.
func (s *Store) Ping(ctx context.Context) error { return s.reader.PingContext(ctx) }

//go:embed migrations/*.sql
var migrations embed.FS

func (s *Store) migrate(ctx context.Context, dialect goose.Dialect) error {
	files, err := fs.Sub(migrations, "migrations")
	if err != nil {
		return err
	}
	provider, err := goose.NewProvider(dialect, s.writer, files, goose.WithTableName("schema_versions"))
	if err != nil {
		return err
	}
	found, known, err := provider.GetVersions(ctx)
	if err != nil {
		return fmt.Errorf("read the schema's version: %w", err)
	}
	if found > known {
		return fmt.Errorf("its schema is version %d, and this cncd knows only up to %d: run a newer cncd, or restore a backup", found, known)
	}
	if _, err := provider.Up(ctx); err != nil {
		return fmt.Errorf("migrate the schema: %w", err)
	}
	return nil
}

// write runs a transaction that changes the database.
func (s *Store) write(ctx context.Context, do func(*sql.Tx) error) error {
	return transact(ctx, s.writer, nil, do)
}

// read runs a transaction whose queries all see the same state.
func (s *Store) read(ctx context.Context, do func(*sql.Tx) error) error {
	return transact(ctx, s.reader, &sql.TxOptions{ReadOnly: true, Isolation: sql.LevelRepeatableRead}, do)
}

func transact(ctx context.Context, db *sql.DB, options *sql.TxOptions, do func(*sql.Tx) error) error {
	tx, err := db.BeginTx(ctx, options)
	if err != nil {
		return err
	}
	if err := do(tx); err != nil {
		_ = tx.Rollback()
		return err
	}
	return tx.Commit()
}
