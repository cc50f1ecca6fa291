package drift

import (
	"cmp"

	"cncd/internal/model"
)

// State says whether a legacy system's guarantees hold.
type State string

// The states.
const (
	// Acquiring means that the system's frames are not known to stay within
	// its margin. Reports of rate alone never get further.
	Acquiring State = "acquiring"
	// Locked means that they are, by the latest report.
	Locked State = "locked"
	// Holdover means that reports have stopped. The last correction stays.
	Holdover State = "holdover"
)

// Report is one measurement of a legacy system's clock.
type Report struct {
	// At is the PTP time of the measurement.
	At                 model.Duration
	Drift, Uncertainty model.Drift
	// Phased is set where Zero is known: a recent PTP time at which the system's
	// own time was a multiple of its longest period.
	Phased bool
	Zero   model.Duration
}

// WithFrame adds the phase to a report. The frame is the time at which a stream of
// the system's longest period left its talker, with average jitter.
func (r Report) WithFrame(frame model.Duration, request *model.Stream, answer *model.StreamPlan) Report {
	r.Phased, r.Zero = true, frame-request.ReleaseJitter/2-r.Drift.Observed(answer.Offset)
	return r
}

// A Loop steers the lists of one legacy system. Its zero value is a system that
// was never heard of, with nominal lists. It is stored as JSON.
type Loop struct {
	// Correction is the latest that the switches were given. Set it once they
	// have one that Steer has asked for.
	Correction model.Correction `json:"correction"`
	// Heard is the PTP time of the latest report.
	Heard model.Duration `json:"heard_ns"`
	// Error is how much later than the lists expect the frames came, by the latest
	// report with a phase. Within is set if that was no more than the margin, and
	// stays so until a correction can start.
	Error  model.Duration `json:"error_ns"`
	Within bool           `json:"within_margin"`
}

// State returns the state at a PTP time.
func (l *Loop) State(system *model.System, now model.Duration) State {
	switch {
	case l.Heard != 0 && now-l.Heard > system.HoldoverAfter:
		return Holdover
	case l.Within:
		return Locked
	}
	return Acquiring
}

// Steer takes a report whose drift is within the system's max_drift, and returns
// the correction that it calls for, if any. That takes over at its Origin, which
// is no sooner than the given PTP time or than the system's correction_interval
// allows. Within the margin, it does so with no jump in phase.
//
// No rate on the grid is the true one, so the frames always wander. The loop lets
// them, until they are about to near an edge of the margin. Then it takes the
// rate that brings them back most slowly, which makes for the fewest corrections.
func (l *Loop) Steer(g *Grid, r Report, earliest model.Duration) (model.Correction, bool) {
	pause := min(max(r.At-l.Heard, 0), g.HoldoverAfter)
	l.Heard = r.At
	now := g.Carry(l.Correction, r.At)
	if l.Correction.Unit != 0 {
		earliest = max(earliest, l.Correction.Origin+g.CorrectionInterval)
	}
	// apart is how fast the frames fall behind the lists.
	apart := r.Drift - now.Drift()
	if !r.Phased {
		l.Within = false
		next := g.Correction(r.Drift, g.boundary(now, earliest))
		return next, next.Stretch != now.Stretch && abs(apart) > max(g.Step()*3/5, r.Uncertainty)
	}

	l.Error = g.phaseError(now, r.Zero)
	errorAt := func(t model.Duration) model.Duration { return l.Error + gained(apart, t-r.Zero) }
	// The lists of a correction that is yet to start say nothing about this report.
	if r.Zero >= now.Origin {
		l.Within = abs(l.Error) <= g.Margin
	} else {
		l.Within = l.Within && abs(errorAt(now.Origin)) <= g.Margin
	}

	start := g.boundary(now, earliest)
	if abs(errorAt(start)) > g.Margin {
		// Later reports are held against the new lists, and cannot show the old ones fail.
		l.Within = false
		periods := (r.Drift.Nominal(earliest-r.Zero) + g.Tick + g.Period) / g.Period
		next := g.Correction(r.Drift, r.Zero+r.Drift.Observed(periods*g.Period))
		next.Phased = true
		return next, true
	}
	// The next chance to act comes with the next report, which may be lost.
	horizon := start + 2*pause + g.Cycle
	ahead, edge := errorAt(horizon), g.Margin*4/5
	side := model.Drift(cmp.Compare(ahead, 0))
	back := r.Uncertainty
	if past := abs(errorAt(start)) - edge; past > 0 { // too far out to come back slowly
		back += model.Drift(past.Scaled(model.Unity, horizon-r.Zero))
	}
	if abs(ahead)+gained(r.Uncertainty, horizon-r.Zero) < edge || side*apart < -back {
		return model.Correction{}, false
	}
	next := g.Correction(r.Drift+side*(back+g.Step()/2+1), start)
	next.Phased = true
	return next, next.Stretch != now.Stretch
}

// Leaves returns the PTP time at which the frames leave the margin, if they go on
// as a report with a phase has them. It reports false if holdover comes first.
func (l *Loop) Leaves(g *Grid, r Report) (model.Duration, bool) {
	now := g.Carry(l.Correction, r.At)
	apart := r.Drift - now.Drift()
	room := g.Margin - g.phaseError(now, r.Zero)*model.Duration(cmp.Compare(apart, 0))
	if apart == 0 || room >= gained(abs(apart), r.At-r.Zero+g.HoldoverAfter) {
		return 0, false
	}
	return r.Zero + max(room, 0).Scaled(model.Unity, model.Duration(abs(apart))), true
}

// phaseError is how much later than under a correction a period of the system began.
func (g *Grid) phaseError(c model.Correction, zero model.Duration) model.Duration {
	nominal := c.Nominal(zero) + g.Period/2
	return zero - c.At(nominal-nominal.Mod(g.Period))
}

// gained is how much time a difference in rate adds up to.
func gained(rate model.Drift, over model.Duration) model.Duration { return rate.Observed(over) - over }

func abs[T ~int64](v T) T { return max(v, -v) }
