package netfile

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

// TextCell returns a text for a cell of CSV. It puts an apostrophe before one
// that a spreadsheet might take for a formula, a number, a date or a truth
// value. Stream tables are read without that apostrophe.
func TextCell(text string) string {
	if mayConvert(text) {
		return "'" + text
	}
	return text
}

// StoredText is [TextCell] for a workbook, where a cell is text by its type.
func StoredText(text string) string {
	if unguarded(text) != text {
		return "'" + text
	}
	return text
}

func unguarded(cell string) string {
	if rest, ok := strings.CutPrefix(cell, "'"); ok && mayConvert(rest) {
		return rest
	}
	return cell
}

func mayConvert(text string) bool {
	if first, _ := utf8.DecodeRuneInString(text); !unicode.IsLetter(first) && first != '_' {
		return text != ""
	}
	const months = " january february march april may june july august september october november december"
	word := strings.ToLower(strings.TrimRight(text, "0123456789-/., "))
	isDate := len(word) >= 3 && len(word) < len(text) && strings.Contains(months, " "+word)
	return isDate || strings.EqualFold(text, "true") || strings.EqualFold(text, "false")
}

// ListCell writes names for one cell of a stream table.
func ListCell(names []string) string {
	if slices.ContainsFunc(names, func(name string) bool { return strings.ContainsAny(name, `,;|[`) }) {
		text, _ := json.Marshal(names) // texts always encode
		return string(text)
	}
	return strings.Join(names, ";")
}

func isListSeparator(r rune) bool { return strings.ContainsRune(",;|\n", r) }

// readNames reads what [ListCell] writes, and what people type.
func readNames(cell string, line int) (items []node) {
	var names []string
	if !strings.HasPrefix(cell, `["`) || json.Unmarshal([]byte(cell), &names) != nil {
		names = strings.FieldsFunc(unwrap(cell, "[", "]"), isListSeparator)
	}
	for _, name := range names {
		if name = strings.TrimSpace(name); name != "" {
			items = append(items, node{kind: scalar, line: line, text: name})
		}
	}
	return items
}

func unwrap(cell, open, end string) string {
	if strings.HasPrefix(cell, open) && strings.HasSuffix(cell, end) {
		return cell[len(open) : len(cell)-len(end)]
	}
	return cell
}

// byListener reads times such as "drive: 0,3 ms, hmi: 1 ms", or the same as
// JSON. One time with no name gives a scalar, which stands for every listener.
func (c column) byListener(cell string, line int, marks decimalMarks) (n node, err error) {
	n = node{kind: mapping, key: c.key, line: line}
	switch {
	case strings.HasPrefix(cell, "{") && json.Valid([]byte(cell)):
		given, _ := parseJSON([]byte(cell)) // too deep leaves it empty, and it is refused below
		n.children = given.children
	case !strings.ContainsAny(cell, ":="):
		n.kind = scalar
		n.text, err = c.number(cell, marks)
		return n, err
	default:
		for _, entry := range splitEntries(unwrap(cell, "{", "}")) {
			at := strings.LastIndexAny(entry, ":=")
			if at < 0 {
				n.children = nil
				break
			}
			n.children = append(n.children, node{kind: scalar, key: strings.TrimSpace(entry[:at]), text: entry[at+1:]})
		}
	}
	if len(n.children) == 0 {
		return n, fmt.Errorf("%q is neither one time nor a list such as \"drive: 300us; hmi: 1ms\"", cell)
	}
	for i := 0; err == nil && i < len(n.children); i++ {
		child := &n.children[i]
		child.line = line
		child.text, err = c.number(strings.TrimSpace(child.text), marks)
	}
	return n, err
}

// splitEntries splits a list, but not at a comma between digits.
func splitEntries(cell string) (entries []string) {
	isDigit := func(i int) bool { return i >= 0 && i < len(cell) && cell[i] >= '0' && cell[i] <= '9' }
	start := 0
	for i, r := range cell + ";" {
		if !isListSeparator(r) || r == ',' && isDigit(i-1) && isDigit(i+1) {
			continue
		}
		if entry := strings.TrimSpace(cell[start:i]); entry != "" {
			entries = append(entries, entry)
		}
		start = i + 1
	}
	return entries
}

// shareLatency gives a max_latency that names no listener to each of them.
func shareLatency(stream *node) {
	bound, listeners := stream.child("max_latency"), stream.child("listeners")
	if bound == nil || bound.kind != scalar {
		return
	}
	if bound.kind = mapping; listeners != nil {
		for _, l := range listeners.children {
			bound.children = append(bound.children, node{kind: scalar, key: l.text, line: bound.line, text: bound.text})
		}
	}
}
