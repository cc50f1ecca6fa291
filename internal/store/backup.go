package store

import (
	"compress/gzip"
	"context"
	"database/sql"
	"encoding/json"
	"fmt"
	"io"
	"time"
)

// A backup is lines of JSON in gzip, whose checksum covers them: a [backupHead], then
// for each table a [backupMark] and an array for each row, and last a mark that counts
// the rows. backupVersion changes only with this layout, and not with the schema.
const (
	backupFormat  = "cncd-backup"
	backupVersion = 1
)

type backupHead struct {
	Format  string        `json:"format"`
	Version int           `json:"version"`
	Schema  SchemaVersion `json:"schema"`
	Created time.Time     `json:"created_at"`
}

// A backupMark starts a table, or ends the backup.
type backupMark struct {
	Table   string   `json:"table,omitempty"`
	Columns []string `json:"columns,omitempty"`
	End     bool     `json:"end,omitempty"`
	Rows    int      `json:"rows,omitempty"`
}

// Contents says what a backup holds.
type Contents struct {
	Schema  SchemaVersion `json:"schema"`
	Created time.Time     `json:"created_at"`
	// Rows counts them by table.
	Rows map[string]int `json:"rows"`
}

// Total counts the rows of all tables.
func (c Contents) Total() (rows int) {
	for _, n := range c.Rows {
		rows += n
	}
	return rows
}

// Backup writes a database as it is at one moment. Daemons may go on using it, and
// it is neither changed nor migrated.
func Backup(ctx context.Context, from Location, w io.Writer) (Contents, error) {
	return ownSchemas.backup(ctx, from, w)
}

func (s *schemas) backup(ctx context.Context, from Location, w io.Writer) (contents Contents, err error) {
	defer func() {
		if err != nil {
			err = fmt.Errorf("back up %s: %w", from, err)
		}
	}()
	db, err := from.peek()
	if err != nil {
		return contents, err
	}
	defer db.Close()
	err = transact(ctx, db, &sql.TxOptions{ReadOnly: true, Isolation: sql.LevelRepeatableRead}, func(tx *sql.Tx) (err error) {
		if err := from.prolong(ctx, tx); err != nil {
			return err
		}
		contents = Contents{Created: now(), Rows: map[string]int{}}
		if contents.Schema, err = storedVersion(ctx, from, tx); err != nil {
			return err
		} else if contents.Schema == 0 {
			return Errorf(ErrNotFound, "cncd has never used it")
		}
		tables, err := s.tables(ctx, contents.Schema)
		if err != nil {
			return err
		}
		return writeBackup(ctx, tx, tables, contents, w)
	})
	return contents, err
}

// writeBackup counts the rows in contents. After an error, what it has written has no end.
func writeBackup(ctx context.Context, q querier, tables []table, contents Contents, w io.Writer) error {
	packed := gzip.NewWriter(w)
	marks := json.NewEncoder(packed)
	if err := marks.Encode(backupHead{backupFormat, backupVersion, contents.Schema, contents.Created}); err != nil {
		return err
	}
	var line []byte
	for _, t := range tables {
		if err := marks.Encode(backupMark{Table: t.name, Columns: t.columnNames()}); err != nil {
			return err
		}
		contents.Rows[t.name] = 0
		err := t.scan(ctx, q, func(row []cell) (err error) {
			if line, err = appendRow(line[:0], row); err != nil {
				return err
			}
			contents.Rows[t.name]++
			_, err = packed.Write(line)
			return err
		})
		if err != nil {
			return err
		}
	}
	if err := marks.Encode(backupMark{End: true, Rows: contents.Total()}); err != nil {
		return err
	}
	return packed.Close()
}

func appendRow(line []byte, row []cell) (_ []byte, err error) {
	line = append(line, '[')
	for i, c := range row {
		if i > 0 {
			line = append(line, ',')
		}
		if line, err = c.appendJSON(line); err != nil {
			return nil, err
		}
	}
	return append(line, ']', '\n'), nil
}
