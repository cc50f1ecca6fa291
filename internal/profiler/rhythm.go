package profiler

import (
	"math"

	"cncd/internal/drift"
	"cncd/internal/model"
)

const (
	// leastBursts are needed before anything is said about a flow's timing.
	leastBursts = 16
	// After a pause of this many periods a flow may come back in a new phase.
	pause = 16
	// confidence is that of every uncertainty. It is high because many talkers
	// are compared with each other.
	confidence = 0.999
)

// A rhythm holds the starts of a flow's bursts against a steady period. A run
// is a stretch of them in one phase.
type rhythm struct {
	// guess is the period that points are counted against.
	guess float64
	run   line
	first model.Duration
	index float64
	// xx, xy, yy, fitted and widest sum up the finished runs, which share a slope.
	xx, xy, yy, fitted, widest float64

	bursts, missed, extra, breaks int

	detector *drift.Detector
	estimate drift.Estimate
}

func (r *rhythm) slope() float64 {
	if r.fitted+r.run.n < 2*leastBursts || r.xx+r.run.xx == 0 {
		return 0
	}
	return (r.xy + r.run.xy) / (r.xx + r.run.xx)
}

// add takes the start of a burst. A burst that is not whole may lack its first
// frame, and stepped says that the capture's times have just gone backwards.
// It reports false for a second burst in one period.
func (r *rhythm) add(at model.Duration, whole, stepped bool) bool {
	if r.run.n == 0 {
		r.first, r.index = at, -1
	}
	slope := r.slope()
	pitch := r.guess + slope
	since := float64(at-r.first) - (r.run.y - slope*r.run.x)
	index := math.Round(since / pitch)
	periods := index - r.index
	if r.run.n > 0 && (stepped || periods > pause || periods < 0) {
		if off := math.Abs(since - index*pitch); periods < 1 || periods > pause || off > r.run.width(slope) {
			r.endRun()
			r.breaks++
			return r.add(at, whole, false)
		}
	}
	if periods < 1 {
		return false
	}
	r.bursts, r.missed, r.index = r.bursts+1, r.missed+int(periods)-1, index
	if whole {
		r.run.add(point{index, float64(at-r.first) - index*r.guess})
		if r.detector != nil {
			if r.detector.Add(at); r.bursts%4096 == 0 {
				r.keepEstimate()
			}
		}
	}
	return true
}

// keepEstimate keeps the detector's best, since a jump makes it start afresh.
func (r *rhythm) keepEstimate() {
	if e, ok := r.detector.Estimate(); ok && e.Samples > r.estimate.Samples {
		r.estimate = e
	}
}

func (r *rhythm) endRun() {
	r.xx, r.xy, r.yy, r.fitted = r.xx+r.run.xx, r.xy+r.run.xy, r.yy+r.run.yy, r.fitted+r.run.n
	if r.xx > 0 {
		r.widest = max(r.widest, r.run.width(r.xy/r.xx))
	}
	if r.detector != nil && r.run.n >= leastBursts {
		r.keepEstimate()
	}
	r.run = line{}
}

// period, scatter, periodError and steady hold after endRun.
func (r *rhythm) period() float64 { return r.guess + r.xy/r.xx }

func (r *rhythm) scatter() float64 {
	return math.Sqrt(max(0, r.yy-r.xy*r.xy/r.xx) / max(1, r.fitted-float64(r.breaks)-2))
}

// periodError has at least the chosen confidence from leastBursts on.
func (r *rhythm) periodError() float64 { return 4.2 * r.scatter() / math.Sqrt(r.xx) }

// steady reports whether the bursts keep to a period. Times that have nothing
// to do with it scatter by 0.29 periods.
func (r *rhythm) steady() bool {
	return r.bursts >= leastBursts*(1+r.breaks) && r.xx > 0 && r.scatter() < 0.16*r.guess &&
		r.missed <= r.bursts/3 && r.extra <= r.bursts/100 && r.breaks <= 2+r.bursts/256
}

// rate is the detector's estimate, which late frames do not pull away. Where that
// covers only part of the capture, as after a step, it is the line's through all.
// So it is for stamps coarser than a microsecond, which the detector does not allow for.
func (r *rhythm) rate(nominal, tick model.Duration) *Rate {
	asDrift := func(lateness float64) model.Drift { return model.Drift(math.Round(1e9 * lateness / float64(nominal))) }
	if float64(r.estimate.Samples) >= 0.9*r.fitted && tick <= model.Microsecond {
		return &Rate{r.estimate.Drift, r.estimate.Uncertainty + 1}
	}
	rate := Rate{asDrift(r.period() - float64(nominal)), asDrift(r.periodError())}
	// Coarse stamps can hide one tick over a whole run, however many there are.
	rate.Uncertainty += 1 + asDrift(float64(tick)*float64(1+r.breaks)/r.fitted)
	return &rate
}

// worstClock is the most that a talker's clock is taken to be off.
const worstClock = 500e-6

// nominalPeriod returns the round figure that a talker was probably set to,
// given a measured period and its error, or zero if none is near.
func nominalPeriod(period, uncertainty float64) model.Duration {
	const profinetClock = 31_250
	decade := math.Pow(10, math.Floor(math.Log10(period)))
	doubled := profinetClock * math.Exp2(math.Round(math.Log2(period/profinetClock)))
	steps := []float64{decade, decade / 10, doubled, decade / 20}
	if period < 1e6 {
		steps = append(steps, profinetClock)
	} else if period < 200e6 {
		steps = append(steps, 1e6)
	}
	for _, step := range steps {
		if round := math.Round(period/step) * step; math.Abs(round-period) <= worstClock*period+uncertainty {
			return model.Duration(math.Round(round))
		}
	}
	return 0
}
