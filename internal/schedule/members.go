package schedule

import (
	"crypto/sha256"
	"slices"

	"cncd/internal/model"
)

// usualHistory is the longest recovery history that a switch is asked for, unless the
// copies' delays need more.
const usualHistory = 32

// maxRedundantFrames keeps a history well within the 16 bits of a sequence number.
const maxRedundantFrames = 1024

// assignMembers gives each copy of an accepted stream its address.
func (s *Scheduler) assignMembers(d *demand, m *mesh) {
	answer := &s.answers[d.id]
	labels := []model.MAC{answer.Destination}
	answer.Redundancy = &model.Redundancy{Trees: m.trees, SinglePoints: m.singlePoints(d)}
	for i, label := range m.labels {
		for next := labels[len(labels)-1]; len(labels) <= label; {
			sum := sha256.Sum256(next[:])
			sum[0] = localGroup
			next = model.MAC(sum[:])
			if _, taken := s.addresses[address{answer.VLAN, next}]; !taken {
				s.addresses[address{answer.VLAN, next}], labels = d.id, append(labels, next)
			}
		}
		answer.Redundancy.Members = append(answer.Redundancy.Members, model.Member{Feeders: m.feeders[i], Destination: labels[label], Tagged: m.tagged[i]})
	}
}

// addressOn is what a stream's frames are sent to on one of its hops.
func addressOn(answer *model.StreamPlan, hop int) address {
	if answer.Redundancy == nil {
		return address{answer.VLAN, answer.Destination}
	}
	return address{answer.VLAN, answer.Redundancy.Members[hop].Destination}
}

// replication returns, by switch, what a redundant stream needs beyond forwarding.
func (d *demand) replication(answer *model.StreamPlan, m *mesh) map[model.NodeID]*model.Replication {
	t, tables := d.topology, map[model.NodeID]*model.Replication{}
	for i, id := range m.ports {
		if node := t.Ports[id].Node; m.acts(i) && tables[node] == nil {
			tables[node] = &model.Replication{VLAN: answer.VLAN, Destination: answer.Destination}
		}
	}
	// No two copies of a frame are further apart than the stream's latency.
	apart := answer.Latency + d.ReleaseJitter
	for i, id := range m.ports {
		p, member := &t.Ports[id], answer.Redundancy.Members[i]
		if table := tables[p.Peer]; table != nil {
			table.Inputs = append(table.Inputs, model.MemberEnd{Port: t.Ports[p.Opposite].Name, Destination: member.Destination, Tagged: member.Tagged})
		}
		if table := tables[p.Node]; table != nil {
			end := model.MemberEnd{Port: p.Name, Destination: member.Destination, Tagged: member.Tagged}
			if m.merges(i) {
				end.ResetTimeout = roundUp(apart+2*t.Spacing(d.Stream), model.Millisecond) + model.Millisecond
				// A frame beyond the history is dropped, so it also spans a run of lost ones.
				end.HistoryLength = int(max(d.envelope.Within(apart)+1, min(d.envelope.Within(apart+end.ResetTimeout)+1, usualHistory)))
			}
			table.Outputs, table.Generate = append(table.Outputs, end), table.Generate || m.tagged[i] && !m.tagged[m.feeders[i][0]]
		}
	}
	return tables
}

// oldMesh returns the shape of an earlier answer, if it still serves the stream.
func (s *Scheduler) oldMesh(a arrival) (*mesh, string) {
	d, t, was := a.demand, a.topology, a.before.Redundancy
	if was == nil || len(was.Members) != len(a.before.Hops) || len(was.Members) == 0 {
		return nil, "it has another number of trees"
	}
	m := &mesh{trees: was.Trees}
	for i, h := range a.before.Hops {
		p, feeders := t.Port(h.From, h.Port), was.Members[i].Feeders
		switch {
		case p == nil || t.Nodes[p.Peer].Name != h.To:
			return nil, noLongerLeads(h)
		case slices.Contains(m.ports, p.ID) || (i == 0) != (p.Node == d.talker.ID) || (i == 0) != (len(feeders) == 0),
			slices.ContainsFunc(feeders, func(f int) bool {
				return f < 0 || f >= i || t.Ports[m.ports[f]].Peer != p.Node || !t.Nodes[p.Node].Switch
			}),
			!t.Nodes[p.Peer].Switch && !slices.Contains(d.request.Listeners, h.To):
			return nil, otherEnds
		}
		m.ports, m.feeders = append(m.ports, p.ID), append(m.feeders, feeders)
	}
	if m.reached(t, d.listeners, func(p *model.Port) bool { return p.Down }) != len(d.listeners) {
		return nil, otherEnds
	}
	if a.edited && !t.AnyDown {
		if fresh := s.router.meshRoute(d, d.listeners, noToll); fresh == nil || fresh.mesh.trees != m.trees {
			return nil, "it has another number of trees"
		}
	}
	m.label(t)
	return m, ""
}
