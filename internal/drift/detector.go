package drift

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mathext"

	"cncd/internal/model"
)

// Method is how a detector decides that a clock drifts.
type Method string

// The methods.
const (
	// Regression tests the slope of a line through the arrival times. Its error
	// falls with the number of frames to the power of 1.5.
	Regression Method = "regression"
	// TTest is the paper's: Student's t-test on the intervals, and then a line.
	// Jitter round a clock makes one interval long where the last was short, which
	// this test takes for noise, so it is slow to see a small drift.
	TTest Method = "t-test"
)

// DetectorOptions set a detector up. Only Period is required.
type DetectorOptions struct {
	// Period is the nominal period of the watched stream.
	Period model.Duration
	Method Method
	// Confidence is a probability; zero means 0.95.
	Confidence float64
	// Window is about how many of the latest frames count; zero means 10,000.
	Window int
}

// Estimate is what a detector makes of the frames so far.
type Estimate struct {
	// Drift lies within Uncertainty of the truth, at the chosen confidence. Under
	// TTest it is zero until Drifting.
	Drift, Uncertainty model.Drift
	Drifting           bool
	// Frame is when the latest frame would have come with average jitter.
	Frame model.Duration
	// Samples counts the frames behind the estimate. The other counts are of all
	// frames so far: never seen, seen again in one period, and too far off to use.
	Samples, Lost, Repeated, Strays int
	Quality                         Quality
}

// Quality sums up the paper's metric, SQM = (interval - period) / period. Its
// mean is drift, and its standard deviation jitter.
type Quality struct{ Mean, Spread float64 }

const (
	blocksPerWindow = 16
	// warmUp frames give a first line, and after restart strays in a row the line
	// is given up for one through those.
	warmUp, restart = 16, 5
	// A frame is a stray if it is more than gate standard deviations off the line.
	gate = 4.5
	// grain is the least scatter assumed, in nanoseconds.
	grain = 20
	// coarsestTick is the coarsest step of timestamps that is allowed for: that of pcap.
	coarsestTick = model.Microsecond
)

// A Detector estimates a clock's drift and phase from the arrival times of one
// periodic stream. It takes constant time and memory for each frame, and survives
// lost, doubled and late frames and sudden changes of the clock.
type Detector struct {
	opts DetectorOptions
	// blocks holds the window, the newest last.
	blocks []block
	// strays holds the frames in a row that are not on the line.
	strays []model.Duration

	// tick divides the time between any two frames so far, and seen is the latest of
	// them. It is zero before the first.
	tick, seen model.Duration

	// last is the latest frame that was used, and index its period's number.
	last  model.Duration
	index int64
	// expected is how much later than last the line has that frame, pitch is the
	// line's period, and tolerance how far from it a frame may be.
	expected, pitch, tolerance float64
	scatter                    float64
	// untilFit counts the frames until the line is fitted again.
	untilFit int

	lost, repeated, strayed int
}

// A block is a run of frames. Its points are their period numbers, and how much
// later than nominal they came, both counted from its first frame.
type block struct {
	first     model.Duration
	index     int64
	arrivals  moments
	intervals moments
}

// NewDetector returns a detector that has seen no frame.
func NewDetector(opts DetectorOptions) (*Detector, error) {
	opts.Method, opts.Confidence, opts.Window = cmp.Or(opts.Method, Regression), cmp.Or(opts.Confidence, 0.95), cmp.Or(opts.Window, 10_000)
	switch valid := opts.Confidence >= 0.5 && opts.Confidence < 1; {
	case opts.Period <= 0:
		return nil, fmt.Errorf("a period of %s is not more than zero", opts.Period)
	case opts.Method != Regression && opts.Method != TTest:
		return nil, fmt.Errorf("the method is %s or %s, not %q", Regression, TTest, opts.Method)
	case !valid:
		return nil, fmt.Errorf("a confidence of %v is not from 0.5 to just under 1", opts.Confidence)
	case opts.Window < warmUp:
		return nil, fmt.Errorf("a window of %d frames is under the least, which is %d", opts.Window, warmUp)
	}
	return &Detector{opts: opts, pitch: float64(opts.Period)}, nil
}

