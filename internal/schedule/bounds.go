package schedule

import (
	"maps"
	"slices"

	"cncd/internal/model"
)

// An analysis holds the worst-case delays of all CBS and event streams on the board.
type analysis struct {
	*Scheduler
	end   *curfew
	ports map[model.PortID]*shapedPort
	// delays is by stream, and then by step.
	delays map[*demand][]model.Duration
	// broken has the streams that miss their bounds. If there are any, the delays
	// are only lower bounds.
	broken []*demand
}

// A shapedPort is a port with CBS or event streams.
type shapedPort struct {
	*port
	crossings []flowStep
	shaping   model.Shaping
	runs      model.Runs
	stale     bool
}

type flowStep struct {
	*demand
	step  int
	class model.Priority
}

// maxRounds bounds the passes in which bursts grow from hop to hop and round loops.
const maxRounds = 64

// analyse starts from no delay at all, and works each port out again until the
// delays that its streams have met upstream no longer grow.
func (s *Scheduler) analyse() *analysis { return s.analyseUntil(nil) }

// tryAnalysis is analyse for a change that can be taken back. If the curfew ends it,
// every stream counts as broken.
func (s *Scheduler) tryAnalysis() *analysis { return s.analyseUntil(s.board.curfew) }

func (s *Scheduler) analyseUntil(end *curfew) *analysis {
	a := &analysis{Scheduler: s, end: end, ports: map[model.PortID]*shapedPort{}, delays: map[*demand][]model.Duration{}}
	for _, d := range s.board.flows {
		placed := s.board.placed[d.id]
		a.delays[d] = make([]model.Duration, len(placed.route.steps))
		for i, st := range placed.route.steps {
			if a.ports[st.port.ID] == nil {
				a.ports[st.port.ID] = &shapedPort{port: &s.board.ports[st.port.ID], stale: true}
			}
			a.ports[st.port.ID].crossings = append(a.ports[st.port.ID].crossings, flowStep{d, i, placed.queue})
		}
	}
	order := slices.Sorted(maps.Keys(a.ports))
	for i := 0; i < len(order) && !end.halts(); i++ {
		a.configure(a.ports[order[i]])
	}
	for round := 0; len(a.broken) == 0; round++ {
		settled := true
		for _, id := range order {
			if p := a.ports[id]; p.stale && !end.halts() {
				settled, p.stale = false, false
				a.serve(p)
			}
		}
		if end.halts() {
			a.broken = slices.Clone(s.board.flows)
			break
		} else if settled {
			break
		}
		for _, d := range s.board.flows {
			if latency, jitter := a.promise(d); latency > d.deadline || a.tardy(d) != nil || d.IsHard() && d.Jitter != nil && jitter > *d.Jitter || round == maxRounds {
				a.broken = append(a.broken, d)
			}
		}
	}
	return a
}

// configure lays out a port's list, and decides on its shapers and on preemption.
func (a *analysis) configure(p *shapedPort) {
	t := a.network
	if a.grow(); a.lister.lay(p.port, a.gone, false) != noJam || p.system() != nil {
		// A list that follows another clock is resized beyond this analysis.
		p.runs.States = []model.GateEntry{{Interval: model.Second}}
	} else {
		p.runs.States = slices.Clone(a.lister.runs.States)
	}
	p.shaping = model.Shaping{Node: t.Nodes[p.Node].Name, Port: p.Name}
	var shaped []model.Priority
	for _, c := range p.crossings {
		if c.mechanism == model.MechanismCBS && !slices.Contains(shaped, c.class) {
			shaped = append(shaped, c.class)
		}
	}
	slices.Sort(shaped)
	for i := 0; t.Nodes[p.Node].Switch && i < len(shaped); i++ {
		// Shares that do not depend on the load only grow when a stream leaves.
		share := [][]model.Speed{{model.MaxReserved}, {model.MaxReserved / 3, model.MaxReserved * 2 / 3}}[len(shaped)-1][i]
		p.shaping.Shapers = append(p.shaping.Shapers, model.Shaper{Class: shaped[i], IdleSlope: (p.Speed*share + percent - 1) / percent})
	}
	// What is left of a preempted frame goes on whatever the gates say, so only
	// windows that have a reserve for the preempting frames can bear it.
	if t.CanPreempt(p.Port) && !slices.ContainsFunc(p.residents, func(r resident) bool { return !r.shares || len(shaped) > 0 }) {
		p.shaping.Express = model.GatesOf(slices.Concat(t.Classes.Control, t.Classes.Event, t.Classes.CBS)...)
	}
}

