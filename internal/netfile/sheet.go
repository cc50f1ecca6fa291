package netfile

import (
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"cncd/internal/model"
	"cncd/internal/netfile/xlsx"
)

// A sheet is the cells of a table as text, whichever kind of file held them.
type sheet struct {
	// name is set for a sheet of a workbook.
	name string
	// rows leaves out the empty ones.
	rows []sheetRow
	// commaDecimals is set where the file's writer may have used a comma for
	// the decimal point, and a point between thousands.
	commaDecimals bool
	// guessed is set where the file's encoding is.
	guessed bool
	// problems holds the rows that could not be read.
	problems model.Problems
	// excess is set where a limit has ended the reading.
	excess *model.Problem
}

// A sheetRow has trimmed cells, of which the last is not empty.
type sheetRow struct {
	line  int
	cells []string
	// stored has the same cells as a workbook held them.
	stored []xlsx.Cell
}

const (
	separators = ",;\t|"
	// headerWithin is how many rows a title above the header may take.
	headerWithin = 100
)

// findCSV reads a text with the first separator that gives it a header.
func findCSV(text []byte, isHeader func(sheetRow) bool) (sheet, bool) {
	for _, separator := range separators {
		if slices.ContainsFunc(readCSV(text[:min(len(text), 1<<16)], separator, headerWithin).rows, isHeader) {
			return readCSV(text, separator, len(text)), true
		}
	}
	return sheet{}, false
}

// readCSV reads at most the given number of rows.
func readCSV(text []byte, separator rune, most int) sheet {
	s := sheet{commaDecimals: separator == ';'}
	reader := csv.NewReader(bytes.NewReader(text))
	reader.Comma, reader.FieldsPerRecord, reader.TrimLeadingSpace = separator, -1, separator != '\t'
	// The reader builds a whole row before its cells can be counted.
	if cells := bytes.Count(text, []byte(string(separator))); cells > maxCells {
		s.excess = &model.Problem{Message: fmt.Sprintf("the table has more cells than the limit of %d", maxCells)}
	}
	for len(s.rows) < most && s.excess == nil {
		start := reader.InputOffset()
		cells, err := reader.Read()
		line := 0
		if malformed, ok := errors.AsType[*csv.ParseError](err); ok {
			line = malformed.StartLine
			if cells = looseRow(text[start:reader.InputOffset()], separator); cells == nil {
				s.problems.Add(model.Problem{Line: line, Message: fmt.Sprintf("not valid CSV: %v", malformed.Err)})
			}
		} else if errors.Is(err, io.EOF) {
			break
		} else {
			line, _ = reader.FieldPos(0)
		}
		switch s.add(line, cells); {
		case len(cells) > maxColumns:
			s.excess = &model.Problem{Line: line, Message: fmt.Sprintf("the row has more cells than the limit of %d", maxColumns)}
		case len(s.rows) > maxRows:
			s.excess = &model.Problem{Line: line, Message: fmt.Sprintf("the table has more rows than the limit of %d", maxRows)}
		}
	}
	return s
}

// looseRow reads one line as people type it, with spaces after a closing quote
// or a quote inside a cell. It returns nil where a quote is left open.
func looseRow(line []byte, separator rune) (cells []string) {
	rest := strings.Trim(string(line), "\n")
	if strings.Contains(rest, "\n") {
		return nil
	}
	for more := true; more; {
		var cell, after string
		if quoted, ok := strings.CutPrefix(strings.TrimLeft(rest, " "), `"`); !ok {
			cell, rest, more = strings.Cut(rest, string(separator))
		} else if cell, rest, ok = strings.Cut(quoted, `"`); !ok {
			return nil
		} else if after, rest, more = strings.Cut(rest, string(separator)); strings.TrimSpace(after) != "" {
			return nil
		}
		cells = append(cells, cell)
	}
	return cells
}

func (s *sheet) add(line int, cells []string) {
	for i := range cells {
		cells[i] = strings.TrimSpace(strings.Trim(cells[i], "\u200b\ufeff"))
	}
	for len(cells) > 0 && cells[len(cells)-1] == "" {
		cells = cells[:len(cells)-1]
	}
	if len(cells) > 0 {
		s.rows = append(s.rows, sheetRow{line: line, cells: cells})
	}
}
