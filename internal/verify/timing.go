package verify

import "cncd/internal/model"

// maxOffset is beyond any real offset, and keeps the sums below from overflowing.
const maxOffset model.Duration = 1 << 56

// A use is what a stream needs of a port in every period.
type use struct {
	stream string
	period model.Duration
	queue  model.Priority
	// system is the legacy system whose time the period and the offsets are in.
	system *model.System
	// From its offset, the port must be the stream's alone for the length.
	offset, length model.Duration
	// reserve is the part of the length that event frames may take.
	reserve model.Duration
	// For overrun more, a frame may still be on the wire behind the closed gate.
	overrun model.Duration
	// These say whether the port has an ADA stream wait in a buffer, and holds it.
	buffered, held bool
	// way is how frames come, and otherWays how their further copies do.
	way
	otherWays []way
}

// A way says that, by a port's clock, a frame may be waiting from so long after the
// window of the feeding port, which has its own offset and tick.
type way struct{ soonest, feederOffset, feederTick model.Duration }

// times returns, for the period that starts at the given time, from when a frame
// may be waiting and when the window opens and closes.
func (u *use) times(c model.Correction, tick, period model.Duration) (arrives, opens, closes model.Duration) {
	resized := func(offset, tick model.Duration) model.Duration {
		if offset += period; u.system != nil {
			return c.At(offset) - c.At(offset).Mod(tick)
		}
		return offset
	}
	opens = resized(u.offset, tick)
	arrives = min(resized(u.feederOffset, u.feederTick)+u.soonest, opens)
	for _, w := range u.otherWays {
		arrives = min(arrives, resized(w.feederOffset, w.feederTick)+w.soonest)
	}
	return arrives, opens, opens + u.length
}

// A span bounds, in true time, when something happens.
type span struct{ earliest, latest model.Duration }

// A burst is the frames of one period as they start on one link. Its times count
// from where the stream's window should open there, in true time.
type burst struct {
	// first is when the first frame starts. The last starts by lastStart.
	first     span
	lastStart model.Duration
}

// between bounds the true time from one offset of a stream to a later one, for
// every drift that its system may have.
func between(system *model.System, from, to model.Duration) span {
	if system == nil {
		return span{to - from, to - from}
	}
	return span{(-system.MaxDrift).Observed(to - from), -system.MaxDrift.Observed(from - to)}
}

// checkTiming follows a stream's frames down its tree. It takes each window to
// be as the plan says; checkPort then holds the gate lists to that.
func (v *Verifier) checkTiming(s *model.Stream, answer *model.StreamPlan, tree []branch) {
	v.checkOffset(s, answer)
	framing, others, system := v.topology.Framing, model.Duration(s.FrameCount()-1), v.topology.System(answer.System)
	bursts := make([]burst, len(tree))
	var latency, jitter model.Duration
	for i, b := range tree {
		if b.Offset < 0 || b.Offset > maxOffset || b.Reserve < 0 || b.Reserve > s.Period {
			v.fail(Timely, "%s has an offset of %s at %s", s.Name, b.Offset, b.From)
			return
		}
		clockError := v.topology.Nodes[b.port.Node].SyncError
		pitch := b.port.Speed.Time(framing.Held(s.Payload))
		// The last frame may start this long after the window opens.
		spread := others*pitch + b.Reserve
		u := use{stream: s.Name, period: s.Period, queue: answer.Priority, system: system, offset: b.Offset, way: way{feederOffset: b.Offset, feederTick: 1}, reserve: b.Reserve}
		bursts[i].first = span{-clockError, clockError + b.Reserve}
		if i == 0 {
			// A talker's gate holds back what it releases before its window.
			late := max(0, answer.Offset+s.ReleaseJitter-b.Offset)
			spread, u.soonest = spread+late, answer.Offset-b.Offset
			bursts[i].first.latest += late
		} else {
			if system != nil { // a resized window starts on the tick before its time
				bursts[i].first.earliest -= b.port.Limits.Tick
			}
			u.way = v.checkFeeder(s, system, tree, bursts, b.feeder, i)
			for _, f := range b.others {
				u.otherWays = append(u.otherWays, v.checkFeeder(s, system, tree, bursts, f, i))
			}
		}
		bursts[i].lastStart = clockError + spread
		if system != nil && i > 0 { // room to catch up after a missed window
			spread += pitch
		}
		if b.port.Limits.LookAhead == model.LookAheadFullFrame {
			pitch = max(pitch, b.port.Speed.Time(v.topology.FullFrame()))
		}
		u.length = spread + pitch + b.port.Limits.WindowMargin
		if b.Window != 0 && b.Window < u.length {
			v.fail(Exclusive, "%s needs %s at %s, and its window is %s", s.Name, u.length, b.From, b.Window)
		}
		state := &v.ports[b.port.ID]
		state.uses, state.touched = append(state.uses, u), true

		if !v.topology.Nodes[b.port.Peer].Switch {
			took, apart := v.endToEnd(s, bursts[0], bursts[i], b, i == 0), between(system, tree[0].Offset, b.Offset)
			latency = max(latency, apart.latest+took.latest)
			if system == nil {
				v.checkArrival(s, b, b.Offset+bursts[i].lastStart+b.port.Propagation)
			} else {
				v.checkArrival(s, b, apart.latest+took.latest-b.port.Speed.Time(framing.Sent(s.Payload)))
			}
			jitter = max(jitter, apart.latest+took.latest-apart.earliest-took.earliest)
		}
	}
	v.checkPromise(s, answer, latency, jitter)
}

