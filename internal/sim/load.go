package sim

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"cncd/internal/model"
)

// load tells each device its part of the plan. It refuses only what no device
// could be told; a plan that is merely wrong is there to be seen failing.
func (s *simulator) load(network *model.Network, plan *model.Plan) error {
	t := s.topology
	s.scheduled = model.GatesOf(t.Classes.Scheduled...)
	s.switches = len(network.Switches)
	s.ports = make([]port, len(t.Ports))
	for i := range t.Ports {
		p := &t.Ports[i]
		s.ports[i] = port{
			Port:     *p,
			shortest: max(1, wireTime(p.Speed, t.Framing.Held(1))),
			longest:  wireTime(p.Speed, t.FullFrame()),
		}
	}
	s.tables = tables{make([]map[address][]model.PortID, len(t.Nodes)), make([][]model.VLAN, len(t.Ports))}

	var problems model.Problems
	note := func(list string, index int, err error) {
		if err != nil {
			problems = append(problems, model.Problem{Field: fmt.Sprintf("%s[%d]", list, index), Message: err.Error()})
		}
	}
	streams := make(map[string]*model.Stream, len(network.Streams))
	for i := range network.Streams {
		streams[network.Streams[i].Name] = &network.Streams[i]
	}
	for i := range plan.Streams {
		told := &plan.Streams[i]
		if s.answers[told.Name] != nil {
			note("streams", i, fmt.Errorf("%q is answered twice", told.Name))
		} else if told.Admitted {
			note("streams", i, s.loadTalker(streams[told.Name], told, plan.Correction(told.System)))
		}
		s.answers[told.Name] = told
	}
	for i := range plan.Ports {
		note("ports", i, s.loadList(&plan.Ports[i]))
	}
	for i := range plan.Switches {
		note("switches", i, s.loadSwitch(&plan.Switches[i]))
	}
	for i := range plan.Shaping {
		note("shaping", i, s.loadShaping(&plan.Shaping[i]))
	}
	if len(problems) > 0 {
		return fmt.Errorf("the plan cannot be run: %w", problems)
	}
	if !s.opts.NoBestEffort {
		for i := range s.ports {
			s.saturate(&s.ports[i])
		}
	}
	return s.loadFaults()
}

func checkTime(what string, d model.Duration) error {
	if d <= 0 || d > longestTime {
		return fmt.Errorf("its %s of %s is not between 1ns and 24 hours", what, d)
	}
	return nil
}

func checkVLAN(vlan model.VLAN) error {
	if vlan < 1 || vlan > 4094 {
		return fmt.Errorf("VLAN %d is not between 1 and 4094", vlan)
	}
	return nil
}

func (s *simulator) loadTalker(stream *model.Stream, told *model.StreamPlan, clock model.Correction) error {
	switch {
	case stream == nil:
		return fmt.Errorf("the network has no stream %q", told.Name)
	case !slices.Contains([]model.Mechanism{
		model.MechanismScheduled, model.MechanismTALESS, model.MechanismADA, model.MechanismEvent, model.MechanismCBS, model.MechanismBestEffort,
	}, told.Mechanism):
		return fmt.Errorf("the simulator has no mechanism %q", told.Mechanism)
	case told.Priority < 0 || told.Priority >= model.Queues:
		return fmt.Errorf("priority %d is not between 0 and 7", told.Priority)
	}
	if err := checkVLAN(told.VLAN); err != nil {
		return err
	}
	if clock.Stretch != 0 && (clock.Unit <= 0 || clock.Stretch > clock.Unit/2 || clock.Stretch < -clock.Unit/2) || clock.Origin < 0 || clock.Origin > 1<<61 {
		return fmt.Errorf("the correction for %s is out of range", clock.System)
	}
	exit, err := s.findPort(stream.Talker, told.Port)
	if err != nil {
		return err
	}
	f := flow{
		id: int32(len(s.flows)), stream: stream, talker: s.topology.Node(stream.Talker),
		frames: stream.FrameCount(), least: stream.ShortestPayload(), payload: stream.Payload, releaseJitter: toPicos(stream.ReleaseJitter),
		redundant: told.Redundancy != nil, exit: exit, clock: clock, priority: told.Priority, address: address{told.VLAN, told.Destination},
	}
	exit.async = exit.async || told.Mechanism == model.MechanismADA
	period := told.Period
	if !told.Guaranteed() {
		period = cmp.Or(period, stream.Period, stream.MinInterval)
	} else if told.Mechanism != model.MechanismScheduled && told.Mechanism != model.MechanismTALESS {
		period, f.free = s.topology.Spacing(stream), true
	}
	if period != 0 || told.Guaranteed() {
		if err := checkTime("period", period); err != nil {
			return err
		}
		f.period, f.offset = toPicos(period), toPicos(told.Offset.Mod(period))
	}
	for _, name := range stream.Listeners {
		if !slices.Contains(told.CutOff, name) {
			f.listeners = append(f.listeners, listener{node: s.topology.Node(name).ID, least: never})
		}
	}
	s.flows = append(s.flows, f)
	s.longestCycle = max(s.longestCycle, f.period)
	return nil
}

