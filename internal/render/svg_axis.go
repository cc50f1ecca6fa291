package render

import (
	"cmp"
	"fmt"
	"math"
	"strconv"
	"strings"

	"cncd/internal/model"
)

const (
	defaultWidth = 1100
	leastWidth   = 600
	leastSpan    = 100 * model.Nanosecond
)

// Zoom chooses what a timeline shows. Its zero value shows all, at the default width.
type Zoom struct {
	From, Span model.Duration
	// Width is in pixels.
	Width int
}

func sheetWidth(asked int) float64 { return float64(max(leastWidth, cmp.Or(asked, defaultWidth))) }

// An axis maps a stretch of time to the page.
type axis struct {
	from, to    model.Duration
	left, right float64
}

// within fits the zoom between zero and an end. Where it gives no span, the usual one holds.
func (z Zoom) within(end model.Duration, usual Zoom, left float64) axis {
	if z.Span <= 0 {
		z.From, z.Span = usual.From, usual.Span
	}
	span := max(min(z.Span, end), leastSpan)
	from := max(min(z.From, end-span), 0)
	return axis{from, from + span, left, sheetWidth(z.Width) - 28}
}

func (a axis) x(t model.Duration) float64 {
	return a.left + (a.right-a.left)*float64(min(max(t, a.from), a.to)-a.from)/float64(a.to-a.from)
}

// roundStep returns the next of 1, 2, 5, 10, 20 and so on.
func roundStep(least float64) float64 {
	scale := math.Pow(10, math.Floor(math.Log10(least)))
	for _, digit := range []float64{1, 2, 5} {
		if digit*scale >= least {
			return digit * scale
		}
	}
	return 10 * scale
}

// draw rules the sheet, and notes on it what a page needs in order to zoom.
func (a axis) draw(svg *element, top, bottom float64) {
	g := svg.add("g", "data-from", strconv.FormatInt(int64(a.from), 10), "data-span", strconv.FormatInt(int64(a.to-a.from), 10),
		"data-left", coordinate(a.left), "data-right", coordinate(a.right))
	step := max(1, model.Duration(roundStep(float64(a.to-a.from)*90/(a.right-a.left))))
	for t := (a.from + step - 1) / step * step; t <= a.to; t += step {
		g.line(a.x(t), top, a.x(t), bottom, stroked(rule)...)
		g.text(a.x(t), top-6, "middle", printed(t), inked(muted, "font-size", "11")...)
		g.text(a.x(t), bottom+15, "middle", printed(t), inked(muted, "font-size", "11")...)
	}
}

// firstRound returns the last of start + k × period that is not after the axis begins.
func (a axis) firstRound(start, period model.Duration) model.Duration {
	return a.from - (a.from - start).Mod(period)
}

// openings returns, from left to right, where a class's gate is open. Those that the page cannot tell apart are one.
func (a axis) openings(list *model.GateList, class model.Priority) (spans [][2]float64) {
	for t := a.firstRound(list.Phase, list.Cycle); t < a.to; {
		for _, e := range list.Entries {
			if e.Gates.Open(class) && t < a.to && t+e.Interval > a.from {
				if n := len(spans); n > 0 && a.x(t)-spans[n-1][1] < 0.05 {
					spans[n-1][1] = a.x(t + e.Interval)
				} else {
					spans = append(spans, [2]float64{a.x(t), a.x(t + e.Interval)})
				}
			}
			t += e.Interval
		}
	}
	return spans
}

// bars draws spans as one path, each at least a pixel wide.
func (e *element) bars(spans [][2]float64, top, height float64, attributes ...string) {
	var path strings.Builder
	for _, s := range spans {
		fmt.Fprintf(&path, "M%.1f %.1fH%.1fv%.0fH%.1fZ", s[0], top, max(s[1], s[0]+1), height, s[0])
	}
	e.add("path", append([]string{"d", path.String()}, attributes...)...)
}
