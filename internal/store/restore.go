package store

import (
	"context"
	"database/sql"
	"fmt"
	"io"
	"os"

	"github.com/pressly/goose/v3"
)

// Restored says what a restore has put in place.
type Restored struct {
	Contents
	Domains []RestoredDomain `json:"domains"`
}

// Restore fills an empty database from a backup, wholly or not at all. It fails with
// [ErrBadBackup], with [ErrExists] if the database holds data, and with [ErrBusy] if a
// daemon is using it.
//
// The backup is first unpacked into a temporary database, and migrated there. So the
// real one is touched only once the file has proved sound, and then in one transaction.
func Restore(ctx context.Context, r io.Reader, into Location) (Restored, error) {
	return ownSchemas.restore(ctx, r, into)
}

func (s *schemas) restore(ctx context.Context, r io.Reader, into Location) (restored Restored, _ error) {
	latest, err := s.latest()
	if err != nil {
		return restored, err
	}
	dir, err := os.MkdirTemp("", "cncd-restore-")
	if err != nil {
		return restored, fmt.Errorf("%w: set TMPDIR to a directory with room for the unpacked backup", err)
	}
	defer os.RemoveAll(dir)
	staged, err := lockSQLite(dir)
	if err != nil {
		return restored, err
	}
	defer staged.Close()
	if restored.Contents, err = s.unpack(ctx, r, staged.writer); err != nil {
		return restored, fmt.Errorf("read the backup: %w", err)
	}
	if err := s.upTo(ctx, goose.DialectSQLite3, staged.writer, latest); err != nil {
		return restored, fmt.Errorf("bring the backup up to date: %w", err)
	}
	if restored.Domains, err = staged.doubtSwitches(ctx); err != nil {
		return restored, fmt.Errorf("read the backup's domains: %w", err)
	}
	if err := s.install(ctx, staged.reader, into, latest); err != nil {
		return restored, fmt.Errorf("restore into %s: %w", into, err)
	}
	return restored, nil
}

// unpack gives a new SQLite database the backup's schema and rows.
func (s *schemas) unpack(ctx context.Context, r io.Reader, db *sql.DB) (contents Contents, err error) {
	b, err := openBackup(r)
	if err != nil {
		return contents, err
	}
	defer func() {
		if err != nil && ctx.Err() == nil {
			err = b.explain(err)
		}
	}()
	if b.head.Version > backupVersion {
		return contents, fmt.Errorf("its format is version %d, and this cncd knows only up to %d: use a newer cncd", b.head.Version, backupVersion)
	}
	tables, err := s.tables(ctx, b.head.Schema)
	if err != nil {
		return contents, err
	}
	if err := s.upTo(ctx, goose.DialectSQLite3, db, b.head.Schema); err != nil {
		return contents, err
	}
	err = transact(ctx, db, nil, func(tx *sql.Tx) (err error) {
		var current *table
		var batch inserter
		contents, err = b.read(tables, func(t *table, row []cell) error {
			if t != current {
				if err := batch.flush(ctx); err != nil {
					return err
				}
				current, batch = t, inserter{tx: tx, table: *t}
			}
			return batch.add(ctx, row)
		})
		if err != nil {
			return err
		}
		return batch.flush(ctx)
	})
	return contents, err
}

// install copies a database of the latest schema into one that must be empty.
func (s *schemas) install(ctx context.Context, from querier, into Location, latest SchemaVersion) error {
	tables, err := s.tables(ctx, latest)
	if err != nil {
		return err
	}
	db, release, err := into.seize(ctx)
	if err != nil {
		return err
	}
	defer release()
	if err := s.requireEmpty(ctx, into, db); err != nil {
		return err
	}
	if err := s.upTo(ctx, into.dialect(), db, latest); err != nil {
		return err
	}
	return transact(ctx, db, nil, func(tx *sql.Tx) error {
		if err := into.prolong(ctx, tx); err != nil {
			return err
		}
		for _, t := range tables {
			batch := inserter{tx: tx, table: t}
			if err := t.scan(ctx, from, func(row []cell) error { return batch.add(ctx, row) }); err != nil {
				return err
			}
			if err := batch.flush(ctx); err != nil {
				return err
			}
		}
		return nil
	})
}

// requireEmpty goes by the schema that the database has, so that one which is refused is not migrated.
func (s *schemas) requireEmpty(ctx context.Context, at Location, q querier) error {
	version, err := storedVersion(ctx, at, q)
	if err != nil || version == 0 {
		return err
	}
	tables, err := s.tables(ctx, version)
	if err != nil {
		return err
	}
	for _, t := range tables {
		var filled bool
		if err := q.QueryRowContext(ctx, `SELECT EXISTS (SELECT 1 FROM `+quoted(t.name)+`)`).Scan(&filled); err != nil {
			return err
		} else if filled {
			return Errorf(ErrExists, "it holds data, in the table %s: restore into a new directory or database", t.name)
		}
	}
	return nil
}
