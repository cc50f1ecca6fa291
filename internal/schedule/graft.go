package schedule

import "cncd/internal/model"

// Listeners join and leave a running stream as branches of its tree. Its talker and its
// other listeners notice nothing.

// graft extends a free placement to more listeners, or says why it cannot. It leaves
// the finder aimed at the result.
func (s *Scheduler) graft(d *demand, old *placement, listeners []*model.Node) (*placement, string) {
	d.queue, s.prices = &old.queue, nil
	defer func() { d.queue = nil }()
	tried := map[model.PortID]int64{}
	for try := 0; try < maxRoutes && len(d.Route) == 0; try++ {
		r := s.router.extend(d, old.route.ports(), listeners, percent/2, func(p *model.Port) int64 { return s.tollFor(d)(p) + tried[p.ID] })
		if r == nil {
			break
		}
		for _, st := range r.steps {
			tried[st.port.ID] += percent
		}
		if !d.suits(r) || !s.aim(d, r) {
			continue
		}
		p := &placement{r, make([]model.Duration, len(r.steps)), old.queue}
		if last := len(old.offsets) - 1; d.timed {
			copy(s.offsets, old.offsets)
			s.best, s.limit = find{cost: fixed}, s.effort+thorough
			s.advance(last, old.offsets[last], 0)
			p = s.best.placement
		}
		if p != nil && (!d.timed || d.inTime(p)) && s.isFree(d, p) {
			return p, ""
		}
	}
	return nil, "its tree cannot be extended to its new listeners"
}
