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
		}
	})
	if !protects || len(held) == 0 {
		return nil
	}
	interim := *after
	interim.Switches = slices.Clone(after.Switches)
	for i := range interim.Switches {
		s := &interim.Switches[i]
		s.Forwarding = slices.Clone(s.Forwarding)
		for k, e := range s.Forwarding {
			if held[address{e.VLAN, e.Destination}] {
				s.Forwarding[k].Ports = nil // with no entry at all, a switch might flood
			}
		}
	}
	return &interim
}
