package schedule

import (
	"context"
	"maps"
	"slices"

	"cncd/internal/model"
)

// reshare gives reserves back to the new streams that stopped sharing. Room is
// usually short on one port of a route, and events should not wait on the others.
func (a *admission) reshare(ctx context.Context) {
	if len(a.board.flows) == 0 {
		return
	}
	for i, d := range a.movable {
		if p := a.board.placed[d.id]; p != nil && a.inTurn(ctx, i) && d.mechanism == model.MechanismScheduled && d.Share == nil && !d.sharing {
			for _, st := range p.route.steps {
				a.shareOn(d, st.port)
			}
		}
	}
}

// shareOn gives a placed stream a reserve on one more port, if it then still has a place
// that costs no running stream its bound.
func (a *admission) shareOn(d *demand, port *model.Port) {
	reserve := d.prudentReserve(port)
	if reserve == 0 {
		return
	}
	old, before, broken := a.board.placed[d.id], d.reserves, a.brokenPromises()
	a.board.lift(d)
	d.reserves = map[model.PortID]model.Duration{port.ID: reserve}
	maps.Copy(d.reserves, before)
	if r := a.firstRoute(d); r != nil {
		set := routeSet{routes: []*route{r}}
		if p := a.search(d, &set); p != nil {
			if a.board.place(d, p); a.brokenPromises() <= broken {
				a.routes[d.id] = set
				a.recheck(old)
				return
			}
			a.board.lift(d)
		}
	}
	d.reserves = before
	a.board.place(d, old)
}

// brokenPromises counts the running CBS and event streams that miss their bounds.
func (a *admission) brokenPromises() int {
	isNew := func(d *demand) bool { return a.accepted[d.id] == nil }
	if !slices.ContainsFunc(a.board.flows, func(d *demand) bool { return !isNew(d) }) {
		return 0
	}
	return len(slices.DeleteFunc(slices.Clone(a.analyse().broken), isNew))
}

// trimReserves takes from new windows what they kept for events that were then
// refused, or took another route. A reserve costs latency, jitter and room.
func (a *admission) trimReserves(ctx context.Context) {
	tried := 0
	for _, d := range a.movable {
		old := a.board.placed[d.id]
		if old == nil || !slices.ContainsFunc(old.route.steps, func(st step) bool { return st.reserve > 0 && st.reserve > d.prudentReserve(st.port) }) {
			continue
		}
		if tried++; !a.inTurn(ctx, tried) {
			return
		}
		a.trim(d, old)
	}
}

func (a *admission) trim(d *demand, old *placement) {
	a.board.lift(d)
	kept, trimmed := map[model.PortID]model.Duration{}, map[model.PortID]model.Duration{}
	for _, st := range old.route.steps {
		kept[st.port.ID], trimmed[st.port.ID] = st.reserve, min(st.reserve, d.prudentReserve(st.port))
	}
	d.reserves = trimmed
	if r := d.lay(old.route.ports(), old.route.mesh); d.suits(r) {
		set := routeSet{routes: []*route{r}}
		if p := a.search(d, &set); p != nil {
			if a.board.place(d, p); len(a.tryAnalysis().broken) == 0 {
				a.routes[d.id] = set
				a.recheck(old)
				return
			}
			a.board.lift(d)
		}
	}
	d.reserves = kept
	a.board.place(d, old)
}
