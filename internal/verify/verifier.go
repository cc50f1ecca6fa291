package verify

import (
	"slices"
	"sync"

	"cncd/internal/model"
)

// Plan proves a plan against its network. The error is [Violations], or
// model.Problems where the network itself is not valid.
func Plan(network *model.Network, plan *model.Plan) error {
	t, err := network.Topology()
	if err != nil {
		return err
	}
	v := New(t)
	if plan.Version != model.Version {
		v.fail(WellFormed, "the plan has version %d, not %d", plan.Version, model.Version)
	}
	for _, list := range plan.Ports {
		if len(list.Entries) == 0 {
			v.fail(Fits, "the list of %s has no entries", list.Endpoint())
		}
	}
	v.correct(plan.Corrections)
	return v.Apply(model.Edit{Put: network.Streams}, model.Patch{Streams: plan.Streams, Ports: plan.Ports, Switches: plan.Switches, Shaping: plan.Shaping})
}

// A Verifier holds a proved plan, and proves changes to it. It proves again only
// the streams, ports and switches that a change touches.
type Verifier struct {
	topology    *model.Topology
	streams     map[string]streamState
	ports       []portState
	switches    []switchState
	owners      map[address]string
	corrections map[string]model.Correction
	// async has the trees of the ADA streams, whose promises depend on other streams.
	async map[string][]branch
	// asyncQueueing has how long each can wait at its talker.
	asyncQueueing map[string]model.Duration
	violations    Violations
	// round counts the changes.
	round int
}

type streamState struct {
	request *model.Stream
	// answer is nil until the request has one.
	answer *model.StreamPlan
}

type address struct {
	vlan        model.VLAN
	destination model.MAC
}

type portState struct {
	list *model.GateList
	uses []use
	// flows has the CBS and event streams that cross the port.
	flows   []flow
	shaping model.Shaping
	// unscheduled names the streams that start at the port with no window.
	unscheduled []string
	touched     bool
	// turns is what [Verifier.turns] found in the round turnsOf.
	turns   model.Duration
	turnsOf int
}

type switchState struct {
	plan     *model.SwitchPlan
	transits map[address]*transit
	// copies names, by their own addresses, the streams that it replicates or eliminates.
	copies   map[address]string
	readings int
	touched  bool
}

// New returns a verifier that holds a plan with no streams.
func New(t *model.Topology) *Verifier {
	return &Verifier{
		topology: t, streams: map[string]streamState{}, owners: map[address]string{}, corrections: map[string]model.Correction{},
		async: map[string][]branch{}, asyncQueueing: map[string]model.Duration{},
		ports: make([]portState, len(t.Ports)), switches: make([]switchState, len(t.Nodes)),
	}
}

// Apply edits the streams, patches the plan, and proves the result. The streams
// must be valid in the topology, and nothing is to be changed afterwards. The
// error is [Violations]; a verifier that has found some always returns them.
func (v *Verifier) Apply(edit model.Edit, patch model.Patch) error {
	if len(v.violations) == 0 {
		v.round++
		v.updateDevices(patch)
		v.updateStreams(edit, patch.Streams)
		v.checkAsync()
		v.checkShaped(patch.Shaping)
		v.checkDevices()
	}
	if len(v.violations) > 0 {
		return v.violations
	}
	return nil
}

// Answer returns the proved answer to a stream, or nil if there is no such stream.
func (v *Verifier) Answer(name string) *model.StreamPlan { return v.streams[name].answer }

// Devices returns the proved lists and forwarding, in the topology's order.
func (v *Verifier) Devices() ([]model.GateList, []model.SwitchPlan) {
	lists, tables := make([]model.GateList, 0, len(v.ports)), []model.SwitchPlan{}
	for i := range v.topology.Nodes {
		for _, id := range v.topology.Nodes[i].Ports {
			if list := v.ports[id].list; list != nil {
				lists = append(lists, *list)
			}
		}
		if table := v.switches[i].plan; table != nil {
			tables = append(tables, *table)
		}
	}
	return lists, tables
}

