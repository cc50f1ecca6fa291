package verify

import (
	"slices"

	"cncd/internal/model"
)

// A transit is one stream's way through a switch.
type transit struct {
	stream   string
	priority model.Priority
	// first is set at the stream's first switch.
	first bool
	in    string
	out   []string
	// seen is the last reading of the switch's table that had its entry.
	seen int
}

func (v *Verifier) checkSwitch(node *model.Node, state *switchState) {
	table := state.plan
	if table == nil {
		table = &model.SwitchPlan{}
	}
	if size := node.Profile.MaxForwardingEntries; size != nil && len(table.Forwarding) > *size {
		v.fail(Fits, "%s gets %d forwarding entries, and holds %d", node.Name, len(table.Forwarding), *size)
	}
	members := map[model.VLAN][]string{}
	for _, m := range table.VLANs {
		if _, twice := members[m.VLAN]; twice {
			v.fail(Routed, "%s has VLAN %d twice", node.Name, m.VLAN)
		}
		members[m.VLAN] = m.Ports
		for _, port := range m.Ports {
			if v.topology.Port(node.Name, port) == nil {
				v.fail(Routed, "%s has no port %s to put in VLAN %d", node.Name, port, m.VLAN)
			}
		}
	}

	v.checkADATable(node, state)
	v.checkReplication(node, state, table.Replication)
	v.checkPolicing(node, state, table.Policing)
	state.readings++
	found := 0
	for _, entry := range table.Forwarding {
		t := state.transits[address{entry.VLAN, entry.Destination}]
		if t == nil || t.seen == state.readings {
			v.fail(Routed, "%s has an entry for %s in VLAN %d that no stream needs", node.Name, entry.Destination, entry.VLAN)
			continue
		}
		t.seen = state.readings
		found++
		switch vlan := members[entry.VLAN]; {
		case len(entry.Ports) != len(t.out) || !containsAll(entry.Ports, t.out):
			v.fail(Routed, "%s forwards %s to %v, and its route goes to %v", node.Name, t.stream, entry.Ports, t.out)
		case !slices.Contains(vlan, t.in) || !containsAll(vlan, t.out):
			v.fail(Routed, "on %s, not every port of %s is in VLAN %d", node.Name, t.stream, entry.VLAN)
		}
	}
	if found == len(state.transits) {
		return
	}
	var lost []string
	for _, t := range state.transits {
		if t.seen != state.readings {
			lost = append(lost, t.stream)
		}
	}
	slices.Sort(lost)
	v.fail(Routed, "%s has no forwarding entry for %s", node.Name, model.JoinAnd(lost))
}

func containsAll(set, wanted []string) bool {
	return !slices.ContainsFunc(wanted, func(s string) bool { return !slices.Contains(set, s) })
}
