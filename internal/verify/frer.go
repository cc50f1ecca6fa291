package verify

import (
	"slices"

	"cncd/internal/model"
)

// checkMesh is checkTree for a redundant stream.
func (v *Verifier) checkMesh(s *model.Stream, answer *model.StreamPlan) []branch {
	before, members := len(v.violations), answer.Redundancy.Members
	if len(members) != len(answer.Hops) || len(members) == 0 || answer.Mechanism == model.MechanismADA || !answer.Guaranteed() {
		v.fail(Routed, "the copies of %s do not go with its hops or its mechanism", s.Name)
		return nil
	}
	mesh := make([]branch, len(members))
	for i := range mesh {
		hop, feeders := &answer.Hops[i], members[i].Feeders
		b := branch{Hop: hop, port: v.topology.Port(hop.From, hop.Port), feeder: -1}
		switch {
		case b.port == nil || b.port.ReceiveOnly && !b.port.Down || v.topology.Nodes[b.port.Peer].Name != hop.To:
			v.fail(Routed, "%s goes from %s to %s, where there is no such link", s.Name, model.Endpoint{Node: hop.From, Port: hop.Port}, hop.To)
		case i == 0 && (hop.From != s.Talker || hop.Port != answer.Port || len(feeders) > 0), i > 0 && (len(feeders) == 0 || !v.topology.Nodes[b.port.Node].Switch),
			slices.ContainsFunc(feeders, func(f int) bool {
				return f < 0 || f >= i || answer.Hops[f].To != hop.From || mesh[f].port.ID == b.port.Opposite
			}):
			v.fail(Routed, "%s leaves %s, which does not forward it", s.Name, hop.From)
		case slices.ContainsFunc(mesh[:i], func(o branch) bool {
			return o.port == b.port || o.To == hop.To && !v.topology.Nodes[b.port.Peer].Switch
		}):
			v.fail(Routed, "%s reaches %s twice", s.Name, hop.To)
		case !slices.Contains(s.Listeners, hop.To) && !slices.ContainsFunc(members, func(m model.Member) bool { return slices.Contains(m.Feeders, i) }):
			v.fail(Routed, "%s ends at %s, which is not a listener", s.Name, hop.To)
		case hop.Queue != answer.Priority:
			v.fail(Isolated, "%s has priority %d, so its frames are not in queue %d at %s", s.Name, answer.Priority, hop.Queue, hop.From)
		case i > 0:
			b.feeder, b.others = feeders[0], feeders[1:]
		}
		if mesh[i] = b; len(v.violations) > before {
			return nil
		}
	}
	v.checkSurvival(s, answer, mesh)
	v.claimCopies(s, answer, mesh)
	if len(v.violations) > before {
		return nil
	}
	return mesh
}

// checkSurvival cuts each link in turn.
func (v *Verifier) checkSurvival(s *model.Stream, answer *model.StreamPlan, mesh []branch) {
	// last has the hop that ends at each listener. A station has no more than one.
	entering := indexBy(answer.Hops, func(h *model.Hop) string { return h.To })
	var last []int
	var listeners []string
	cables, sole := make([]model.Cable, len(mesh)), map[model.Cable]string{}
	for i, b := range mesh {
		cables[i] = v.topology.Cable(b.port.ID)
	}
	for _, name := range s.Listeners {
		if i := entering.first(name); !slices.Contains(answer.CutOff, name) {
			if last, listeners = append(last, i), append(listeners, name); i >= 0 {
				sole[cables[i]] = name
			}
		}
	}
	carried := make([]bool, len(mesh))
	missed := func(cut model.Cable) string {
		if name, ok := sole[cut]; ok {
			return name
		}
		for i := range mesh {
			b := &mesh[i]
			fed := i == 0 || carried[b.feeder] || slices.ContainsFunc(b.others, func(f int) bool { return carried[f] })
			carried[i] = fed && !b.port.Down && cables[i] != cut
		}
		if k := slices.IndexFunc(last, func(i int) bool { return i < 0 || !carried[i] }); k >= 0 {
			return listeners[k]
		}
		return ""
	}
	if listener := missed(model.Cable{}); listener != "" {
		v.fail(Routed, "%s does not reach %s", s.Name, listener)
		return
	}
	// A single path will do while a part is down, if the plan says that it is one.
	switch merges, single := slices.ContainsFunc(mesh, func(b branch) bool { return len(b.others) > 0 }), answer.Redundancy.Trees == 1; {
	case merges && answer.Redundancy.Trees < 2:
		v.fail(Routed, "%s has several trees, and its plan says %d", s.Name, answer.Redundancy.Trees)
	case !merges && (!single || !v.topology.AnyDown):
		v.fail(Routed, "%s asks for %d trees and gets one", s.Name, s.Redundancy)
	}
	owned := map[model.Cable]bool{}
	for _, cable := range answer.Redundancy.SinglePoints {
		if owned[cable] = true; missed(cable) == "" {
			v.fail(Routed, "%s survives the loss of %s, and its plan says that it does not", s.Name, cable)
		}
	}
	for _, cable := range cables {
		if !owned[cable] && missed(cable) != "" {
			v.fail(Routed, "%s does not survive the loss of %s, and its plan does not say so", s.Name, cable)
		}
	}
}

