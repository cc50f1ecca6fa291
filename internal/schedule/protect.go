package schedule

import (
	"cmp"
	"context"
	"slices"

	"cncd/internal/model"
)

// shapedRoutes is how many routes a CBS or event stream tries.
const shapedRoutes = 3

// bound sees to it that every CBS and event stream meets its bounds. So far they
// have only been routed, and windows were placed with no regard for them. From here
// on, no stream is placed if that breaks a bound.
func (a *admission) bound(ctx context.Context) {
	a.careful = true
	if len(a.board.flows) == 0 || len(a.tryAnalysis().broken) == 0 {
		return
	}
	newcomers := slices.DeleteFunc(slices.Clone(a.movable), func(d *demand) bool { return !d.shaped || a.board.placed[d.id] == nil })
	for _, d := range slices.Backward(newcomers) {
		a.unplace(d)
	}
	a.protectRunning()
	slices.SortStableFunc(newcomers, func(x, y *demand) int {
		return cmp.Or(cmp.Compare(y.shortfall(), x.shortfall()), cmp.Compare(x.deadline, y.deadline))
	})
	for i, d := range newcomers {
		if a.inTurn(ctx, i) {
			a.tryPlace(d)
		} else {
			a.whyNot[d] = outOfTime()
		}
	}
}

// protectRunning takes new windows off the board until the running streams meet
// their bounds again.
func (a *admission) protectRunning() {
	var lifted []*demand
	broken := a.rescue()
	if a.halted() {
		broken = a.analyse().broken
	}
	for ; len(broken) > 0; broken = a.analyse().broken {
		near, far := a.windowsOn(broken), a.windowsOn(a.board.flows)
		if len(far) == 0 { // the network has changed under it
			a.refuse(broken[0], cannotStay("its worst case is now over its bounds"))
			continue
		}
		if a.halted() { // there is no time to find out which of them it is
			for _, d := range far {
				a.unplace(d)
			}
			continue
		}
		suspects := slices.Concat(far, near)
		lifted = append(lifted, suspects[len(suspects)-1])
		a.unplace(suspects[len(suspects)-1])
	}
	for _, d := range slices.Backward(lifted) {
		a.tryPlace(d)
	}
}

// windowsOn returns the movable streams that have windows on the ports of others.
func (a *admission) windowsOn(streams []*demand) []*demand {
	ports := map[*model.Port]bool{}
	for _, d := range streams {
		for _, st := range a.board.placed[d.id].route.steps {
			ports[st.port] = true
		}
	}
	return slices.DeleteFunc(slices.Clone(a.movable), func(d *demand) bool {
		p := a.board.placed[d.id]
		return p == nil || !slices.ContainsFunc(p.route.steps, func(st step) bool { return st.window > 0 && ports[st.port] })
	})
}

// rescue returns the streams that miss their bounds. Windows packed end to end close
// their gates for a long time, so it first tries spreading the new ones, and leaves
// them spread if that saves them all.
func (a *admission) rescue() []*demand {
	before := a.tryAnalysis()
	windows := a.windowsOn(before.broken)
	if len(windows) == 0 || a.rescues == maxRescues || a.halted() {
		return before.broken
	}
	a.rescues++
	var places []*placement
	for _, d := range windows {
		places = append(places, a.board.placed[d.id])
	}
	for _, d := range windows {
		if a.halted() {
			break
		}
		// Each is spread on the busiest port that it shares with a shaped stream.
		steps, busiest := a.board.placed[d.id].route.steps, -1
		for i, st := range steps {
			if st.window > 0 && before.ports[st.port.ID] != nil && (busiest < 0 || a.board.ports[st.port.ID].load > a.board.ports[steps[busiest].port.ID].load) {
				busiest = i
			}
		}
		a.spread(d, busiest, func() model.Duration { return 0 })
	}
	if len(a.tryAnalysis().broken) == 0 {
		return nil
	}
	a.board.arrange(windows, places)
	return before.broken
}

// maxRescues bounds how often one update tries spreading.
const maxRescues = 64

