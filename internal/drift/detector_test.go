package drift

import (
	"math"
	"math/rand/v2"
	"testing"

	"cncd/internal/model"
)

const start = 1_800_000_000 * model.Second

func detector(t *testing.T, opts DetectorOptions) *Detector {
	t.Helper()
	d, err := NewDetector(opts)
	if err != nil {
		t.Fatal(err)
	}
	return d
}

func TestAPerfectClockIsReadExactly(t *testing.T) {
	d := detector(t, DetectorOptions{Period: model.Millisecond})
	for i := range model.Duration(30_000) {
		if d.Add(start + i*999_958); i < 40 {
			if _, ok := d.Estimate(); ok != (i+1 >= warmUp) {
				t.Fatalf("after %d frames, ready is %t", i+1, ok)
			}
		}
	}
	e, _ := d.Estimate()
	if e.Drift != -42*model.PPM || e.Frame != start+29_999*999_958 || !e.Drifting || e.Samples < 10_000 || e.Samples > 11_000 {
		t.Errorf("%+v", e)
	}
	if math.Abs(e.Quality.Mean+42e-6) > 1e-12 || e.Quality.Spread > 1e-12 {
		t.Errorf("the quality metric is %+v", e.Quality)
	}
}

func TestLostDoubledAndLateFramesDoNotMoveTheEstimate(t *testing.T) {
	for seed := range uint64(20) {
		d, dice := detector(t, DetectorOptions{Period: model.Millisecond}), rand.New(rand.NewPCG(seed, 0))
		const frames = 5000
		for i := range model.Duration(frames) {
			at := start + i*1_000_050 + model.Duration(dice.Int64N(2000))
			switch dice.IntN(40) {
			case 0: // lost
			case 1:
				d.Add(at)
				d.Add(at + 700)
			case 2:
				d.Add(at + model.Duration(20_000+dice.Int64N(900_000)))
			default:
				d.Add(at)
			}
		}
		e, _ := d.Estimate()
		phase := (e.Frame-start-1000+500_000)%1_000_050 - 500_000
		if abs(e.Drift-50*model.PPM) > 30 || abs(phase) > 300 || e.Samples < frames*9/10 || e.Lost == 0 || e.Repeated == 0 || e.Strays == 0 {
			t.Errorf("seed %d: the phase is off by %s in %+v", seed, phase, e)
		}
	}
}

func TestASuddenChangeOfTheClockIsFollowed(t *testing.T) {
	for name, c := range map[string]struct{ jump, period model.Duration }{
		"a step in rate": {0, 1_050_000}, "a restart": {7_300_000, 1_000_000}, "set back": {-37 * model.Second, 1_000_000}, "a long pause": {model.Hour + 5000, 1_000_000},
	} {
		d, at := detector(t, DetectorOptions{Period: model.Millisecond}), start
		for range 3000 {
			at += model.Millisecond
			d.Add(at)
		}
		at += c.jump
		for range 10 {
			at += c.period
			d.Add(at)
		}
		if e, _ := d.Estimate(); e.Frame != at || e.Drift != model.Drift(c.period-model.Millisecond)*model.PPM {
			t.Errorf("%s: %+v", name, e)
		}
	}
}

// alarms counts the runs, of 200, in which a detector says that a clock drifts.
func alarms(t *testing.T, opts DetectorOptions, period model.Duration) (count int) {
	dice := rand.New(rand.NewPCG(7, 0))
	for range 200 {
		d := detector(t, opts)
		for i := range model.Duration(300) {
			d.Add(start + i*period + model.Duration(dice.Int64N(70e6)))
		}
		if e, _ := d.Estimate(); e.Drifting {
			count++
		}
	}
	return count
}

func TestFalseAlarmsFollowTheConfidence(t *testing.T) {
	for confidence, want := range map[float64][2]int{0.90: {10, 32}, 0.99: {0, 6}} {
		if got := alarms(t, DetectorOptions{Period: model.Second, Confidence: confidence}, model.Second); got < want[0] || got > want[1] {
			t.Errorf("at %v: %d false alarms in 200", confidence, got)
		}
	}
}

func TestTheTTestSeesOnlyALargeDrift(t *testing.T) {
	paper, ours := DetectorOptions{Period: model.Second, Method: TTest}, DetectorOptions{Period: model.Second}
	small, large := model.Second+100*model.Microsecond, model.Second+10*model.Millisecond
	if got := [3]int{alarms(t, paper, small), alarms(t, ours, small), alarms(t, paper, large)}; got != [3]int{0, 200, 200} {
		t.Errorf("alarms of the t-test and of regression at 100 ppm, and of the t-test at 1 %%: %v", got)
	}
}

func TestMicrosecondStampsGiveOneLine(t *testing.T) {
	const frames = 4000
	for _, jitter := range []int64{0, 300, 1000, 2000, 5000} {
		for _, drift := range []model.Drift{0, 100, -700, 3 * model.PPM, -50 * model.PPM} {
			for seed := range uint64(8) {
				d, dice := detector(t, DetectorOptions{Period: model.Millisecond, Confidence: 0.999}), rand.New(rand.NewPCG(seed, 0))
				for i := range model.Duration(frames) {
					at := start + model.Duration(seed)*125 + drift.Observed(i*model.Millisecond) + model.Duration(dice.Int64N(jitter+1))
					d.Add(at - at%model.Microsecond)
				}
				e, _ := d.Estimate()
				if abs(e.Drift-drift) > e.Uncertainty || e.Uncertainty > model.PPM/2 || e.Samples < frames*99/100 {
					t.Errorf("%s with %d ns of jitter, seed %d: %+v", drift, jitter, seed, e)
				}
			}
		}
	}
}
