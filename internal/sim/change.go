package sim

import (
	"fmt"

	"cncd/internal/model"
)

// Change tells one switch, in the middle of a run, part of another plan.
type Change struct {
	At     model.Duration
	Switch string
	Plan   *model.Plan
	// Lists replaces the switch's gate lists. Otherwise its VLANs, forwarding
	// entries and other tables are replaced.
	Lists bool
}

// change carries out a change. Frames stay in their queues, and one that is on
// the wire goes on.
func (s *simulator) change(c Change) error {
	node := s.topology.Node(c.Switch)
	if node == nil || !node.Switch {
		return fmt.Errorf("the network has no switch %q", c.Switch)
	}
	if !c.Lists {
		for i := range s.flows {
			s.flows[i].turns = nil
		}
		s.entries[node.ID] = nil
		for _, id := range node.Ports {
			s.vlans[id], s.ports[id].guard, s.ports[id].replicators = nil, nil, nil
		}
		if told := c.Plan.Switch(c.Switch); told != nil {
			return s.loadSwitch(told)
		}
		return nil
	}
	for _, id := range node.Ports {
		p := &s.ports[id]
		s.catchUp(p)
		p.gates, p.cycle, p.phase, p.noisy = [model.Queues]gate{}, 0, 0, nil
	}
	for _, list := range c.Plan.Lists(c.Switch) {
		if err := s.loadList(&list); err != nil {
			return err
		}
	}
	for _, id := range node.Ports {
		p := &s.ports[id]
		if !s.opts.NoBestEffort {
			s.saturate(p)
		}
		for class := range p.queues {
			p.queues[class].ready = longAgo
		}
		p.base, p.free, p.wake = p.phase+s.lag[node.ID], max(p.free, s.now), never
		s.wakeAt(p, s.now)
	}
	return nil
}