func (s *simulator) findPort(node, name string) (*port, error) {
	p := s.topology.Port(node, name)
	if p == nil {
		return nil, fmt.Errorf("the network has no port %q", model.Endpoint{Node: node, Port: name})
	}
	return &s.ports[p.ID], nil
}

func (s *simulator) loadList(list *model.GateList) error {
	p, err := s.findPort(list.Node, list.Port)
	switch {
	case err != nil || len(list.Entries) == 0:
		return err
	case p.cycle != 0:
		return fmt.Errorf("%s has two gate lists", list.Endpoint())
	case slices.ContainsFunc(list.Entries, func(e model.GateEntry) bool { return e.Interval < 0 }):
		return fmt.Errorf("the list of %s has a negative interval", list.Endpoint())
	}
	if err := checkTime("cycle", list.Cycle); err != nil {
		return err
	}
	p.cycle, p.phase = toPicos(list.Cycle), toPicos(list.Phase.Mod(list.Cycle))
	for class := range p.gates {
		p.gates[class] = newGate(list, model.Priority(class), p.Limits.WindowMargin)
		if i := slices.IndexFunc(p.gates[:class], func(g gate) bool { return g.equal(&p.gates[class]) }); i >= 0 {
			p.gates[class] = p.gates[i] // share the memory
		}
	}
	s.longestCycle = max(s.longestCycle, p.cycle)
	return nil
}

func (s *simulator) loadSwitch(told *model.SwitchPlan) error {
	node := s.topology.Node(told.Node)
	switch {
	case node == nil || !node.Switch:
		return fmt.Errorf("the network has no switch %q", told.Node)
	case s.entries[node.ID] != nil:
		return fmt.Errorf("%s is listed twice", told.Node)
	}
	for _, m := range told.VLANs {
		ids, err := s.portsIn(m.VLAN, told.Node, m.Ports)
		if err != nil {
			return err
		}
		for _, id := range ids {
			s.vlans[id] = append(s.vlans[id], m.VLAN)
		}
	}
	for _, id := range node.Ports {
		slices.Sort(s.vlans[id])
	}
	entries := make(map[address][]model.PortID, len(told.Forwarding))
	for _, e := range told.Forwarding {
		ids, err := s.portsIn(e.VLAN, told.Node, e.Ports)
		if err != nil {
			return err
		}
		key := address{e.VLAN, e.Destination}
		if _, twice := entries[key]; twice {
			return fmt.Errorf("%s has two entries for %s in VLAN %d", told.Node, e.Destination, e.VLAN)
		}
		entries[key] = ids
	}
	s.entries[node.ID] = entries
	return errors.Join(s.loadADA(node, told.ADA), s.loadReplication(node, told.Replication), s.loadPolicing(node, told.Policing))
}

// portsIn resolves the set of ports that a switch is given for a VLAN.
func (s *simulator) portsIn(vlan model.VLAN, node string, names []string) ([]model.PortID, error) {
	ids := make([]model.PortID, len(names))
	for i, name := range names {
		p, err := s.findPort(node, name)
		if err != nil {
			return nil, err
		}
		ids[i] = p.ID
	}
	slices.Sort(ids)
	return slices.Compact(ids), checkVLAN(vlan)
}
