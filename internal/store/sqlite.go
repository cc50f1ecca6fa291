package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"net/url"
	"os"
	"path/filepath"

	"github.com/gofrs/flock"
	"github.com/pressly/goose/v3"
	_ "modernc.org/sqlite" // the driver
)

const sqliteFile = "cncd.db"

// OpenSQLite opens the database in a directory, and makes both if need be.
// Only one process at a time can have it open.
func OpenSQLite(ctx context.Context, dir string) (*Store, error) {
	s, err := openSQLite(ctx, dir)
	if err != nil {
		return nil, fmt.Errorf("open the database in %s: %w", dir, err)
	}
	return s, nil
}

func openSQLite(ctx context.Context, dir string) (*Store, error) {
	s, err := lockSQLite(dir)
	if err != nil {
		return nil, err
	}
	if err := ownSchemas.migrate(ctx, goose.DialectSQLite3, s.writer); err != nil {
		s.Close()
		return nil, err
	}
	return s, nil
}

// lockSQLite takes a directory's database for this process, with its schema as it is.
func lockSQLite(dir string) (*Store, error) {
	dir, err := filepath.Abs(dir)
	if err != nil {
		return nil, err
	}
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, err
	}
	lock := flock.New(filepath.Join(dir, "cncd.lock"))
	if held, err := lock.TryLock(); err != nil {
		return nil, err
	} else if !held {
		return nil, Errorf(ErrBusy, "another cncd is using it: stop that one, or give this one its own directory")
	}
	s := &Store{engine: &sqlite{lock: lock}}
	if s.writer, err = sqlitePool(dir, "_pragma=journal_mode(WAL)&_pragma=synchronous(FULL)&_pragma=foreign_keys(1)&_txlock=immediate", 1); err != nil {
		lock.Close()
		return nil, err
	}
	if s.reader, err = sqlitePool(dir, "_pragma=query_only(1)", 8); err != nil {
		s.writer.Close()
		lock.Close()
		return nil, err
	}
	return s, nil
}

// peekSQLite opens a directory's database for reading only, whoever has its lock.
func peekSQLite(dir string) (*sql.DB, error) {
	dir, err := filepath.Abs(dir)
	if err != nil {
		return nil, err
	}
	if _, err := os.Stat(filepath.Join(dir, sqliteFile)); errors.Is(err, os.ErrNotExist) {
		return nil, Errorf(ErrNotFound, "the directory has no %s", sqliteFile)
	} else if err != nil {
		return nil, err
	}
	return sqlitePool(dir, "mode=ro", 1)
}

// sqlitePool takes an absolute directory.
func sqlitePool(dir, options string, size int) (*sql.DB, error) {
	source := url.URL{Scheme: "file", Path: filepath.Join(dir, sqliteFile), RawQuery: "_pragma=busy_timeout(10000)&" + options}
	db, err := sql.Open("sqlite", source.String())
	if err == nil {
		db.SetMaxOpenConns(size)
		db.SetMaxIdleConns(size)
	}
	return db, err
}

// sqlite holds the file lock that keeps other daemons out.
type sqlite struct{ lock *flock.Flock }

func (e *sqlite) close() error { return e.lock.Close() }
