package sim

import "cncd/internal/model"

// Sizes in IEEE 802.3br.
const (
	// A fragment is cut no sooner than firstPart bytes from its start, preamble
	// included, and leaves at least lastPart with the gap behind it.
	firstPart model.Bytes = 68
	lastPart  model.Bytes = 76
	// A cut adds a check sequence and a gap, and the rest a preamble.
	cutTail  model.Bytes = 16
	restHead model.Bytes = 8
	frameGap model.Bytes = 12
)

// A transmission is a frame, or a part of one, on the wire. Best-effort traffic
// is not real: it has no frame.
type transmission struct {
	start, end     picos
	cuttable, real bool
	frame          frameID
}

// finish is when the last bit leaves.
func (t *transmission) finish(p *port) picos { return t.end - wireTime(p.Speed, frameGap) }

// nextExpress is the first time at which an express frame could start, were the wire free.
func (s *simulator) nextExpress(p *port) picos {
	next := never
	for left := p.waiting & uint8(p.express); left != 0; left &^= 1 << highest(left) {
		class := highest(left)
		need := p.need(wireTime(p.Speed, s.topology.Framing.Held(s.pool.frames[p.queues[class].head].payload)))
		next = min(next, p.gates[class].earliest(p.base, max(s.now, p.credits[class].eligible()), need))
	}
	return next
}

// preempt cuts the frame on the wire short if an express frame wants to go. It
// returns when the port is to be looked at again.
func (s *simulator) preempt(p *port) picos {
	if !p.wire.cuttable || p.free <= s.now || s.nextExpress(p) > s.now {
		return never
	}
	p.wire.cuttable = false
	cut := max(s.now, p.wire.start+wireTime(p.Speed, firstPart))
	if p.wire.end-cut < wireTime(p.Speed, lastPart) {
		return p.free
	}
	p.rest = transmission{end: p.wire.end - cut + wireTime(p.Speed, restHead), real: p.wire.real, frame: p.wire.frame}
	p.free, p.wire = cut+wireTime(p.Speed, cutTail), transmission{}
	for class := range p.queues {
		p.queues[class].ready = longAgo
	}
	return p.free
}

// resume sends the rest of a preempted frame, whatever the gates say, once the wire
// is free. It returns when the port is to be looked at again.
func (s *simulator) resume(p *port) picos {
	if p.free <= s.now {
		p.free = s.now + p.rest.end
		p.wire, p.rest = transmission{s.now, p.free, true, p.rest.real, p.rest.frame}, transmission{}
		if p.missed = 0; p.wire.real {
			s.agenda.add(p.wire.finish(p), actFinish, int32(p.ID), p.wire.frame)
		}
	}
	return p.free
}

// finish delivers a preemptable frame, unless it was cut since this was planned.
func (s *simulator) finish(p *port, id frameID) {
	if p.wire.real && p.wire.frame == id && p.wire.finish(p) == s.now {
		f := s.pool.take(id)
		p.wire.real, p.wire.cuttable = false, false
		s.deliver(p, f, s.now-wireTime(p.Speed, s.topology.Framing.Sent(f.payload)))
	}
}
