package store

import (
	"bufio"
	"bytes"
	"compress/flate"
	"compress/gzip"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
)

// ErrBadBackup means that a file is no backup, or is cut short or damaged.
var ErrBadBackup = errors.New("not a whole backup")

const (
	// maxBackupRow is the most that either engine stores in a row.
	maxBackupRow  = 1 << 30
	maxBackupHead = 4096
)

// A backupReader parses what [writeBackup] wrote.
type backupReader struct {
	head  backupHead
	lines *bufio.Scanner
	line  int
}

// IsBackup reports whether a file begins as a backup does.
func IsBackup(r io.Reader) bool {
	_, err := openBackup(r)
	return err == nil
}

func openBackup(r io.Reader) (*backupReader, error) {
	notOne := Errorf(ErrBadBackup, "it is not a cncd backup, or its beginning is damaged")
	packed, err := gzip.NewReader(r)
	switch {
	case errors.Is(err, gzip.ErrHeader):
		return nil, notOne
	case errors.Is(err, io.EOF):
		return nil, Errorf(ErrBadBackup, "it is empty")
	case err != nil:
		return nil, unpackError(err)
	}
	text := bufio.NewReaderSize(packed, maxBackupHead)
	first, err := text.ReadSlice('\n')
	if err != nil && !errors.Is(err, io.EOF) && !errors.Is(err, bufio.ErrBufferFull) {
		return nil, unpackError(err)
	}
	b := &backupReader{lines: bufio.NewScanner(text), line: 1}
	if json.Unmarshal(first, &b.head) != nil || b.head.Format != backupFormat || b.head.Version < 1 || b.head.Schema < 1 {
		return nil, notOne
	}
	b.lines.Buffer(nil, maxBackupRow)
	return b, nil
}

// unpackError tells a fault of the file from a failure to read it.
func unpackError(err error) error {
	switch {
	case errors.Is(err, io.ErrUnexpectedEOF):
		return Errorf(ErrBadBackup, "it is cut short, or damaged")
	case errors.Is(err, gzip.ErrChecksum), errors.Is(err, gzip.ErrHeader), errors.Is(err, bufio.ErrTooLong), errors.As(err, new(flate.CorruptInputError)):
		return Errorf(ErrBadBackup, "it is damaged: %v", err)
	}
	return err
}

// explain returns the damage in the rest of the file, if there is any, in place of
// an error. The checksum comes last, so damage first shows as some other fault.
func (b *backupReader) explain(err error) error {
	for b.lines.Scan() {
		b.line++
	}
	if b.lines.Err() != nil {
		return unpackError(b.lines.Err())
	}
	return err
}

func (b *backupReader) damaged(format string, args ...any) error {
	return Errorf(ErrBadBackup, "it is damaged: line %d: %s", b.line, fmt.Sprintf(format, args...))
}

// read visits every row, with its table cut down to the columns that the backup has.
// Only if it succeeds were the rows whole, and all that there are.
func (b *backupReader) read(tables []table, visit func(*table, []cell) error) (Contents, error) {
	contents := Contents{b.head.Schema, b.head.Created, map[string]int{}}
	var current *table
	for b.lines.Scan() {
		b.line++
		line := b.lines.Bytes()
		if current != nil && bytes.HasPrefix(line, []byte("[")) {
			row, err := b.parseRow(current, line)
			if err != nil {
				return contents, err
			} else if err := visit(current, row); err != nil {
				return contents, err
			}
			contents.Rows[current.name]++
			continue
		}
		var mark backupMark
		err := json.Unmarshal(line, &mark)
		switch {
		case err != nil:
			return contents, b.damaged("it is neither a table nor a row")
		case mark.End && mark.Rows != contents.Total():
			return contents, b.damaged("%d rows were written, and %d are here", mark.Rows, contents.Total())
		case mark.End && b.lines.Scan():
			return contents, b.damaged("more follows the end")
		case mark.End:
			return contents, b.explain(nil)
		}
		if current, err = b.match(tables, mark); err != nil {
			return contents, err
		}
		if _, seen := contents.Rows[current.name]; seen {
			return contents, b.damaged("table %s is repeated", current.name)
		}
		contents.Rows[current.name] = 0
	}
	return contents, Errorf(ErrBadBackup, "it is cut short after line %d", b.line)
}

func (b *backupReader) match(tables []table, mark backupMark) (*table, error) {
	i := slices.IndexFunc(tables, func(t table) bool { return t.name == mark.Table })
	if i < 0 || len(mark.Columns) == 0 {
		return nil, b.damaged("schema version %d has no table %q with the columns %q", b.head.Schema, mark.Table, mark.Columns)
	}
	t, known := &table{name: mark.Table}, tables[i].columnNames()
	for _, name := range mark.Columns {
		at := slices.Index(known, name)
		if at < 0 || slices.Contains(t.columns, tables[i].columns[at]) {
			return nil, b.damaged("the column %q of table %s is repeated, or is not in schema version %d", name, t.name, b.head.Schema)
		}
		t.columns = append(t.columns, tables[i].columns[at])
	}
	return t, nil
}

func (b *backupReader) parseRow(t *table, line []byte) ([]cell, error) {
	var values []json.RawMessage
	if err := json.Unmarshal(line, &values); err != nil || len(values) != len(t.columns) {
		return nil, b.damaged("a row of %s must be an array of %d values", t.name, len(t.columns))
	}
	row := t.newRow()
	for i, c := range row {
		if c.UnmarshalJSON(values[i]) != nil {
			return nil, b.damaged("%s.%s must be %s", t.name, t.columns[i].name, t.columns[i].kind)
		}
	}
	return row, nil
}
