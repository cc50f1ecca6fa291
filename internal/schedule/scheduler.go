package schedule

import (
	"cmp"
	"context"
	"slices"

	"cncd/internal/classify"
	"cncd/internal/model"
)

// Options steer one update.
type Options struct {
	// Seed picks one of the many plans that fit.
	Seed uint64
	// Keep holds the answers of an earlier plan. The streams that it admits
	// stay where they are. It is read only for streams that the scheduler does
	// not have yet.
	Keep []model.StreamPlan
	// Steps, unless it is zero, bounds each repair.
	Steps int64
	// Progress, if set, is called now and then, by one goroutine at a time.
	Progress func(Progress)
}

// Progress is how far a search has come.
type Progress struct {
	Placed, Streams int
}

// A Scheduler holds the streams of one topology, and admits more around them.
// It is not safe for concurrent use.
type Scheduler struct {
	*placer
	publisher
	byName map[string]streamID
	// periods counts the streams of each period.
	periods map[model.Duration]int
	// answers is by stream, like the board's tables; unused has their free rows.
	answers []model.StreamPlan
	// accepted has the placement that each admitted stream's answer describes.
	accepted  []*placement
	unused    []streamID
	addresses map[address]streamID
	// pinning is set while a stream is put back, and lists need not fit yet.
	pinning bool
	// mates is by talker, and requeue has the talkers whose mates have changed.
	mates   [][]*demand
	requeue map[model.NodeID]bool
	// enlisted is by stream, and set for a mate. fussy is by talker, and set wherever a
	// mate may be fussy.
	enlisted []bool
	fussy    []bool
	// unchecked has the ports whose lists may not fit.
	unchecked map[model.PortID]bool
}

// New returns a scheduler with no streams.
func New(t *model.Topology) *Scheduler {
	return &Scheduler{
		placer: newPlacer(t), publisher: newPublisher(t),
		byName: map[string]streamID{}, periods: map[model.Duration]int{},
		mates: make([][]*demand, len(t.Nodes)), fussy: make([]bool, len(t.Nodes)), requeue: map[model.NodeID]bool{},
		addresses: map[address]streamID{}, unchecked: map[model.PortID]bool{},
	}
}

// Update edits the scheduler's streams, and returns what that changes in their
// plan. The streams must be valid in the topology, and are not to be changed
// afterwards.
//
// Streams that are admitted and not edited keep their places, unless one of
// rank 0 displaces them. When the context ends, so does the search, within
// [overtime], and the plan holds the best that it found.
func (s *Scheduler) Update(ctx context.Context, edit model.Edit, opts Options) model.Patch {
	defer s.board.curfew.start(ctx)()
	s.spareHops = 0
	s.seed(opts.Seed, 0)
	arrivals, freed := s.apply(edit, opts.Keep)
	var waiting []*demand
	if freed {
		waiting = s.refused()
	}
	homeless, hit := s.keep(arrivals)
	waiting = slices.Concat(waiting, homeless, s.reroute(ctx, hit, opts))
	rest := &admission{Scheduler: s, opts: opts}
	if len(hit) > 0 {
		rest.most = haste
	}
	rest.run(ctx, waiting)
	s.relaxQueueing()
	return s.patch()
}

// An arrival is a new or edited stream, with the answer that it had before.
type arrival struct {
	*demand
	before *model.StreamPlan
	edited bool
}

// apply takes in an edit, and reports whether an admitted stream left.
func (s *Scheduler) apply(edit model.Edit, keep []model.StreamPlan) (arrivals []arrival, freed bool) {
	before := make(map[string]*model.StreamPlan, len(keep))
	for i := range keep {
		before[keep[i].Name] = &keep[i]
	}
	drop := func(name string) {
		if id, ok := s.byName[name]; ok {
			before[name], freed = new(s.answers[id]), freed || s.answers[id].Admitted
			s.drop(s.board.demands[id])
		}
	}
	for _, name := range edit.Remove {
		drop(name)
	}
	s.makeRoom(len(edit.Put))
	none := &model.StreamPlan{}
	for i := range edit.Put {
		request := &edit.Put[i]
		drop(request.Name)
		d, was := s.enrol(request), cmp.Or(before[request.Name], none)
		arrivals = append(arrivals, arrival{d, was, was.Request != "" && was.Request != s.answers[d.id].Request})
	}
	s.beat = never
	for period := range s.periods {
		s.beat = min(s.beat, period)
	}
	return arrivals, freed
}

