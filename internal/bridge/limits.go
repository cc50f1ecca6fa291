package bridge

import (
	"fmt"
	"math"

	"cncd/internal/model"
	"cncd/internal/yang"
)

const (
	listMax     = "supported-list-max"
	intervalMax = "supported-interval-max"
	cycleMax    = "supported-cycle-max"
)

// limitLeaves are the supported-* leaves of a gate table.
var limitLeaves = []string{listMax, intervalMax, cycleMax + "/numerator", cycleMax + "/denominator"}

// Limits returns what each port reports of its limits, or nil if none does.
func (v *Device) Limits() map[string]model.Overrides {
	var all map[string]model.Overrides
	for _, tree := range []*yang.Node{v.config, v.state} {
		for _, port := range tree.List(interfaces) {
			name := port.Text("name")
			if limits := v.limits(v.config.Lookup(interfaces, name).Get(v.dialect.gateTable), name); limits != (model.Overrides{}) {
				if all == nil {
					all = map[string]model.Overrides{}
				}
				all[name] = limits
			}
		}
	}
	return all
}

// limits leaves out a zero, which no list could meet, and cuts each figure down
// to what a network file can hold.
func (v *Device) limits(table *yang.Node, port string) (o model.Overrides) {
	if n := number(v.limit(table, port, listMax), ""); n > 0 {
		o.MaxEntries = new(int(min(n, model.MaxListEntries)))
	}
	if n := number(v.limit(table, port, intervalMax), ""); n > 0 {
		o.MaxInterval = new(model.Duration(min(n, math.MaxUint32)))
	}
	if most := v.longestCycle(table, port); most.duration() > 0 {
		o.MaxCycle = new(min(most.duration(), 24*model.Hour))
	}
	// The granularity is in tenths of a nanosecond, and intervals in whole ones.
	if tenths := model.Duration(min(number(v.limit(table, port, "tick-granularity"), ""), math.MaxUint32)); tenths > 10 {
		o.Tick = new(min(tenths/model.GCD(tenths, 10), model.Second))
	}
	return o
}

// limit finds a leaf in a port's gate table, or else in its state.
func (v *Device) limit(table *yang.Node, port, path string) *yang.Node {
	if n := table.Get(path); n != nil {
		return n
	}
	return v.state.Lookup(interfaces, port).Get(v.dialect.gateTable).Get(path)
}

func (v *Device) longestCycle(table *yang.Node, port string) Seconds {
	return seconds(v.limit(table, port, cycleMax+"/numerator").Parent())
}

// writeLimits supplies the profile's limits where the switch has none and the
// modules refuse a list without them.
func (s *Switch) writeLimits(table *yang.Node, port string) {
	if !s.dialect.limitsConfigured {
		return
	}
	limits := s.topology.Port(s.node.Name, port).Limits
	if s.limit(table, port, listMax) == nil {
		table.SetUint(listMax, uint64(limits.MaxEntries))
	}
	if s.limit(table, port, intervalMax) == nil {
		table.SetUint(intervalMax, uint64(limits.MaxInterval))
	}
	if s.limit(table, port, cycleMax+"/numerator") == nil {
		longest := secondsOf(limits.MaxCycle)
		if !longest.fitsYANG() {
			longest = Seconds{uint64(limits.MaxCycle/model.Second) + 1, 1}
		}
		writeSeconds(table.Make(cycleMax), longest)
	}
}

func checkLimits(limits model.Overrides, list *model.GateList) error {
	if most := limits.MaxEntries; most != nil && len(list.Entries) > *most {
		return fmt.Errorf("the list has %d entries and the switch takes %d: set max_entries and plan again", len(list.Entries), *most)
	}
	for _, e := range list.Entries {
		if most := limits.MaxInterval; most != nil && e.Interval > *most {
			return fmt.Errorf("an entry lasts %v and the switch takes %v: set max_interval and plan again", e.Interval, *most)
		}
		if tick := limits.Tick; tick != nil && e.Interval%*tick != 0 {
			return fmt.Errorf("an entry lasts %v and the switch counts in ticks of %v: set tick and plan again", e.Interval, *tick)
		}
	}
	if list.Cycle <= 0 || !secondsOf(list.Cycle).fitsYANG() {
		return fmt.Errorf("a cycle of %v is no positive fraction of two 32-bit numbers", list.Cycle)
	}
	if most := limits.MaxCycle; most != nil && list.Cycle > *most {
		return fmt.Errorf("the cycle lasts %v and the switch takes %v: set max_cycle and plan again", list.Cycle, *most)
	}
	return nil
}
