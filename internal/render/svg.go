package render

import (
	"encoding/xml"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"cncd/internal/model"
)

// An element is a part of an SVG picture.
type element struct {
	XMLName    xml.Name
	Attributes []xml.Attr `xml:",attr"`
	Text       string     `xml:",chardata"`
	Children   []*element
}

// add appends an element with the given attributes, names and values in turn.
func (e *element) add(name string, attributes ...string) *element {
	child := &element{XMLName: xml.Name{Local: name}}
	for pair := range slices.Chunk(attributes, 2) {
		child.Attributes = append(child.Attributes, xml.Attr{Name: xml.Name{Local: pair[0]}, Value: pair[1]})
	}
	e.Children = append(e.Children, child)
	return child
}

func coordinate(v float64) string { return strconv.FormatFloat(v, 'f', 1, 64) }

func newPicture(width, height int) *element {
	svg := new(element).add("svg", "xmlns", "http://www.w3.org/2000/svg", "width", strconv.Itoa(width), "height", strconv.Itoa(height),
		"font-family", "sans-serif", "font-size", "11", "fill", "#222")
	svg.add("rect", "width", "100%", "height", "100%", "fill", "white")
	return svg
}

func (e *element) bytes() ([]byte, error) { return xml.MarshalIndent(e, "", " ") }

func (e *element) text(x, y float64, anchor, text string, attributes ...string) {
	e.add("text", append([]string{"x", coordinate(x), "y", coordinate(y), "text-anchor", anchor}, attributes...)...).Text = text
}

func (e *element) line(x1, y1, x2, y2 float64, attributes ...string) {
	e.add("line", append([]string{"x1", coordinate(x1), "y1", coordinate(y1), "x2", coordinate(x2), "y2", coordinate(y2)}, attributes...)...)
}

func (e *element) heading(x, y float64, title, note string) {
	e.text(x, y+18, "start", title, "font-weight", "bold", "font-size", "13")
	e.text(x, y+33, "start", note, "fill", "#555")
}

// A chart shows the range of a time, over time, against a limit if it has one.
type chart struct {
	title, note string
	span, limit model.Duration
	bands       []band
}

type band struct{ at, low, high model.Duration }

// roundedUp returns the next of 1, 2, 4, 6, 8, 10, 20 and so on, whose halves are round too.
func roundedUp(d model.Duration) model.Duration {
	for scale := model.Nanosecond; ; scale *= 10 {
		for _, digit := range []model.Duration{1, 2, 4, 6, 8} {
			if digit*scale >= d {
				return digit * scale
			}
		}
	}
}

func (c *chart) draw(picture *element, x, y, width, height float64) {
	left, right, top, bottom := x+52, x+width-14, y+44, y+height-26
	most := c.limit
	for _, b := range c.bands {
		most = max(most, b.high)
	}
	most = roundedUp(most)
	across := func(t model.Duration) float64 { return left + (right-left)*float64(t)/float64(c.span) }
	up := func(t model.Duration) float64 { return bottom - (bottom-top)*float64(t)/float64(most) }

	picture.heading(left, y, c.title, c.note)
	for _, t := range []model.Duration{0, most / 2, most} {
		picture.line(left, up(t), right, up(t), "stroke", "#ddd")
		picture.text(left-5, up(t)+4, "end", t.String())
	}
	picture.text(left, bottom+16, "start", "0s")
	picture.text(right, bottom+16, "end", c.span.String())

	var outline strings.Builder
	for _, b := range c.bands {
		fmt.Fprintf(&outline, "%s,%s ", coordinate(across(b.at)), coordinate(up(b.high)))
	}
	for _, b := range slices.Backward(c.bands) {
		fmt.Fprintf(&outline, "%s,%s ", coordinate(across(b.at)), coordinate(up(b.low)))
	}
	picture.add("polygon", "points", outline.String(), "fill", "#1f6fb2", "stroke", "#1f6fb2")
	if c.limit > 0 {
		picture.line(left, up(c.limit), right, up(c.limit), "stroke", "#b3261e", "stroke-dasharray", "4 3")
		picture.text(right, up(c.limit)-4, "end", "guarantee", "fill", "#b3261e")
	}
}
