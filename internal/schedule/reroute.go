package schedule

import (
	"context"
	"slices"

	"cncd/internal/model"
)

// reroute finds new ways for the streams that a failure has hit, or whose listeners are
// back, those of rank 0 first. cncd cannot reconfigure a talker, so each is first tried
// with its talker's window, queue and address as they are. It returns the streams that
// must be placed anew.
func (s *Scheduler) reroute(ctx context.Context, hit []arrival, opts Options) (waiting []*demand) {
	for _, urgent := range []bool{true, false} {
		if len(waiting) > 0 {
			(&admission{Scheduler: s, opts: opts, most: haste}).run(ctx, waiting)
			waiting = nil
		}
		for _, a := range hit {
			if a.IsUrgent() == urgent && !s.divert(a) {
				a.incumbent, waiting = true, append(waiting, a.demand)
			}
		}
	}
	return waiting
}

// divert keeps the branches that are whole, or failing that only the talker's link.
func (s *Scheduler) divert(a arrival) bool {
	rest, hops := *a.before, a.before.Hops
	rest.Hops, a.before, a.edited = nil, &rest, true
	return slices.ContainsFunc([]int{len(hops), 1}, func(most int) bool {
		fed := []string{a.Talker}
		rest.Hops = slices.DeleteFunc(slices.Clone(hops[:min(most, len(hops))]), func(h model.Hop) bool {
			p := a.topology.Port(h.From, h.Port)
			if p == nil || p.Down || !slices.Contains(fed, h.From) {
				return true
			}
			fed = append(fed, h.To)
			return false
		})
		return a.Redundancy <= 1 && s.pinEdited(a) == ""
	})
}

// withinReach returns the request without the listeners that failures have cut off,
// unless that is all of them.
func withinReach(t *model.Topology, s *model.Stream) (_ *model.Stream, cutOff []string) {
	if !t.AnyDown {
		return s, nil
	}
	rest := *s
	rest.Listeners = nil
	for _, name := range s.Listeners {
		if t.Connected(s.Talker, name) {
			rest.Listeners = append(rest.Listeners, name)
		} else {
			cutOff = append(cutOff, name)
		}
	}
	if len(rest.Listeners) == 0 || len(cutOff) == 0 {
		return s, nil
	}
	return &rest, cutOff
}
