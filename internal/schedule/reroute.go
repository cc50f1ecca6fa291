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
	if a.Redundancy > 1 {
		return s.reweave(a)
	}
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
		return s.pinEdited(a) == ""
	})
}

// reweave gives a redundant stream new paths behind its talker's window.
func (s *Scheduler) reweave(a arrival) bool {
	d := a.demand
	if len(a.before.Hops) == 0 || !s.resume(a) || d.unsupported() != nil || !slices.Contains(d.queues(), a.before.Priority) {
		return false
	}
	first := a.before.Hops[0]
	root := d.topology.Port(d.Talker, first.Port)
	if root == nil {
		return false
	}
	d.reserves = map[model.PortID]model.Duration{}
	if d.sharing {
		d.reserves[root.ID] = min(max(first.Reserve, 0), d.Period)
	}
	return slices.ContainsFunc(d.weaves(root), func(how weave) bool {
		m := s.router.mesh(d, d.listeners, s.tollFor(d), how)
		if m == nil {
			return false
		}
		p := &placement{d.lay(m.ports, m), make([]model.Duration, len(m.ports)), a.before.Priority}
		if !d.suits(p.route) || !s.aim(d, p.route) {
			return false
		}
		if d.timed {
			if p.offsets[0] = first.Offset; !s.thread(p, 1) || !d.inTime(p) {
				return false
			}
		}
		return s.isFree(d, p) && s.settleGently(a, p) == ""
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
