package model

import "slices"

// Interim returns what switches must hold on their way from one plan to the
// next, so that the streams which both have alike lose nothing. It returns nil
// where they can go straight there.
//
// A frame that meets a list with no window for it stays in its queue and takes
// the window of another. So the interim plan has the new lists, but forwards only
// the unchanged streams, for which both lists have the same windows. Switches
// may take it in any order, as long as each one's lists change at least a cycle
// after its forwarding, by when its queues have drained. Once all lists have
// changed, they may take the rest of the new plan, again in any order.
//
// Shaping and ADA tables change with the forwarding, so the interim plan's must
// suit the old lists and the new.
func Interim(before, after *Plan) *Plan {
	if before == nil {
		return nil
	}
	type address struct {
		vlan        VLAN
		destination MAC
	}
	held, protects := map[address]bool{}, false
	Pair(before.Streams, after.Streams, func(s *StreamPlan) string { return s.Name }, func(was, is *StreamPlan) {
		switch {
		case !is.Guaranteed():
		case was.Admitted && len(was.Changes(is)) == 0:
			protects = true
		default:
			held[address{is.VLAN, is.Destination}] = true
			for i := 0; is.Redundancy != nil && i < len(is.Hops); i++ {
				held[address{is.VLAN, is.Redundancy.Members[i].Destination}] = true
			}
		}
	})
	if !protects {
		return nil
	}
	interim := *after
	interim.Shaping = interimShaping(before.Shaping, after.Shaping)
	same := slices.EqualFunc(interim.Shaping, after.Shaping, func(a, b Shaping) bool { return a.Equal(&b) })
	interim.Switches = slices.Clone(after.Switches)
	for i := range interim.Switches {
		s := &interim.Switches[i]
		if old := before.Switch(s.Node); old != nil {
			s.ADA = interimADA(old.ADA, s.ADA)
			same = same && slices.Equal(s.ADA, after.Switches[i].ADA)
		}
		s.Forwarding = slices.Clone(s.Forwarding)
		for k, e := range s.Forwarding {
			if held[address{e.VLAN, e.Destination}] {
				s.Forwarding[k].Ports = nil // with no entry at all, a switch might flood
			}
		}
	}
	if same && len(held) == 0 {
		return nil
	}
	return &interim
}

// interimShaping leaves a class its larger slope, since a class that only one plan
// has carries nothing meanwhile. It preempts only where both plans do: the rest of
// a preempted frame could run into a window of the other.
func interimShaping(before, after []Shaping) (shaping []Shaping) {
	old := make(map[Endpoint]Shaping, len(before))
	for _, s := range before {
		old[s.Endpoint()] = s
	}
	for _, s := range after {
		was, both := old[s.Endpoint()], Shaping{Node: s.Node, Port: s.Port}
		if was.Express != 0 {
			both.Express = s.Express
		}
		for _, shaper := range s.Shapers {
			if i := slices.IndexFunc(was.Shapers, func(o Shaper) bool { return o.Class == shaper.Class }); i >= 0 {
				both.Shapers = append(both.Shapers, Shaper{shaper.Class, max(shaper.IdleSlope, was.Shapers[i].IdleSlope)})
			}
		}
		if both.Express != 0 || both.Shapers != nil {
			shaping = append(shaping, both)
		}
	}
	return shaping
}

// interimADA gives a stream whose window stays the shorter of its two holds, which
// keeps its frames clear of the windows of both plans.
func interimADA(before, after []ADAEntry) []ADAEntry {
	window := func(e ADAEntry) ADAEntry {
		e.Wait, e.Hold, e.MaxHold = false, false, 0
		return e
	}
	holds := make(map[ADAEntry]Duration, len(before))
	for _, e := range before {
		holds[window(e)] = e.MaxHold
	}
	entries := slices.Clone(after)
	for i, e := range entries {
		if was, ok := holds[window(e)]; ok {
			entries[i].MaxHold = min(was, e.MaxHold)
		}
	}
	return entries
}
