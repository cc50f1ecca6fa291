package verify

import "cncd/internal/model"

// maxOffset is beyond any real offset, and keeps the sums below from overflowing.
const maxOffset model.Duration = 1 << 56

// A use is what a stream needs of a port in every period, on that port's clock.
type use struct {
	stream string
	period model.Duration
	queue  model.Priority
	// A frame may be waiting from arrives until opens. From then until closes
	// the port must be the stream's alone.
	arrives, opens, closes model.Duration
}

// A span bounds, in true time, when something happens.
type span struct{ earliest, latest model.Duration }

// A burst is the frames of one period as they start on one link.
type burst struct {
	// first is when the first frame starts. The last starts by lastStart.
	first     span
	lastStart model.Duration
}

// checkTiming follows a stream's frames down its tree. It takes each window to
// be as the plan says; checkPort then holds the gate lists to that.
func (v *Verifier) checkTiming(s *model.Stream, answer *model.StreamPlan, tree []branch) {
	v.checkOffset(s, answer)
	framing, others := v.topology.Framing, model.Duration(s.FrameCount()-1)
	bursts := make([]burst, len(tree))
	var latency, jitter model.Duration
	for i, b := range tree {
		if b.Offset < 0 || b.Offset > maxOffset {
			v.fail(Timely, "%s has an offset of %s at %s", s.Name, b.Offset, b.From)
			return
		}
		clockError := v.topology.Nodes[b.port.Node].SyncError
		pitch := b.port.Speed.Time(framing.Held(s.Payload))
		// The last frame may start this long after the window opens.
		spread := others * pitch
		u := use{stream: s.Name, period: s.Period, queue: answer.Priority, arrives: b.Offset, opens: b.Offset}
		bursts[i].first = span{b.Offset - clockError, b.Offset + clockError}
		if i == 0 {
			spread += s.ReleaseJitter
			bursts[i].first.latest += s.ReleaseJitter
		} else {
			// Arrivals and slots are both evenly spaced, so if the first and the
			// last frame are in time, all are.
			in, transit := bursts[b.feeder], v.transit(s, tree[b.feeder].port, b.port)
			opensBy := bursts[i].first.earliest
			if late := max(in.first.latest+transit.latest-opensBy, in.lastStart+transit.latest-opensBy-spread); late > 0 {
				v.fail(Queued, "a frame of %s can reach the queue of %s %s after its window opens", s.Name, v.topology.Endpoint(b.port.ID), late)
			}
			u.arrives = min(u.opens, in.first.earliest+transit.earliest-clockError)
		}
		bursts[i].lastStart = b.Offset + clockError + spread
		if b.port.Limits.LookAhead == model.LookAheadFullFrame {
			pitch = max(pitch, b.port.Speed.Time(framing.Held(model.MaxPayload)))
		}
		u.closes = u.opens + spread + pitch + b.port.Limits.WindowMargin
		if b.Window != 0 && b.Window < u.closes-u.opens {
			v.fail(Exclusive, "%s needs %s at %s, and its window is %s", s.Name, u.closes-u.opens, b.From, b.Window)
		}
		state := &v.ports[b.port.ID]
		state.uses, state.touched = append(state.uses, u), true

		if !v.topology.Nodes[b.port.Peer].Switch {
			took := v.endToEnd(s, bursts[0], bursts[i], b.port, i == 0)
			latency, jitter = max(latency, took.latest), max(jitter, took.latest-took.earliest)
		}
	}
	v.checkPromise(s, answer, latency, jitter)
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
// the given port.
func (v *Verifier) endToEnd(s *model.Stream, sent, delivered burst, port *model.Port, direct bool) span {
	framing, others := v.topology.Framing, model.Duration(s.FrameCount()-1)
	if direct { // both times are the same event
		sent, delivered = burst{}, burst{lastStart: others * port.Speed.Time(framing.Held(s.Payload))}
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
	case offset != answer.Hops[0].Offset:
		v.fail(Timely, "%s starts at %s, and its first window at %s", s.Name, offset, answer.Hops[0].Offset)
	case offset >= s.Period:
		v.fail(Timely, "%s starts at %s, outside its period", s.Name, offset)
	case offset < s.EarliestOffset:
		v.fail(Timely, "%s starts at %s, before its earliest offset of %s", s.Name, offset, s.EarliestOffset)
	case s.LatestOffset != nil && offset > *s.LatestOffset:
		v.fail(Timely, "%s starts at %s, after its latest offset of %s", s.Name, offset, *s.LatestOffset)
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
	if s.Jitter != nil && answer.Jitter > *s.Jitter {
		v.fail(Timely, "the jitter of %s, %s, is over its bound of %s", s.Name, answer.Jitter, *s.Jitter)
	}
}
