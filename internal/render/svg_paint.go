package render

import (
	"strconv"
	"strings"

	"cncd/internal/model"
)

// A tone is a colour's purpose. Pictures carry it as a class, beside the colour
// for white paper, so that a page can give them its own theme.
type tone string

const (
	unpainted tone = ""
	paper     tone = "paper"
	panel     tone = "panel"
	rule      tone = "rule"
	muted     tone = "muted"
	ink       tone = "ink"
	accent    tone = "accent"
	tint      tone = "tint"
	good      tone = "good"
	warning   tone = "warning"
	bad       tone = "bad"
)

var colours = map[tone]string{
	unpainted: "none", paper: "#ffffff", panel: "#f3f5f8", rule: "#d3d9e2", muted: "#596577", ink: "#17202e",
	accent: "#1d5fd1", tint: "#d9e6fc", good: "#16713f", warning: "#955700", bad: "#bb2525",
}

// paint returns the attributes of a fill and a stroke, and then the others.
func paint(fill, stroke tone, others ...string) []string {
	var classes []string
	if fill != unpainted {
		classes = append(classes, "fill-"+string(fill))
	}
	if stroke != unpainted {
		classes, others = append(classes, "stroke-"+string(stroke)), append([]string{"stroke", colours[stroke]}, others...)
	}
	return append([]string{"fill", colours[fill], "class", strings.Join(classes, " ")}, others...)
}

func inked(t tone, others ...string) []string   { return paint(t, unpainted, others...) }
func stroked(t tone, others ...string) []string { return paint(unpainted, t, others...) }
func bold(t tone) []string                      { return inked(t, "font-weight", "600") }

// newSheet starts a picture that scales, and that tells a screen reader what it is.
func newSheet(width, height float64, label string) *element {
	w, h := strconv.Itoa(int(width)), strconv.Itoa(int(height))
	svg := new(element).add("svg", "xmlns", "http://www.w3.org/2000/svg", "width", w, "height", h, "viewBox", "0 0 "+w+" "+h,
		"font-family", "system-ui, sans-serif", "font-size", "12", "role", "img", "aria-label", label)
	svg.box(0, 0, width, height, inked(paper)...)
	return svg
}

func (e *element) box(x, y, width, height float64, attributes ...string) {
	e.add("rect", append([]string{"x", coordinate(x), "y", coordinate(y), "width", coordinate(width), "height", coordinate(height)}, attributes...)...)
}

func (e *element) tooltip(text string) { e.add("title").Text = text }

// printed writes a time as the console does.
func printed(d model.Duration) string {
	text := d.String()
	unit := strings.LastIndexAny(text, "0123456789") + 1
	return text[:unit] + " " + strings.Replace(text[unit:], "u", "µ", 1)
}

// letterWidth is about the room that a letter takes.
const letterWidth = 6.8

// clipped cuts a text to about the given width.
func clipped(text string, width float64) string {
	letters, most := []rune(text), max(1, int(width/letterWidth))
	if len(letters) <= most {
		return text
	}
	return string(letters[:most-1]) + "…"
}
