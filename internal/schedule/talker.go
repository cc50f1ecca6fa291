package schedule

import (
	"maps"
	"slices"

	"cncd/internal/model"
)

// The streams of one talker meet on its own link. These functions look after
// those that are admitted or on their way in, which are its mates.

// windowAtTalker reports whether the talker must keep its port clear for the stream.
func (d *demand) windowAtTalker() bool { return d.timed && d.mechanism != model.MechanismADA }

// discord refuses a stream that cannot go with another of its talker or its system.
func (s *Scheduler) discord(d *demand) *model.Refusal {
	gated := d.talker.Clock == model.ClockTSN
	for _, o := range s.matesThatMatter(d) {
		switch {
		case o.id == d.id:
		case !gated && o.windowAtTalker() != d.windowAtTalker():
			return blockedBy([]*demand{o}, impossible(model.CodeNotSupported,
				"%s has no gates to keep a %s stream apart from %s, which is %s; leave other traffic out of the plan, and allow for it in release_jitter",
				d.Talker, d.mechanism, o.Name, o.mechanism))
		case o.isAsync() && d.disturbs(o) || d.isAsync() && o.disturbs(d):
			return blockedBy([]*demand{o}, impossible(model.CodeNotSupported,
				"on the link of %s, a %s stream cannot go with %s, which is %s", d.Talker, d.mechanism, o.Name, o.mechanism))
		}
	}
	return s.offBeat(d)
}

// disturbs reports whether a stream could delay an ADA mate without bound, or lose
// its own window to it.
func (d *demand) disturbs(async *demand) bool {
	return d.windowAtTalker() || d.shaped || d.mechanism == model.MechanismBestEffort && slices.Max(d.queues()) > slices.Min(async.queues())
}

// queueingOf is how long its mates, with the given one, can hold an ADA stream up:
// one burst of each, and one best-effort frame.
func (s *Scheduler) queueingOf(d, newcomer *demand) model.Duration {
	var bursts, blocking model.Duration
	if d.talker.Clock == model.ClockTSN { // it sends what is not in the plan too: a lower frame, and gPTP's
		bursts, blocking = fullFrame(d.topology, d.entry), fullFrame(d.topology, d.entry)
	}
	add := func(o *demand) {
		if o.mechanism == model.MechanismBestEffort {
			blocking = max(blocking, o.slot(d.entry))
		} else {
			bursts = min(bursts+o.sending(d.entry), never)
		}
	}
	for _, o := range s.mates[d.talker.ID] {
		if o.id != d.id && o != newcomer {
			add(o)
		}
	}
	if newcomer != nil && newcomer.id != d.id {
		add(newcomer)
	}
	return bursts + blocking
}

// welcome has the ADA mates of a stream allow for it, and refuses it if one cannot.
func (s *Scheduler) welcome(d *demand) *model.Refusal {
	s.requeue[d.talker.ID] = true
	for _, o := range s.matesThatMatter(d) {
		if o != d && o.isAsync() && !s.setQueueing(o, max(o.queueing, s.queueingOf(o, d))) {
			return blockedBy([]*demand{o}, notFound(model.CodeLatencyExceeded,
				"on the link of %s it would delay %s beyond that stream's bounds", d.Talker, o.Name))
		}
	}
	return nil
}

// setQueueing changes what an ADA stream allows for, if it can stay where it is.
func (s *Scheduler) setQueueing(d *demand, queueing model.Duration) bool {
	was, old := d.queueing, s.board.placed[d.id]
	if was == queueing {
		return true
	}
	current := s.routes[d.id].routes
	if old != nil {
		current = []*route{old.route}
		s.board.lift(d)
	}
	d.queueing = queueing
	r := d.routeOver(current[0].ports())
	ok := d.suits(r)
	if old != nil {
		p := &placement{r, old.offsets, old.queue}
		if ok = ok && d.inTime(p) && s.isFree(d, p); !ok {
			p = old
		}
		s.board.place(d, p)
		// With time to spare, its windows can no longer be merged into fewer entries.
		if ok && !s.pinning && !s.listsHold(p) {
			ok, p = false, old
			s.board.lift(d)
			s.board.place(d, old)
		}
		if s.accepted[d.id] != nil {
			s.accepted[d.id] = p
			s.restate(d)
		}
	}
	if !ok {
		d.queueing = was
		return false
	}
	s.routes[d.id] = routeSet{routes: []*route{r}}
	return true
}

// relaxQueueing has ADA streams allow for no more than the mates that are left.
func (s *Scheduler) relaxQueueing() {
	for _, talker := range slices.Sorted(maps.Keys(s.requeue)) {
		s.fussy[talker] = s.fussy[talker] && slices.ContainsFunc(s.mates[talker], (*demand).isFussy)
		for _, d := range s.mates[talker] {
			if d.isAsync() {
				s.setQueueing(d, s.queueingOf(d, nil))
			}
		}
	}
	clear(s.requeue)
}

// isFussy reports whether its talker's other streams matter to a stream: to one of ADA,
// and to one with windows at a talker that has no gates.
func (d *demand) isFussy() bool { return d.isAsync() || d.timed && d.talker.Clock != model.ClockTSN }

// matesThatMatter leaves out a stream's mates where neither it nor any of them is fussy,
// so that a talker of very many streams is no slower than many talkers.
func (s *Scheduler) matesThatMatter(d *demand) []*demand {
	if !s.fussy[d.talker.ID] && !d.isFussy() {
		return nil
	}
	return s.mates[d.talker.ID]
}

func (s *Scheduler) enlist(d *demand) {
	talker := d.talker.ID
	if s.fussy[talker] = s.fussy[talker] || d.isFussy(); !s.enlisted[d.id] {
		s.enlisted[d.id], s.mates[talker] = true, append(s.mates[talker], d)
	}
}

func (s *Scheduler) delist(d *demand) {
	talker := d.talker.ID
	if s.requeue[talker] = true; s.enlisted[d.id] {
		s.enlisted[d.id], s.mates[talker] = false, without(s.mates[talker], d)
	}
}

// without takes a stream out of a list that has it at most once.
func without(streams []*demand, d *demand) []*demand {
	if last := len(streams) - 1; last >= 0 && streams[last] == d {
		return streams[:last]
	} else if i := slices.Index(streams, d); i >= 0 {
		return slices.Delete(streams, i, i+1)
	}
	return streams
}
