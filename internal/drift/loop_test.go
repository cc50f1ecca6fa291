package drift

import (
	"testing"

	"cncd/internal/model"
)

func TestTheLoopFromAcquiringToHoldover(t *testing.T) {
	_, _, _, g := pressLine(t, "", "1ms")
	truth := model.Correction{Unit: 2 * model.Millisecond, Stretch: -83, Origin: start + 400*model.Microsecond} // -41.5 ppm
	var loop Loop
	report := func(second model.Duration) (model.Correction, bool) {
		now := start + second*model.Second
		c, needed := loop.Steer(g, Report{At: now, Drift: -41_500, Phased: true, Zero: truth.At(truth.Nominal(now) / g.Period * g.Period)}, now+2*model.Second)
		if needed {
			if c.Origin < now+2*model.Second || c.Origin > now+2*model.Second+2*g.Period {
				t.Fatalf("a correction at second %d starts %s later", second, c.Origin-now)
			}
			loop.Correction = c
		}
		return c, needed
	}
	expect := func(second model.Duration, want State) {
		t.Helper()
		if got := loop.State(g.System, start+second*model.Second); got != want {
			t.Fatalf("at second %d it is %s, want %s; %+v", second, got, want, loop)
		}
	}

	expect(0, Acquiring)
	if _, needed := report(0); !needed {
		t.Fatal("frames 400 us off call for no correction")
	}
	// It is not locked until a report shows it, after the lists have changed.
	if _, needed := report(1); needed {
		t.Fatal("the correction was asked for twice")
	}
	expect(1, Acquiring)
	report(3)
	expect(3, Locked)

	// From then on, the rate flips between the two steps round the true one.
	for second, flips := model.Duration(4), 0; flips < 4; second++ {
		old := loop.Correction
		if c, needed := report(second); needed {
			if flips++; c.Stretch+old.Stretch != -83 || (c.Origin-old.Origin)%(old.Unit+old.Stretch) != 0 || abs(loop.Error) < 15*model.Microsecond {
				t.Fatalf("from %+v to %+v, at an error of %s", old, c, loop.Error)
			}
		}
		expect(second, Locked)
	}
	if got := loop.State(g.System, loop.Heard+11*model.Second); got != Holdover {
		t.Fatalf("with no reports it is %s", got)
	}
}

func TestRateAloneCorrectsOnlyARealChange(t *testing.T) {
	_, _, _, g := pressLine(t, "", "1ms")
	var loop Loop
	for i, c := range []struct {
		drift, uncertainty model.Drift
		stretch            model.Duration
	}{{200, 0, 0}, {-41_400, 0, -41}, {-41_550, 0, -41}, {-45_000, 5000, -41}, {-41_700, 0, -42}, {200_000, 0, 200}} {
		now := start + model.Duration(i)*5*model.Second
		if next, needed := loop.Steer(g, Report{At: now, Drift: c.drift, Uncertainty: c.uncertainty}, now); needed {
			loop.Correction = next
		}
		if loop.Correction.Stretch != c.stretch || loop.State(g.System, now) != Acquiring {
			t.Fatalf("after %s: %+v", c.drift, loop)
		}
	}
}

func TestNoLockWhileAJumpIsAwaited(t *testing.T) {
	_, _, _, g := pressLine(t, "", "1ms")
	var loop Loop
	// The clock is on time at first, and then 20 ppm slow: 40 us late before new lists can start.
	for second := range model.Duration(4) {
		now := start + second*model.Second
		late := max(second-1, 0) * 20 * model.Microsecond
		r := Report{At: now + late, Drift: model.Drift(min(second, 1)) * 20 * model.PPM, Phased: true, Zero: now + late}
		if next, needed := loop.Steer(g, r, now+2500*model.Millisecond); needed {
			loop.Correction = next
		}
		if loop.Within != (second == 0) {
			t.Errorf("at second %d, with frames %s late: %+v", second, late, loop)
		}
	}
}

func TestWhenFramesLeaveTheMargin(t *testing.T) {
	_, _, _, g := pressLine(t, "", "1ms")
	for _, c := range []struct {
		drift       model.Drift
		late, after model.Duration
	}{
		{5000, 0, 5 * model.Second}, {5000, 10_000, 3 * model.Second}, {-5000, 10_000, 7 * model.Second},
		{0, 24_000, 0}, {2000, 0, 0}, // holdover comes first
	} {
		var loop Loop
		zero := start + c.late
		if at, leaves := loop.Leaves(g, Report{At: zero, Drift: c.drift, Phased: true, Zero: zero}); leaves != (c.after != 0) || leaves && at-zero != c.after {
			t.Errorf("%s late at %s: %v after %s, want %s", c.late, c.drift, leaves, at-zero, c.after)
		}
	}
}
