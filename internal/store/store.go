package store

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"sync/atomic"
	"time"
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

// write runs a transaction that changes the database.
func (s *Store) write(ctx context.Context, do func(*sql.Tx) error) error {
	return transact(ctx, s.writer, nil, do)
}

// read runs a transaction whose queries all see the same state.
func (s *Store) read(ctx context.Context, do func(*sql.Tx) error) error {
	return transact(ctx, s.reader, &sql.TxOptions{ReadOnly: true, Isolation: sql.LevelRepeatableRead}, do)
}

// commitGrace is how long a commit goes on after its caller has left.
const commitGrace = 3 * time.Second

// transact sees a commit through once it has begun, since one that is cut short may or may
// not have been made. So a caller who leaves is still told the truth, for the audit trail.
func transact(ctx context.Context, db *sql.DB, options *sql.TxOptions, do func(*sql.Tx) error) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	held, cancel := context.WithCancel(context.WithoutCancel(ctx))
	defer cancel()
	detach := context.AfterFunc(ctx, cancel)
	defer detach()
	tx, err := db.BeginTx(held, options)
	if err != nil {
		return cmp.Or(ctx.Err(), err)
	}
	if err := do(tx); err != nil || !detach() {
		_ = tx.Rollback()
		return cmp.Or(err, ctx.Err())
	}
	defer context.AfterFunc(ctx, func() { time.AfterFunc(commitGrace, cancel) })()
	return tx.Commit()
}
