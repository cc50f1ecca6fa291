package profiler

import (
	"math"
	"slices"

	"cncd/internal/drift"
	"cncd/internal/model"
)

// An arrival is one frame of a flow.
type arrival struct {
	at model.Duration
	// digest stands for the frame's length and captured bytes.
	digest uint32
	// stepped is set if the capture's times went backwards since the flow's last frame.
	stepped bool
}

// A timing gathers a flow's frames into bursts, and measures those.
type timing struct {
	// gap is the most between two frames of a burst, and usual the frames of a
	// whole burst, or zero if that varies. Of those, unlike differ from each other.
	gap           model.Duration
	usual, unlike int
	// rhythm is nil for a flow that has none, and nominal zero if its period is
	// near no round figure.
	rhythm  *rhythm
	nominal model.Duration

	// The open burst has size frames, of which distinct are no copy of a recent one.
	start, last    arrival
	size, distinct int
	recent         [4]uint32

	// before and closing are the first and last frames of the burst before.
	before, closing      arrival
	bursts, mostDistinct int
	// sizes counts bursts by their frames. The last stands for all larger ones.
	sizes             []int
	largest, echoes   int
	shortest, longest model.Duration
}

const mostSizes = 256

func (t *timing) add(a arrival) {
	if t.size > 0 && max(a.at-t.last.at, t.last.at-a.at) > t.gap {
		t.endBurst()
	}
	if t.size == 0 {
		t.start = a
	}
	if !slices.Contains(t.recent[:min(t.size, len(t.recent))], a.digest) {
		t.distinct++
	}
	t.recent[t.size%len(t.recent)] = a.digest
	t.start.at, t.last = min(t.start.at, a.at), a
	t.size++
}

func (t *timing) endBurst() {
	size, distinct := t.size, t.distinct
	t.size, t.distinct = 0, 0
	if t.rhythm != nil && !t.rhythm.add(t.start.at, size >= t.usual && distinct >= t.unlike, t.start.stepped) {
		if size == 1 && t.start.digest == t.closing.digest {
			t.echoes++
		} else {
			t.rhythm.extra++
		}
	}
	if interval := t.start.at - t.before.at; t.bursts > 0 && interval > 0 && (t.shortest == 0 || interval < t.shortest) {
		t.shortest = interval
	}
	for len(t.sizes) <= min(size, mostSizes) {
		t.sizes = append(t.sizes, 0)
	}
	t.sizes[min(size, mostSizes)]++
	t.largest, t.mostDistinct = max(t.largest, size), max(t.mostDistinct, distinct)
	t.longest = max(t.longest, t.last.at-t.start.at)
	t.before, t.closing = t.start, t.last
	t.bursts++
}

func (t *timing) finish() *timing {
	if t.size > 0 {
		t.endBurst()
	}
	if t.rhythm != nil {
		t.rhythm.endRun()
	}
	return t
}

// commonSize is the size of at least seven bursts in ten, or zero.
func (t *timing) commonSize() int {
	if size := slices.Index(t.sizes, slices.Max(t.sizes)); size < mostSizes && 10*t.sizes[size] >= 7*t.bursts {
		return size
	}
	return 0
}

func (t *timing) addAll(sample []arrival) *timing {
	for _, a := range sample {
		t.add(a)
	}
	return t
}

// newTiming learns from a flow's first frames how it sends, and measures them.
// Bursts show as a leap in the sorted gaps between frames. The widest reading
// that gives a steady period wins.
func newTiming(sample []arrival, payload model.Bytes) *timing {
	gaps := gapsOver(sample, -1)
	// Twice a frame's time at 100 Mb/s, and some for the stamps.
	backToBack := 2*(100*model.Mbps).Time(min(payload, 9000)+42) + 20*model.Microsecond
	var eventGap model.Duration
	for i := len(gaps) - 1; i >= 0; i-- {
		var gap model.Duration
		if i > 0 {
			below := max(gaps[i-1], model.Microsecond/2)
			if gaps[i]/3 < below {
				continue
			}
			gap = model.Duration(math.Sqrt(float64(below) * float64(gaps[i])))
			if eventGap == 0 && below <= backToBack && (len(gaps)-i > 2 || i < leastBursts) {
				eventGap = min(gap, backToBack)
			}
		}
		if t := periodicTiming(sample, gap); t != nil {
			return t
		}
	}
	return (&timing{gap: eventGap}).addAll(sample)
}

// gapsOver returns, sorted, the times from one burst's start to the next.
func gapsOver(sample []arrival, gap model.Duration) (gaps []model.Duration) {
	start := 0
	for i := 1; i < len(sample); i++ {
		if step := sample[i].at - sample[i-1].at; max(step, -step) > gap {
			if step >= 0 && sample[i].at >= sample[start].at {
				gaps = append(gaps, sample[i].at-sample[start].at)
			}
			start = i
		}
	}
	slices.Sort(gaps)
	return gaps
}

// periodicTiming returns nil unless bursts with this gap have a steady period.
func periodicTiming(sample []arrival, gap model.Duration) *timing {
	intervals := gapsOver(sample, gap)
	if len(intervals) < leastBursts-1 || intervals[len(intervals)/2] < model.Microsecond {
		return nil
	}
	guess := float64(intervals[len(intervals)/2])
	for range 2 {
		var sum, n float64
		for _, interval := range intervals {
			if math.Abs(float64(interval)-guess) <= guess/2 {
				sum, n = sum+float64(interval), n+1
			}
		}
		guess = sum / n
	}
	if gap == 0 { // room for doubled frames, should they come later
		gap = model.Duration(guess / 8)
	}
	bursts := (&timing{gap: gap}).addAll(sample).finish()
	usual := bursts.commonSize()
	unlike := min(usual, bursts.mostDistinct)
	trial := (&timing{gap: gap, usual: usual, unlike: unlike, rhythm: &rhythm{guess: guess}}).addAll(sample).finish().rhythm
	if !trial.steady() {
		return nil
	}
	t := &timing{gap: gap, usual: usual, unlike: unlike, rhythm: &rhythm{guess: trial.period()}, nominal: nominalPeriod(trial.period(), trial.periodError())}
	if detector, err := drift.NewDetector(drift.DetectorOptions{Period: t.nominal, Confidence: confidence, Window: 1 << 28}); err == nil {
		t.rhythm.detector = detector
	}
	return t.addAll(sample)
}
