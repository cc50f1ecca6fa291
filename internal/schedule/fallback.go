package schedule

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"cncd/internal/classify"
	"cncd/internal/model"
)

// maxLengthened is how many scheduling periods are lengthened for one stream.
const maxLengthened = 32

func (d *demand) hasOtherForms() bool { return d.isAsync() || len(d.mechanisms) > 1 }

// mayEconomise reports whether a stream could take less time on its route, with a
// longer scheduling period or by not sharing.
func (d *demand) mayEconomise(r *route) bool {
	return d.longer() != 0 || d.sharing && d.Share == nil && slices.ContainsFunc(r.steps, func(st step) bool { return st.reserve > 0 })
}

// fellBack says why the stream does not have its first mechanism.
func (d *demand) fellBack(reason *model.Refusal) {
	d.why = fmt.Sprintf("It %s %s, because as %s, %s.", model.FellBack, d.mechanism, d.mechanisms[0], reason.Message)
}

// makeDo finds room for the streams that are left over by changing forms: longer
// scheduling periods, and other mechanisms. Before the repair, a stream gives up
// its mechanism only for a proof that the repair could not help.
func (a *admission) makeDo(ctx context.Context, needProof bool) {
	// Most of the time nothing has another form to take, and reasons are dear.
	if !slices.ContainsFunc(a.movable, func(d *demand) bool {
		return a.careful && len(d.mechanisms) > 1 || d.isAsync() || d.system != nil || d.sharing && len(a.board.flows) > 0
	}) {
		return
	}
	for i, d := range a.leftOver() {
		if !a.inTurn(ctx, i) || a.board.placed[d.id] != nil || !a.careful && a.lengthen(d) {
			continue
		}
		if needProof && a.prover.prove(d, a.routes[d.id].routes[0]) == nil {
			continue
		}
		reason := a.whyLeftOver(d, false)
		// A legacy stream that shuts others out of a port gives way first: with ADA
		// it can share that port, where they could only take a worse mechanism.
		port := a.network.Port(reason.Port.Node, reason.Port.Port)
		for _, name := range reason.BlockedBy {
			if o := a.board.demands[a.byName[name]]; port != nil && o.system != nil && o.system != d.system && a.board.placed[d.id] == nil {
				a.fallBack(o, d, notFound(reason.Code, "%s", twoDomains(o, d, port)))
			}
		}
		if a.board.placed[d.id] == nil {
			a.fallBack(d, d, reason)
		}
	}
}

// fallBack tries a stream's later mechanisms, in order to place it or another. A
// talker that has no gates cannot mix TALESS with the rest, so its streams go together.
func (a *admission) fallBack(d, goal *demand, reason *model.Refusal) {
	group := []*demand{d}
	if d.system != nil {
		group = slices.Clone(a.mates[d.talker.ID])
	}
	for _, m := range d.mechanisms[slices.Index(d.mechanisms, d.mechanism)+1:] {
		// Whether a stream fits with no windows shows only once all windows are placed.
		if classify.Class(m) == model.ClassAVB && !a.careful ||
			slices.ContainsFunc(group, func(o *demand) bool { return a.accepted[o.id] != nil || !slices.Contains(o.mechanisms, m) }) {
			continue
		}
		all := group
		if !slices.Contains(group, goal) {
			all = append(slices.Clone(group), goal)
		}
		if a.attempt(all, func() bool {
			for _, o := range group {
				a.unplace(o)
				a.delist(o)
			}
			for _, o := range group {
				if a.adopt(o, m) != nil {
					return false
				}
				o.fellBack(reason)
			}
			for _, o := range all {
				if a.board.placed[o.id] == nil {
					a.tryPlace(o)
				}
			}
			return true
		}) {
			return
		}
	}
}

// windowsFirst tries the whole admission again, with windows for every stream that
// can have them. A class's bound grows with each stream in it, so one that fits as CBS
// may cost several that come later their place, where a window would not.
func (a *admission) windowsFirst(ctx context.Context) {
	able := func(d *demand) bool { return d.shaped && slices.Contains(d.mechanisms, model.MechanismScheduled) }
	if a.most != 0 || len(a.leftOver()) == 0 || !slices.ContainsFunc(a.movable, able) || !a.inTurn(ctx, len(a.movable)-1) {
		return
	}
	a.attempt(a.movable, func() bool {
		a.careful = false
		for _, d := range a.movable {
			a.unplace(d)
			delete(a.whyNot, d)
		}
		for _, d := range a.movable {
			switch before := *d; {
			case a.halted():
				return false
			case !able(d):
			case a.adopt(d, model.MechanismScheduled) != nil:
				*d = before
			case d.mechanism == d.mechanisms[0]:
				_, d.why = classify.Mechanisms(d.Stream, d.talker.Clock)
			default:
				d.fellBack(notFound(model.CodeClassBandwidth, "it would leave more streams without room"))
			}
		}
		order := slices.Clone(a.movable)
		hardestFirst(order)
		for _, d := range order {
			a.tryPlace(d)
		}
		a.improve(ctx, false)
		return !a.halted()
	})
}

