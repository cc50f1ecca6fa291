package schedule

import "cncd/internal/model"

// Listeners join and leave a running stream as branches of its tree. Its talker and its
// other listeners notice nothing.

// graft extends a free placement to more listeners, or says why it cannot. It leaves
// the finder aimed at the result.
func (s *Scheduler) graft(d *demand, old *placement, listeners []*model.Node) (*placement, string) {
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
		if copy(p.offsets, old.offsets); d.timed && !s.thread(p, len(old.offsets)) {
			continue
		}
		if (!d.timed || d.inTime(p)) && s.isFree(d, p) && s.listsFit(p.queue) {
			return p, ""
		}
	}
	return nil, "its tree cannot be extended to its new listeners"
}

// maxThreadings bounds how often thread starts over.
const maxThreadings = 256

// thread gives a placement its earliest windows behind the first few, which are fixed, and
// reports whether there are any. Where a frame would wait in a queue that another stream
// needs, it is held back at the switch before.
func (f *finder) thread(p *placement, fixed int) bool {
	r, notBefore := p.route, make([]model.Duration, len(p.offsets))
again:
	for range maxThreadings {
		for i := fixed; i < len(r.steps); i++ {
			st := &r.steps[i]
			first, last := r.bounds(i, p.offsets, f.d.Period)
			if p.offsets[i] = f.views[i].free(roundUp(max(first, notBefore[i]), st.port.Limits.Tick), st.window, last); p.offsets[i] > last {
				return false
			}
			var shift model.Duration
			claim := r.claim(i, p.offsets)
			f.views[i].rivals(claim, p.offsets[i]+st.window, func(w *window, end model.Duration) {
				if w.queue == p.queue {
					shift = max(shift, end-claim)
				}
			})
			if shift == 0 {
				continue
			}
			feeder, soonest := st.parent, p.offsets[st.parent]+st.early
			for _, o := range st.others { // the copy that comes first takes the queue
				if at := p.offsets[o.parent] + o.early; at < soonest {
					feeder, soonest = o.parent, at
				}
			}
			if feeder < fixed {
				return false
			}
			notBefore[feeder] = p.offsets[feeder] + shift
			continue again
		}
		return true
	}
	return false
}