// Add takes the PTP time of the next frame.
func (d *Detector) Add(at model.Duration) {
	if d.tick == 0 {
		d.tick, d.seen = coarsestTick, at
	}
	if d.tick > 1 {
		d.tick, d.seen = model.GCD(d.tick, (at-d.seen).Mod(d.tick)), at
	}
	off := float64(at-d.last) - d.expected
	periods := math.Round(off / d.pitch)
	off -= periods * d.pitch
	switch {
	case len(d.blocks) > 0 && periods == 0:
		d.repeated++
	case len(d.blocks) > 0 && periods > 0 && periods <= float64(d.opts.Window) && math.Abs(off) <= d.tolerance:
		d.strayed, d.strays = d.strayed+len(d.strays), d.strays[:0]
		d.expected = -off
		if d.use(at, int64(periods)); d.untilFit <= 0 {
			d.fit()
		}
	case len(d.strays) > 0 && math.Abs(float64(at-d.strays[len(d.strays)-1])) < d.pitch/2:
		d.repeated++
	default:
		if n := len(d.strays); n > 0 && at < d.strays[n-1] { // the clock was set back
			d.strayed, d.strays = d.strayed+n, d.strays[:0]
		}
		if d.strays = append(d.strays, at); len(d.strays) >= warmUp || len(d.blocks) > 0 && len(d.strays) >= restart {
			d.start()
		}
	}
}

func (d *Detector) use(at model.Duration, periods int64) {
	d.index += periods
	if n := len(d.blocks); n == 0 || int(d.blocks[n-1].arrivals.n) >= d.opts.Window/blocksPerWindow {
		if n > blocksPerWindow {
			d.blocks = slices.Delete(d.blocks, 0, 1)
		}
		d.blocks = append(d.blocks, block{first: at, index: d.index})
	}
	b := &d.blocks[len(d.blocks)-1]
	b.arrivals.add(d.point(b, at, d.index))
	if periods == 1 {
		b.intervals.add(0, float64(at-d.last-d.opts.Period))
	}
	d.lost += int(max(periods-1, 0))
	d.last = at
	d.untilFit--
}

// point places a frame against the first of a block.
func (d *Detector) point(b *block, at model.Duration, index int64) (x, y float64) {
	return float64(index - b.index), float64(at - b.first - model.Duration(index-b.index)*d.opts.Period)
}

// sums returns the points of the newest blocks, counted from the last frame.
func (d *Detector) sums(newest int) (arrivals, intervals moments) {
	for i := max(0, len(d.blocks)-newest); i < len(d.blocks); i++ {
		b := &d.blocks[i]
		x, y := d.point(b, d.last, d.index)
		arrivals.merge(b.arrivals, -x, -y)
		intervals.merge(b.intervals, 0, 0)
	}
	return arrivals, intervals
}

// noise is the scatter about a line. A few frames say little about it, so then an
// earlier figure counts too.
func (d *Detector) noise(line *moments) float64 {
	if line.n >= warmUp*warmUp {
		return line.scatter()
	}
	return max(line.scatter(), d.scatter*math.Sqrt(min(1, restart/line.n)))
}

// leastScatter is what rounding to ticks gives. Frames that happen to round alike
// show none, and the next may still be a whole tick off.
func (d *Detector) leastScatter() float64 { return max(grain, float64(d.tick)/math.Sqrt(12)) }

// hidden is the most that rounding to ticks can tilt a line. Without jitter the
// rounding errors are not random, and do not average out.
func (d *Detector) hidden(line *moments) float64 {
	return 1.5 * float64(d.tick-1) / math.Sqrt(12*line.xx/line.n)
}

func (d *Detector) fit() {
	line, _ := d.sums(d.straight())
	d.scatter = d.noise(&line)
	d.expected, d.pitch = line.at(0), float64(d.opts.Period)+line.slope()
	d.tolerance = gate * max(d.scatter, d.leastScatter()) * math.Sqrt(1+warmUp/line.n)
	d.untilFit = 1 + min(int(line.n)/8, d.opts.Window/blocksPerWindow)
}

