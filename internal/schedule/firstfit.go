package schedule

import (
	"slices"

	"cncd/internal/model"
)

// firstFit returns the first free place, from the given talker offset on and
// round the period, in which the stream waits nowhere. Such a place has the
// least latency and holds its queues for the least time.
func (f *finder) firstFit(from model.Duration) *placement {
	last := f.d.lastStart(f.route)
	from = min(max(from, f.d.firstOffset), last)
	if p := f.firstFitIn(from, last); p != nil {
		return p
	}
	return f.firstFitIn(f.d.firstOffset, from-1)
}

func (f *finder) firstFitIn(t, last model.Duration) *placement {
	// Each try passes a window, but for those that only look for a tick.
	tries := 64
	for _, v := range f.views {
		tries += 2 * len(v.windows)
	}
	for ; tries > 0 && !f.board.curfew.halts(); tries-- {
		if t = f.align(t); t > last {
			return nil
		}
		shift := f.clearWindows(t, last-t)
		if shift > 0 {
			t += shift
			continue
		}
		var shifts [model.Queues]model.Duration
		f.rivals(func(w *window, shift model.Duration) { shifts[w.queue] = max(shifts[w.queue], shift) })
		shift = never
		for _, queue := range f.queuesInTurn() {
			if shifts[queue] > 0 {
				shift = min(shift, shifts[queue])
			} else if f.listsFit(queue) {
				return f.placement(queue)
			}
		}
		t += shift
	}
	return nil
}

// queuesInTurn returns the stream's queues, with that of its talker's window just before
// it last. Clock error would keep two such streams from ever sharing a switch's port, as
// they may have to after a failure.
func (f *finder) queuesInTurn() []model.Priority {
	queues := f.d.queues()
	if len(queues) < 2 || f.d.talker.SyncError == 0 {
		return queues
	}
	f.views[0].rivals(f.offsets[0]-1, f.offsets[0], func(w *window, _ model.Duration) {
		if w.queue == queues[0] {
			queues = slices.Concat(queues[1:], queues[:1])
		}
	})
	return queues
}

// align returns the first talker offset from t on that loses no time waiting
// for the first switch's tick.
func (f *finder) align(t model.Duration) model.Duration {
	tick := f.route.steps[0].port.Limits.Tick
	if t = roundUp(t, tick); len(f.route.steps) > 1 {
		st := &f.route.steps[1]
		return roundDown(roundUp(t+st.lag, st.port.Limits.Tick)-st.lag, tick)
	}
	return t
}

// clearWindows sets the offsets of a stream that starts at t and waits nowhere.
// If a window is taken, it returns how much later to try.
func (f *finder) clearWindows(t, most model.Duration) model.Duration {
	for i, v := range f.views {
		f.effort++
		st := &f.route.steps[i]
		if i > 0 {
			var last model.Duration
			if t, last = f.route.bounds(i, f.offsets, f.d.Period); t > last {
				return st.port.Limits.Tick
			}
		}
		f.offsets[i] = t
		if shift := v.free(t, st.window, t+most) - t; shift > 0 {
			// This window may have been rounded up by almost a tick.
			return max(1, shift-st.port.Limits.Tick+1)
		}
	}
	return 0
}
