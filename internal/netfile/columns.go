package netfile

import (
	"cmp"
	"fmt"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/text/width"

	"cncd/internal/model"
)

// A column is one heading of a stream table.
type column struct {
	// heading is as written, key as in a network file, and unit from the heading.
	heading, key, unit string
	// holds is the type of the stream's field, and nil if there is none.
	holds reflect.Type
}

var (
	streamType = reflect.TypeFor[model.Stream]()
	// remarkKeys are columns for people, which are not read.
	remarkKeys = []string{"notes", "note", "comment", "comments", "description", "remarks"}
	// answerKeys are the columns that an export adds, which are not read either.
	answerKeys = []string{
		"admitted", "planned_mechanism", "why", "reason", "planned_priority", "planned_vlan", "planned_destination",
		"planned_offset", "guaranteed_latency", "guaranteed_jitter", "planned_route", "cut_off",
	}
	// withUnit matches "Period (ms)", "Period [ms]", "Period / ms" and "period_ms".
	withUnit = pattern(`(?is)^(.+?)\s*(?:[(\[]\s*(?:in )?(.*?)\s*[)\]]|(?:\s+in\s+|[\s_/]+)([mnuµμ]?s|bytes?))$`)
)

func streamKeys() (keys []string) {
	for _, f := range fieldsOf(streamType) {
		keys = append(keys, f.key)
	}
	return keys
}

func readHeading(heading string) column {
	c := column{heading: strings.Join(strings.Fields(heading), " ")}
	c.key = width.Fold.String(c.heading)
	if parts := withUnit().FindStringSubmatch(c.key); parts != nil {
		c.key, c.unit = parts[1], parts[2]+parts[3]
	}
	c.key = strings.ToLower(c.key)
	for _, f := range fieldsOf(streamType) {
		if bare := letters(c.key); bare == letters(f.key) || bare == "listener" && f.key == "listeners" {
			if c.key, c.holds = f.key, streamType.FieldByIndex(f.index).Type; c.holds.Kind() == reflect.Pointer {
				c.holds = c.holds.Elem()
			}
			break
		}
	}
	if c.key == "listeners" && c.unit == "s" { // "Listener(s)"
		c.unit = ""
	}
	return c
}

// letters drops what may stand between the words of a heading.
func letters(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsSpace(r) || strings.ContainsRune("_-.", r) {
			return -1
		}
		return r
	}, text)
}

func (c column) isTime() bool {
	return c.holds == reflect.TypeFor[model.Duration]() || c.holds == reflect.TypeFor[map[string]model.Duration]()
}

func (c column) isNames() bool {
	return c.holds == reflect.TypeFor[string]() || c.holds == reflect.TypeFor[[]string]()
}

// isRead reports false for the columns of remarks, and of an export's answers.
func (c column) isRead() bool {
	same := func(key string) bool { return letters(key) == letters(c.key) }
	return c.heading != "" && !slices.ContainsFunc(remarkKeys, same) && !slices.ContainsFunc(answerKeys, same)
}

func (c column) isSize() bool { return c.holds == reflect.TypeFor[model.Bytes]() }

// check returns what is wrong with the heading, and the key that it was
// probably meant to be.
func (c column) check() (meant string, err error) {
	switch {
	case c.holds == nil:
		nearest, likely := model.Nearest(c.key, streamKeys())
		if likely {
			return nearest, fmt.Errorf("unknown column; did you mean %q?", nearest)
		}
		return "", fmt.Errorf("unknown column; the columns are %s, and notes, which is not read", strings.Join(streamKeys(), ", "))
	case c.unit == "":
	case c.isTime():
		_, err = model.ParseDuration("1 " + c.unit)
	case !c.isSize():
		err = fmt.Errorf("%s takes no unit, but the heading has %q", c.key, c.unit)
	case !byteUnit().MatchString(c.unit):
		err = fmt.Errorf("sizes are in bytes, not %q", c.unit)
	}
	return c.key, err
}

