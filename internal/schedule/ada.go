package schedule

import (
	"cmp"
	"slices"

	"cncd/internal/model"
)

// async is the rule of ADA, after Long et al., "ADA: Asynchronous Deterministic
// Access for Time-Sensitive Networking". The talker sends when it likes, and has
// no window. From its first switch on, the stream has one in every scheduling period.
//
// A first switch with the ada feature keeps the frames in a buffer until the window
// opens. A plain one would send them in any window of their queue, so there the
// stream claims that queue for all the time. If the last switch has the feature too,
// it holds each frame for the rest of the scheduling period, as far as it safely can.
type async struct{}

// maxSchedulingPeriods is how many scheduling periods a stream chooses from.
const maxSchedulingPeriods = 8

// schedulingPeriods returns the stream's choices, shortest first: the multiples of
// the network's least that divide its period, or else some that do not.
func (d *demand) schedulingPeriods() []model.Duration {
	least, period := d.topology.MinSchedulingPeriod, cmp.Or(d.Stream.Period, d.MinInterval)
	dividing := d.Stream.Period != 0 && period%least == 0
	periods := []model.Duration{least}
	for k := model.Duration(2); k <= min(period/least, 4096) && len(periods) < maxSchedulingPeriods; k++ {
		if dividing && period%(k*least) == 0 || !dividing && k&(k-1) == 0 {
			periods = append(periods, k*least)
		}
	}
	return periods
}

func (d *demand) becomeAsync(schedulingPeriod model.Duration) {
	d.Period = cmp.Or(schedulingPeriod, d.topology.MinSchedulingPeriod)
	d.firstOffset, d.lastOffset = 0, d.Period-1
	if len(d.talker.Ports) == 1 {
		d.entry = &d.topology.Ports[d.talker.Ports[0]]
	} else if r, _ := d.fastest(anyPort); r != nil {
		d.entry = r.steps[0].port
	}
	if d.entry != nil { // otherwise it has no route under any rule
		d.rule = async{}
	}
}

func (d *demand) isAsync() bool { return d.entry != nil }

func (d *demand) hasADA(node model.NodeID) bool {
	return d.topology.Nodes[node].Profile.Has(model.FeatureADA)
}

// buffered reports whether the first switch keeps the frames out of its queues.
func (d *demand) buffered() bool { return d.hasADA(d.entry.Peer) }

// held reports whether a port holds the stream's frames.
func (d *demand) held(p *model.Port) bool {
	return d.isAsync() && d.buffered() && d.hasADA(p.Node) && !d.topology.Nodes[p.Peer].Switch
}

// bursts is how many bursts one window has room for. It leaves a quarter of the
// time between them for the talker's other streams.
func (d *demand) bursts() model.Duration {
	spacing := max(1, d.topology.Spacing(d.Stream))
	return min(1+(d.Period+d.ReleaseJitter+spacing/4)/spacing, model.MaxListEntries)
}

// windowFrames also allows for what a meter would pass in the time that bursts does.
func (d *demand) windowFrames() model.Duration {
	frames := d.bursts() * (d.later() + 1)
	if d.envelope.Rate != 0 && d.later() > 0 {
		frames += d.later()
	}
	return frames
}

// sending is how long one burst holds the talker's port.
func (d *demand) sending(p *model.Port) model.Duration { return (d.later() + 1) * d.slot(p) }

// bunches reports whether more bursts could reach a first window than fit in it.
func (d *demand) bunches(r *route) bool {
	if !d.isAsync() {
		return false
	}
	spacing, irregular := d.topology.Spacing(d.Stream), d.ReleaseJitter+d.queueing+d.sending(d.entry)
	return irregular > spacing || slices.ContainsFunc(r.steps, func(st step) bool {
		return st.parent == 0 && d.Period+st.gate+irregular+2*d.topology.Nodes[st.port.Node].SyncError > d.bursts()*spacing
	})
}

func (async) gate(d *demand, p *model.Port) model.Duration {
	if p.Node == d.talker.ID {
		return 0
	}
	return d.open(p, 0, d.windowFrames())
}

// overrun is how long after its gate closes a frame can still be on the wire.
func (d *demand) overrun(p *model.Port) model.Duration {
	if p.Node == d.entry.Peer && !d.buffered() && p.Limits.LookAhead == model.LookAheadNone {
		return roundUp(d.slot(p), p.Limits.Tick)
	}
	return 0
}

