package sim

import (
	"math/bits"

	"cncd/internal/model"
)

// A port is the way out of a node: eight queues, their gates and a wire.
type port struct {
	model.Port
	// The times for which the shortest and the longest frame hold the wire.
	shortest, longest picos

	gates        [model.Queues]gate
	cycle, phase picos
	// noisy has the classes that carry best-effort traffic, highest first. Of
	// those whose gates move alike, the highest stands for all.
	noisy []model.Priority

	// async is set where a talker sends an ADA stream.
	async bool

	// base is a true time at which a cycle starts, by this round's clock.
	base   picos
	queues [model.Queues]queue
	// waiting has a bit for each queue that holds a frame.
	waiting uint8
	// free is when the last frame that is known of leaves the wire.
	free picos
	// wake is when the port is next served.
	wake picos
	// ada is the switch's table for this port. Held frames are due to go at the
	// times in launches, and then wait in due for the wire.
	ada      map[address]*model.ADAEntry
	launches []picos
	due      queue
	// guard and replicators are for the frames that come in here.
	guard       *guard
	replicators map[address]*replicator
	// cut is set on a link that fails in each round.
	cut     bool
	credits [model.Queues]*credit
	// express is zero unless the port preempts. Then wire is the frame that was
	// started last, and rest what is left of one that was preempted.
	express    model.Gates
	wire, rest transmission
	// missed counts the times in a row that it was served and sent nothing.
	missed int
}

// maxMissed is how many chances in a row a port may lose to best-effort frames
// before its queues count as stuck. A short cycle offers billions in one round.
const maxMissed = 1024

// need is how long a gate must stay open for a frame to start.
func (p *port) need(held picos) picos {
	switch p.Limits.LookAhead {
	case model.LookAheadNone:
		return 1
	case model.LookAheadFullFrame:
		return max(held, p.longest)
	default:
		return max(held, 1)
	}
}

func highest(classes uint8) model.Priority { return model.Priority(bits.Len8(classes) - 1) }

// enqueue puts a frame of the pool in its queue, if there is room.
func (s *simulator) enqueue(p *port, id frameID) {
	f := &s.flows[s.pool.frames[id].flow]
	if fr := &s.pool.frames[id]; fr.replicator != nil && !s.recover(p, fr) {
		s.pool.take(id)
		return
	}
	if entry := p.ada[f.address]; entry != nil && s.detain(p, entry, id) {
		return
	}
	q := &p.queues[f.priority]
	if q.length >= s.opts.QueueSize {
		s.pool.take(id)
		f.drop(p.ID, CauseQueueFull)
		return
	}
	s.earn(p, f.priority)
	q.push(&s.pool, id)
	if q.length == 1 {
		if p.waiting |= 1 << f.priority; p.express.Open(f.priority) {
			s.wakeAt(p, s.now)
		}
		s.wakeAt(p, s.chance(p, f.priority))
	}
}

func (s *simulator) wakeAt(p *port, t picos) {
	if t < p.wake {
		p.wake = t
		s.agenda.add(t, actServe, int32(p.ID), 0)
	}
}

// chance returns the first time at which the head of a queue could start, were
// it the only frame of a stream at its port.
func (s *simulator) chance(p *port, class model.Priority) picos {
	q, from := &p.queues[class], max(s.now, p.free, p.credits[class].eligible())
	if q.ready >= from {
		return q.ready
	}
	need := p.need(wireTime(p.Speed, s.topology.Framing.Held(s.pool.frames[q.head].payload)))
	// The gates repeat, so what two cycles do not allow, none will.
	for t := from; t <= from+2*p.cycle; {
		if q.ready = p.gates[class].earliest(p.base, t, need); q.ready == never {
			break
		}
		if t = s.outranked(p, class, q.ready); t == q.ready {
			return t
		}
	}
	q.ready = never
	return never
}

// serve starts the frame of the highest class that may start now, and sets the
// time to look again.
func (s *simulator) serve(p *port) {
	if p.wake != s.now {
		return // an earlier event took this one's place
	}
	p.wake = never
	p.missed++
	if p.due.length > 0 {
		s.serveDue(p)
		return
	}
	if p.rest.end == 0 {
		s.catchUp(p)
	}
	next := s.preempt(p)
	for left := p.waiting; left != 0; {
		class := highest(left)
		if p.rest.end != 0 && !p.express.Open(class) {
			left &^= 1 << class
			continue
		}
		if t := max(s.chance(p, class), s.clearOfLaunches(p, class)); t > s.now {
			next, left = min(next, t), left&^(1<<class)
			continue
		}
		s.earn(p, class)
		f := p.queues[class].pop(&s.pool)
		if p.queues[class].length == 0 {
			p.waiting &^= 1 << class
		}
		s.transmit(p, f)
		s.spend(p, class)
		next, left, p.missed = never, p.waiting, 0
	}
	if p.rest.end != 0 {
		next = min(next, s.resume(p))
	}
	if p.wire.cuttable && p.free > s.now {
		next = min(next, s.nextExpress(p))
	}
	if p.missed < maxMissed {
		s.wakeAt(p, next)
	}
}

// transmit puts a frame on the wire, and hands it to the far end.
func (s *simulator) transmit(p *port, f frame) {
	s.hops++
	p.free = s.now + wireTime(p.Speed, s.topology.Framing.Held(f.payload))
	p.wire = transmission{start: s.now, end: p.free, cuttable: p.express != 0 && !p.express.Open(s.flows[f.flow].priority)}
	if p.wire.cuttable {
		p.wire.frame, p.wire.real = s.pool.put(f), true
		s.agenda.add(p.wire.finish(p), actFinish, int32(p.ID), p.wire.frame)
		return
	}
	s.deliver(p, f, s.now)
}

// deliver hands a frame to the far end, as if it had been sent whole from a time.
func (s *simulator) deliver(p *port, f frame, start picos) {
	flow := &s.flows[f.flow]
	if s.happens(s.opts.LinkLoss) {
		s.excuse(flow, p.ID)
		return
	}
	if s.broken(p) {
		s.loseToCut(flow, p)
		return
	}
	size := s.topology.Framing.Sent(f.payload)
	firstBit := start + toPicos(p.Propagation)
	lastBit := firstBit + wireTime(p.Speed, size)
	peer := &s.topology.Nodes[p.Peer]
	if !peer.Switch {
		flow.receive(p, f, lastBit)
		return
	}
	if f.switches++; int(f.switches) > len(s.ports) || int(f.switches) > s.switches && !flow.redundant {
		flow.drop(p.Opposite, CauseLoop)
		return
	}
	in := &s.ports[p.Opposite]
	if in.guard != nil && !s.admits(in, flow, &f, firstBit) {
		flow.drop(in.ID, CausePoliced)
		return
	}
	if in.replicators != nil {
		in.identify(&f, flow.address.vlan)
	}
	for _, t := range s.forward(flow, in.ID, f.destination) {
		if t.cause != "" {
			flow.drop(t.out, t.cause)
			continue
		}
		ready := lastBit
		if peer.CutThrough > 0 && s.ports[t.out].Speed <= p.Speed {
			ready = firstBit + wireTime(p.Speed, min(size, peer.CutThrough))
		}
		s.agenda.add(max(s.now, ready+toPicos(p.Processing)), actEnqueue, int32(t.out), s.pool.put(f))
	}
}
