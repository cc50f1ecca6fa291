package schedule

import (
	"slices"
	"sort"

	"cncd/internal/model"
)

// A supply holds the times in which a class can start any of its frames on a port:
// while its gate is open, but for the dead time before it closes.
type supply struct {
	// spans is nil for a gate that is always open, and empty for one that never is.
	spans []span
	cycle model.Duration
	// before has the supply before each span, over two cycles.
	before []model.Duration
}

type span struct{ from, to model.Duration }

// supplyOf reads the runs of a list. A frame needs the gate open for the given time,
// and cannot count on the lead-in of each opening.
func supplyOf(runs *model.Runs, class model.Priority, need, leadIn model.Duration) supply {
	closed := slices.IndexFunc(runs.States, func(e model.GateEntry) bool { return !e.Gates.Open(class) })
	if closed < 0 {
		return supply{}
	}
	s := supply{spans: []span{}}
	var open model.Duration
	for i := range runs.States {
		state := runs.States[(closed+1+i)%len(runs.States)]
		if state.Gates.Open(class) {
			open += state.Interval
		} else if from, to := s.cycle-open+leadIn, s.cycle-need; open > 0 && from <= to {
			s.spans, open = append(s.spans, span{from, to}), 0
		} else {
			open = 0
		}
		s.cycle += state.Interval
	}
	s.before = make([]model.Duration, 2*len(s.spans)+1)
	for i := range 2 * len(s.spans) {
		s.before[i+1] = s.before[i] + s.spans[i%len(s.spans)].to - s.spans[i%len(s.spans)].from
	}
	return s
}

// wait is the longest time, from any instant, until so much supply has passed and
// a frame can start. The worst instants are those at which a span has just ended.
func (s *supply) wait(work model.Duration) model.Duration {
	n := len(s.spans)
	switch {
	case s.spans == nil:
		return work
	case n == 0 || s.before[n] == 0 && work > 0:
		return never
	}
	var laps, longest model.Duration
	if work > 0 {
		if laps = (work - 1) / s.before[n]; laps > maxBound/s.cycle {
			return never
		}
		work -= laps * s.before[n]
	}
	for i := range n {
		j := i + 1 + sort.Search(n, func(k int) bool { return s.before[i+2+k]-s.before[i+1] >= work })
		starts := s.spans[j%n].from + model.Duration(j/n)*s.cycle + work - (s.before[j] - s.before[i+1])
		longest = max(longest, starts-s.spans[i].to)
	}
	return longest + laps*s.cycle
}

// maxBound is the longest delay that is worth working out.
const maxBound = model.Hour

// A source sends a burst at most every spacing, each up to its jitter late.
type source struct{ burst, spacing, jitter model.Duration }

// work is the most that sources send in a time, its ends included.
func work(sources []source, within model.Duration) (sum model.Duration) {
	for _, s := range sources {
		sum = min(sum+min((within+s.jitter)/s.spacing+1, never/s.burst)*s.burst, never)
	}
	return sum
}

// A service is one class on one port, as a FIFO queue.
type service struct {
	supply
	end *curfew
	// own and higher are the class's sources, and those that go before it.
	own, higher []source
	// blocking is the longest frame of a lower class that may be on the wire.
	blocking model.Duration
	// share is the class's idle slope in per cent of the link; 100 if it has no shaper.
	share model.Duration
	// atOnce is the most of the class's work that can come faster than the port could
	// send it: its longest frame if all comes over one link that is no faster, or never.
	atOnce model.Duration
}

// maxArrivals bounds the bursts that one busy period is followed through.
const maxArrivals = 2000

// delay is the longest that a frame waits before it starts, given its range of lengths.
//
// Take the time since the queue was last empty with no credit owed. Up to the last
// instant at which credit was negative, the class has had its share of the supply;
// since then it has had all of it, but for one lower frame and the higher classes.
// So the frame starts once the supply covers the work before it at that share, and
// those. This is the network calculus of Zhao, Pop, Zheng and Li, "Timing Analysis of
// AVB Traffic in TSN Networks Using Network Calculus", with higher classes bounded by
// what they send and not by their credit. For events the share is the whole link.
//
// Work takes no less time to clear than to come in over one link, so behind such a link
// the worst frame is the last of a burst, which cannot come before all the others have.
func (s *service) delay(shortest, frame model.Duration) (longest model.Duration) {
	var at model.Duration
	for range maxArrivals {
		arrived := work(s.own, at)
		if longest = max(longest, s.clears(arrived-frame)-max(at, arrived-frame+shortest-s.atOnce)); longest > maxBound {
			break
		}
		next := never
		for _, o := range s.own {
			next = min(next, at+o.spacing-(at+o.jitter)%o.spacing)
		}
		if s.clears(arrived) < next {
			return longest
		}
		at = next
	}
	return never
}

// clears is the longest time until so much of the class's work is done and paid for.
func (s *service) clears(own model.Duration) model.Duration {
	if own > maxBound || s.end.halts() {
		return never
	}
	needed, took := (own*percent+s.share-1)/s.share+s.blocking, model.Duration(0)
	for range maxArrivals {
		longer := s.wait(needed + work(s.higher, took))
		if s.end.halts() {
			break
		} else if longer == took || longer > maxBound {
			return longer
		}
		took = longer
	}
	return never
}