func (v *Verifier) updateStreams(edit model.Edit, answers []model.StreamPlan) {
	gone := departures{streams: map[string]bool{}, ports: map[model.PortID]bool{}}
	for _, name := range edit.Remove {
		v.forget(name, gone)
		delete(v.streams, name)
	}
	for i := range edit.Put {
		v.forget(edit.Put[i].Name, gone)
		v.streams[edit.Put[i].Name] = streamState{request: &edit.Put[i]}
	}
	for i := range answers {
		v.forget(answers[i].Name, gone)
	}
	for id := range gone.ports {
		state := &v.ports[id]
		state.uses = slices.DeleteFunc(state.uses, func(u use) bool { return gone.streams[u.stream] })
		state.flows = slices.DeleteFunc(state.flows, func(f flow) bool { return gone.streams[f.request.Name] })
		state.unscheduled = slices.DeleteFunc(state.unscheduled, func(name string) bool { return gone.streams[name] })
	}
	for i := range answers {
		switch s := v.streams[answers[i].Name]; {
		case s.request == nil:
			v.fail(WellFormed, "the plan has a stream %q, which the network does not", answers[i].Name)
		case s.answer != nil:
			v.fail(WellFormed, "the plan has %s twice", answers[i].Name)
		default:
			v.streams[answers[i].Name] = streamState{s.request, &answers[i]}
			v.checkStream(s.request, &answers[i])
		}
	}
	for i := range edit.Put {
		if v.Answer(edit.Put[i].Name) == nil {
			v.fail(WellFormed, "the plan has no answer to %s", edit.Put[i].Name)
		}
	}
}

// departures has the streams that are to be taken off their ports, in one pass over each.
type departures struct {
	streams map[string]bool
	ports   map[model.PortID]bool
}

// forget takes back a stream's answer, and what that asked of the devices.
func (v *Verifier) forget(name string, gone departures) {
	old := v.Answer(name)
	if old == nil {
		return
	}
	if v.streams[name] = (streamState{request: v.streams[name].request}); !old.Admitted {
		return
	}
	a := address{old.VLAN, old.Destination}
	gone.streams[name] = true
	delete(v.owners, a)
	delete(v.async, name)
	delete(v.asyncQueueing, name)
	for i, hop := range old.Hops {
		port := v.topology.Port(hop.From, hop.Port)
		v.ports[port.ID].touched, v.switches[port.Node].touched, gone.ports[port.ID] = true, true, true
		delete(v.switches[port.Node].copies, a)
		delete(v.switches[port.Peer].transits, addressOn(old, i))
		delete(v.owners, addressOn(old, i))
	}
}

func (v *Verifier) updateDevices(patch model.Patch) {
	listed := make([]bool, len(v.ports))
	for i := range patch.Ports {
		list := &patch.Ports[i]
		switch port := v.topology.Port(list.Node, list.Port); {
		case port == nil || v.topology.Nodes[port.Peer].Name != list.To:
			v.fail(Fits, "there is a list for %s, but no such port leads to %s", list.Endpoint(), list.To)
		case listed[port.ID]:
			v.fail(Fits, "%s has two lists", list.Endpoint())
		default:
			if len(list.Entries) == 0 {
				list = nil
			}
			listed[port.ID], v.ports[port.ID].touched, v.ports[port.ID].list = true, true, list
		}
	}
	listed = make([]bool, len(v.switches))
	for i := range patch.Switches {
		table := &patch.Switches[i]
		switch node := v.topology.Node(table.Node); {
		case node == nil || !node.Switch:
			v.fail(Routed, "there is forwarding for %s, which is no switch", table.Node)
		case listed[node.ID]:
			v.fail(Routed, "%s has two forwarding tables", table.Node)
		default:
			if len(table.Forwarding)+len(table.VLANs) == 0 {
				table = nil
			}
			listed[node.ID], v.switches[node.ID].touched, v.switches[node.ID].plan = true, true, table
		}
	}
}

// checkDevices checks the nodes in two goroutines. Each has its own nodes and its
// own list of violations, and only reads the rest.
func (v *Verifier) checkDevices() {
	halves := [2]Verifier{*v, *v}
	var group sync.WaitGroup
	for i := range halves {
		half := &halves[i]
		half.violations = nil
		group.Go(func() {
			for id := i; id < len(half.topology.Nodes); id += len(halves) {
				half.checkNode(&half.topology.Nodes[id])
			}
		})
	}
	group.Wait()
	v.violations = slices.Concat(v.violations, halves[0].violations, halves[1].violations)
}

func (v *Verifier) checkNode(node *model.Node) {
	entries := 0
	for _, id := range node.Ports {
		state := &v.ports[id]
		if state.touched {
			v.checkPort(&v.topology.Ports[id], state)
			state.touched = false
		}
		if state.list != nil {
			entries += len(state.list.Entries)
		}
	}
	if shared := node.Profile.SharedEntries; shared != nil && 2*entries > *shared {
		v.fail(Fits, "the lists of %s have %d entries, and its table of %d must hold two plans at once", node.Name, entries, *shared)
	}
	if state := &v.switches[node.ID]; state.touched && node.Switch {
		v.checkSwitch(node, state)
		state.touched = false
	}
}
