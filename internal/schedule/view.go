package schedule

import (
	"cmp"
	"slices"

	"cncd/internal/model"
)

// A window is one stream's time on one port.
type window struct {
	// The port is the stream's from start to end, and the queue from claim.
	claim, start, end model.Duration
	// spare is the time before its end in which the gate is closed all the same.
	spare  model.Duration
	stream streamID
	// shares is set where the event gate is open too.
	shares bool
	queue  model.Priority
}

func (w window) shifted(by model.Duration) window {
	w.claim, w.start, w.end = w.claim+by, w.start+by, w.end+by
	return w
}

// A resident is a window that repeats.
type resident struct {
	window
	period model.Duration
	system *model.System
	// held is set where the port holds the stream's frames past their window.
	held bool
	// reserve is the part of the window that is kept for event frames.
	reserve model.Duration
}

// unroll adds the windows that a stream of the given period sees of the resident.
func (r *resident) unroll(into []window, period model.Duration) []window {
	step := model.GCD(r.period, period)
	for at := r.start % step; at < period; at += step {
		into = append(into, r.shifted(at-r.start))
	}
	return into
}

func byStart(a, b window) int { return cmp.Compare(a.start, b.start) }

// A view is a port as a stream of one period sees it: every window that such a
// stream could meet, folded into that period. They may overlap there.
type view struct {
	period  model.Duration
	windows []window // by start
	// No window is longer than longest, or claimed for longer than lead before it.
	longest, lead model.Duration
	// idle counts the windows added since the view was last asked for.
	idle int
}

func newView(period model.Duration, residents []resident) *view {
	v := &view{period: period}
	for i := range residents {
		v.windows = residents[i].unroll(v.windows, period)
		v.stretch(&residents[i])
	}
	slices.SortFunc(v.windows, byStart)
	return v
}

// repeated returns the view for a multiple of the period. Every resident's period
// must divide that of v.
func (v *view) repeated(period model.Duration) *view {
	longer := &view{period: period, longest: v.longest, lead: v.lead}
	longer.windows = make([]window, 0, len(v.windows)*int(period/v.period)+maxInserts/4)
	for base := model.Duration(0); base < period && len(v.windows) > 0; base += v.period {
		for _, w := range v.windows {
			longer.windows = append(longer.windows, w.shifted(base))
		}
	}
	return longer
}

func (v *view) stretch(r *resident) {
	v.longest, v.lead = max(v.longest, r.end-r.start), max(v.lead, r.start-r.claim)
}

// maxInserts is how many windows are worth adding to a view one by one.
const maxInserts = 64

// add reports false where it is cheaper to make the view again.
func (v *view) add(r *resident) bool {
	if v.period/model.GCD(r.period, v.period) > maxInserts {
		return false
	}
	var room [maxInserts / 4]window
	for _, w := range r.unroll(room[:0], v.period) {
		v.windows = slices.Insert(v.windows, v.after(w.start), w)
	}
	v.stretch(r)
	return true
}

func (v *view) remove(stream streamID) {
	kept := 0
	for i := range v.windows {
		if v.windows[i].stream != stream {
			v.windows[kept] = v.windows[i]
			kept++
		}
	}
	v.windows = v.windows[:kept]
}

// after returns the index of the first window that starts after t.
func (v *view) after(t model.Duration) int {
	low, high := 0, len(v.windows)
	for low < high {
		if middle := int(uint(low+high) >> 1); v.windows[middle].start > t {
			high = middle
		} else {
			low = middle + 1
		}
	}
	return low
}

// A cursor walks a view's windows, period after period. The times of the window
// under it are base later than the view has them.
type cursor struct {
	index int
	base  model.Duration
}

// seek returns the first window that may end after t. The view is not empty.
func (v *view) seek(t model.Duration) cursor {
	t -= v.longest
	within := t.Mod(v.period)
	return v.next(cursor{v.after(within) - 1, t - within})
}

func (v *view) next(c cursor) cursor {
	if c.index++; c.index == len(v.windows) {
		return cursor{0, c.base + v.period}
	}
	return c
}

// free returns the first time from t on at which a window of the given length
// meets no other, or a time past the limit.
func (v *view) free(t, length, limit model.Duration) model.Duration {
	if len(v.windows) == 0 {
		return t
	}
	for c := v.seek(t); t <= limit && v.windows[c.index].start+c.base < t+length; c = v.next(c) {
		t = max(t, v.windows[c.index].end+c.base)
	}
	return t
}

// rivals visits the windows whose claims on their queues overlap a span, with
// the time at which each ends.
func (v *view) rivals(from, to model.Duration, visit func(w *window, end model.Duration)) {
	if len(v.windows) == 0 {
		return
	}
	for c := v.seek(from); v.windows[c.index].start+c.base < to+v.lead; c = v.next(c) {
		if w := &v.windows[c.index]; w.claim+c.base < to && w.end+c.base > from {
			visit(w, w.end+c.base)
		}
	}
}
