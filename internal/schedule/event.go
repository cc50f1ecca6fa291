package schedule

import (
	"slices"

	"cncd/internal/model"
)

// Event streams follow Zhao et al., "E-TSN: Enabling Event-triggered Critical Traffic
// in Time-Sensitive Networking". Their class outranks scheduled traffic, and its gate
// is open between windows and in the windows of streams that share. Such a window is
// longer by a reserve, which holds all the event frames that can fall into it.

// mayShare reports whether a port's windows can let events in at all. Where the
// hardware does not look ahead exactly, an event could run on into the next window.
func mayShare(t *model.Topology, p *model.Port) bool {
	return p.Limits.LookAhead == model.LookAheadExact && len(t.Classes.Event) > 0 && t.Classes.Event[0] > slices.Max(t.Classes.Scheduled)
}

// reserve is the part of the stream's window on a port that is kept for events.
func (d *demand) reserve(p *model.Port) model.Duration {
	switch {
	case d.reserves != nil:
		return d.reserves[p.ID]
	case !d.sharing:
		return 0
	}
	return d.prudentReserve(p)
}

// prudentReserve is the reserve with which a window can share, or zero where none does.
func (d *demand) prudentReserve(p *model.Port) model.Duration {
	if len(d.events[p.ID]) == 0 || !mayShare(d.topology, p) {
		return 0
	}
	// The reserve can be hit too, and so grows until it is enough for itself.
	bare := d.release(p) + d.sending(p) + p.Limits.WindowMargin + p.Limits.Tick + p.Limits.MinInterval
	for reserve := model.Duration(0); ; {
		needed := d.eventWork(p, bare+reserve)
		if needed <= reserve || needed > d.Period {
			return needed
		}
		reserve = needed
	}
}

// eventWork is the most time that the events on a port can take from a window. An
// event can be as late as its deadline there, and so bunch with the next.
func (d *demand) eventWork(p *model.Port, window model.Duration) (work model.Duration) {
	t := d.topology
	var cost, before model.Duration
	if t.CanPreempt(p) {
		// A frame that was preempted before the window finishes in it.
		cost, before = p.Speed.Time(model.PreemptionCost), fullFrame(t, p)
		if len(t.Classes.Control) > 0 {
			work = before + cost
		}
	}
	for _, e := range d.events[p.ID] {
		frames := e.envelope.Within(before + e.slot(p) + window + e.ReleaseJitter + e.deadline)
		work = min(work+min(frames, never/(e.slot(p)+cost))*(e.slot(p)+cost), never)
	}
	return work
}

// canShare reports whether a window's reserve is enough for the port's events now.
func (d *demand) canShare(p *model.Port, r *resident) bool {
	return r.reserve > 0 && len(d.events[p.ID]) > 0 && mayShare(d.topology, p) && d.eventWork(p, r.end-r.spare-r.start) <= r.reserve
}

func (b *board) addFlow(d *demand) {
	b.flows = append(b.flows, d)
	b.countFlow(d, +1)
	b.changeEvents(d, func(events []*demand) []*demand { return append(events, d) })
}

func (b *board) removeFlow(d *demand) {
	b.flows = without(b.flows, d)
	b.countFlow(d, -1)
	b.changeEvents(d, func(events []*demand) []*demand { return without(events, d) })
}

func (b *board) countFlow(d *demand, n int) {
	for _, st := range b.placed[d.id].route.steps {
		b.ports[st.port.ID].flows += n
	}
}

// changeEvents edits the events on a stream's ports. A window whose reserve is then
// too small does not move: it stops sharing.
func (b *board) changeEvents(d *demand, edit func([]*demand) []*demand) {
	if d.mechanism != model.MechanismEvent {
		return
	}
	for _, st := range b.placed[d.id].route.steps {
		p := &b.ports[st.port.ID]
		b.events[p.ID], p.views = edit(b.events[p.ID]), nil
		for i := range p.residents {
			r := &p.residents[i]
			r.shares = b.demands[r.stream].canShare(p.Port, r)
		}
	}
}
