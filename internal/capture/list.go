package capture

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"unicode"

	utf "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"cncd/internal/model"
)

// preview is how many lines are read ahead to find the header and the unit.
const preview = 16

// A unit is the number of decimal places from itself down to nanoseconds.
type unit int

const nanoseconds, seconds unit = 0, 9

var (
	unitNames = map[string]unit{
		"ns": nanoseconds, "nsec": nanoseconds, "nanoseconds": nanoseconds,
		"us": 3, "µs": 3, "μs": 3, "usec": 3, "microseconds": 3,
		"ms": 6, "msec": 6, "milliseconds": 6,
		"s": seconds, "sec": seconds, "seconds": seconds,
	}
	timeNames = []string{"time", "times", "timestamp", "timestamps", "ts", "t", "epoch", "arrival"}
)

// A list reads the times of one stream from text: one to a line, or a column of a
// table. Unless the header names a unit, they are seconds if one of the first has
// a fraction, and otherwise nanoseconds.
type list struct {
	lines  *bufio.Scanner
	number int
	ahead  []line

	// A table has a separator, and its times in the given column.
	separator       rune
	column, columns int
	unit            unit
	unitNamed       bool
	previous        model.Duration
}

type line struct {
	number int
	text   string
}

// newList reads up to the first time. Once truncated is set, a last line with no
// end is left out, since it may lack digits.
func newList(input *bufio.Reader, truncated *bool) (*list, error) {
	encoding := utf.UTF8
	if start, _ := input.Peek(2); len(start) == 2 && start[1] == 0 {
		encoding = utf.UTF16(utf.LittleEndian, utf.IgnoreBOM)
	} else if len(start) == 2 && start[0] == 0 {
		encoding = utf.UTF16(utf.BigEndian, utf.IgnoreBOM)
	}
	l := &list{lines: bufio.NewScanner(transform.NewReader(input, utf.BOMOverride(encoding.NewDecoder()))), columns: 1}
	l.lines.Split(func(data []byte, atEOF bool) (int, []byte, error) {
		switch i := bytes.IndexAny(data, "\r\n"); {
		case i < 0 && *truncated:
			return 0, nil, nil
		case i >= 0 && i+1 < len(data) && data[i] == '\r' && data[i+1] != '\n':
			return i + 1, data[:i], nil
		}
		return bufio.ScanLines(data, atEOF)
	})
	for len(l.ahead) < preview {
		next, err := l.scan()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, err
		}
		l.ahead = append(l.ahead, next)
	}
	if err := l.readHeader(); err != nil {
		return nil, err
	}
	for _, row := range l.ahead {
		if cell, _ := l.cell(row.text); !l.unitNamed && strings.ContainsAny(cell, ".eE") {
			l.unit = seconds
		}
	}
	return l, nil
}

// scan returns the next line that is not blank or a comment.
func (l *list) scan() (line, error) {
	for l.lines.Scan() {
		l.number++
		text := l.lines.Text()
		if strings.ContainsRune(text, 0) {
			return line{}, fmt.Errorf("line %d is not text: this is no pcap, pcapng or list of timestamps", l.number)
		}
		if strings.HasPrefix(strings.TrimSpace(text), "#") {
			continue
		}
		if !strings.ContainsRune(text, '"') {
			text, _, _ = strings.Cut(text, " #")
		}
		if strings.Trim(text, " \t\u00a0,;\"\x1a") != "" {
			return line{l.number, text}, nil
		}
	}
	if err := l.lines.Err(); err != nil {
		return line{}, fmt.Errorf("line %d: %w", l.number+1, err)
	}
	return line{}, io.EOF
}

