package schedule

import (
	"bytes"
	"cmp"
	"maps"
	"slices"

	"cncd/internal/classify"
	"cncd/internal/model"
)

// A publisher gathers what has changed since the last patch.
type publisher struct {
	network  *model.Topology
	answered []streamID
	// stale is by port, and set where the port's windows changed.
	stale []bool
	// tables is by node.
	tables []table
}

// A table is the forwarding of one switch.
type table struct {
	plan model.SwitchPlan
	// members counts the streams that make a port a member of a VLAN.
	members map[member]int
	// changes has the entries to set since the last plan; one with no ports goes.
	changes map[address][]string
	ada     []model.ADAEntry
	// filters and replication are by stream.
	filters     map[streamID]model.Filter
	replication map[streamID]*model.Replication
	// stale is set where something but the entries has changed.
	stale bool
}

type member struct {
	vlan model.VLAN
	port string
}

func newPublisher(t *model.Topology) publisher {
	return publisher{network: t, stale: make([]bool, len(t.Ports)), tables: make([]table, len(t.Nodes))}
}

func (d *demand) blankAnswer() model.StreamPlan {
	return model.StreamPlan{
		Name: d.Name, Class: classify.Class(d.mechanism), Eligible: classify.Eligible(d.Stream), Mechanism: d.mechanism,
		Period: d.Stream.Period, Deadline: d.Deadline, Request: digest(d.request),
	}
}

// admit writes a placement into the stream's answer.
func (d *demand) admit(answer *model.StreamPlan, p *placement) {
	answer.Admitted, answer.Reason, answer.Priority = true, nil, p.queue
	answer.Offset, answer.Port = p.offsets[0]-d.lead, p.route.steps[0].port.Name
	answer.Latency, answer.Jitter = d.promise(p)
	answer.CutOff = d.cutOff
	answer.Class, answer.Mechanism, answer.Why = classify.Class(d.mechanism), d.mechanism, d.why
	if d.isAsync() {
		answer.Offset, answer.SchedulingPeriod = 0, d.Period
	}
	if d.system != nil {
		answer.System = d.system.Name
	}
	answer.Hops = make([]model.Hop, len(p.offsets))
	for i, st := range p.route.steps {
		answer.Hops[i] = model.Hop{
			From: d.topology.Nodes[st.port.Node].Name, Port: st.port.Name, To: d.topology.Nodes[st.port.Peer].Name,
			Queue: p.queue, Offset: p.offsets[i], Window: st.gate, Reserve: st.reserve,
		}
		if st.delivery > 0 {
			answer.Hops[i].Arrival = d.arrival(&st, p.offsets[0], p.offsets[i])
		}
	}
}

func (p *publisher) announce(answer *model.StreamPlan, r *route) { p.record(answer, r, +1) }
func (p *publisher) withdraw(answer *model.StreamPlan, r *route) { p.record(answer, r, -1) }

func (p *publisher) record(answer *model.StreamPlan, r *route, count int) {
	for i, st := range r.steps {
		a := addressOn(answer, i)
		p.stale[st.port.ID] = true
		if p.network.Nodes[st.port.Peer].Switch {
			t := &p.tables[st.port.Peer]
			t.join(member{a.vlan, p.network.Ports[st.port.Opposite].Name}, count)
			t.changes[a] = nil
		}
		if t := &p.tables[st.port.Node]; st.parent >= 0 {
			if t.join(member{a.vlan, st.port.Name}, count); count > 0 {
				for f := range st.feeds {
					in := addressOn(answer, f.parent)
					t.changes[in] = append(t.changes[in], st.port.Name)
				}
			}
		}
	}
}

// guard gives the switches an admitted stream's filter and replication, as its answer now stands.
func (s *Scheduler) guard(d *demand, r *route) {
	answer := &s.answers[d.id]
	if first := r.steps[0].port.Peer; answer.Guaranteed() && s.network.Polices(first) {
		t := &s.tables[first]
		if t.stale = true; t.filters == nil {
			t.filters = map[streamID]model.Filter{}
		}
		t.filters[d.id] = d.filter(answer, &r.steps[0])
	}
	if r.mesh == nil {
		return
	}
	for node, replication := range d.replication(answer, r.mesh) {
		t := &s.tables[node]
		if t.stale = true; t.replication == nil {
			t.replication = map[streamID]*model.Replication{}
		}
		t.replication[d.id] = replication
	}
}

