package xlsx

import (
	"cmp"
	"fmt"
	"math"
	"strconv"
	"strings"
)

// stored is what the children of a cell's element held.
type stored struct {
	value                []byte
	hasValue, hasFormula bool
}

func (r *reader) readSheet(part string, sheet *Sheet) error {
	var (
		content stored
		cells   []Cell
		// next is the place of a cell that gives none.
		next = Position{Row: 1}
	)
	return r.walk(part, func(e *element) (err error) {
		switch {
		case e.name == "v" && e.parent.name == "c", e.isText():
			content.value, content.hasValue = append(content.value, e.text...), true
		case e.name == "f" && e.parent.name == "c":
			content.hasFormula = true
		case e.name == "c":
			if address := e.attr("r"); address != "" {
				if next, err = parsePosition(address); err != nil {
					return err
				}
			}
			cell, err := r.cell(e, content)
			if err != nil {
				return fmt.Errorf("cell %s: %w", next, err)
			}
			if cell != (Cell{}) {
				more := max(0, next.Column+1-len(cells))
				r.text += len(cell.Text) + len(cell.Format)
				if err := r.count(more); err != nil {
					return err
				}
				cells = append(cells, make([]Cell, more)...)
				cells[next.Column] = cell
			}
			next.Column++
			content = stored{value: content.value[:0]}
		case e.name == "row":
			if number, err := strconv.Atoi(e.attr("r")); err == nil {
				next.Row = number
			}
			if len(cells) > 0 {
				sheet.Rows = append(sheet.Rows, Row{next.Row, cells})
			}
			cells, next = nil, Position{Row: next.Row + 1}
		case e.name == "mergeCell":
			from, to, _ := strings.Cut(e.attr("ref"), ":")
			first, firstErr := parsePosition(from)
			last, lastErr := parsePosition(cmp.Or(to, from))
			sheet.Merged = append(sheet.Merged, Range{first, last})
			return cmp.Or(firstErr, lastErr, r.count(min(max(1, last.Row-first.Row), len(sheet.Rows)+1)*(first.Column+1)))
		}
		return nil
	})
}

func (r *reader) cell(e *element, content stored) (Cell, error) {
	text, kind := string(content.value), e.attr("t")
	switch {
	case content.hasFormula && text == "" && (kind != "str" || !content.hasValue):
		return Cell{Kind: Uncalculated, Text: "="}, nil
	case text == "":
		return Cell{}, nil
	}
	switch kind {
	case "s":
		i, err := strconv.Atoi(strings.TrimSpace(text))
		if err != nil || i < 0 || i >= len(r.shared) {
			return Cell{}, fmt.Errorf("there is no text number %.20q", text)
		}
		return Cell{Text: r.shared[i]}, nil
	case "str", "inlineStr":
		return Cell{Text: unescape(text)}, nil
	case "b":
		return Cell{Text: strings.ToUpper(strconv.FormatBool(text == "1" || text == "true"))}, nil
	case "e":
		return Cell{Kind: Failed, Text: text}, nil
	case "d":
		return Cell{Kind: Date, Text: text}, nil
	}
	value, err := strconv.ParseFloat(strings.TrimSpace(text), 64)
	if err != nil || math.IsNaN(value) || math.IsInf(value, 0) {
		return Cell{}, fmt.Errorf("%.20q is not a number", text)
	}
	cell := Cell{Kind: Number}
	if style, _ := strconv.Atoi(e.attr("s")); style >= 0 && style < len(r.styles) {
		cell = r.styles[style]
	}
	cell.Text = decimals(value, content.hasFormula)
	return cell, nil
}