// claimCopies checks the copies' tags and addresses, and notes what each switch must do to them.
func (v *Verifier) claimCopies(s *model.Stream, answer *model.StreamPlan, mesh []branch) {
	members, numbered := answer.Redundancy.Members, -1
	own := address{answer.VLAN, answer.Destination}
	for i, b := range mesh {
		m := members[i]
		if atStation := i == 0 || !v.topology.Nodes[b.port.Peer].Switch; atStation && (m.Tagged || m.Destination != own.destination) {
			v.fail(Routed, "between %s and %s, the frames of %s are not as its stations know them", b.From, b.To, s.Name)
		}
		for _, f := range m.Feeders {
			generates := m.Tagged && !members[f].Tagged
			switch {
			case len(b.others) > 0 && !members[f].Tagged:
				v.fail(Routed, "copies of %s meet on %s without sequence numbers", s.Name, b.From)
			case generates && numbered >= 0 && numbered != f:
				v.fail(Routed, "the frames of %s are numbered in two places", s.Name)
			case generates:
				numbered = f
			}
			if state := &v.switches[b.port.Node]; len(b.others) > 0 || m.Tagged != members[f].Tagged || m.Destination != members[f].Destination {
				if state.copies == nil {
					state.copies = map[address]string{}
				}
				state.copies[own] = s.Name
			}
		}
	}
}

// checkReplication holds a switch's table against the copies that come and go there.
func (v *Verifier) checkReplication(node *model.Node, state *switchState, table []model.Replication) {
	seen := map[address]bool{}
	for i := range table {
		a := address{table[i].VLAN, table[i].Destination}
		switch name, needed := state.copies[a]; {
		case !node.Profile.Has(model.FeatureFRER):
			v.fail(Fits, "%s is to replicate or eliminate frames, and lacks the frer feature", node.Name)
		case !needed || seen[a]:
			v.fail(Routed, "%s replicates or eliminates frames for %s, which no stream needs", node.Name, a.destination)
		default:
			v.checkCopies(node, v.streams[name], &table[i])
		}
		seen[a] = true
	}
	for a, name := range state.copies {
		if !seen[a] {
			v.fail(Routed, "%s is not told what to do with the copies of %s", node.Name, name)
		}
	}
}

func (v *Verifier) checkCopies(node *model.Node, s streamState, told *model.Replication) {
	// Two copies of a frame come at most the stream's latency apart.
	apart, members := s.answer.Latency+s.request.ReleaseJitter, s.answer.Redundancy.Members
	inputs, outputs, generate, right := 0, 0, false, true
	for i, hop := range s.answer.Hops {
		m := members[i]
		if port := v.topology.Port(hop.From, hop.Port); port.Peer == node.ID {
			inputs++
			right = right && slices.Contains(told.Inputs, model.MemberEnd{Port: v.topology.Ports[port.Opposite].Name, Destination: m.Destination, Tagged: m.Tagged})
		} else if port.Node == node.ID {
			outputs, generate = outputs+1, generate || m.Tagged && !members[m.Feeders[0]].Tagged
			k := slices.IndexFunc(told.Outputs, func(o model.MemberEnd) bool {
				return o.Port == hop.Port && o.Destination == m.Destination && o.Tagged == m.Tagged
			})
			if right = right && k >= 0; !right || len(m.Feeders) == 1 && told.Outputs[k].HistoryLength == 0 {
				continue
			}
			if o := told.Outputs[k]; model.Duration(o.HistoryLength) <= v.topology.Envelope(s.request).Within(apart) || o.ResetTimeout <= apart {
				v.fail(Routed, "on %s, the history or the timeout of %s does not cover the %s that its copies can be apart", v.topology.Endpoint(port.ID), s.request.Name, apart)
			}
		}
	}
	if !right || inputs != len(told.Inputs) || outputs != len(told.Outputs) || generate != told.Generate {
		v.fail(Routed, "what %s is told about the copies of %s does not match their hops", node.Name, s.request.Name)
	}
}
