package schedule

import "cncd/internal/model"

// A stream's max_latency is IEEE 802.1Qcc's bound: to the start of the last frame at
// one listener, and for a scheduled stream from the start of its period.

// arrival is the guarantee behind a step to a listener, for windows at the given offsets.
func (d *demand) arrival(st *step, first, own model.Duration) model.Duration {
	p := st.port
	if d.mechanism == model.MechanismScheduled {
		clocks := max(d.skew(d.talker.ID, p.Node), d.talker.SyncError)
		return own + d.release(p) + st.reserve + d.later()*d.slot(p) + p.Propagation + clocks
	}
	return d.longest(own-first) + st.delivery - p.Speed.Time(d.topology.Framing.Sent(d.Payload))
}

// limit narrows a step to its listener's max_latency, and reports whether that can be met.
func (d *demand) limit(st *step) bool {
	bound, ok := d.MaxLatency[d.topology.Nodes[st.port.Peer].Name]
	switch slack := bound - d.arrival(st, 0, 0); {
	case !ok:
		return true
	case d.mechanism == model.MechanismScheduled:
		st.due = slack
		return d.firstOffset+st.soonest <= st.due
	default:
		st.latest = min(st.latest, d.within(slack))
		return st.soonest <= d.within(slack)
	}
}

// lastStart is the talker's last offset on a route.
func (d *demand) lastStart(r *route) model.Duration { return min(d.lastOffset, r.steps[0].due) }

// loosestLimit is the deadline that the listeners' bounds imply, or zero if one has none.
func (d *demand) loosestLimit() (loosest model.Duration) {
	for _, listener := range d.listeners {
		bound, ok := d.MaxLatency[listener.Name]
		if !ok {
			return 0
		}
		for _, id := range listener.Ports {
			loosest = max(loosest, bound+d.topology.Ports[id].Speed.Time(d.topology.Framing.Sent(d.Payload)))
		}
	}
	return loosest
}

// tooLate refuses a stream whose fastest route is tardy.
func (d *demand) tooLate(r *route) *model.Refusal {
	listener, from := d.topology.Nodes[r.tardy.port.Peer].Name, ""
	if d.mechanism == model.MechanismScheduled {
		from = " into its period"
	}
	return impossible(model.CodeLatencyExceeded, "on the fastest route it reaches %s %s%s, over the max_latency of %s",
		listener, d.arrival(r.tardy, d.firstOffset, d.firstOffset+r.tardy.soonest), from, d.MaxLatency[listener])
}
