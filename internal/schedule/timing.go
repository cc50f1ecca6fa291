package schedule

import "cncd/internal/model"

func roundUp(t, tick model.Duration) model.Duration {
	if tick == 1 {
		return t
	}
	return t + (-t).Mod(tick)
}

func roundDown(t, tick model.Duration) model.Duration { return t - t.Mod(tick) }

// fullFrame is how long a frame of the largest size holds a port.
func fullFrame(t *model.Topology, p *model.Port) model.Duration {
	return p.Speed.Time(t.FullFrame())
}

// A rule gives the times of a mechanism's windows.
type rule interface {
	// gate is how long the stream's gate is open on a port, and window how much of
	// the port's time it takes. Both are zero where it has no window.
	gate(d *demand, p *model.Port) model.Duration
	window(d *demand, p *model.Port) model.Duration
	// lag is the least time from its window on one port to its window on the next,
	// and early the least until it needs the next port's queue to itself.
	lag(d *demand, in, out *model.Port) model.Duration
	early(d *demand, in, out *model.Port) model.Duration
	// delivery is what its latency adds to the time from the first window to that
	// on a listener's link, and variation is the least jitter there.
	delivery(d *demand, p *model.Port) model.Duration
	variation(d *demand, p *model.Port) model.Duration
}

func (d *demand) gate(p *model.Port) model.Duration        { return d.rule.gate(d, p) }
func (d *demand) window(p *model.Port) model.Duration      { return d.rule.window(d, p) }
func (d *demand) lag(in, out *model.Port) model.Duration   { return d.rule.lag(d, in, out) }
func (d *demand) early(in, out *model.Port) model.Duration { return d.rule.early(d, in, out) }
func (d *demand) delivery(p *model.Port) model.Duration    { return d.rule.delivery(d, p) }
func (d *demand) variation(p *model.Port) model.Duration   { return d.rule.variation(d, p) }

// periodic is the rule for a talker that starts at its offset.
type periodic struct{}

// slot is how long one of the stream's frames holds a port.
func (d *demand) slot(p *model.Port) model.Duration {
	return p.Speed.Time(d.topology.Framing.Held(d.Payload))
}

// later is the number of frames after the first.
func (d *demand) later() model.Duration { return model.Duration(d.FrameCount() - 1) }

// release is how long after its window opens a talker may start.
func (d *demand) release(p *model.Port) model.Duration {
	if p.Node == d.talker.ID {
		return d.ReleaseJitter - d.lead
	}
	return 0
}

// gateRelease has a talker's frames wait at its own gate until the latest that they
// could be released, so that their release jitter does not reach the listeners.
func (d *demand) gateRelease() {
	d.lead = d.ReleaseJitter
	d.firstOffset, d.lastOffset = d.firstOffset+d.lead, min(d.lastOffset+d.lead, d.Period-1)
}

// lateness is how long after its place in the window a frame may leave a port.
func (d *demand) lateness(p *model.Port) model.Duration { return d.release(p) + d.reserve(p) }

// skew is how far apart two nodes' clocks can be.
func (d *demand) skew(a, b model.NodeID) model.Duration {
	if a == b {
		return 0
	}
	return d.topology.Nodes[a].SyncError + d.topology.Nodes[b].SyncError
}

// busy is the least time that any plan must give the stream on a port.
func (d *demand) busy(p *model.Port) model.Duration { return d.release(p) + d.sending(p) }

// gate is how long the stream's gate is open on a port. A legacy stream gets room
// for one frame more than it sends. Otherwise a frame that once missed its window
// would keep every later one a period late.
func (periodic) gate(d *demand, p *model.Port) model.Duration {
	if d.rounding(p) > 0 {
		return d.open(p, d.lateness(p), d.later()+2)
	}
	return d.open(p, d.lateness(p), d.later()+1)
}

// open is how long a gate must be open for some frames that may start late.
func (d *demand) open(p *model.Port, late, frames model.Duration) model.Duration {
	slot := d.slot(p)
	last := slot
	if p.Limits.LookAhead == model.LookAheadFullFrame {
		last = max(slot, fullFrame(d.topology, p))
	}
	return roundUp(max(late+(frames-1)*slot+last+p.Limits.WindowMargin, p.Limits.MinInterval), p.Limits.Tick)
}

