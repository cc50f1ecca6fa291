package store

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"encoding/json"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"
)

// querier is a database or a transaction.
type querier interface {
	QueryContext(ctx context.Context, query string, args ...any) (*sql.Rows, error)
	QueryRowContext(ctx context.Context, query string, args ...any) *sql.Row
}

// collect reads every row of a query into the fields that columns names.
func collect[T any](ctx context.Context, q querier, columns func(*T) []any, query string, args ...any) ([]T, error) {
	rows, err := q.QueryContext(ctx, query, args...)
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	list := []T{}
	for rows.Next() {
		var item T
		if err := rows.Scan(columns(&item)...); err != nil {
			return nil, err
		}
		list = append(list, item)
	}
	return list, rows.Err()
}

// parameters lists n of a statement's parameters.
func parameters(first, n int) string {
	list := make([]string, n)
	for i := range list {
		list[i] = "$" + strconv.Itoa(first+i)
	}
	return strings.Join(list, ", ")
}

// whenAbsent replaces the error of a query that found no row.
func whenAbsent(err, absent error) error {
	if errors.Is(err, sql.ErrNoRows) {
		return absent
	}
	return err
}

// document is a value in a column of JSON text.
type document[T any] struct{ value *T }

func asJSON[T any](value *T) document[T] { return document[T]{value} }

func (d document[T]) Value() (driver.Value, error) {
	text, err := json.Marshal(d.value)
	return string(text), err
}

func (d document[T]) Scan(column any) error {
	text, ok := column.(string)
	if !ok {
		return fmt.Errorf("a stored document is %T, not text", column)
	}
	return json.Unmarshal([]byte(text), d.value)
}

// instant is a time in a column of microseconds. NULL is the zero time.
type instant struct{ value *time.Time }

func (i instant) Value() (driver.Value, error) {
	if i.value.IsZero() {
		return nil, nil
	}
	return i.value.UnixMicro(), nil
}

func (i instant) Scan(column any) error {
	var micros sql.NullInt64
	err := micros.Scan(column)
	if micros.Valid {
		*i.value = time.UnixMicro(micros.Int64).UTC()
	}
	return err
}

func now() time.Time { return time.Now().UTC().Truncate(time.Microsecond) }
