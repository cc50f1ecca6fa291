package bridge

import (
	"fmt"
	"maps"
	"slices"

	"cncd/internal/model"
)

// Export returns the configuration of one switch under a plan, without asking
// the switch: the children of a <config>, valid as an edit and as a whole
// datastore. Names, port numbers and limits come from the network, and each
// list's base time is its phase.
func Export(t *model.Topology, plan *model.Plan, node string) ([]byte, error) {
	s, err := NewSwitch(t, node)
	if err != nil {
		return nil, err
	}
	s.PortNumbers = map[string]int{}
	for _, id := range s.node.Ports {
		s.PortNumbers[t.Ports[id].Name] = t.Ports[id].Number
	}
	names := slices.SortedFunc(maps.Keys(s.PortNumbers), model.CompareNames)
	for _, name := range names {
		// As a whole datastore, every port must meet the gate table's rules.
		table := s.config.Entry(interfaces, name).Set("type", "ethernetCsmacd").Make(s.dialect.gateTable)
		s.writeLimits(table, name)
		s.clearSchedule(table, name)
	}
	change, err := s.Change(plan, nil, 0)
	if err == nil {
		_, err = s.attach(change.to, names)
	}
	if err != nil {
		return nil, fmt.Errorf("switch %s: %w", node, err)
	}
	return change.to.XML()
}
