package netfile

import (
	"fmt"
	"slices"
	"strings"

	"cncd/internal/model"
)

// A table is a CSV file with a header.
type table struct {
	file     string
	columns  []string
	rows     []tableRow
	problems model.Problems
	// excessive is set where a limit has ended the reading.
	excessive bool
}

type tableRow struct {
	table *table
	line  int
	cells []string
}

// readTable reads a table that must have the given columns, in any order and
// case. It may have others, empty rows, and a title above its header.
func readTable(s source, required ...string) *table {
	t := &table{file: s.name}
	text, err := PlainText(s.data)
	if err != nil {
		t.fail(0, "", "%v", err)
		return t
	}
	for _, separator := range separators {
		if t.read(text, separator, required); t.columns != nil || t.excessive {
			return t
		}
		t.problems = nil
	}
	t.fail(0, "", "there is no header with the columns %s", model.JoinAnd(required))
	return t
}

func (t *table) read(text []byte, separator rune, required []string) {
	s := readCSV(text, separator, len(text))
	if t.excessive = s.excess != nil; t.excessive {
		t.fail(s.excess.Line, "", "%s", s.excess.Message)
		return
	}
	header := 0
	for _, row := range s.rows {
		switch line, cells := row.line, row.cells; {
		case t.columns == nil:
			t.readHeader(line, cells, required)
			header = line
		case len(cells) > len(t.columns):
			t.fail(line, "", "the row has %d cells and the header %d; a cell that holds %q needs quotes", len(cells), len(t.columns), separator)
		default:
			t.rows = append(t.rows, tableRow{t, line, cells})
		}
	}
	for _, p := range s.problems {
		if p.Line > header {
			t.fail(p.Line, "", "%s", p.Message)
		}
	}
}

// readHeader takes the cells as the header if they hold every required column.
func (t *table) readHeader(line int, cells, required []string) {
	for i := range cells {
		cells[i] = strings.ToLower(cells[i])
	}
	if slices.ContainsFunc(required, func(column string) bool { return !slices.Contains(cells, column) }) {
		return
	}
	t.columns, t.problems = cells, nil
	for i, column := range cells {
		if slices.Contains(required, column) && slices.Contains(cells[:i], column) {
			t.fail(line, column, "the header has this column twice")
		}
	}
}

func (t *table) fail(line int, column, format string, args ...any) {
	t.problems.Add(model.Problem{File: t.file, Line: line, Field: column, Message: fmt.Sprintf(format, args...)})
}

func (r tableRow) fail(column, format string, args ...any) {
	r.table.fail(r.line, column, format, args...)
}

func (r tableRow) cell(column string) string {
	if i := slices.Index(r.table.columns, column); i >= 0 && i < len(r.cells) {
		return r.cells[i]
	}
	return ""
}
