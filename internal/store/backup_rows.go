package store

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"
)

// A cell is one value on its way between a database and a backup.
type cell interface {
	sql.Scanner
	driver.Valuer
	json.Unmarshaler
	// appendJSON adds the value to a line.
	appendJSON(line []byte) ([]byte, error)
}

// newCell returns nil for a type that it does not know.
func newCell(kind columnType) cell {
	switch kind {
	case typeText:
		return new(textCell)
	case typeBigint, typeInteger:
		return new(plainCell[int64])
	case typeBoolean:
		return new(plainCell[bool])
	case typeBytes:
		return new(plainCell[[]byte])
	}
	return nil
}

type plainCell[T any] struct{ sql.Null[T] }

func (c *plainCell[T]) appendJSON(line []byte) ([]byte, error) {
	if !c.Valid {
		return append(line, "null"...), nil
	}
	text, err := json.Marshal(c.V)
	return append(line, text...), err
}

func (c *plainCell[T]) UnmarshalJSON(text []byte) error {
	c.Null = sql.Null[T]{Valid: string(text) != "null"}
	return json.Unmarshal(text, &c.V)
}

// A textCell that holds a JSON object or array is written as that, byte for byte,
// so that people and jq can read it. Any other is a string.
type textCell struct{ plainCell[string] }

func (c *textCell) appendJSON(line []byte) ([]byte, error) {
	if c.Valid && isDocument(c.V) && !strings.ContainsAny(c.V, "\r\n") && utf8.ValidString(c.V) && json.Valid([]byte(c.V)) {
		return append(line, c.V...), nil
	}
	return c.plainCell.appendJSON(line)
}

func (c *textCell) UnmarshalJSON(text []byte) error {
	if c.V, c.Valid = string(text), true; isDocument(c.V) {
		return nil
	}
	return c.plainCell.UnmarshalJSON(text)
}

func isDocument(text string) bool {
	return strings.HasPrefix(text, "{") && strings.HasSuffix(text, "}") || strings.HasPrefix(text, "[") && strings.HasSuffix(text, "]")
}

func (t *table) newRow() []cell {
	row := make([]cell, len(t.columns))
	for i, c := range t.columns {
		row[i] = newCell(c.kind)
	}
	return row
}

// scan visits a table's rows in the order of its key. It fails if the database has other columns.
func (t *table) scan(ctx context.Context, q querier, visit func([]cell) error) error {
	query := `SELECT * FROM ` + quoted(t.name)
	if len(t.key) > 0 {
		query += ` ORDER BY ` + quoted(t.key...)
	}
	rows, err := q.QueryContext(ctx, query)
	if err != nil {
		return fmt.Errorf("read table %s: %w", t.name, err)
	}
	defer rows.Close()
	if found, err := rows.Columns(); err != nil {
		return err
	} else if !slices.Equal(found, t.columnNames()) {
		return fmt.Errorf("table %s has the columns %v, where its schema version has %v", t.name, found, t.columnNames())
	}
	for rows.Next() {
		row := t.newRow()
		into := make([]any, len(row))
		for i, c := range row {
			into[i] = c
		}
		if err := rows.Scan(into...); err != nil {
			return fmt.Errorf("read table %s: %w", t.name, err)
		}
		if err := visit(row); err != nil {
			return err
		}
	}
	return rows.Err()
}

// A batch of rows is written in one statement, to save round trips.
const (
	batchValues = 256
	batchBytes  = 1 << 20
)

// An inserter gathers one table's rows into batches.
type inserter struct {
	tx     *sql.Tx
	table  table
	values []any
	bytes  int
}

func (in *inserter) add(ctx context.Context, row []cell) error {
	for _, c := range row {
		value, err := c.Value()
		if err != nil {
			return err
		}
		if text, ok := value.(string); ok {
			in.bytes += len(text)
		}
		in.values = append(in.values, value)
	}
	if len(in.values) < batchValues && in.bytes < batchBytes {
		return nil
	}
	return in.flush(ctx)
}

func (in *inserter) flush(ctx context.Context) error {
	if len(in.values) == 0 {
		return nil
	}
	var tuples []string
	for first, width := 1, len(in.table.columns); first <= len(in.values); first += width {
		tuples = append(tuples, "("+parameters(first, width)+")")
	}
	_, err := in.tx.ExecContext(ctx, `INSERT INTO `+quoted(in.table.name)+` (`+quoted(in.table.columnNames()...)+`) VALUES `+strings.Join(tuples, ", "), in.values...)
	if err != nil {
		return fmt.Errorf("write table %s: %w", in.table.name, err)
	}
	in.values, in.bytes = nil, 0
	return nil
}