var (
	byteUnit = pattern(`^(B|(?i:bytes?|octets?))$`)
	// numberCell splits a cell into its number and its unit.
	numberCell = pattern(`^([+-]?[\d.,]+(?:[eE][+-]?\d{1,2})?)[\s\p{Zs}]*(\pL*)$`)
	// grouped matches thousands whose separator cannot be a decimal mark.
	grouped = pattern(`^\d{1,3}(?:[\p{Zs}'’]\d{3})+\b|^[1-9]\d{0,2}(?:(?:,\d{3}){2,}|(?:\.\d{3}){2,})\b`)
	// pointGrouped matches a count that has points between its thousands, and pointMillions any such number.
	pointGrouped  = pattern(`^[1-9]\d{0,2}\.\d{3}\b`)
	pointMillions = pattern(`^[1-9]\d{0,2}(?:\.\d{3}){2,}\b`)
	// ambiguous matches a number whose one mark may be a decimal point or not.
	ambiguous = pattern(`^[+-]?[1-9]\d{0,2}[.,]\d{3}$`)
)

// decimalMarks is what is known about the way a cell writes fractions.
type decimalMarks uint8

const (
	// likelyPoints is for a file with no sign of decimal commas.
	likelyPoints decimalMarks = iota
	maybeCommas
	// exact is for a number that a workbook stored as one.
	exact
)

// value turns a cell into what a network file would have for the column's key.
func (c column) value(cell string, line int, marks decimalMarks) (n node, err error) {
	cell = unguarded(cell)
	n = node{kind: scalar, key: c.key, line: line, text: cell}
	switch kind := c.holds.Kind(); {
	case kind == reflect.Slice:
		n.kind = list
		n.children = readNames(cell, line)
	case kind == reflect.Map:
		return c.byListener(cell, line, marks)
	case kind == reflect.Bool:
		if i := slices.Index([]string{"0", "1"}, cell); i >= 0 {
			n.text = strconv.FormatBool(i == 1)
		}
	case c.key == "mechanism":
		n.text = strings.ToLower(cell)
	case kind >= reflect.Int && kind <= reflect.Int64:
		n.text, err = c.number(cell, marks)
	}
	return n, err
}

func digits(text string) string {
	return strings.Join(strings.FieldsFunc(text, func(r rune) bool { return r < '0' || r > '9' }), "")
}

// number rewrites a number as spreadsheets save it. What it does not know is
// left for the decoder to refuse.
func (c column) number(cell string, marks decimalMarks) (string, error) {
	cell = grouped().ReplaceAllStringFunc(width.Fold.String(cell), digits)
	parts := numberCell().FindStringSubmatch(cell)
	if parts == nil {
		return cell, nil
	}
	number, unit := parts[1], parts[2]
	isCount := !c.isTime() || strings.EqualFold(cmp.Or(unit, c.unit), "ns")
	if marks != exact && ambiguous().MatchString(number) && (strings.Contains(number, ",") || isCount || marks == maybeCommas && unit == "") {
		whole, rest := number[:len(number)-4], number[len(number)-3:]
		switch {
		case rest == "000":
			return "", fmt.Errorf("%q can be read in two ways: write %s000 or %s", cell, whole, whole)
		case !isCount:
			return "", fmt.Errorf("%q can be read in two ways: write %s%s, or %s.%s0 for the fraction", cell, whole, rest, whole, rest)
		}
		number = whole + rest // a count has no fraction
	}
	number = strings.Replace(number, ",", ".", 1)
	value, err := strconv.ParseFloat(number, 64)
	if err != nil {
		return "", fmt.Errorf("%q is not a plain number: write it with no thousands separator", cell)
	}
	if strings.ContainsAny(number, "eE") || !c.isTime() && strings.Contains(number, ".") {
		number = strconv.FormatFloat(value, 'f', -1, 64)
	}
	switch {
	case c.isTime() && unit == "" && c.unit == "":
		return "", fmt.Errorf("%s has no unit: add s, ms, us or ns, here or in the heading, as in \"%s (us)\"", cell, c.key)
	case c.isTime() && unit == "":
		return number + c.unit, nil
	case c.isSize() && byteUnit().MatchString(unit):
		return number, nil
	}
	return number + unit, nil
}