// checkFeeder proves that the frames from one hop are in time for their window on the next.
// Arrivals and slots are both evenly spaced, so if the first and the last are, all are.
func (v *Verifier) checkFeeder(s *model.Stream, system *model.System, tree []branch, bursts []burst, from, to int) way {
	feeder, b := tree[from], tree[to]
	in, transit := bursts[from], v.transit(s, feeder.port, b.port)
	if feeder.Reserve > 0 && v.topology.CanPreempt(feeder.port) { // its tail can be held up behind its header
		transit.latest = feeder.port.Speed.Time(v.topology.Framing.Sent(s.Payload)) + feeder.port.Propagation + feeder.port.Processing
	}
	opensBy := between(system, feeder.Offset, b.Offset).earliest + bursts[to].first.earliest
	lastSlot := model.Duration(s.FrameCount()-1) * b.port.Speed.Time(v.topology.Framing.Held(s.Payload))
	if late := max(in.first.latest+transit.latest-opensBy, in.lastStart+transit.latest-opensBy-lastSlot); late > 0 {
		v.fail(Queued, "a frame of %s can reach the queue of %s %s after its window opens", s.Name, v.topology.Endpoint(b.port.ID), late)
	}
	w := way{transit.earliest - v.topology.Nodes[feeder.port.Node].SyncError - v.topology.Nodes[b.port.Node].SyncError, feeder.Offset, 1}
	if from > 0 {
		w.feederTick = feeder.port.Limits.Tick
	}
	return w
}

// transit bounds the time from a frame's start on one link to its being in the
// queue for the next.
func (v *Verifier) transit(s *model.Stream, in, out *model.Port) span {
	shortest, longest := v.topology.Framing.Sent(s.ShortestPayload()), v.topology.Framing.Sent(s.Payload)
	if header := v.topology.Nodes[out.Node].CutThrough; header != 0 && in.Speed >= out.Speed {
		shortest, longest = min(shortest, header), min(longest, header)
	}
	fixed := in.Propagation + in.Processing
	return span{in.Speed.TimeDown(shortest) + fixed, in.Speed.Time(longest) + fixed}
}

// endToEnd bounds the time from the talker's first bit to the last bit behind
// the given port, less the time between their windows.
func (v *Verifier) endToEnd(s *model.Stream, sent, delivered burst, b branch, direct bool) span {
	framing, others, port := v.topology.Framing, model.Duration(s.FrameCount()-1), b.port
	if direct { // both times are the same event
		sent, delivered = burst{}, burst{lastStart: b.Reserve + others*port.Speed.Time(framing.Held(s.Payload))}
	}
	short := s.ShortestPayload()
	end := span{
		delivered.first.earliest + others*port.Speed.TimeDown(framing.Held(short)) + port.Speed.TimeDown(framing.Sent(short)),
		delivered.lastStart + port.Speed.Time(framing.Sent(s.Payload)),
	}
	return span{end.earliest + port.Propagation - sent.first.latest, end.latest + port.Propagation - sent.first.earliest}
}

func (v *Verifier) checkOffset(s *model.Stream, answer *model.StreamPlan) {
	switch offset := answer.Offset; {
	case offset != answer.Hops[0].Offset && (offset+s.ReleaseJitter != answer.Hops[0].Offset || answer.System != "" || offset < 0):
		v.fail(Timely, "%s starts at %s, and its first window at %s", s.Name, offset, answer.Hops[0].Offset)
	case offset >= s.Period:
		v.fail(Timely, "%s starts at %s, outside its period", s.Name, offset)
	case offset < s.EarliestOffset:
		v.fail(Timely, "%s starts at %s, before its earliest offset of %s", s.Name, offset, s.EarliestOffset)
	case s.LatestOffset != nil && offset > *s.LatestOffset:
		v.fail(Timely, "%s starts at %s, after its latest offset of %s", s.Name, offset, *s.LatestOffset)
	}
}

// checkArrival takes the latest that the last frame can start at a listener.
func (v *Verifier) checkArrival(s *model.Stream, b branch, latest model.Duration) {
	bound, bounded := s.MaxLatency[b.To]
	if (bounded || b.Arrival != 0) && latest > b.Arrival {
		v.fail(Timely, "%s is promised to reach %s after %s, and can take %s", s.Name, b.To, b.Arrival, latest)
	}
	if bounded && b.Arrival > bound {
		v.fail(Timely, "%s reaches %s after %s, over its max_latency of %s", s.Name, b.To, b.Arrival, bound)
	}
}

func (v *Verifier) checkPromise(s *model.Stream, answer *model.StreamPlan, latency, jitter model.Duration) {
	if latency > answer.Latency {
		v.fail(Timely, "%s is promised a latency of %s, and can take %s", s.Name, answer.Latency, latency)
	}
	if jitter > answer.Jitter {
		v.fail(Timely, "%s is promised a jitter of %s, and can vary by %s", s.Name, answer.Jitter, jitter)
	}
	if s.Deadline != 0 && answer.Latency > s.Deadline {
		v.fail(Timely, "the latency of %s, %s, is over its deadline of %s", s.Name, answer.Latency, s.Deadline)
	}
	if s.Jitter != nil && answer.Jitter > *s.Jitter && (s.IsHard() || answer.Class != model.ClassAVB) {
		v.fail(Timely, "the jitter of %s, %s, is over its bound of %s", s.Name, answer.Jitter, *s.Jitter)
	}
}
