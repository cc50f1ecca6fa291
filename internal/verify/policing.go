package verify

import (
	"math/bits"
	"slices"

	"cncd/internal/model"
)

// checkPolicing proves that a switch drops no frame that a talker may send, and that its
// filters pass no more than the other streams' bounds allow for.
func (v *Verifier) checkPolicing(node *model.Node, state *switchState, p *model.Policing) {
	if p == nil {
		return
	}
	filters, gates, meters := len(p.Filters)+len(state.plan.Replication)+model.SpareFilters+bits.OnesCount8(uint8(p.Protected)), model.SpareGates, 0
	admitted := make(map[address]bool, len(p.Filters))
	entering := func(in model.Ingress) *streamState {
		a := address{in.VLAN, in.Destination}
		if t := state.transits[a]; t != nil && t.first && t.in == in.Port && !admitted[a] {
			admitted[a] = true
			return new(v.streams[t.stream])
		}
		v.fail(Routed, "%s lets in frames for %s at %s, where no stream enters", node.Name, in.Destination, in.Port)
		return nil
	}
	for i := range p.Filters {
		f := &p.Filters[i]
		if s := entering(f.Ingress); s != nil {
			v.checkFilter(node, s, f)
		}
		if f.Gate != nil {
			gates++
		}
		if f.Meter != (model.Meter{}) {
			meters++
		}
	}
	for _, in := range p.Unpoliced {
		entering(in)
	}
	for a, t := range state.transits {
		if p.Protected.Open(t.priority) && !admitted[a] && (t.first || !slices.Contains(p.Trusted, t.in)) {
			v.fail(Routed, "the policing of %s drops %s", node.Name, t.stream)
		}
	}
	over := func(size *int, used int) bool { return size != nil && used > *size }
	if profile := &node.Profile; !v.topology.Polices(node.ID) {
		v.fail(Fits, "%s is to police streams, and lacks the psfp feature", node.Name)
	} else if over(profile.MaxStreamFilters, filters) || over(profile.MaxStreamGates, gates) || over(profile.MaxFlowMeters, meters) {
		v.fail(Fits, "%s has no room for %d filters, %d stream gates and %d meters", node.Name, filters, gates, meters)
	}
}

func (v *Verifier) checkFilter(node *model.Node, state *streamState, f *model.Filter) {
	s, answer, hop := state.request, state.answer, state.answer.Hops[0]
	link := v.topology.Port(hop.From, hop.Port)
	if !answer.Guaranteed() || f.Priority != answer.Priority || f.MaxPayload != model.Padded(s.Payload) {
		v.fail(Routed, "the filter of %s on %s does not match its frames", s.Name, node.Name)
		return
	}
	// From the earliest that a burst's first frame can start to the latest that its last can.
	pitch := link.Speed.Time(v.topology.Framing.Held(s.Payload))
	skew, late := v.topology.Nodes[link.Node].SyncError+node.SyncError, s.ReleaseJitter+hop.Delay
	switch {
	case answer.Mechanism == model.MechanismScheduled || answer.Mechanism == model.MechanismTALESS:
		late = max(0, answer.Offset+s.ReleaseJitter-hop.Offset) + hop.Reserve + model.Duration(s.FrameCount()-1)*pitch + 2*skew
	case f.Gate != nil:
		v.fail(Routed, "%s sends at any time, and has a stream gate on %s", s.Name, node.Name)
		return
	case answer.Mechanism == model.MechanismADA:
		late += v.asyncQueueing[s.Name] + model.Duration(s.FrameCount())*pitch
	}
	if f.Gate != nil {
		v.checkStreamGate(state, f.Gate, &v.topology.Ports[link.Opposite], hop.Offset, span{link.Propagation - skew, link.Propagation - skew + late})
	}
	if f.Gate != nil && !f.Gate.Idle && f.Meter == (model.Meter{}) {
		return
	}
	rate, burst := v.topology.Envelope(s).Rate, model.Metered(s.Payload)*model.Bytes(s.FrameCount())
	needed := burst + model.Bytes(late.Scaled(model.Duration(rate), 8*model.Second))
	if f.Meter.Rate != rate || f.Meter.Burst < needed || f.Meter.Burst > needed+1 && answer.Class == model.ClassAVB {
		v.fail(Timely, "the meter of %s on %s has %s and %d bytes, and needs %s and %d", s.Name, node.Name, f.Meter.Rate, f.Meter.Burst, rate, needed)
	}
}

// checkStreamGate takes when frames come, by the switch's clock, from the talker's window.
func (v *Verifier) checkStreamGate(state *streamState, g *model.StreamGate, in *model.Port, offset model.Duration, come span) {
	s, c, tick := state.request, v.corrections[state.answer.System], in.Limits.Tick
	periods := model.Duration(len(g.Starts))
	if g.System != state.answer.System || g.Frames != s.FrameCount() || periods == 0 || g.Cycle != c.At(periods*s.Period)-c.At(0) ||
		c.Stretch != 0 && periods*s.Period%c.Unit != 0 {
		v.fail(Fits, "the stream gate of %s does not keep step with it", s.Name)
		return
	}
	for k := range periods {
		due := c.At(offset + k*s.Period)
		if !slices.ContainsFunc(g.Starts, func(start model.Duration) bool {
			early := (due + come.earliest - g.Phase - start).Mod(g.Cycle)
			return early+come.latest-come.earliest <= g.Length
		}) {
			v.fail(Timely, "the stream gate of %s can be closed when its frames come", s.Name)
			return
		} else if g.Length > max(come.latest-come.earliest+2*(tick-1), in.Limits.MinInterval) && state.answer.System == "" {
			v.fail(Isolated, "the stream gate of %s is open for longer than its frames need", s.Name)
			return
		}
	}
}
