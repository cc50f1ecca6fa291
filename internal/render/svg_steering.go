package render

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"cncd/internal/model"
)

// Steering is the past of a legacy system, the oldest first.
type Steering struct {
	System      string
	Margin      model.Duration
	Reports     []Measurement
	Corrections []Adjustment
}

// Measurement is one drift report. PhaseError is nil if it had no phase.
type Measurement struct {
	At         time.Time
	Drift      model.Drift
	PhaseError *model.Duration
}

// Adjustment is one correction of the lists.
type Adjustment struct {
	At     time.Time
	Drift  model.Drift
	Failed bool
}

// A trace is one value over time, with x in seconds from the start of the chart.
type trace struct {
	title  string
	points []point
	// limit, unless zero, is drawn on both sides of zero. least is the smallest range to show.
	limit, least float64
}

const (
	traceHeight = 156.0
	traceHead   = 38.0
)

// SteeringPlot draws a legacy system's drift and phase error, and marks the corrections.
func SteeringPlot(s Steering, width int) ([]byte, error) {
	title, w := "Drift and phase of "+s.System, sheetWidth(width)
	if len(s.Reports) == 0 {
		svg := newSheet(w, 48, title)
		svg.text(16, 28, "start", "No drift report has come yet.", inked(muted)...)
		return svg.bytes()
	}
	start, end := s.Reports[0].At.Truncate(time.Second), s.Reports[len(s.Reports)-1].At
	drift := trace{title: "Drift, ppm", least: 1}
	phase := trace{title: "Phase error, µs", limit: float64(s.Margin) / float64(model.Microsecond), least: 1}
	for _, r := range s.Reports {
		x := r.At.Sub(start).Seconds()
		drift.points = append(drift.points, point{x, float64(r.Drift) / float64(model.PPM)})
		if r.PhaseError != nil {
			phase.points = append(phase.points, point{x, float64(*r.PhaseError) / float64(model.Microsecond)})
		}
	}
	if n := len(s.Corrections); n > 0 && s.Corrections[n-1].At.After(end) {
		end = s.Corrections[n-1].At
	}
	left, right, span, bottom := 72.0, w-40, max(1, end.Sub(start).Seconds()), 2*traceHeight
	across := func(seconds float64) float64 { return left + (right-left)*seconds/span }
	svg := newSheet(w, bottom+60, title)
	drift.draw(svg, across, left, right, 0)
	phase.draw(svg, across, left, right, traceHeight)
	layout := time.TimeOnly
	if span > (24 * time.Hour).Seconds() {
		layout = "Jan 2 15:04"
	}
	for at, step := 0.0, max(1, roundStep(span*110/(right-left))); at <= span; at += step {
		svg.text(across(at), bottom+28, "middle", start.Add(time.Duration(at*float64(time.Second))).UTC().Format(layout), inked(muted, "font-size", "11")...)
	}
	for _, c := range s.Corrections {
		if c.At.Before(start) {
			continue
		}
		x, sign, colour := across(c.At.Sub(start).Seconds()), "▲", warning
		if c.Failed {
			sign, colour = "✕", bad
		}
		g := svg.add("g", "data-correction", c.Drift.String())
		g.tooltip("corrected to " + c.Drift.String())
		for _, y := range []float64{0, traceHeight} {
			g.line(x, y+traceHead, x, y+traceHeight, stroked(colour, "stroke-dasharray", "2 4")...)
		}
		g.text(x, bottom+12, "middle", sign, inked(colour)...)
	}
	svg.text(16, bottom+50, "start", "▲ correction  ·  ✕ failed correction  ·  times in UTC", inked(muted)...)
	return svg.bytes()
}

func (t *trace) draw(svg *element, across func(float64) float64, left, right, y float64) {
	low, high := -t.limit, t.limit
	if t.limit == 0 && len(t.points) > 0 {
		low, high = t.points[0].y, t.points[0].y
	}
	for _, p := range t.points {
		low, high = min(low, p.y), max(high, p.y)
	}
	room := max((t.least-(high-low))/2, (high-low)/10)
	low, high = low-room, high+room
	top, bottom := y+traceHead, y+traceHeight
	up := func(v float64) float64 { return bottom - (bottom-top)*(v-low)/(high-low) }
	svg.text(16, y+24, "start", t.title, bold(ink)...)
	svg.box(left, top, right-left, bottom-top, inked(panel)...)
	step := roundStep((high - low) / 5)
	for k := int(math.Ceil(low / step)); float64(k)*step <= high; k++ {
		v := float64(k) * step
		svg.line(left, up(v), right, up(v), stroked(rule)...)
		svg.text(left-8, up(v)+4, "end", strconv.FormatFloat(v, 'g', 7, 64), inked(muted, "font-size", "11")...)
	}
	if t.limit > 0 {
		for _, v := range []float64{-t.limit, t.limit} {
			svg.line(left, up(v), right, up(v), stroked(bad, "stroke-dasharray", "7 4")...)
		}
		svg.text(right, y+30, "end", fmt.Sprintf("dashed: the margin, ±%g µs", t.limit), inked(bad, "font-size", "11")...)
	}
	var line strings.Builder
	for _, p := range t.points {
		fmt.Fprintf(&line, "%.1f,%.1f ", across(p.x), up(p.y))
	}
	svg.add("polyline", stroked(accent, "points", line.String(), "stroke-width", "2", "stroke-linejoin", "round")...)
	if n := len(t.points); n > 0 {
		svg.add("circle", inked(accent, "cx", coordinate(across(t.points[n-1].x)), "cy", coordinate(up(t.points[n-1].y)), "r", "3")...)
	}
}
