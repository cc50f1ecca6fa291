package netfile

import (
	"errors"
	"fmt"
	"path/filepath"
	"reflect"
	"slices"
	"strings"

	"cncd/internal/model"
	"cncd/internal/netfile/xlsx"
)

// requiredColumns leaves out name, which a route of the daemon may supply.
var requiredColumns = []string{"talker", "listeners", "payload"}

var errNoHeader = errors.New("there is no header with columns such as name, talker, listeners and payload")

// streamSheet returns the cells of a source that is a table. A workbook is known
// by its content. For text, the file's name decides where it can, and otherwise
// a table is known by its header.
func streamSheet(s source) (cells sheet, isTable bool, err error) {
	if xlsx.IsWorkbook(s.data) {
		if cells, err = findSheet(s.data, isStreamHeader); err != nil {
			return sheet{}, true, only(s.name, model.Problem{Message: err.Error()})
		}
		return cells, true, nil
	}
	extension := strings.ToLower(filepath.Ext(s.name))
	if slices.Contains([]string{".yaml", ".yml", ".json"}, extension) {
		return sheet{}, false, nil
	}
	text, err := PlainText(s.data)
	if err != nil {
		return sheet{}, true, model.Problems{{File: s.name, Message: err.Error()}}
	}
	if cells, isTable = findCSV(text, isStreamHeader); cells.excess != nil {
		return sheet{}, true, only(s.name, *cells.excess)
	} else if !isTable && slices.Contains([]string{".csv", ".tsv", ".xls", ".xlsx"}, extension) {
		return sheet{}, true, model.Problems{{File: s.name, Message: errNoHeader.Error()}}
	}
	cells.guessed = encodingIsGuessed(s.data)
	return cells, isTable, nil
}

// isStreamHeader reports whether a row names three of a stream's keys, and is
// neither a comment nor a line of YAML or JSON.
func isStreamHeader(row sheetRow) bool {
	known := 0
	for _, cell := range row.cells[:min(len(row.cells), 256)] {
		if strings.HasPrefix(cell, "# ") || strings.Contains(cell, "{") || strings.Contains(cell, ": [") {
			return false
		}
		if len(cell) < 64 && readHeading(cell).holds != nil {
			known++
		}
	}
	return known >= 3
}

// A tableDecoder turns the rows of a sheet into the tree of a list of streams.
type tableDecoder struct {
	*decoder
	sheet
	header  sheetRow
	columns []column
	// broken holds the keys whose column has been complained about.
	broken []string
	values int
}

// decodeSheet reads a stream from each row below the header, which must exist.
func decodeSheet(file string, s sheet) *streamFile {
	at := slices.IndexFunc(s.rows, isStreamHeader)
	d := &decoder{file: file, root: &node{kind: list, line: s.rows[at].line}, unread: map[string]bool{}, guessed: s.guessed}
	t := tableDecoder{decoder: d, sheet: s, header: s.rows[at]}
	d.label = t.label
	rows := s.rows[at+1:]
	if t.readHeader(); len(rows) > 0 && t.readUnits(rows[0]) {
		rows = rows[1:]
	}
	t.commaDecimals = t.commaDecimals || slices.ContainsFunc(rows, t.showsCommaDecimals)
	for _, p := range s.problems {
		if p.Line > t.header.line {
			t.complain(p.Line, "", p.Message)
		}
	}
	for _, row := range rows {
		if len(d.root.children) > model.MaxStreams || t.values > maxValues || d.problems.Full() {
			break
		}
		if comment := len(row.cells) == 1 && (strings.HasPrefix(row.cells[0], "#") || row.cells[0] == "```"); !comment && !slices.Equal(row.cells, t.header.cells) {
			t.readRow(row)
		}
	}
	if len(d.root.children) == 0 && len(d.problems) == 0 {
		t.complain(t.header.line, "", "there is no stream below the header")
	}
	f := &streamFile{decoder: d, prefix: "[%d]."}
	if streams := d.root.children; len(streams) > model.MaxStreams {
		t.complain(streams[model.MaxStreams].line, "", fmt.Sprintf("the table has more streams than the limit of %d in one domain", model.MaxStreams))
		return f
	} else if t.values > maxValues {
		t.complain(streams[len(streams)-1].line, "", errTooManyValues.Error())
		return f
	}
	d.decode(d.root, reflect.ValueOf(&f.streams).Elem())
	return f
}

func (t *tableDecoder) complain(line int, heading, message string) {
	t.decoder.problems.Add(model.Problem{File: t.file, Line: line, Field: heading, Message: message})
}

func (t *tableDecoder) find(key string) int {
	return slices.IndexFunc(t.columns, func(c column) bool { return c.key == key })
}

