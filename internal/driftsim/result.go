package driftsim

import (
	"math"

	"cncd/internal/model"
)

// Result is what became of a stream in one mode.
type Result struct {
	Mode Mode `json:"mode"`
	// Sent and Lost count frames. EmptyWindows counts the windows of the first
	// switch that carried none.
	Sent         int64 `json:"sent"`
	Lost         int64 `json:"lost"`
	EmptyWindows int64 `json:"empty_windows"`
	// Guarantee is the plan's latency. Late counts the periods that took longer.
	Guarantee model.Duration `json:"guarantee_ns,omitempty"`
	Late      int64          `json:"late"`
	// LockedAfter is set if the loop locked. Late, the latencies and Skew then
	// count only from there on.
	LockedAfter *model.Duration `json:"locked_after_ns,omitempty"`
	MinLatency  model.Duration  `json:"min_latency_ns"`
	MaxLatency  model.Duration  `json:"max_latency_ns"`
	// Skew is how far apart the talker's time and that of the lists ever came.
	Skew model.Duration `json:"skew_ns"`
	// Corrections counts deployments, and BusiestHour the most in one hour.
	Corrections int `json:"corrections"`
	BusiestHour int `json:"busiest_hour"`
	// OverMaxDrift counts the reports that were ignored, because their drift was
	// beyond the system's MaxDrift.
	OverMaxDrift int         `json:"reports_over_max_drift,omitempty"`
	MaxDrift     model.Drift `json:"-"`
	// Trace has the latencies of each of a few hundred equal parts of the run.
	Trace []Sample `json:"trace"`
}

// Sample holds the least and the most latency of a part of a run.
type Sample struct {
	At  model.Duration `json:"at_ns"`
	Min model.Duration `json:"min_ns"`
	Max model.Duration `json:"max_ns"`
}

const traceLength = 400

// A tally keeps a result up to date.
type tally struct {
	Result
	part, partEnds model.Duration
	// lowSkew and highSkew bound the talker's time less that of the lists.
	lowSkew, highSkew model.Duration
	thisHour          int
	hour              model.Duration
}

func newTally(mode Mode, duration, guarantee model.Duration) *tally {
	t := &tally{Result: Result{Mode: mode, Guarantee: guarantee}, part: duration/traceLength + 1}
	t.forget()
	return t
}

// forget leaves the past out of the figures that count only once locked.
func (t *tally) forget() {
	t.Late, t.MinLatency, t.MaxLatency, t.lowSkew, t.highSkew = 0, math.MaxInt64, 0, math.MaxInt64, math.MinInt64
}

func (t *tally) delivered(elapsed, latency model.Duration) {
	if elapsed >= t.partEnds || len(t.Trace) == 0 {
		at := elapsed - elapsed%t.part
		t.Trace, t.partEnds = append(t.Trace, Sample{at, latency, latency}), at+t.part
	}
	s := &t.Trace[len(t.Trace)-1]
	s.Min, s.Max = min(s.Min, latency), max(s.Max, latency)
	t.MinLatency, t.MaxLatency = min(t.MinLatency, latency), max(t.MaxLatency, latency)
	if t.Guarantee > 0 && latency > t.Guarantee {
		t.Late++
	}
}

func (t *tally) skewed(by model.Duration) {
	t.lowSkew, t.highSkew = min(t.lowSkew, by), max(t.highSkew, by)
	t.Skew = t.highSkew - t.lowSkew
}

func (t *tally) corrected(elapsed model.Duration) {
	if hour := elapsed / model.Hour; hour != t.hour {
		t.hour, t.thisHour = hour, 0
	}
	t.thisHour++
	t.Corrections, t.BusiestHour = t.Corrections+1, max(t.BusiestHour, t.thisHour)
}
