package verify

import (
	"slices"

	"cncd/internal/model"
)

// Plan proves a plan against its network. The error is [Violations], or
// model.Problems where the network itself is not valid.
func Plan(network *model.Network, plan *model.Plan) error {
	t, err := network.Topology()
	if err != nil {
		return err
	}
	return New(t).Prove(network.Streams, plan)
}

// A Verifier proves one plan after another in one topology. It finds for itself
// what differs from the last plan that it proved, and proves again only the
// streams, ports and switches that this touches.
type Verifier struct {
	topology *model.Topology
	// streams and proved are the last input that passed.
	streams []model.Stream
	proved  *model.Plan

	ports      []portState
	switches   []switchState
	owners     map[address]string
	violations Violations
}

type address struct {
	vlan        model.VLAN
	destination model.MAC
}

type portState struct {
	list    *model.GateList
	uses    []use
	touched bool
}

type switchState struct {
	plan     *model.SwitchPlan
	transits map[address]*transit
	readings int
	touched  bool
}

// New returns a verifier for plans in the topology.
func New(t *model.Topology) *Verifier {
	return &Verifier{
		topology: t, proved: &model.Plan{}, owners: map[address]string{},
		ports: make([]portState, len(t.Ports)), switches: make([]switchState, len(t.Nodes)),
	}
}

// Prove proves the plan of the given streams, which must be valid in the
// topology. Neither is to be changed afterwards. The error is [Violations].
func (v *Verifier) Prove(streams []model.Stream, plan *model.Plan) error {
	if v.answersAll(streams, plan) {
		v.updateStreams(streams, plan)
		v.updateDevices(plan)
		v.checkDevices()
	}
	if violations := v.violations; len(violations) > 0 {
		*v = *New(v.topology)
		return violations
	}
	v.streams, v.proved = streams, plan
	return nil
}

func (v *Verifier) answersAll(streams []model.Stream, plan *model.Plan) bool {
	if plan.Version != model.Version {
		v.fail(WellFormed, "the plan has version %d, not %d", plan.Version, model.Version)
	} else if len(plan.Streams) != len(streams) {
		v.fail(WellFormed, "the plan has %d streams, and the network %d", len(plan.Streams), len(streams))
	}
	for i := 0; i < len(streams) && len(v.violations) == 0; i++ {
		if plan.Streams[i].Name != streams[i].Name {
			v.fail(WellFormed, "the plan has %q where the network has %q", plan.Streams[i].Name, streams[i].Name)
		}
	}
	return len(v.violations) == 0
}

func (v *Verifier) updateStreams(streams []model.Stream, plan *model.Plan) {
	changed := map[string]bool{}
	model.Pair(v.streams, streams, func(s *model.Stream) string { return s.Name }, func(old, now *model.Stream) {
		if !old.Equal(now) {
			changed[now.Name] = true
		}
	})
	model.Pair(v.proved.Streams, plan.Streams, func(s *model.StreamPlan) string { return s.Name }, func(old, now *model.StreamPlan) {
		if changed[now.Name] || !old.Equal(now) {
			changed[now.Name] = true
			v.forget(old)
		}
	})
	for i := range streams {
		if changed[streams[i].Name] {
			v.checkStream(&streams[i], &plan.Streams[i])
		}
	}
}

// forget takes back what a stream of the last plan asked of the devices.
func (v *Verifier) forget(old *model.StreamPlan) {
	if !old.Admitted {
		return
	}
	a := address{old.VLAN, old.Destination}
	delete(v.owners, a)
	for _, hop := range old.Hops {
		port := v.topology.Port(hop.From, hop.Port)
		state := &v.ports[port.ID]
		state.uses = slices.DeleteFunc(state.uses, func(u use) bool { return u.stream == old.Name })
		state.touched, v.switches[port.Node].touched = true, true
		delete(v.switches[port.Node].transits, a)
	}
}

func (v *Verifier) updateDevices(plan *model.Plan) {
	lists := make([]*model.GateList, len(v.ports))
	for i := range plan.Ports {
		list := &plan.Ports[i]
		switch port := v.topology.Port(list.Node, list.Port); {
		case port == nil || v.topology.Nodes[port.Peer].Name != list.To:
			v.fail(Fits, "there is a list for %s, but no such port leads to %s", list.Endpoint(), list.To)
		case lists[port.ID] != nil:
			v.fail(Fits, "%s has two lists", list.Endpoint())
		default:
			lists[port.ID] = list
		}
	}
	for id, list := range lists {
		state := &v.ports[id]
		state.touched = state.touched || differ(state.list, list, (*model.GateList).Equal)
		state.list = list
	}

	tables := make([]*model.SwitchPlan, len(v.switches))
	for i := range plan.Switches {
		table := &plan.Switches[i]
		switch node := v.topology.Node(table.Node); {
		case node == nil || !node.Switch:
			v.fail(Routed, "there is forwarding for %s, which is no switch", table.Node)
		case tables[node.ID] != nil:
			v.fail(Routed, "%s has two forwarding tables", table.Node)
		default:
			tables[node.ID] = table
		}
	}
	for id, table := range tables {
		state := &v.switches[id]
		state.touched = state.touched || differ(state.plan, table, (*model.SwitchPlan).Equal)
		state.plan = table
	}
}

func differ[T any](a, b *T, equal func(a, b *T) bool) bool {
	if a == nil || b == nil {
		return a != b
	}
	return !equal(a, b)
}

func (v *Verifier) checkDevices() {
	for i := range v.topology.Nodes {
		node := &v.topology.Nodes[i]
		entries := 0
		for _, id := range node.Ports {
			state := &v.ports[id]
			if state.touched {
				v.checkPort(&v.topology.Ports[id], state)
			}
			if state.touched = false; state.list != nil {
				entries += len(state.list.Entries)
			}
		}
		if shared := node.Profile.SharedEntries; shared != nil && 2*entries > *shared {
			v.fail(Fits, "the lists of %s have %d entries, and its table of %d must hold two plans at once", node.Name, entries, *shared)
		}
		if state := &v.switches[i]; state.touched && node.Switch {
			v.checkSwitch(node, state)
			state.touched = false
		}
	}
}