// start begins anew with those of the strays that lie on one line. That line is
// Theil and Sen's, by medians, which a few late frames do not pull away.
func (d *Detector) start() {
	frames, period := d.strays, float64(d.opts.Period)
	numbers := make([]float64, len(frames))
	for i := 1; i < len(frames); i++ {
		numbers[i] = numbers[i-1] + max(1, math.Round(float64(frames[i]-frames[i-1])/period))
	}
	var slopes, heights, distances []float64
	for i := range frames {
		for j := range i {
			slopes = append(slopes, float64(frames[i]-frames[j])/(numbers[i]-numbers[j]))
		}
	}
	pitch := median(slopes)
	for i := range frames {
		heights = append(heights, float64(frames[i]-frames[0])-pitch*numbers[i])
	}
	height := median(heights)
	for _, h := range heights {
		distances = append(distances, math.Abs(h-height))
	}
	// For normal noise the median distance is two thirds of a standard deviation.
	tolerance := gate * max(1.5*median(distances), d.scatter, d.leastScatter())
	d.blocks, d.strays = d.blocks[:0], nil
	previous := -1
	for i, at := range frames {
		switch {
		case distances[i] > tolerance:
			d.strayed++
		case previous < 0:
			d.use(at, 0)
			previous = i
		default:
			d.use(at, int64(numbers[i]-numbers[previous]))
			previous = i
		}
	}
	d.fit()
}

func median(values []float64) float64 {
	sorted := slices.Sorted(slices.Values(values))
	return (sorted[len(sorted)/2] + sorted[(len(sorted)-1)/2]) / 2
}

// straight returns how many of the newest blocks lie on one line. A drift that
// moves bends the arrival times, and a line through too many of them lags behind.
func (d *Detector) straight() int {
	short, _ := d.sums(3)
	for count := 3; count < len(d.blocks); count *= 2 {
		long, _ := d.sums(2 * count)
		if math.Abs(long.slope()-short.slope()) > gate*max(short.scatter(), grain)/math.Sqrt(short.xx)+d.hidden(&short) && short.n >= warmUp {
			return count
		}
		short = long
	}
	return len(d.blocks)
}

// Estimate reports false until the first frames have given a line.
func (d *Detector) Estimate() (Estimate, bool) {
	if len(d.blocks) == 0 {
		return Estimate{}, false
	}
	line, intervals := d.sums(d.straight())
	// Where the drift itself moves, the line's end is off. The latest frames are not.
	recent, _ := d.sums(2)
	period := float64(d.opts.Period)
	quantile := func(freedom float64) float64 {
		// Student's two-sided quantile. Package distuv has it too, but brings all of linear algebra along.
		nu := max(freedom, 1)
		return math.Sqrt(nu/mathext.InvRegIncBeta(nu/2, 0.5, 1-d.opts.Confidence) - nu)
	}
	asDrift := func(lateness float64) model.Drift { return model.Drift(math.Round(lateness / period * 1e9)) }
	bound := quantile(line.n-2)*d.noise(&line)/math.Sqrt(line.xx) + d.hidden(&line)
	e := Estimate{
		Drift: asDrift(line.slope()), Uncertainty: asDrift(bound), Drifting: math.Abs(line.slope()) > bound,
		Frame:   d.last + model.Duration(math.Round(recent.y-recent.x*line.slope())),
		Samples: int(line.n), Lost: d.lost, Repeated: d.repeated, Strays: d.strayed,
		Quality: Quality{intervals.y / period, intervals.spread() / period},
	}
	if d.opts.Method == TTest {
		bound = quantile(intervals.n-1) * intervals.spread() / math.Sqrt(max(intervals.n, 1))
		if e.Drifting = intervals.n > 1 && math.Abs(intervals.y) > bound; !e.Drifting {
			e.Drift, e.Uncertainty = 0, asDrift(bound)
		}
	}
	return e, true
}
