// Package xlsx reads the cells of an Office Open XML workbook, and writes a
// workbook of one table. It does no work when the program starts, whereas the
// full spreadsheet libraries would slow every command by milliseconds.
package xlsx

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"sync"
)

// Kind is what a cell holds.
type Kind uint8

// The kinds of cell.
const (
	Text Kind = iota
	Number
	// Date is a date or a time of day, and Percentage a number shown times 100.
	Date
	Percentage
	// Failed holds an error such as #REF!.
	Failed
	// Uncalculated is a formula that was saved with no result.
	Uncalculated
)

// A Cell is a value, or the saved result of a formula.
type Cell struct {
	Kind Kind
	// Text has a number in plain decimals, and a truth value as TRUE or FALSE.
	Text string
	// Format is a number's format code, and Label the words that this shows
	// beside it: ms for 0.0 "ms".
	Format, Label string
}

// A Row has its cells by column, up to the last that holds something.
type Row struct {
	// Number counts from 1.
	Number int
	Cells  []Cell
}

// A Position counts rows from 1 and columns from 0.
type Position struct{ Row, Column int }

// A Range is a block of cells.
type Range struct{ First, Last Position }

// A Sheet has the rows that hold something, in order, the hidden ones too.
type Sheet struct {
	Name   string
	Hidden bool
	Rows   []Row
	Merged []Range
}

// String writes a position as a spreadsheet does: D4.
func (p Position) String() string {
	letters := ""
	for n := p.Column + 1; n > 0; n = (n - 1) / 26 {
		letters = string(rune('A'+(n-1)%26)) + letters
	}
	return letters + strconv.Itoa(p.Row)
}

func parsePosition(text string) (Position, error) {
	digits := strings.TrimLeft(text, "ABCDEFGHIJKLMNOPQRSTUVWXYZ")
	letters := text[:len(text)-len(digits)]
	row, err := strconv.Atoi(digits)
	if err != nil || row < 1 || letters == "" || len(letters) > 3 {
		return Position{}, fmt.Errorf("%.20q is not the address of a cell", text)
	}
	column := 0
	for _, letter := range letters {
		column = column*26 + int(letter-'A') + 1
	}
	return Position{row, column - 1}, nil
}

// escaped matches the form in which a workbook stores what XML cannot hold.
var escaped = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`_x[0-9A-Fa-f]{4}_`) })

func unescape(text string) string {
	if !strings.Contains(text, "_x") {
		return text
	}
	return escaped().ReplaceAllStringFunc(text, func(code string) string {
		r, _ := strconv.ParseUint(code[2:6], 16, 16)
		return string(rune(r))
	})
}

// decimals drops the noise of binary fractions. Spreadsheets keep 15 digits,
// and arithmetic on fractions spoils the last few of those.
func decimals(value float64, calculated bool) string {
	digits := 15
	if calculated && value != float64(int64(value)) {
		digits = 12
	}
	value, _ = strconv.ParseFloat(strconv.FormatFloat(value, 'e', digits-1, 64), 64)
	return strconv.FormatFloat(value, 'f', -1, 64)
}

// builtIn returns an empty cell in one of the formats that have only a number.
func builtIn(id int) Cell {
	switch {
	case id == 2:
		return Cell{Kind: Number, Format: "0.00"}
	case id == 9 || id == 10:
		return Cell{Kind: Percentage}
	case id >= 14 && id <= 22, id >= 27 && id <= 36, id >= 45 && id <= 47, id >= 50 && id <= 58, id >= 71 && id <= 81:
		return Cell{Kind: Date}
	}
	return Cell{Kind: Number}
}

// custom returns an empty cell in the format that a code gives to positive numbers.
func custom(code string) Cell {
	var label, symbols strings.Builder
	for rest := code; rest != "" && rest[0] != ';'; {
		first, part := rest[0], ""
		switch rest = rest[1:]; {
		case first == '"':
			part, rest, _ = strings.Cut(rest, `"`)
			label.WriteString(part)
		case first == '[': // a colour, a locale, a condition, or elapsed time
			if part, rest, _ = strings.Cut(rest, "]"); strings.Trim(part, "hmsHMS") == "" {
				symbols.WriteString(part)
			}
		case strings.IndexByte(`\_*`, first) >= 0 && rest != "":
			if first == '\\' {
				label.WriteByte(rest[0])
			}
			rest = rest[1:]
		case first >= 0x80:
			label.WriteByte(first)
		default:
			symbols.WriteByte(first)
		}
	}
	c := Cell{Kind: Number, Format: code, Label: strings.TrimSpace(strings.ToValidUTF8(label.String(), ""))}
	switch shown := strings.ReplaceAll(strings.ToLower(symbols.String()), "standard", ""); {
	case strings.ContainsAny(shown, "ymdhs"):
		c.Kind = Date
	case strings.Contains(shown, "%"):
		c.Kind = Percentage
	case strings.HasSuffix(strings.TrimSpace(shown), ","):
		c.Label = "" // it is the unit of the number in thousands
	}
	return c
}