// window keeps free, behind the gate, the safety distance that a jitter bound needs.
func (a async) window(d *demand, p *model.Port) model.Duration {
	gate := a.gate(d, p)
	if !d.held(p) {
		return gate + d.overrun(p)
	}
	return gate + max(0, min(roundUp(d.unheld(p)-d.jitter, p.Limits.Tick), d.Period-gate))
}

// entering bounds the time from a burst's release until its last frame is at a
// port of the first switch, but for queueing.
func (d *demand) entering(out *model.Port) (least, most model.Duration) {
	in, short := d.entry, d.ShortestPayload()
	fixed := in.Propagation + in.Processing
	return d.later()*in.Speed.TimeDown(d.topology.Framing.Held(short)) + in.Speed.TimeDown(d.awaited(in, out, short)) + fixed,
		d.later()*d.slot(in) + in.Speed.Time(d.awaited(in, out, d.Payload)) + fixed
}

func (a async) lag(d *demand, in, out *model.Port) model.Duration {
	if in.Node == d.talker.ID {
		_, most := d.entering(out)
		return most
	}
	lag := a.gate(d, in) + d.overrun(in) + in.Propagation + in.Processing + d.skew(in.Node, out.Node)
	if in.Limits.Tick%out.Limits.Tick == 0 {
		return roundUp(lag, out.Limits.Tick)
	}
	return lag
}

func (a async) early(d *demand, in, out *model.Port) model.Duration {
	switch {
	case in.Node != d.talker.ID:
		return periodic{}.early(d, in, out)
	case d.buffered():
		return a.lag(d, in, out)
	}
	return a.lag(d, in, out) + a.window(d, out) - d.Period
}

// leaving bounds the time from the start of a window on a listener's link to the
// last bit of a burst.
func (d *demand) leaving(p *model.Port, frames model.Duration) (least, most model.Duration) {
	framing := d.topology.Framing
	return p.Speed.TimeDown(framing.Sent(d.ShortestPayload())) + p.Propagation,
		(frames-1)*d.slot(p) + p.Speed.Time(framing.Sent(d.Payload)) + p.Propagation
}

func (async) delivery(d *demand, p *model.Port) model.Duration {
	if p.Node == d.talker.ID {
		_, most := d.leaving(p, d.later()+1)
		return d.queueing + most
	}
	_, most := d.leaving(p, d.windowFrames())
	return d.queueing + d.Period + 2*d.topology.Nodes[d.entry.Peer].SyncError + d.skew(d.entry.Peer, p.Node) + most
}

// unheld is the jitter behind a port with no hold at all, but for that of the
// first switch's own port, which is not known here.
func (d *demand) unheld(p *model.Port) model.Duration {
	least, _ := d.leaving(p, 1)
	if p.Node == d.talker.ID {
		return d.delivery(p) - least
	}
	// Whether it cuts through depends on that port; store and forward varies most.
	framing, in := d.topology.Framing, d.entry
	sizes := d.later()*(d.slot(in)-in.Speed.TimeDown(framing.Held(d.ShortestPayload()))) +
		in.Speed.Time(framing.Sent(d.Payload)) - in.Speed.TimeDown(framing.Sent(d.ShortestPayload()))
	if d.topology.Nodes[in.Peer].CutThrough > 0 {
		sizes++ // the time of its header is rounded both ways
	}
	return d.delivery(p) - least + d.skew(d.entry.Peer, p.Node) + sizes
}

func (a async) variation(d *demand, p *model.Port) model.Duration {
	if d.held(p) {
		return d.unheld(p) - (d.Period - a.gate(d, p))
	}
	return d.unheld(p)
}

// straggle is how long after a plain first switch's window opens a frame can still
// come and go in it, on the way to step i. Such a frame waits less than not at all.
func (d *demand) straggle(steps []step, i int) model.Duration {
	switch {
	case i == 0 || d.isAsync() && d.buffered():
		return 0
	case !d.isAsync(): // an event can hold up the talker's own first bit
		return steps[0].reserve
	}
	for steps[i].parent > 0 {
		i = steps[i].parent
	}
	return steps[i].gate
}
