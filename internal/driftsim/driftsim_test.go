package driftsim

import (
	"testing"

	"cncd/internal/model"
	"cncd/internal/netfile"
)

func follow(t *testing.T, system, stream string, mode Mode, s Scenario) *Result {
	t.Helper()
	n, err := netfile.Parse("press", []byte(`
version: 1
switches: [{name: sw1, max_cycle: 2s}, {name: sw2, max_cycle: 2s}]
legacy_systems: [{name: press, `+system+`}]
stations: [{name: ram, clock: press}, {name: plc}]
links: [{a: ram, b: sw1}, {a: sw1, b: sw2}, {a: sw2, b: plc}]
streams: [{name: force, talker: ram, listeners: [plc], payload: 100, `+stream+`}]`))
	if err != nil {
		t.Fatal(err)
	}
	s.System = "press"
	r, err := Run(t.Context(), n, mode, s)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

const (
	crystal = "max_drift: 2000ppm"
	fast    = "period: 1ms, release_jitter: 2us, deadline: 1ms"
)

func steady(d model.Drift, duration model.Duration) Scenario {
	return Scenario{Drift: Ramp(d, d, duration), Duration: duration}
}

func TestAFastTalkerFillsTheQueueAndThenLosesOneFrameInOneOverD(t *testing.T) {
	r := follow(t, crystal, fast, Scheduled, steady(-1000*model.PPM, 100*model.Second))
	// Of 100 frames too many, 9 fill the queue.
	if r.Sent < 100_099 || r.Lost < 90 || r.Lost > 92 || r.EmptyWindows != 0 || r.MaxLatency < 8*model.Millisecond {
		t.Errorf("%+v", r)
	}
}

func TestASlowTalkerLeavesWindowsEmptyAndSweepsAPeriod(t *testing.T) {
	r := follow(t, crystal, fast, Scheduled, steady(1000*model.PPM, 100*model.Second))
	if sweep := r.MaxLatency - r.MinLatency; r.Lost != 0 || r.EmptyWindows < 99 || r.EmptyWindows > 101 || sweep < 990*model.Microsecond {
		t.Errorf("%+v", r)
	}
}

func TestTheLoopLocksFromAnyPhaseAndMissesNoWindow(t *testing.T) {
	for seed := range uint64(12) {
		s := steady([]model.Drift{-1000_400, -41_500, 0, 77_250}[seed%4], 100*model.Second)
		s.Seed = seed
		r := follow(t, crystal, fast, TALESS, s)
		if r.LockedAfter == nil || *r.LockedAfter > 10*model.Second || r.Lost != 0 || r.Late != 0 || r.Skew > 50*model.Microsecond {
			r.Trace = nil
			t.Errorf("seed %d: %+v", seed, r)
		}
	}
}

// Half a step off the grid is the worst case for rate, and for the number of corrections.
func TestRateAloneStraysWherePhaseSteeringHolds(t *testing.T) {
	s := steady(50_500, model.Hour/4)
	if r := follow(t, crystal, fast, RateOnly, s); r.Skew < 400*model.Microsecond || r.LockedAfter != nil || r.Corrections != 1 {
		t.Errorf("by rate alone: skew %s after %d corrections", r.Skew, r.Corrections)
	}
	if r := follow(t, crystal, fast, TALESS, s); r.Late != 0 || r.Corrections > 15 {
		t.Errorf("with phase: %d late, and %d corrections in a quarter of an hour", r.Late, r.Corrections)
	}
}

// A line through the last ten seconds lags behind a drift that moves this fast.
func TestALockedSystemIsNeverLateWhileItsDriftMoves(t *testing.T) {
	s := Scenario{Drift: Ramp(-60*model.PPM, -120*model.PPM, 400*model.Second), Duration: 400 * model.Second}
	if r := follow(t, crystal, "period: 2ms, release_jitter: 2us, deadline: 1ms", TALESS, s); r.LockedAfter == nil || r.Late != 0 {
		t.Errorf("%d frames late, the worst at %s of %s", r.Late, r.MaxLatency, r.Guarantee)
	}
}

func TestARampToTenPerCentLosesNothing(t *testing.T) {
	for _, to := range []model.Drift{-100_000 * model.PPM, 100_000 * model.PPM} {
		s := Scenario{Drift: Ramp(0, to, 100*model.Hour), Duration: 100 * model.Hour, ReportEvery: 10 * model.Second, Window: 300}
		r := follow(t, "max_drift: 11%, margin: 100ms, holdover_after: 1min", "period: 1s, release_jitter: 70ms, deadline: 1s", TALESS, s)
		if r.Trace = nil; r.LockedAfter == nil || r.Lost != 0 || r.Late != 0 || r.Skew > 200*model.Millisecond {
			t.Errorf("to %s: %+v", to, r)
		}
	}
}