func (t *tableDecoder) readHeader() {
	for _, heading := range t.header.cells {
		c := readHeading(model.Abridge(heading))
		if c.isRead() {
			meant, err := c.check()
			if first := t.find(c.key); err == nil && first >= 0 {
				err = fmt.Errorf("the header already has %s, in column %d", c.key, first+1)
			}
			if err != nil {
				t.complain(t.header.line, c.heading, err.Error())
				c.holds = nil
				if meant != "" && !slices.Contains(t.broken, meant) {
					t.broken = append(t.broken, meant)
				}
			}
		}
		t.columns = append(t.columns, c)
	}
	for _, key := range requiredColumns {
		if t.find(key) < 0 && !slices.Contains(t.broken, key) {
			t.complain(t.header.line, key, "the header lacks this column")
			t.broken = append(t.broken, key)
		}
	}
}

// readUnits takes a row that holds only units, and none that contradicts a
// heading, as a second line of the header.
func (t *tableDecoder) readUnits(row sheetRow) bool {
	columns := slices.Clone(t.columns)
	for i, cell := range row.cells {
		unit := strings.Trim(cell, "()[]- ")
		if unit == "" {
			continue
		}
		if i >= len(columns) || columns[i].unit != "" && columns[i].unit != unit {
			return false
		}
		columns[i].unit = unit
		if _, err := columns[i].check(); err != nil {
			return false
		}
	}
	t.columns = columns
	return true
}

func (t *tableDecoder) readRow(row sheetRow) {
	if len(row.cells) > len(t.columns) && row.stored != nil {
		last := len(row.cells) - 1
		t.complain(row.line, t.cellName(row.line, last), fmt.Sprintf("%q stands in a column with no heading", row.cells[last]))
		return
	} else if len(row.cells) > len(t.columns) {
		t.complain(row.line, "", fmt.Sprintf("the row has %d cells and the header %d; a cell that holds the separator needs quotes", len(row.cells), len(t.columns)))
		return
	}
	stream, path := node{kind: mapping, line: row.line}, fmt.Sprintf("[%d].", len(t.root.children))
	unread := slices.Clone(t.broken)
	for i, cell := range row.cells {
		switch c := t.columns[i]; {
		case cell == "":
		case c.heading == "":
			t.complain(row.line, t.cellName(row.line, i), fmt.Sprintf("%q stands in a column with no heading", cell))
		case c.holds != nil:
			if value, err := t.value(row, i); err != nil {
				t.complain(row.line, c.heading, err.Error())
				unread = append(unread, c.key)
			} else {
				stream.children = append(stream.children, value)
			}
		}
	}
	if len(stream.children) == 0 { // only remarks
		return
	}
	for _, key := range unread {
		if t.unread[path+key] = true; key == "min_interval" {
			t.unread[path+"period"] = true // or it would be called missing
		}
	}
	shareLatency(&stream)
	for i := range stream.children {
		t.values += 1 + len(stream.children[i].children)
	}
	t.root.children = append(t.root.children, stream)
}

func (t *tableDecoder) value(row sheetRow, i int) (node, error) {
	switch kind := t.columns[i].holds.Kind(); {
	case kind != reflect.Slice && kind != reflect.Map && len(row.cells[i]) > maxText:
		return node{}, fmt.Errorf("is longer than the limit of %d bytes", maxText)
	case len(row.cells[i]) > maxListCell:
		return node{}, fmt.Errorf("is longer than the limit of %d bytes", maxListCell)
	case row.stored != nil && row.stored[i].Kind != xlsx.Text:
		return t.columns[i].storedValue(row.stored[i], row.line)
	case t.commaDecimals:
		return t.columns[i].value(row.cells[i], row.line, maybeCommas)
	}
	return t.columns[i].value(row.cells[i], row.line, likelyPoints)
}

// showsCommaDecimals looks for a decimal comma, or a point between thousands.
func (t *tableDecoder) showsCommaDecimals(row sheetRow) bool {
	for i, cell := range row.cells[:min(len(row.cells), len(t.columns))] {
		switch c := t.columns[i]; {
		case len(cell) > maxText || !strings.ContainsAny(cell, ",."):
		case c.isSize() && pointGrouped().MatchString(cell), c.isTime() && pointMillions().MatchString(cell):
			return true
		case c.isTime() && strings.Contains(cell, ",") && numberCell().MatchString(cell):
			return true
		}
	}
	return false
}

func (t *tableDecoder) cellName(line, column int) string {
	if t.name == "" {
		return fmt.Sprintf("column %d", column+1)
	}
	return fmt.Sprintf("cell %s!%s", t.name, xlsx.Position{Row: line, Column: column})
}

// label turns a field such as [3].listeners[1] into its column's heading. In a
// workbook, it adds the cell.
func (t *tableDecoder) label(field string, line int) string {
	i := slices.IndexFunc(t.columns, func(c column) bool { return c.heading == field && field != "" })
	if _, key, ok := strings.Cut(field, "]."); ok && field[0] == '[' {
		field = key[:strings.IndexAny(key+".", "[.")]
		i = t.find(field)
	}
	switch {
	case i < 0:
		return field
	case t.name == "":
		return t.columns[i].heading
	}
	return t.columns[i].heading + ", " + t.cellName(line, i)
}
