package render

import (
	"fmt"
	"io"
	"strconv"
	"strings"

	"cncd/internal/model"
	"cncd/internal/sim"
)

// Simulation prints what each stream met beside what it was promised, how
// guarantees were broken, and a summary.
func Simulation(w io.Writer, r *sim.Report) error {
	var p page
	rows := [][]string{{
		"STREAM", "SENT", "DELIVERED", "LOST", "INJECTED", "LEAST", "MEAN", "WORST", "GUARANTEE", "DEADLINE", "JITTER", "GUARANTEE", "VERDICT",
	}}
	for i := range r.Streams {
		rows = append(rows, simulationRow(&r.Streams[i]))
	}
	if len(rows) > 1 {
		p.table(rows)
	}
	for _, s := range r.Streams {
		if len(s.Faults)+len(s.Drops) == 0 {
			continue
		}
		p.gap()
		if s.Verdict == sim.Broken {
			p.linef("BROKEN %s", s.Name)
		} else {
			p.linef("DROPS %s", s.Name)
		}
		for _, fault := range s.Faults {
			p.linef("  %s", fault)
		}
		for _, d := range s.Drops {
			p.linef("  %s at %s: %s", model.Count(int(d.Frames), "frame", "frames"), d.Port, d.Cause)
		}
	}
	p.gap()
	traffic := "no"
	if r.BestEffort {
		traffic = "saturating"
	}
	p.linef("Simulated %s in %s, with %s best-effort traffic.", r.Duration, model.Count(r.Rounds, "round", "rounds"), traffic)
	summary := fmt.Sprintf("%s kept, %d broken", model.Count(r.Count(sim.Kept), "guarantee", "guarantees"), r.Broken)
	if n := r.Count(sim.Untested); n > 0 {
		summary += fmt.Sprintf(", %d untested (no whole burst came in)", n)
	}
	if n := r.Count(sim.Refused); n > 0 {
		summary += "; " + model.Count(n, "stream", "streams") + " refused"
	}
	p.linef("%s.", summary)
	return p.print(w)
}

func simulationRow(s *sim.StreamReport) []string {
	count := func(n int64) string {
		if s.Verdict == sim.Refused {
			return "-"
		}
		return strconv.FormatInt(n, 10)
	}
	sent := count(s.Sent)
	if s.Listeners > 1 && s.Sent > 0 {
		sent += "x" + strconv.Itoa(s.Listeners)
	}
	least, mean, worst, jitter, latencyBound, jitterBound := "-", "-", "-", "-", "-", "-"
	if o := s.Observed; o != nil {
		least, mean, worst, jitter = o.MinLatency.String(), o.MeanLatency.String(), o.MaxLatency.String(), o.Jitter.String()
	}
	if g := s.Guarantee; g != nil {
		latencyBound, jitterBound = g.Latency.String(), g.Jitter.String()
	}
	return []string{
		s.Name, sent, count(s.Delivered), count(s.Lost), count(s.InjectedLoss), least, mean, worst,
		latencyBound, orDash(s.Deadline), jitter, jitterBound, strings.ReplaceAll(string(s.Verdict), "-", " "),
	}
}