// window is how much of a port's time the stream takes: its open gate and, for a
// legacy stream, a gap that resizing cannot use up.
func (periodic) window(d *demand, p *model.Port) model.Duration {
	length := d.gate(p)
	if rounding := d.rounding(p); rounding > 0 {
		length += rounding + p.Limits.MinInterval
	} else if d.system != nil {
		length++ // the talker's cycle is no whole number of nanoseconds
	}
	return roundUp(d.lasting(length), p.Limits.Tick)
}

// awaited is how much of a frame the switch between two ports waits for.
func (d *demand) awaited(in, out *model.Port, payload model.Bytes) model.Bytes {
	whole := d.topology.Framing.Sent(payload)
	if head := d.topology.Nodes[out.Node].CutThrough; head > 0 && out.Speed <= in.Speed {
		return min(head, whole)
	}
	return whole
}

// lag is the least time from the stream's window on one port to its window on
// the next, such that each frame is queued before its own slot in that window.
func (periodic) lag(d *demand, in, out *model.Port) model.Duration {
	awaited := d.awaited(in, out, d.Payload)
	if d.reserve(in) > 0 && d.topology.CanPreempt(in) { // no switch cuts through a frame that may be preempted
		awaited = d.topology.Framing.Sent(d.Payload)
	}
	_, after := d.gateLeeway(in)
	lag := d.lateness(in) + after + in.Speed.Time(awaited) + in.Propagation + in.Processing + d.skew(in.Node, out.Node)
	if d.later() > 0 {
		lag += d.later() * max(0, d.slot(in)-d.slot(out))
	}
	if lag = d.lasting(lag + d.rounding(out)); in.Limits.Tick%out.Limits.Tick == 0 {
		return roundUp(lag, out.Limits.Tick)
	}
	return lag
}

// early is the least time from the stream's window on one port until a frame
// is in the next port's queue.
func (periodic) early(d *demand, in, out *model.Port) model.Duration {
	transit := in.Speed.TimeDown(d.awaited(in, out, d.ShortestPayload())) + in.Propagation + in.Processing
	before, _ := d.gateLeeway(in)
	return d.within(transit - before - d.skew(in.Node, out.Node) - d.rounding(in))
}

// delivery is the most time from the window on a listener's link to the last
// bit at the listener, against the talker's clock.
func (periodic) delivery(d *demand, p *model.Port) model.Duration {
	return d.reserve(p) + d.later()*d.slot(p) + p.Speed.Time(d.topology.Framing.Sent(d.Payload)) + p.Propagation + d.skew(d.talker.ID, p.Node)
}

// variation is the jitter at the listener behind a port, but for what drift adds.
func (periodic) variation(d *demand, p *model.Port) model.Duration {
	framing, payload := d.topology.Framing, d.ShortestPayload()
	soonest := d.later()*p.Speed.TimeDown(framing.Held(payload)) + p.Speed.TimeDown(framing.Sent(payload)) +
		p.Propagation - d.skew(d.talker.ID, p.Node)
	return d.delivery(p) - soonest + d.ReleaseJitter - d.lead - d.release(p) + d.rounding(p)
}

// An obstacle keeps a stream off a port even where the port is empty.
type obstacle int

const (
	noObstacle obstacle = iota
	oneWay
	tooSlow
	offTick
	cycleTooLong
	noShaper
)

func (d *demand) obstacle(p *model.Port) obstacle {
	switch {
	case p.ReceiveOnly, d.entry != nil && p.Node == d.talker.ID && p != d.entry:
		return oneWay
	case d.mechanism == model.MechanismCBS && p.Node != d.talker.ID && !d.topology.Nodes[p.Node].Profile.Has(model.FeatureCBS):
		return noShaper
	case d.shaped && d.sending(p) > d.topology.Spacing(d.Stream):
		return tooSlow
	case !d.timed || p == d.entry:
		return noObstacle
	case d.longest(d.Period) > p.Limits.MaxCycle:
		return cycleTooLong
	case d.window(p) > d.Period:
		return tooSlow
	case d.Period%p.Limits.Tick != 0:
		return offTick
	}
	return noObstacle
}