// makeRoom sees to it that n rows of the tables are unused.
func (s *Scheduler) makeRoom(n int) {
	b, more := s.board, max(0, n-len(s.unused))
	for i := range more {
		s.unused = append(s.unused, streamID(len(b.demands)+i))
	}
	b.demands, b.placed = append(b.demands, make([]*demand, more)...), append(b.placed, make([]*placement, more)...)
	s.routes, s.accepted = append(s.routes, make([]routeSet, more)...), append(s.accepted, make([]*placement, more)...)
	s.answers, s.enlisted = append(s.answers, make([]model.StreamPlan, more)...), append(s.enlisted, make([]bool, more)...)
}

func (s *Scheduler) enrol(request *model.Stream) *demand {
	d := newDemand(s.board.topology, request, s.unused[0])
	s.unused, d.events, d.curfew = s.unused[1:], s.board.events, s.board.curfew
	s.board.demands[d.id], s.byName[d.Name], s.routes[d.id], s.answers[d.id] = d, d.id, routeSet{}, d.blankAnswer()
	s.periods[cmp.Or(d.Stream.Period, never)]++
	return d
}

func (s *Scheduler) drop(d *demand) {
	s.refuse(d, nil)
	delete(s.byName, d.Name)
	period := cmp.Or(d.Stream.Period, never)
	if s.periods[period]--; s.periods[period] == 0 {
		delete(s.periods, period)
	}
	s.board.demands[d.id], s.unused = nil, append(s.unused, d.id)
}

// refused returns the refused streams that more room might help.
func (s *Scheduler) refused() (waiting []*demand) {
	for id := range s.answers {
		if reason := s.answers[id].Reason; reason != nil && reason.Code != model.CodeLatencyChanged {
			waiting = append(waiting, s.board.demands[id])
		}
	}
	return waiting
}

// accept gives a stream that is on the board its answer.
func (s *Scheduler) accept(d *demand) {
	p := s.board.placed[d.id]
	s.accepted[d.id], d.incumbent = p, false
	s.assignAddress(d, p)
	if d.admit(&s.answers[d.id], p); p.route.mesh != nil {
		s.assignMembers(d, p.route.mesh)
	}
	s.announce(&s.answers[d.id], p.route)
	s.answered = append(s.answered, d.id)
}

// restate publishes an admitted stream's answer again.
func (s *Scheduler) restate(d *demand) {
	d.admit(&s.answers[d.id], s.accepted[d.id])
	for _, st := range s.accepted[d.id].route.steps {
		s.stale[st.port.ID] = true
	}
	s.answered = append(s.answered, d.id)
}

// refuse takes from a stream whatever it holds.
func (s *Scheduler) refuse(d *demand, reason *model.Refusal) {
	answer := &s.answers[d.id]
	if p := s.accepted[d.id]; p != nil {
		s.withdraw(answer, p.route)
		s.unguard(d, p.route)
		s.recheck(p)
		s.accepted[d.id] = nil
	}
	if s.board.placed[d.id] != nil {
		s.board.lift(d)
	}
	s.releaseAddress(d)
	d.incumbent = false
	s.delist(d)
	s.answered = append(s.answered, d.id)
	*answer = model.StreamPlan{
		Name: d.Name, Class: classify.Class(d.mechanism), Eligible: answer.Eligible, Mechanism: d.mechanism,
		Period: d.Stream.Period, Deadline: d.Deadline, Request: answer.Request, Reason: reason,
	}
}

// hardestFirst sorts streams into the order in which they are placed.
func hardestFirst(streams []*demand) {
	slices.SortStableFunc(streams, func(a, b *demand) int {
		return cmp.Or(
			cmp.Compare(a.stage(), b.stage()),
			cmp.Compare(b.shortfall(), a.shortfall()),
			cmp.Compare(b.seniority(), a.seniority()),
			cmp.Compare(b.offsetBound(), a.offsetBound()),
			cmp.Compare(a.pace(), b.pace()),
			cmp.Compare(int(b.Payload)*b.FrameCount(), int(a.Payload)*a.FrameCount()),
			cmp.Compare(a.deadline, b.deadline),
		)
	})
}

// stage puts the streams that are events first, since windows must allow for them.
func (d *demand) stage() int {
	if d.mechanism == model.MechanismEvent {
		return 0
	}
	return 1
}

func (d *demand) seniority() int {
	if d.incumbent {
		return 1
	}
	return 0
}

// offsetBound is the share of its period in which a stream may not start.
func (d *demand) offsetBound() share {
	if !d.timed || d.Period == 0 {
		return 0
	}
	return whole - shareOf(d.lastOffset-d.firstOffset+1, d.Period)
}

// pace is the period of a stream that gets windows, and never for any other.
func (d *demand) pace() model.Duration {
	if !d.timed {
		return never
	}
	return d.Period
}