func (a *admission) unplace(d *demand) {
	if p := a.board.placed[d.id]; p != nil {
		a.recheck(p)
		a.board.lift(d)
	}
}

// attempt makes a change to some movable streams, and keeps it if it succeeds and
// leaves fewer of them over.
func (a *admission) attempt(streams []*demand, change func() bool) bool {
	type state struct {
		demand
		routes routeSet
		placed *placement
		whyNot *model.Refusal
	}
	missing := func() (sum shortfall) {
		for _, d := range streams {
			if a.board.placed[d.id] == nil {
				sum += d.shortfall()
			}
		}
		return sum
	}
	var before []state
	for _, d := range streams {
		before = append(before, state{*d, routeSet{routes: slices.Clone(a.routes[d.id].routes)}, a.board.placed[d.id], a.whyNot[d]})
	}
	if was := missing(); change() && missing() < was {
		return true
	}
	for _, d := range streams {
		a.unplace(d)
	}
	for i, d := range streams {
		*d, a.routes[d.id] = before[i].demand, before[i].routes
		a.enlist(d)
		if delete(a.whyNot, d); before[i].whyNot != nil {
			a.whyNot[d] = before[i].whyNot
		}
	}
	for i, d := range streams {
		// A mate may have taken a longer safety distance meanwhile.
		if p := before[i].placed; p != nil && a.isFree(d, p) {
			a.board.place(d, p)
		}
	}
	return false
}

// lengthen places a stream by giving it, or ADA streams in its way, longer
// scheduling periods. Each step frees the most time for the least added latency.
func (a *admission) lengthen(d *demand) bool {
	streams, taken := []*demand{d}, map[*demand]bool{d: true}
	for _, st := range a.routes[d.id].routes[0].steps {
		for _, r := range a.board.ports[st.port.ID].residents {
			if o := a.board.demands[r.stream]; (o.isAsync() || r.reserve > 0) && a.accepted[o.id] == nil && !taken[o] {
				streams, taken[o] = append(streams, o), true
			}
		}
	}
	open := slices.DeleteFunc(slices.Clone(streams), func(o *demand) bool { return !o.mayEconomise(a.routes[o.id].routes[0]) })
	return d.timed && len(open) > 0 && a.attempt(streams, func() bool {
		for step := 0; step < maxLengthened && len(open) > 0 && !a.halted(); step++ {
			for _, o := range streams {
				a.unplace(o)
			}
			next := slices.MinFunc(open, func(x, y *demand) int { return cmp.Compare(x.lengtheningCost(), y.lengtheningCost()) })
			if !a.lengthenOne(next) || next.longer() == 0 {
				open = slices.DeleteFunc(open, func(o *demand) bool { return o == next })
			}
			if a.placeAll(streams) {
				return true
			}
		}
		return false
	})
}

// placeAll places streams, hardest first, and stops at one that does not fit.
func (a *admission) placeAll(streams []*demand) bool {
	streams = slices.Clone(streams)
	hardestFirst(streams)
	return !slices.ContainsFunc(streams, func(d *demand) bool {
		a.tryPlace(d)
		return a.board.placed[d.id] == nil
	})
}

// longer returns an ADA stream's next scheduling period, or zero.
func (d *demand) longer() model.Duration {
	if !d.isAsync() {
		return 0
	}
	periods := d.schedulingPeriods()
	if i := slices.Index(periods, d.Period) + 1; i < len(periods) {
		return periods[i]
	}
	return 0
}

// lengtheningCost is in proportion to the latency added for each share of a port
// freed: (longer - period) / (window/period - window/longer).
//
// To stop sharing, a stream closes the event gate for its window, so short ones go first.
func (d *demand) lengtheningCost() model.Duration {
	if !d.isAsync() {
		return model.Duration(d.Payload) * (d.later() + 1)
	}
	return d.Period / model.Microsecond * (d.longer() / model.Microsecond) / model.Duration(d.topology.Framing.Held(d.Payload)) / (d.later() + 1)
}

// lengthenOne gives a stream that is off the board its next scheduling period, or
// stops it sharing, if its bounds allow.
func (a *admission) lengthenOne(d *demand) bool {
	before := *d
	if d.sharing = false; d.isAsync() {
		d.become(d.mechanism, d.longer())
	}
	r := a.firstRoute(d)
	if r == nil {
		*d = before
		return false
	}
	a.routes[d.id] = routeSet{routes: []*route{r}}
	return true
}
