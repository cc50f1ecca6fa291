package schedule

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"cncd/internal/model"
)

// keep puts streams back where their earlier answers had them, and returns the
// streams that need a new place, and those that a failure has hit. A stream that
// was edited moves if it must. One that was not is refused instead, because its
// talker would not know.
func (s *Scheduler) keep(arrivals []arrival) (waiting []*demand, hit []arrival) {
	for _, a := range arrivals {
		was := a.before.Redundancy
		a.stricken = a.before.Admitted && was != nil && s.network.AnyDown
		switch {
		case a.edited:
		case a.before.Admitted && (s.network.Hits(a.before) || len(a.before.CutOff) > 0 || was != nil && was.Trees == 1):
			// A redundant stream stays as it is while a copy gets to each listener.
			if a.Redundancy <= 1 || s.pin(a) != "" {
				hit = append(hit, a)
			}
		case a.before.Admitted:
			if why := s.pin(a); why != "" {
				s.refuse(a.demand, cannotStay(why))
			}
		case a.before.Reason != nil && a.before.Reason.Code == model.CodeLatencyChanged:
			s.refuse(a.demand, a.before.Reason)
		default:
			waiting = append(waiting, a.demand)
		}
	}
	s.fitLists()
	for _, a := range arrivals {
		if a.edited && (!a.before.Admitted || s.pinEdited(a) != "") {
			a.incumbent = a.before.Admitted
			waiting = append(waiting, a.demand)
		}
	}
	return waiting, hit
}

// pin puts a stream where it was, or says why it cannot be there. Whether the
// lists fit is left to fitLists, since part of a plan may need more entries
// than the whole.
func (s *Scheduler) pin(a arrival) string {
	p, why := s.oldPlace(a)
	if why == "" {
		s.pinning = true
		why = s.settle(a, p)
		s.pinning = false
	}
	return why
}

// pinEdited is pin for a stream that must not cost another its place.
func (s *Scheduler) pinEdited(a arrival) string {
	p, why := s.oldPlace(a)
	if why != "" {
		return why
	}
	return s.settleGently(a, p)
}

// settleGently is settle, unless that would cost another stream its place.
func (s *Scheduler) settleGently(a arrival, p *placement) string {
	switch {
	case (a.shaped || len(s.board.flows) > 0) && s.board.curfew.passed():
		return "there is no time to work out the bounds"
	case (a.shaped || len(s.board.flows) > 0) && !s.keepsBounds(a.demand, p):
		return "a bound would be at stake"
	case !s.listsFit(p.queue):
		return "a gate list is full"
	}
	return s.settle(a, p)
}

// keepsBounds reports whether every shaped stream could bear a placement.
func (s *Scheduler) keepsBounds(d *demand, p *placement) bool {
	s.board.place(d, p)
	ok := len(s.tryAnalysis().broken) == 0
	s.board.lift(d)
	return ok && s.isFree(d, p)
}

func (s *Scheduler) settle(a arrival, p *placement) string {
	if reason := s.discord(a.demand); reason != nil {
		return reason.Message
	}
	if reason := s.welcome(a.demand); reason != nil {
		return reason.Message
	}
	if a.isAsync() && !s.isFree(a.demand, p) { // a mate may have taken a longer safety distance
		return "its windows no longer fit beside those of the other streams"
	}
	if !a.Destination.IsZero() && !s.claimAddress(a.demand, a.Destination) {
		return "another stream has its destination address"
	}
	if had := a.before.Destination; a.Destination.IsZero() && had.IsGroup() {
		s.claimAddress(a.demand, had)
	}
	s.enlist(a.demand)
	s.routes[a.id] = routeSet{routes: []*route{p.route}}
	s.board.place(a.demand, p)
	s.accept(a.demand)
	s.recheck(p)
	return ""
}

// oldPlace returns the place of an earlier answer, or why it is no longer one.
// It leaves the finder aimed at that place.
func (s *Scheduler) oldPlace(a arrival) (*placement, string) {
	d := a.demand
	if !s.resume(a) {
		return nil, fmt.Sprintf("it can no longer use the %s mechanism as it did", a.before.Mechanism)
	}
	if reason := d.unsupported(); reason != nil {
		return nil, reason.Message
	}
	var unreached []*model.Node
	var shape *mesh
	var ports []model.PortID
	hops, why := a.before.Hops, ""
	if d.Redundancy > 1 {
		if shape, why = s.oldMesh(a); shape != nil {
			ports = shape.ports
		}
	} else if hops, why = a.keptHops(); why == "" {
		ports, unreached, why = d.portsOf(hops)
	}
	if why != "" {
		return nil, why
	} else if !a.edited && len(unreached) > 0 {
		return nil, otherEnds
	}
	d.reserves = map[model.PortID]model.Duration{}
	for i := 0; d.sharing && i < len(ports); i++ {
		d.reserves[ports[i]] = min(max(hops[i].Reserve, 0), d.Period)
	}
	p := &placement{d.lay(ports, shape), make([]model.Duration, len(ports)), a.before.Priority}
	for i := 0; d.timed && i < len(ports); i++ {
		p.offsets[i] = hops[i].Offset
	}
	switch {
	case !slices.Contains(d.queues(), p.queue):
		return nil, fmt.Sprintf("class %d no longer carries such streams", p.queue)
	case !d.suits(p.route) || d.timed && !d.inTime(p):
		return nil, "its windows no longer suit the delays and limits along its route"
	case !s.isFree(d, p):
		return nil, "its windows no longer fit beside those of the other streams"
	case len(unreached) > 0:
		return s.graft(d, p, unreached)
	}
	return p, ""
}

