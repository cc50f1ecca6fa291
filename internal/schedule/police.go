package schedule

import (
	"maps"
	"math/bits"
	"slices"
	"strings"

	"cncd/internal/model"
)

// filter is what a guaranteed stream's first switch lets in (IEEE 802.1Qci): all that
// its talker may send, and nothing that the plan has no room for.
func (d *demand) filter(answer *model.StreamPlan, first *step) model.Filter {
	t, link := d.topology, first.port
	in := &t.Ports[link.Opposite]
	f := model.Filter{
		Ingress:  model.Ingress{Stream: d.Name, Port: in.Name, VLAN: answer.VLAN, Destination: answer.Destination},
		Priority: answer.Priority, MaxPayload: model.Padded(d.request.Payload),
	}
	// A frame starts up to so much later than the earliest that it might.
	late := d.ReleaseJitter + answer.Hops[0].Delay
	if d.isAsync() {
		late += d.queueing + d.sending(link)
	}
	if d.windowAtTalker() {
		skew, tick := d.skew(link.Node, link.Peer), in.Limits.Tick
		// The talker's frames have no redundancy tag yet. Time for one would let a burst in late.
		pitch := link.Speed.Time(t.Framing.Held(d.request.Payload))
		late = d.release(link) + first.reserve + d.later()*pitch + 2*skew
		opens := answer.Hops[0].Offset + link.Propagation - skew
		closes := opens + late
		if d.system != nil { // resizing moves its start with the clock, and rounds that down
			slip := d.longest(skew+link.Propagation+tick) - (skew + link.Propagation + tick) + 2
			opens, closes = opens-2*slip, closes+2*slip+tick
			// An opening that is too short for the switch starts earlier, and so slips further.
			padding := max(0, in.Limits.MinInterval-(closes-opens))
			closes += d.longest(padding) - padding
		}
		// A frame that is late would stay in its queue and take another's window, so
		// whatever more the opening must last comes before it.
		closes = roundUp(closes, tick)
		length := max(closes-roundDown(opens, tick), in.Limits.MinInterval)
		if d.Period%tick == 0 && length+in.Limits.MinInterval+tick <= (-d.drift).Observed(d.Period) {
			f.Gate = &model.StreamGate{
				System: answer.System, Idle: d.system != nil, Cycle: d.Period, Phase: (closes - length).Mod(d.Period),
				Starts: []model.Duration{0}, Length: length, Frames: d.FrameCount(),
			}
		}
	}
	if f.Gate == nil || f.Gate.Idle {
		size := model.Duration(model.Metered(d.request.Payload))
		f.Meter = model.Meter{Rate: d.envelope.Rate, Burst: model.Bytes(size*(d.later()+1) - (-late).Scaled(model.Duration(d.envelope.Rate), 8*model.Second))}
	}
	return f
}

// gateLeeway is how much earlier and later than planned a stream gate can let a burst in
// from a port. The gate lasts at least the shortest interval, opens and closes on ticks,
// and counts each frame's time in whole nanoseconds. The one nanosecond that even an
// exact switch needs for an opening is left out.
func (d *demand) gateLeeway(in *model.Port) (before, after model.Duration) {
	t := d.topology
	if in.Node != d.talker.ID || !t.Polices(in.Peer) {
		return 0, 0
	}
	limits := &t.Ports[in.Opposite].Limits
	before, after = max(limits.Tick-1, limits.MinInterval-max(1, 2*d.skew(in.Node, in.Peer))), limits.Tick-1
	if d.later() > 0 {
		held := t.Framing.Held(d.request.Payload)
		after += d.later() * (in.Speed.Time(held) - in.Speed.TimeDown(held))
	}
	return before, after
}

// policing returns a switch's, or nil. Where its tables are too small, streams of rank 0
// come first, and then the others by name.
func (s *Scheduler) policing(node *model.Node, filters map[streamID]model.Filter, redundant int) *model.Policing {
	t, profile := s.network, &node.Profile
	p := &model.Policing{Protected: model.GatesOf(slices.Concat(t.Classes.Scheduled, t.Classes.Event, t.Classes.CBS)...)}
	room := func(size *int, spare int) int {
		if size == nil {
			return len(filters)
		}
		return *size - spare
	}
	slots, gates, meters := room(profile.MaxStreamFilters, model.SpareFilters+redundant+bits.OnesCount8(uint8(p.Protected))), room(profile.MaxStreamGates, model.SpareGates), room(profile.MaxFlowMeters, 0)
	if !t.Polices(node.ID) || slots < 0 || gates < 0 {
		return nil
	}
	for _, id := range node.Ports {
		if t.Nodes[t.Ports[id].Peer].Switch {
			p.Trusted = append(p.Trusted, t.Ports[id].Name)
		}
	}
	p.Filters = make([]model.Filter, 0, len(filters))
	for _, id := range slices.SortedFunc(maps.Keys(filters), s.byRankAndName) {
		f := filters[id]
		if slots == 0 || f.Gate != nil && gates == 0 || f.Meter.Rate != 0 && meters == 0 {
			p.Unpoliced = append(p.Unpoliced, f.Ingress)
			continue
		}
		if p.Filters, slots = append(p.Filters, f), slots-1; f.Gate != nil {
			gates--
		}
		if f.Meter.Rate != 0 {
			meters--
		}
	}
	return p
}

func (s *Scheduler) byRankAndName(a, b streamID) int {
	x, y := s.board.demands[a], s.board.demands[b]
	switch {
	case x.IsUrgent() == y.IsUrgent():
		return strings.Compare(x.Name, y.Name)
	case x.IsUrgent():
		return -1
	}
	return 1
}