// transit bounds the time from a frame's start on one link until it is queued for the next.
func (d *demand) transit(in, out *model.Port) (least, most model.Duration) {
	fixed := in.Propagation + in.Processing
	return in.Speed.TimeDown(d.awaited(in, out, d.ShortestPayload())) + fixed, in.Speed.Time(d.awaited(in, out, d.Payload)) + fixed
}

// reach bounds the time from a burst's release until any of its frames is queued at a step.
func (a *analysis) reach(d *demand, i int) (least, most model.Duration) {
	steps := a.board.placed[d.id].route.steps
	if a.board.placed[d.id].route.mesh != nil {
		return a.reachByAny(d, steps[:i+1])
	}
	for ; i > 0; i = steps[i].parent {
		soonest, latest := d.transit(steps[steps[i].parent].port, steps[i].port)
		least, most = least+soonest, min(most+latest+a.delays[d][steps[i].parent], never)
	}
	return least, most
}

// reachByAny is reach for the last of some steps of a mesh, over which any copy may come.
func (a *analysis) reachByAny(d *demand, steps []step) (least, most model.Duration) {
	times := make([]span, len(steps))
	for i := 1; i < len(steps); i++ {
		times[i].from = never
		for f := range steps[i].feeds {
			soonest, latest := d.transit(steps[f.parent].port, steps[i].port)
			in := times[f.parent]
			times[i] = span{min(times[i].from, in.from+soonest), min(max(times[i].to, in.to+latest+a.delays[d][f.parent]), never)}
		}
	}
	return times[len(steps)-1].from, times[len(steps)-1].to
}

func (a *analysis) promise(d *demand) (latency, jitter model.Duration) {
	for i, st := range a.board.placed[d.id].route.steps {
		if !a.network.Nodes[st.port.Peer].Switch {
			least, most := a.reach(d, i)
			soonest, latest := d.leaving(st.port, 1)
			most += a.delays[d][i] + latest
			latency, jitter = max(latency, most), max(jitter, most-least-soonest)
		}
	}
	return latency, jitter
}

// arrival is the latest, from its release, that a frame starts at the far end of a step.
func (a *analysis) arrival(d *demand, i int) model.Duration {
	_, most := a.reach(d, i)
	return most + a.delays[d][i] + a.board.placed[d.id].route.steps[i].port.Propagation
}

// tardy returns a listener whose max_latency the stream misses, or nil.
func (a *analysis) tardy(d *demand) *model.Node {
	for i, st := range a.board.placed[d.id].route.steps {
		listener := &a.network.Nodes[st.port.Peer]
		if bound, ok := d.MaxLatency[listener.Name]; ok && a.arrival(d, i) > bound {
			return listener
		}
	}
	return nil
}

// serve works out the delays at one port, the highest class first.
func (a *analysis) serve(p *shapedPort) {
	for class := model.Priority(model.Queues - 1); class >= 0; class-- {
		var s *service
		known := map[[2]model.Duration]model.Duration{}
		for _, c := range p.crossings {
			if c.class != class || a.end.halts() {
				continue
			}
			if s == nil {
				s = a.service(p, class)
			}
			lengths := [2]model.Duration{p.Speed.TimeDown(a.network.Framing.Held(c.ShortestPayload())), c.slot(p.Port)}
			if _, ok := known[lengths]; !ok {
				known[lengths] = s.delay(lengths[0], lengths[1])
			}
			if known[lengths] > a.delays[c.demand][c.step] {
				a.delays[c.demand][c.step] = known[lengths]
				for _, st := range a.board.placed[c.id].route.steps[c.step+1:] {
					a.ports[st.port.ID].stale = true
				}
			}
		}
	}
}

