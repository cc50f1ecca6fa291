package emulator

import (
	"cmp"
	"math"

	"cncd/internal/model"
	"cncd/internal/yang"
)

// A policingTable is one of a component's tables for IEEE 802.1Qci.
type policingTable struct {
	what, entries, size string
	most                *int
}

func (sw *Switch) policingTables() []policingTable {
	if sw.schema.Module("ieee802-dot1q-psfp-bridge") == nil {
		return nil
	}
	p := &sw.node.Profile
	return []policingTable{
		{"stream filters", "stream-filters/stream-filter-instance-table", "stream-filters/max-stream-filter-instances", p.MaxStreamFilters},
		{"stream gates", "stream-gates/stream-gate-instance-table", "stream-gates/max-stream-gate-instances", p.MaxStreamGates},
		{"flow meters", "flow-meters/flow-meter-instance-table", "flow-meters/max-flow-meter-instances", p.MaxFlowMeters},
	}
}

func firstComponent(tree *yang.Node) *yang.Node {
	return tree.Lookup("bridges/bridge", bridgeName).Lookup("component", componentName)
}

// describePolicing writes the tables' sizes that are configuration, or those that
// are state. Stream gates take the longest lists, cycles and intervals that any port does.
func (sw *Switch) describePolicing(tree *yang.Node, config bool) {
	component, tables := firstComponent(tree), sw.policingTables()
	if component == nil || tables == nil {
		return
	}
	for _, t := range tables {
		if component.Def().Find(t.size).Config == config {
			component.SetInt(t.size, int64(*cmp.Or(t.most, new(math.MaxInt32))))
		}
	}
	if config {
		var widest port
		for _, p := range sw.ports {
			l := &widest.Limits
			l.MaxEntries, l.MaxCycle, l.MaxInterval = max(l.MaxEntries, p.Limits.MaxEntries), max(l.MaxCycle, p.Limits.MaxCycle), max(l.MaxInterval, p.Limits.MaxInterval)
		}
		widest.Limits.MaxCycle = cmp.Or(widest.Limits.MaxCycle, model.Second)
		widest.describeLimits(component.Make("stream-gates"))
	}
}

// checkPolicing holds the tables to the profile's sizes.
func (sw *Switch) checkPolicing(tree *yang.Node, f *faults) {
	for _, t := range sw.policingTables() {
		used := 0
		for _, bridge := range tree.List("bridges/bridge") {
			for _, component := range bridge.List("component") {
				used += len(component.List(t.entries))
			}
		}
		if t.most != nil && used > *t.most {
			f.add(tree.Get("bridges"), "resource-denied", "there are %d %s, and the switch holds %d", used, t.what, *t.most)
		}
	}
}
