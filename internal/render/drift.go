package render

import (
	"fmt"
	"io"
	"strconv"

	"cncd/internal/driftsim"
	"cncd/internal/model"
)

// Comparisons prints what became of each legacy stream in each mode.
func Comparisons(w io.Writer, all []driftsim.Comparison) error {
	var p page
	count := func(n int64) string { return strconv.FormatInt(n, 10) }
	for _, c := range all {
		p.gap()
		p.linef("%s of %s, over %s:", c.Stream, c.System, c.Duration)
		rows := [][]string{{"MODE", "SENT", "LOST", "EMPTY", "LATE", "LEAST", "WORST", "GUARANTEE", "SKEW", "CORRECTIONS", "LOCKED AFTER"}}
		for _, r := range c.Results {
			locked := "-"
			if r.LockedAfter != nil {
				locked = (*r.LockedAfter / model.Millisecond * model.Millisecond).String()
			} else if r.Mode == driftsim.TALESS {
				locked = "never"
			}
			rows = append(rows, []string{
				string(r.Mode), count(r.Sent), count(r.Lost), count(r.EmptyWindows), count(r.Late), r.MinLatency.String(),
				r.MaxLatency.String(), orDash(r.Guarantee), orDash(r.Skew), strconv.Itoa(r.Corrections), locked,
			})
		}
		p.table(rows)
		for _, r := range c.Results {
			switch {
			case r.Mode != driftsim.TALESS:
			case r.OverMaxDrift > 0:
				p.linef("The drift of %s was beyond its max_drift of %s in %s, and cncd corrects nothing then. Raise max_drift.",
					c.System, r.MaxDrift, model.Count(r.OverMaxDrift, "report", "reports"))
			case r.LockedAfter == nil:
				p.linef("The loop did not lock in this time. Try a longer --duration, or a wider margin for %s.", c.System)
			}
		}
	}
	p.gap()
	p.linef("EMPTY counts unused windows. Once a loop has locked, LATE, LEAST, WORST and SKEW count from there.")
	p.linef("There is no other traffic in these runs; a free stream would have no protection from it.")
	return p.print(w)
}

// DriftPlot draws, as SVG, each mode's latency over time: a row of charts for each system.
func DriftPlot(all []driftsim.Comparison) ([]byte, error) {
	const width, height = 300, 210
	picture := newPicture(width*len(all[0].Results), height*len(all))
	for row, c := range all {
		for column, r := range c.Results {
			chart := chart{
				title: fmt.Sprintf("%s: %s", c.System, r.Mode), note: fmt.Sprintf("latency; %d lost, %d late", r.Lost, r.Late),
				span: c.Duration, limit: r.Guarantee,
			}
			for _, s := range r.Trace {
				chart.bands = append(chart.bands, band{s.At, s.Min, s.Max})
			}
			chart.draw(picture, float64(column*width), float64(row*height), width, height)
		}
	}
	return picture.bytes()
}