// placeCarefully places a stream only where every bound still holds, and notes
// why if there is no such place.
func (a *admission) placeCarefully(d *demand) {
	delete(a.whyNot, d)
	for _, p := range a.candidates(d) {
		if a.halted() || a.board.jammed(d, p.route).kind != noJam {
			continue
		}
		a.board.place(d, p)
		broken := a.rescue()
		if len(broken) == 0 && a.listsHold(p) {
			delete(a.whyNot, d)
			return
		}
		if a.whyNot[d] == nil && !a.halted() {
			a.whyNot[d] = a.whyUnbounded(d, broken)
		}
		a.board.lift(d)
	}
}

func (a *admission) candidates(d *demand) (places []*placement) {
	set := &a.routes[d.id]
	if !d.shaped {
		if p := a.search(d, set); p != nil {
			places = append(places, p)
		}
		return places
	}
	a.widen(d, set)
	for _, r := range a.lightestFirst(set)[:min(len(set.routes), shapedRoutes)] {
		for _, queue := range d.queues() {
			places = append(places, &placement{r, make([]model.Duration, len(r.steps)), queue})
		}
	}
	return places
}

// listsHold reports whether a route's lists fit. An event stream changes which
// windows share, and so which of them merge.
func (s *Scheduler) listsHold(p *placement) bool {
	s.grow()
	return !slices.ContainsFunc(p.route.steps, func(st step) bool { return s.lister.check(s.board, st.port, s.gone, false).kind != noJam })
}

// whyUnbounded refuses a stream that is on the board.
func (a *admission) whyUnbounded(d *demand, broken []*demand) *model.Refusal {
	if len(broken) == 0 {
		return notFound(model.CodeBridgeResources, "a gate list on its route would need too many entries")
	}
	if !slices.Contains(broken, d) {
		return blockedBy(broken, notFound(model.CodeClassBandwidth, "it would break the bound promised to %s", some(broken)))
	}
	// Without its own bounds to stop it, the analysis tells how far off they are.
	deadline, request := d.deadline, d.Stream
	d.deadline, d.Stream = maxBound, d.with(func(s *model.Stream) { s.Jitter, s.MaxLatency = nil, nil }).Stream
	free := a.tryAnalysis()
	latency, jitter := free.promise(d)
	d.deadline, d.Stream = deadline, request
	slowest := slices.Index(free.delays[d], slices.Max(free.delays[d]))
	port := a.board.placed[d.id].route.steps[slowest].port
	name := a.network.Endpoint(port.ID)
	switch {
	case a.halted():
		return outOfTime()
	case latency > maxBound && a.board.ports[port.ID].system() != nil:
		return at(a.network, port, notFound(model.CodeClassBandwidth, "the list of %s follows the clock of %s, and is no basis for its bound",
			name, a.board.ports[port.ID].system().Name))
	case latency > maxBound:
		return at(a.network, port, notFound(model.CodeClassBandwidth, "its class does not get enough of the time on %s to bound its wait there", name))
	case free.tardy(d) != nil:
		listener := free.tardy(d)
		i := slices.IndexFunc(a.board.placed[d.id].route.steps, func(st step) bool { return st.port.Peer == listener.ID })
		return at(a.network, port, notFound(model.CodeLatencyExceeded, "it can take %s to reach %s, over the max_latency of %s, with a wait of up to %s on %s",
			free.arrival(d, i), listener.Name, d.MaxLatency[listener.Name], free.delays[d][slowest], name))
	case latency <= deadline && d.Jitter != nil:
		return notFound(model.CodeLatencyExceeded, "its latency can vary by %s, over the jitter bound of %s", jitter, *d.Jitter)
	}
	return at(a.network, port, notFound(model.CodeLatencyExceeded,
		"its worst case is %s, over the %s deadline, with a wait of up to %s on %s", latency, deadline, free.delays[d][slowest], name))
}

// shapedTrial returns a place for a shaped stream that breaks no bound, with the
// stream's latency there.
func (a *admission) shapedTrial(d *demand, r *route) (best *placement, latency model.Duration) {
	latency = never
	for _, queue := range d.queues() {
		p := &placement{r, make([]model.Duration, len(r.steps)), queue}
		if a.board.jammed(d, r).kind != noJam {
			break
		}
		a.board.place(d, p)
		if bounds := a.tryAnalysis(); len(bounds.broken) == 0 && a.listsHold(p) {
			if took, _ := bounds.promise(d); took < latency {
				best, latency = p, took
			}
		}
		a.board.lift(d)
	}
	return best, latency
}