// readHeader takes the last line before the first time that names a column of times.
func (l *list) readHeader() error {
	first := slices.IndexFunc(l.ahead, func(row line) bool {
		return slices.ContainsFunc(split(row.text, separatorOf(row.text)), func(cell string) bool {
			return cell != "" && strings.Trim(cell, "0123456789.,+-eE") == "" && strings.ContainsAny(cell, "0123456789")
		})
	})
	if first < 0 && len(l.ahead) > 0 {
		return fmt.Errorf("line %d: no time such as 12.000250 (seconds) or 12000250000 (nanoseconds) is here or soon after", l.ahead[0].number)
	} else if first < 0 {
		return errors.New("it has no timestamps")
	}
	for at, row := range slices.Backward(l.ahead[:first]) {
		l.separator = separatorOf(row.text)
		names := split(row.text, l.separator)
		var found []string
		for i, name := range names {
			words := strings.FieldsFunc(strings.ToLower(name), func(r rune) bool { return !unicode.IsLetter(r) && r != unicode.ReplacementChar })
			if slices.ContainsFunc(words, func(w string) bool {
				_, isUnit := unitNames[w]
				return slices.Contains(timeNames, w) || isUnit && len(words) == 1
			}) {
				found, l.column = append(found, strconv.Quote(name)), i
				// Text that is not UTF-8 has lost the µ of µs.
				l.unit, l.unitNamed = unitNames[strings.ReplaceAll(words[len(words)-1], "\ufffd", "u")]
			}
		}
		if len(found) > 1 {
			return fmt.Errorf("line %d: the columns %s could each be the time: keep one", row.number, model.JoinAnd(found))
		} else if len(found) == 1 {
			l.columns, l.ahead = len(names), l.ahead[at+1:]
			return nil
		}
	}
	if first > 0 {
		return fmt.Errorf("line %d: %.40q is neither a time nor a header with a column named time", l.ahead[first-1].number, l.ahead[first-1].text)
	}
	return nil
}

func separatorOf(text string) rune {
	for _, r := range "\t;|" {
		if strings.ContainsRune(strings.TrimSpace(text), r) {
			return r
		}
	}
	return ','
}

// split cuts a line into cells, less their quotes and padding.
func split(text string, separator rune) (cells []string) {
	start, quoted := 0, false
	for i, r := range text + string(separator) {
		if r == '"' {
			quoted = !quoted
		} else if r == separator && !quoted || i == len(text) {
			cells, start = append(cells, strings.Trim(text[start:i], " \t\u00a0\"\x1a")), i+1
		}
	}
	return cells
}

// cell returns the time of a line, as text.
func (l *list) cell(text string) (string, error) {
	cells := split(text, cmp.Or(l.separator, ','))
	for len(cells) > l.columns && cells[len(cells)-1] == "" {
		cells = cells[:len(cells)-1]
	}
	switch {
	case len(cells) > l.columns:
		return "", fmt.Errorf("%.40q has %d columns, not %d: write a decimal point, and give a table a header", text, len(cells), l.columns)
	case len(cells) <= l.column:
		return "", fmt.Errorf("%.40q has no column %d, where the times are", text, l.column+1)
	case l.separator == ';' && !strings.Contains(cells[l.column], "."): // a spreadsheet with decimal commas
		return strings.Replace(cells[l.column], ",", ".", 1), nil
	}
	return cells[l.column], nil
}

func (l *list) next() (at model.Duration, err error) {
	var row line
	if len(l.ahead) > 0 {
		row, l.ahead = l.ahead[0], l.ahead[1:]
	} else if row, err = l.scan(); err != nil {
		return 0, err
	}
	cell, err := l.cell(row.text)
	if err == nil {
		at, err = parseTime(cell, l.unit)
	}
	switch {
	case err != nil:
		return 0, fmt.Errorf("line %d: %w", row.number, err)
	case !l.unitNamed && l.unit == nanoseconds && strings.ContainsAny(cell, ".eE"):
		return 0, fmt.Errorf("line %d: %s has a fraction, but the first times are whole nanoseconds: name the unit in a header such as time_s", row.number, cell)
	case at < l.previous:
		return 0, fmt.Errorf("line %d: %s is earlier than the time before it: sort the list", row.number, cell)
	}
	l.previous = at
	return at, nil
}

// parseTime reads a decimal number exactly, down to whole nanoseconds. A float
// would be a quarter of a microsecond off at today's dates.
func parseTime(text string, u unit) (model.Duration, error) {
	number, exponent, scientific := strings.Cut(strings.ToLower(strings.TrimPrefix(text, "+")), "e")
	whole, fraction, _ := strings.Cut(number, ".")
	digits := whole + fraction
	shift, err := strconv.ParseInt(exponent, 10, 8)
	if digits == "" || strings.Trim(digits, "0123456789") != "" || scientific && err != nil {
		return 0, fmt.Errorf("%.40q is not a time such as 12.000250 (seconds) or 12000250000 (nanoseconds)", text)
	}
	var at model.Duration
	for i := 0; i < len(whole)+int(u)+int(shift); i++ {
		if at >= latest/10 {
			return 0, fmt.Errorf("%.40s is too large: write seconds with a fraction, or nanoseconds with every digit", text)
		}
		if at *= 10; i < len(digits) {
			at += model.Duration(digits[i] - '0')
		}
	}
	return at, nil
}
