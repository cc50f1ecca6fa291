package verify

import (
	"iter"
	"slices"

	"cncd/internal/model"
)

// A timeline is a gate list as it runs, for ever.
type timeline struct {
	*model.GateList
	// ends has the time in the cycle at which each entry ends.
	ends []model.Duration
}

func newTimeline(list *model.GateList) timeline {
	t := timeline{list, make([]model.Duration, len(list.Entries))}
	var end model.Duration
	for i, e := range list.Entries {
		end += e.Interval
		t.ends[i] = end
	}
	return t
}

// states yields the state of the gates in each entry that overlaps a span.
func (t timeline) states(from, to model.Duration) iter.Seq[model.Gates] {
	return func(yield func(model.Gates) bool) {
		into := (from - t.Phase).Mod(t.Cycle)
		i, _ := slices.BinarySearch(t.ends, into+1)
		left, passed := min(to-from, t.Cycle), t.ends[i]-into
		for left > 0 && yield(t.Entries[i].Gates) {
			i = (i + 1) % len(t.Entries)
			left, passed = left-passed, t.Entries[i].Interval
		}
	}
}

// everOpen returns the gates that are open at some time in a span, and
// alwaysOpen those that are throughout.
func (t timeline) everOpen(from, to model.Duration) (gates model.Gates) {
	for state := range t.states(from, to) {
		gates |= state
	}
	return gates
}

func (t timeline) alwaysOpen(from, to model.Duration) model.Gates {
	gates := model.AllGates
	for state := range t.states(from, to) {
		gates &= state
	}
	return gates
}

// openings returns the stretches of two cycles in which a class's gate stays open.
func (t timeline) openings(class model.Priority) []span {
	var open []span
	var now model.Duration
	for range 2 {
		for _, e := range t.Entries {
			if n := len(open); e.Gates.Open(class) && n > 0 && open[n-1].latest == now {
				open[n-1].latest += e.Interval
			} else if e.Gates.Open(class) {
				open = append(open, span{now, now + e.Interval})
			}
			now += e.Interval
		}
	}
	return open
}

// longestWait is the longest time in which no frame of the class that needs
// the given room can start. It reports false if none ever can.
func (t timeline) longestWait(class model.Priority, room model.Duration) (wait model.Duration, ok bool) {
	if t.alwaysOpen(0, t.Cycle).Open(class) {
		return 0, true
	}
	rooms := slices.DeleteFunc(t.openings(class), func(s span) bool { return s.latest-s.earliest < room })
	for i, r := range rooms {
		if i > 0 {
			wait = max(wait, r.earliest-(rooms[i-1].latest-room))
		} else if len(rooms) == 1 { // the one opening wraps round the cycle's end
			wait = t.Cycle - (r.latest - r.earliest) + room
		}
	}
	return wait, len(rooms) > 0
}