// keptHops returns those of the earlier answer that lead to the stream's listeners, or
// else the talker's own.
func (a arrival) keptHops() ([]model.Hop, string) {
	hops := model.Towards(a.before.Hops, a.Listeners)
	switch {
	case len(a.before.Hops) == 0 || a.before.Redundancy != nil || !a.edited && len(hops) < len(a.before.Hops):
		return nil, otherEnds
	case len(hops) == 0:
		return a.before.Hops[:1], ""
	}
	return hops, ""
}

func noLongerLeads(h model.Hop) string {
	return fmt.Sprintf("%s no longer leads to %s", model.Endpoint{Node: h.From, Port: h.Port}, h.To)
}

// resume gives a stream the form that it had, if that is still one of its own.
func (s *Scheduler) resume(a arrival) bool {
	m, period := cmp.Or(a.before.Mechanism, a.mechanism), a.before.SchedulingPeriod
	if !slices.Contains(a.mechanisms, m) || m == model.MechanismADA && !slices.Contains(a.schedulingPeriods(), period) {
		return false
	}
	if s.reform(a.demand, m, period); m != a.mechanisms[0] {
		a.why = a.before.Why
	}
	if hops := a.before.Hops; m == model.MechanismScheduled && len(hops) > 0 && hops[0].Offset != a.before.Offset {
		a.gateRelease()
		return hops[0].Offset-a.lead == a.before.Offset
	}
	return true
}

// reform is become, with the queueing that the stream's mates cause.
func (s *Scheduler) reform(d *demand, m model.Mechanism, schedulingPeriod model.Duration) {
	if d.become(m, schedulingPeriod); d.isAsync() {
		d.queueing = s.queueingOf(d, nil)
	}
}

const otherEnds = "its route no longer leads from its talker to its listeners"

// portsOf returns the ports of an earlier answer's hops, if they are still a tree
// from the talker, and the listeners that they do not reach.
func (d *demand) portsOf(hops []model.Hop) (_ []model.PortID, unreached []*model.Node, why string) {
	t := d.topology
	ports := make([]model.PortID, len(hops))
	// fed has the nodes that the tree has entered, and whether it also leaves them.
	fed := map[model.NodeID]bool{d.talker.ID: false}
	for i, h := range hops {
		p := t.Port(h.From, h.Port)
		if p == nil || t.Nodes[p.Peer].Name != h.To {
			return nil, nil, noLongerLeads(h)
		}
		_, fromTree := fed[p.Node]
		_, intoTree := fed[p.Peer]
		if !fromTree || intoTree || i > 0 && !t.Nodes[p.Node].Switch || !d.follows(p) {
			return nil, nil, otherEnds
		}
		ports[i], fed[p.Node], fed[p.Peer] = p.ID, true, false
	}
	maps.DeleteFunc(fed, func(node model.NodeID, left bool) bool { return left || len(hops) == 1 && t.Nodes[node].Switch })
	unreached = slices.DeleteFunc(slices.Clone(d.listeners), func(listener *model.Node) bool { _, ok := fed[listener.ID]; return ok })
	if len(fed)+len(unreached) != len(d.listeners) {
		return nil, nil, otherEnds
	}
	return ports, unreached, ""
}

// inTime reports whether a placement's offsets obey the stream's own bounds.
func (d *demand) inTime(p *placement) bool {
	for i, t := range p.offsets {
		first, last := d.firstOffset, d.lastStart(p.route)
		if i > 0 {
			first, last = p.route.bounds(i, p.offsets, d.Period)
		}
		if t < first || t > last || t%p.route.steps[i].port.Limits.Tick != 0 {
			return false
		}
	}
	return true
}

// isFree aims the finder at a placement, and reports whether it meets no window
// and no claim on its queue.
func (f *finder) isFree(d *demand, p *placement) bool {
	if !f.aim(d, p.route) {
		return false
	}
	copy(f.offsets, p.offsets)
	free := true
	for i, v := range f.views {
		free = free && v.free(p.offsets[i], p.route.steps[i].window, p.offsets[i]) == p.offsets[i]
	}
	f.rivals(func(w *window, _ model.Duration) { free = free && w.queue != p.queue })
	return free
}

// recheck has fitLists look at the ports of a placement, if there is one.
func (s *Scheduler) recheck(p *placement) {
	for i := 0; p != nil && i < len(p.route.steps); i++ {
		s.unchecked[p.route.steps[i].port.ID] = true
	}
}

// fitLists refuses streams until every list fits its device. Admission keeps the
// lists fitting, so this acts only where a limit was lowered, or in the rare case
// that a list needs more entries without a window than with it.
func (s *Scheduler) fitLists() {
	s.grow()
	for len(s.unchecked) > 0 {
		for _, id := range slices.Sorted(maps.Keys(s.unchecked)) {
			delete(s.unchecked, id)
			p := &s.board.ports[id]
			if len(p.residents) == 0 || p.plain() && s.lister.roomy(p.Port, usageOf(p.groups)) {
				continue
			}
			if j := s.lister.check(s.board, p.Port, s.gone, false); j.kind != noJam {
				d := s.board.lastComer(p)
				s.refuse(d, cannotStay(s.describe(d, j).Message))
			}
		}
	}
}

// lastComer returns the stream with the weakest right to a port: the last to
// come among those of the lowest rank.
func (b *board) lastComer(p *port) *demand {
	var last *demand
	for _, r := range p.residents {
		if d := b.demands[r.stream]; last == nil || d.shortfall() <= last.shortfall() {
			last = d
		}
	}
	return last
}
