package sim

import (
	"slices"

	"cncd/internal/model"
)

// A span is a time in which a gate is open, from open up to but not at shut.
type span struct{ open, shut picos }

// A gate is one class's view of a gate list. The zero value is always open.
type gate struct {
	cycle picos
	// spans count from the start of a cycle. The last may reach into the next.
	spans   []span
	longest picos
	// last is the span that was last looked up.
	last int
}

// newGate runs a list as IEEE 802.1Q does: the end of the cycle cuts it short,
// and its last entry holds until then. Each opening ends early by the margin.
func newGate(list *model.GateList, class model.Priority, margin model.Duration) gate {
	g := gate{cycle: toPicos(list.Cycle)}
	var at model.Duration
	for i, e := range list.Entries {
		length := min(e.Interval, list.Cycle-at)
		if i == len(list.Entries)-1 {
			length = list.Cycle - at
		}
		s := span{toPicos(at), toPicos(at + length)}
		switch last := len(g.spans) - 1; {
		case length == 0 || !e.Gates.Open(class):
		case last >= 0 && g.spans[last].shut == s.open:
			g.spans[last].shut = s.shut
		default:
			g.spans = append(g.spans, s)
		}
		at += length
	}
	if last := len(g.spans) - 1; last >= 0 && g.spans[0].open == 0 && g.spans[last].shut == g.cycle {
		if last == 0 {
			return gate{}
		}
		g.spans[last].shut += g.spans[0].shut
		g.spans = g.spans[1:]
	}
	for i := range g.spans {
		g.spans[i].shut -= toPicos(margin)
		g.longest = max(g.longest, g.spans[i].shut-g.spans[i].open)
	}
	g.spans = slices.DeleteFunc(g.spans, func(s span) bool { return s.shut <= s.open })
	return g
}

func (g *gate) equal(o *gate) bool { return g.cycle == o.cycle && slices.Equal(g.spans, o.spans) }

// nearby is how many spans past the last one are tried first.
const nearby = 3

// locate finds the last span that opened by t, and the start of its cycle. One
// cycle starts at base.
func (g *gate) locate(base, t picos) (index int, start picos) {
	into := (t - base).mod(g.cycle)
	// Time moves on by little, and a search of a long list misses the cache.
	low, high := 0, len(g.spans)
	if g.spans[g.last].open <= into {
		if low = g.last + 1; low+nearby < high && g.spans[low+nearby].open > into {
			high = low + nearby
		}
	}
	for low < high {
		if middle := (low + high) / 2; g.spans[middle].open <= into {
			low = middle + 1
		} else {
			high = middle
		}
	}
	if g.last = max(low-1, 0); low == 0 {
		return len(g.spans) - 1, t - into - g.cycle
	}
	return low - 1, t - into
}

// latest returns the last span that opened by t, which may have shut since.
func (g *gate) latest(base, t picos) span {
	switch {
	case g.cycle == 0:
		return span{longAgo, never}
	case len(g.spans) == 0:
		return span{longAgo, longAgo}
	}
	i, start := g.locate(base, t)
	return span{start + g.spans[i].open, start + g.spans[i].shut}
}

// earliest returns the first time from t on at which the gate is open and
// stays so for need.
func (g *gate) earliest(base, t, need picos) picos {
	switch {
	case g.cycle == 0:
		return t
	case need > g.longest:
		return never
	}
	for i, start := g.locate(base, t); ; i++ {
		if i == len(g.spans) {
			i, start = 0, start+g.cycle
		}
		if at := max(t, start+g.spans[i].open); at+need <= start+g.spans[i].shut {
			return at
		}
	}
}
