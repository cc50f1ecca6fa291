package schedule

import (
	"cmp"
	"context"
	"slices"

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
	// requests is the list of the last update, and order the streams in it.
	requests []model.Stream
	order    []streamID
	byName   map[string]streamID
	// answers is by stream, like the board's tables; unused has their free rows.
	answers []model.StreamPlan
	// accepted has the placement that each admitted stream's answer describes.
	accepted  []*placement
	unused    []streamID
	addresses map[address]streamID
	// unchecked has the ports whose lists may not fit.
	unchecked map[model.PortID]bool
}

// New returns a scheduler with no streams.
func New(t *model.Topology) *Scheduler {
	return &Scheduler{
		placer: newPlacer(t), publisher: newPublisher(t),
		byName: map[string]streamID{}, addresses: map[address]streamID{}, unchecked: map[model.PortID]bool{},
	}
}

// Update makes the given streams the scheduler's, and returns their plan. The
// streams must be valid in the topology, and are not to be changed afterwards.
//
// Streams that are admitted and not edited keep their places, unless one of
// rank 0 displaces them. When the context ends, so does the search, and the
// plan holds the best that it found.
func (s *Scheduler) Update(ctx context.Context, streams []model.Stream, opts Options) *model.Plan {
	s.seed(opts.Seed, 0)
	arrivals, freed := s.sync(streams, opts.Keep)
	var waiting []*demand
	if freed {
		waiting = s.refused()
	}
	waiting = append(waiting, s.keep(arrivals)...)
	(&admission{Scheduler: s, opts: opts}).run(ctx, waiting)
	return s.plan()
}

// An arrival is a new or edited stream, with the answer that it had before.
type arrival struct {
	*demand
	before model.StreamPlan
}

// sync takes in a new list of requests, and reports whether any stream left.
func (s *Scheduler) sync(streams []model.Stream, keep []model.StreamPlan) (arrivals []arrival, freed bool) {
	kept := make(map[string]*model.StreamPlan, len(keep))
	for i := range keep {
		kept[keep[i].Name] = &keep[i]
	}
	model.Pair(s.requests, streams, func(r *model.Stream) string { return r.Name }, func(old, request *model.Stream) {
		if old.Equal(request) {
			return
		}
		var before model.StreamPlan
		if old.Name != "" {
			before = s.answers[s.byName[old.Name]]
			freed = freed || before.Admitted
			s.drop(old.Name)
		} else if answer := kept[request.Name]; answer != nil {
			before = *answer
		}
		if request.Name != "" {
			arrivals = append(arrivals, arrival{s.enrol(*request), before})
		}
	})
	s.order, s.requests, s.beat = s.order[:0], streams, never
	for i := range streams {
		s.order = append(s.order, s.byName[streams[i].Name])
		s.beat = min(s.beat, cmp.Or(streams[i].Period, never))
	}
	return arrivals, freed
}

func (s *Scheduler) enrol(request model.Stream) *demand {
	b := s.board
	if len(s.unused) == 0 {
		s.unused = append(s.unused, streamID(len(b.demands)))
		b.demands, b.placed = append(b.demands, nil), append(b.placed, nil)
		s.routes, s.answers = append(s.routes, routeSet{}), append(s.answers, model.StreamPlan{})
		s.accepted = append(s.accepted, nil)
	}
	id := s.unused[len(s.unused)-1]
	s.unused = s.unused[:len(s.unused)-1]
	d := newDemand(b.topology, &request, id)
	b.demands[id], s.byName[d.Name], s.routes[id], s.answers[id] = d, id, routeSet{}, d.blankAnswer()
	return d
}

func (s *Scheduler) drop(name string) {
	id := s.byName[name]
	s.refuse(s.board.demands[id], nil)
	delete(s.byName, name)
	s.board.demands[id], s.unused = nil, append(s.unused, id)
}

// refused returns the refused streams that more room might help.
func (s *Scheduler) refused() (waiting []*demand) {
	for _, id := range s.order {
		if reason := s.answers[id].Reason; reason != nil && reason.Code != model.CodeLatencyChanged {
			waiting = append(waiting, s.board.demands[id])
		}
	}
	return waiting
}

// accept gives a stream that is on the board its answer.
func (s *Scheduler) accept(d *demand) {
	p := s.board.placed[d.id]
	s.accepted[d.id] = p
	d.admit(&s.answers[d.id], p)
	s.announce(&s.answers[d.id], p.route)
}

// refuse takes from a stream whatever it holds.
func (s *Scheduler) refuse(d *demand, reason *model.Refusal) {
	answer := &s.answers[d.id]
	if p := s.accepted[d.id]; p != nil {
		s.withdraw(answer, p.route)
		s.recheck(p)
		s.accepted[d.id] = nil
	}
	if s.board.placed[d.id] != nil {
		s.board.lift(d)
	}
	s.releaseAddress(d)
	*answer = model.StreamPlan{
		Name: d.Name, Class: answer.Class, Eligible: answer.Eligible, Mechanism: answer.Mechanism,
		Period: d.Period, Deadline: d.Deadline, Request: answer.Request, Reason: reason,
	}
}

// hardestFirst sorts streams into the order in which they are placed.
func hardestFirst(streams []*demand) {
	slices.SortStableFunc(streams, func(a, b *demand) int {
		return cmp.Or(
			cmp.Compare(b.shortfall(), a.shortfall()),
			cmp.Compare(b.offsetBound(), a.offsetBound()),
			cmp.Compare(a.pace(), b.pace()),
			cmp.Compare(int(b.Payload)*b.FrameCount(), int(a.Payload)*a.FrameCount()),
			cmp.Compare(a.deadline, b.deadline),
		)
	})
}

// offsetBound is the share of its period in which a stream may not start.
func (d *demand) offsetBound() share {
	if !d.timed || d.Period == 0 {
		return 0
	}
	return whole - shareOf(d.lastOffset-d.EarliestOffset+1, d.Period)
}

// pace is the period of a stream that gets windows, and never for any other.
func (d *demand) pace() model.Duration {
	if !d.timed {
		return never
	}
	return d.Period
}
