package sim

import (
	"slices"

	"cncd/internal/model"
)

// Best-effort traffic has no frames or events of its own. Its queues are never
// empty, so it shows in just two ways, each worked out when a stream's frame is
// about to start: one of its frames is still on the wire, or it wins the port.

// saturate gives a port endless traffic in every class that is neither scheduled
// nor for events.
func (s *simulator) saturate(p *port) {
	if s.topology.Nodes[p.Node].Clock != model.ClockTSN {
		return // it has no gates, so its streams' release_jitter must cover its other traffic
	}
	for class := model.Priority(model.Queues - 1); class >= 0; class-- {
		alike := func(c model.Priority) bool { return p.gates[c].equal(&p.gates[class]) }
		if !s.scheduled.Open(class) && !slices.Contains(s.topology.Classes.Event, class) && !slices.ContainsFunc(p.noisy, alike) {
			p.noisy = append(p.noisy, class)
		}
	}
}

// catchUp draws the best-effort frame, if any, that took the wire last while
// no stream's frame could. In a hostile round it is as long and late as can be.
func (s *simulator) catchUp(p *port) {
	if p.free >= s.now {
		return
	}
	idle := p.free
	for _, class := range p.noisy {
		open := p.gates[class].latest(p.base, s.now-1)
		if open.shut+p.longest <= s.now {
			continue
		}
		from, held := max(open.open, idle), p.longest
		if !s.round.hostile {
			held = s.between(p.shortest, p.longest)
		}
		if p.Limits.LookAhead == model.LookAheadExact {
			held = max(p.shortest, min(held, open.shut-from))
		}
		start := min(s.now-1, open.shut-p.need(held))
		if start < from {
			continue
		}
		if !s.round.hostile {
			start = max(from, start-s.between(0, held-1))
		}
		if end := min(start+held, p.nextLaunch()); end > p.free {
			p.free, p.wire = end, transmission{start: start, end: end, cuttable: p.express != 0}
		}
	}
}

// outranked returns t if no best-effort traffic would go before the class at
// that time, and otherwise the time until which some would. A stream outside
// the scheduled classes is part of that traffic, and takes its turn. So does an
// ADA stream at its talker.
func (s *simulator) outranked(p *port, class model.Priority, t picos) picos {
	if !s.scheduled.Open(class) || p.async {
		return t
	}
	for _, higher := range p.noisy {
		if higher < class {
			break
		}
		if last := p.gates[higher].latest(p.base, t).shut - p.need(p.shortest); last >= t {
			return last + 1
		}
	}
	return t
}
