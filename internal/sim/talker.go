package sim

import (
	"math/rand/v2"

	"cncd/internal/model"
)

// A flow is an admitted stream: what its talker was told, and what became of
// its frames.
type flow struct {
	id     int32
	stream *model.Stream
	// These repeat the stream, which is far away in memory.
	frames         int
	least, payload model.Bytes
	releaseJitter  picos

	talker   *model.Node
	exit     *port
	priority model.Priority
	address  address
	// period is zero for a best-effort stream that has no rate, and is silent.
	period, offset picos
	// free is set for a talker that is told no offset. Its period is then the least
	// time between its bursts.
	free bool
	// redundant is set where frames may overtake each other, and faulty where the talker babbles.
	redundant, faulty bool

	// turns remembers what the tables say, and is to be emptied if they change.
	turns []turn

	// clock is that of a legacy talker, taken to be locked to its lists.
	clock model.Correction
	// due is the start of the next burst, on the talker's clock.
	due       model.Duration
	sent      int64
	listeners []listener
	drops     map[dropSite]int64
}

// start makes a talker send its first burst of the round.
func (s *simulator) start(f *flow) {
	if f.period > 0 {
		from := f.clock.Nominal(s.round.from.duration())
		f.due = from + (f.offset.duration() - from).Mod(f.period.duration())
		if f.free {
			f.due = from + s.freePhase(f)
		}
		s.planBurst(f)
	}
}

// creepSteps is a prime, so that the creep fits no period.
const creepSteps = 397

// freePhase picks when a free talker starts. In a hostile round all its streams
// start at once, and in every other such round all talkers do.
func (s *simulator) freePhase(f *flow) model.Duration {
	if !s.round.hostile {
		return s.between(0, f.period-1).duration()
	}
	talker := uint64(f.talker.ID) * (s.round.phase & 1)
	return model.Duration(rand.NewPCG(s.round.phase, talker).Uint64() % uint64(s.longestCycle.duration()))
}

func (s *simulator) planBurst(f *flow) {
	if due := toPicos(f.clock.At(f.due)); due < s.round.until {
		delay := s.draw(s.round.release, f.releaseJitter)
		s.agenda.add(max(s.now, due+s.lag[f.talker.ID]+delay), actRelease, f.id, 0)
	}
}

// release hands a burst to the talker's ports.
func (s *simulator) release(f *flow) {
	sizes, released := s.settle(s.round.payload), s.now
	if !f.free && f.releaseJitter > 0 { // its own gate may take up that jitter
		latest := toPicos(f.clock.At(f.due)) + s.lag[f.talker.ID] + f.releaseJitter
		released = max(s.now, min(latest, f.exit.gates[f.priority].earliest(f.exit.base, s.now, 1)))
	}
	for range f.frames {
		payload := f.least + model.Bytes(s.draw(sizes, picos(f.payload-f.least)))
		if s.happens(s.opts.TalkerLoss) {
			s.excuse(f, f.exit.ID)
		} else {
			s.enqueue(f.exit, s.pool.put(frame{released: released, serial: f.sent, payload: payload, flow: f.id, destination: f.address.destination}))
		}
		f.sent++
	}
	if f.due += f.period.duration(); f.free && !s.round.hostile && s.happens(0.5) {
		f.due += s.between(0, f.period/2).duration()
	} else if f.free && s.round.phase&2 != 0 { // all creep through the cycle together
		f.due += (s.longestCycle / creepSteps).duration()
	}
	s.planBurst(f)
}