func (a *analysis) service(p *shapedPort, class model.Priority) *service {
	t, full := a.network, fullFrame(a.network, p.Port)
	s := &service{end: a.end, share: percent, blocking: full}
	if p.shaping.Express != 0 && !slices.ContainsFunc(t.Classes.Control, func(c model.Priority) bool { return c < class }) {
		s.blocking = p.Speed.Time(model.Fragment)
	}
	var need model.Duration
	for _, c := range p.crossings {
		least, most := a.reach(c.demand, c.step)
		from := source{model.Duration(c.envelope.Frames) * c.slot(p.Port), c.envelope.Step, c.envelope.Lead + c.ReleaseJitter + most - least}
		switch {
		case c.class == class:
			s.own, need = append(s.own, from), max(need, c.slot(p.Port))
		case c.class > class:
			from.jitter += a.delays[c.demand][c.step] + c.slot(p.Port)
			s.higher = append(s.higher, from)
		default:
			s.blocking = max(s.blocking, c.slot(p.Port))
		}
	}
	if s.atOnce = never; a.hasOneFeeder(p, class) {
		s.atOnce = need
	}
	if slices.ContainsFunc(t.Classes.Control, func(c model.Priority) bool { return c > class }) {
		s.higher = append(s.higher, source{full, model.ControlInterval, 0})
	}
	for _, r := range p.residents {
		if r.held { // each frame, and the time for which the port is kept clear before it
			slot := a.board.demands[r.stream].slot(p.Port)
			s.higher = append(s.higher, source{(r.end - r.spare - r.start) / slot * (slot + need), r.period, 2 * r.period})
		}
	}
	for _, shaper := range p.shaping.Shapers {
		if shaper.Class == class {
			s.share = model.Duration(shaper.IdleSlope * percent / p.Speed)
		}
	}
	var leadIn model.Duration
	switch p.Limits.LookAhead {
	case model.LookAheadFullFrame:
		need = full
	case model.LookAheadNone: // a frame of the window before may run on
		need, leadIn = 1, full
	default:
	}
	s.supply = supplyOf(&p.runs, class, need+p.Limits.WindowMargin, leadIn)
	return s
}

// hasOneFeeder reports whether all of a class comes to a port over one link that is no faster.
func (a *analysis) hasOneFeeder(p *shapedPort, class model.Priority) bool {
	var feeder *model.Port
	for _, c := range p.crossings {
		if c.class != class {
			continue
		}
		steps := a.board.placed[c.id].route.steps
		if c.step == 0 || len(steps[c.step].others) > 0 || feeder != nil && feeder != steps[steps[c.step].parent].port {
			return false
		}
		feeder = steps[steps[c.step].parent].port
	}
	return feeder.Speed <= p.Speed
}

// publishBounds writes the analysis of the board into the answers and the shaping.
func (s *Scheduler) publishBounds() (shaping []model.Shaping) {
	a := s.analyse()
	for _, d := range s.board.flows {
		answer := s.answers[d.id]
		answer.Latency, answer.Jitter = a.promise(d)
		answer.Hops = slices.Clone(answer.Hops)
		for i, delay := range a.delays[d] {
			if answer.Hops[i].Delay = delay; slices.Contains(d.request.Listeners, answer.Hops[i].To) {
				answer.Hops[i].Arrival = a.arrival(d, i)
			}
		}
		if !answer.Equal(&s.answers[d.id]) {
			s.answers[d.id], s.answered = answer, append(s.answered, d.id)
		}
	}
	for _, id := range slices.Sorted(maps.Keys(a.ports)) {
		if p := a.ports[id]; p.shaping.Express != 0 || len(p.shaping.Shapers) > 0 {
			shaping = append(shaping, p.shaping)
		}
	}
	return shaping
}

// unhindered is the rule of a shaped stream. It has no windows, and its times are
// those of an empty network, which no bound can beat.
type unhindered struct{}

func (unhindered) gate(*demand, *model.Port) model.Duration               { return 0 }
func (unhindered) window(*demand, *model.Port) model.Duration             { return 0 }
func (unhindered) early(*demand, *model.Port, *model.Port) model.Duration { return 0 }
func (unhindered) variation(*demand, *model.Port) model.Duration          { return 0 }

func (unhindered) lag(d *demand, in, out *model.Port) model.Duration {
	_, most := d.transit(in, out)
	return most
}

func (unhindered) delivery(d *demand, p *model.Port) model.Duration {
	_, most := d.leaving(p, d.later()+1)
	return most
}