func (s *Scheduler) unguard(d *demand, r *route) {
	for _, st := range r.steps {
		t := &s.tables[st.port.Peer]
		delete(t.filters, d.id)
		delete(t.replication, d.id)
	}
}

func (t *table) join(m member, count int) {
	if t.members == nil {
		t.members = map[member]int{}
	}
	if t.changes == nil {
		t.changes = map[address][]string{}
	}
	if t.members[m] += count; t.members[m] == 0 {
		delete(t.members, m)
	}
}

func compareAddresses(a, b address) int {
	return cmp.Or(cmp.Compare(a.vlan, b.vlan), bytes.Compare(a.destination[:], b.destination[:]))
}

// refresh merges the changes into new slices; earlier plans still use the old.
func (t *table) refresh(node string) {
	old := t.plan.Forwarding
	t.plan = model.SwitchPlan{Node: node, ADA: t.ada, Forwarding: make([]model.ForwardingEntry, 0, len(old)+len(t.changes))}
	for _, a := range slices.SortedFunc(maps.Keys(t.changes), compareAddresses) {
		i, found := slices.BinarySearchFunc(old, a, func(e model.ForwardingEntry, a address) int {
			return compareAddresses(address{e.VLAN, e.Destination}, a)
		})
		t.plan.Forwarding = append(t.plan.Forwarding, old[:i]...)
		if old = old[i:]; found {
			old = old[1:]
		}
		if ports := t.changes[a]; len(ports) > 0 {
			slices.SortFunc(ports, model.CompareNames)
			t.plan.Forwarding = append(t.plan.Forwarding, model.ForwardingEntry{VLAN: a.vlan, Destination: a.destination, Ports: ports})
		}
	}
	t.plan.Forwarding, t.changes, t.stale = append(t.plan.Forwarding, old...), nil, false

	for _, m := range slices.SortedFunc(maps.Keys(t.members), func(a, b member) int {
		return cmp.Or(cmp.Compare(a.vlan, b.vlan), model.CompareNames(a.port, b.port))
	}) {
		if n := len(t.plan.VLANs); n == 0 || t.plan.VLANs[n-1].VLAN != m.vlan {
			t.plan.VLANs = append(t.plan.VLANs, model.VLANMembership{VLAN: m.vlan})
		}
		last := &t.plan.VLANs[len(t.plan.VLANs)-1]
		last.Ports = append(last.Ports, m.port)
	}
}

func (s *Scheduler) patch() model.Patch {
	s.publishHolds()
	shaping := s.publishBounds()
	slices.Sort(s.answered)
	patch := model.Patch{Shaping: shaping, Streams: make([]model.StreamPlan, 0, len(s.answered))}
	for _, id := range slices.Compact(s.answered) {
		if s.board.demands[id] != nil {
			patch.Streams = append(patch.Streams, s.answers[id])
		}
		if p := s.accepted[id]; p != nil {
			s.guard(s.board.demands[id], p.route)
		}
	}
	s.answered = nil
	s.grow()
	for id, stale := range s.stale {
		if p := &s.board.ports[id]; stale {
			s.lister.lay(p, s.gone, false)
			patch.Ports, s.stale[id] = append(patch.Ports, s.lister.list(p)), false
		}
	}
	for id := range s.tables {
		if t := &s.tables[id]; len(t.changes) > 0 || t.stale {
			if t.refresh(s.network.Nodes[id].Name); len(t.plan.Forwarding) > 0 {
				t.plan.Policing = s.policing(&s.network.Nodes[id], t.filters, len(t.replication))
			}
			for _, stream := range slices.SortedFunc(maps.Keys(t.replication), s.byRankAndName) {
				t.plan.Replication = append(t.plan.Replication, *t.replication[stream])
			}
			patch.Switches = append(patch.Switches, t.plan)
		}
	}
	return patch
}
