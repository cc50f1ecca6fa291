package netfile

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"cncd/internal/model"
	"cncd/internal/netfile/xlsx"
)

// findSheet returns the one sheet of a workbook that has a header. Hidden
// sheets count only if no other has one.
func findSheet(data []byte, isHeader func(sheetRow) bool) (sheet, error) {
	all, err := xlsx.Read(data)
	if err != nil {
		return sheet{}, err
	}
	for _, hidden := range []bool{false, true} {
		var found sheet
		var names []string
		for _, from := range all {
			if from.Hidden != hidden {
				continue
			}
			s := sheetOf(from)
			if at := slices.IndexFunc(s.rows[:min(len(s.rows), headerWithin)], isHeader); at >= 0 {
				s.spread(from.Merged, s.rows[at].line)
				found, names = s, append(names, strconv.Quote(s.name))
			}
		}
		if len(names) == 1 {
			return found, nil
		} else if len(names) > 1 {
			return sheet{}, fmt.Errorf("the sheets %s each hold a table: leave only one visible, or save each in a file of its own", model.JoinAnd(names))
		}
	}
	return sheet{}, errNoHeader
}

func sheetOf(from xlsx.Sheet) sheet {
	// A number that is stored as text may have been typed in any country.
	s := sheet{name: from.Name, commaDecimals: true}
	for _, row := range from.Rows {
		cells, before := make([]string, len(row.Cells)), len(s.rows)
		for i, c := range row.Cells {
			cells[i] = c.Text
		}
		if s.add(row.Number, cells); len(s.rows) > before {
			s.rows[before].stored = row.Cells[:len(s.rows[before].cells)]
		}
	}
	return s
}

// spread gives a cell that is merged over several rows below the header to
// each of them. A row that is one wide cell is a subheading, and is dropped.
func (s *sheet) spread(merged []xlsx.Range, header int) {
	for _, m := range merged {
		at, ok := slices.BinarySearchFunc(s.rows, m.First.Row, func(r sheetRow, line int) int { return r.line - line })
		column := m.First.Column
		if !ok || m.First.Row <= header || column >= len(s.rows[at].cells) {
			continue
		}
		top := &s.rows[at]
		if m.Last.Column > column && len(top.cells) == column+1 && strings.Join(top.cells[:column], "") == "" {
			top.cells = nil
			continue
		}
		for i := at + 1; i < len(s.rows) && s.rows[i].line <= m.Last.Row; i++ {
			row := &s.rows[i]
			for len(row.cells) <= column {
				row.cells, row.stored = append(row.cells, ""), append(row.stored, xlsx.Cell{})
			}
			row.cells[column], row.stored[column] = top.cells[column], top.stored[column]
		}
	}
}

// storedValue is [column.value] for a workbook's cell that is not text.
func (c column) storedValue(cell xlsx.Cell, line int) (node, error) {
	const retype = "format the cell as text, and type it again"
	switch {
	case cell.Kind == xlsx.Date:
		return node{}, errors.New("the spreadsheet has made this a date or a time of day: " + retype)
	case cell.Kind == xlsx.Percentage:
		return node{}, errors.New("the spreadsheet has made this a percentage: " + retype)
	case cell.Kind == xlsx.Failed:
		return node{}, fmt.Errorf("the cell holds the error %s", cell.Text)
	case cell.Kind == xlsx.Uncalculated:
		return node{}, errors.New("the formula was saved with no result: open the file in a spreadsheet program, and save it again")
	case c.key == "destination":
		return node{}, fmt.Errorf("the spreadsheet has made this address the number %s, which may have lost digits: %s", cell.Text, retype)
	}
	text := cell.Text
	switch whole, fraction, _ := strings.Cut(cell.Format, "."); {
	case c.isTime() || c.isSize():
		if unit := strings.Trim(cell.Label, "() -"); unit != "" {
			shown, _ := model.ParseDuration("1" + unit)
			if headed, err := model.ParseDuration("1" + c.unit); err == nil && headed != shown {
				return node{}, fmt.Errorf("the cell's format shows %s %s, but the heading has %s: make them agree", text, unit, c.unit)
			}
			text += " " + unit
		}
	case c.isNames() && whole != "" && strings.Trim(whole+fraction, "0") == "" && len(cell.Format) < 32:
		// The format 000 shows the name 007.
		value, _ := strconv.ParseFloat(text, 64)
		text = fmt.Sprintf("%0*.*f", len(cell.Format), len(fraction), value)
	}
	return c.value(text, line, exact)
}
