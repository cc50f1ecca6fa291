package emulator

import (
	"fmt"
	"slices"

	"cncd/internal/model"
	"cncd/internal/yang"
)

// maxPTPSeconds is what the 48 bits of a PTP timestamp hold.
const maxPTPSeconds = 1<<48 - 1

// faults gathers what the hardware cannot do.
type faults struct{ yang.Errors }

func (f *faults) add(at *yang.Node, tag, format string, args ...any) {
	f.Errors = append(f.Errors, &yang.Error{Path: at.Path(), Tag: tag, Message: fmt.Sprintf(format, args...)})
}

// check tells whether the switch could run a configuration: whether it is
// valid under the schema, and fits the hardware.
func (sw *Switch) check(tree *yang.Node) error {
	var f faults
	if sw.checkFixed(tree, &f); f.Errors != nil {
		return f.Errors
	}
	if err := tree.Validate(); err != nil {
		return err
	}
	now, entries := sw.ptpTime(), 0
	for _, p := range sw.ports {
		table := p.table(tree)
		p.checkGates(table, &f)
		if p.gates.advance(now); isTrue(table, "gate-enabled") {
			entries += len(p.gates.oper.List(adminEntriesPath))
			if p.gates.pending || p.gates.asksForChange(table) {
				entries += len(table.List(adminEntriesPath))
			}
		}
	}
	if limit := sw.profile.SharedEntries; limit != nil && entries > *limit {
		f.add(tree.Get("interfaces"), "resource-denied", "the old and new lists of all ports have %d entries, and the switch holds %d", entries, *limit)
	}
	if sw.checkForwarding(tree, &f); f.Errors != nil {
		return f.Errors
	}
	return nil
}

// checkFixed refuses a change to the set of ports, or to their limits.
func (sw *Switch) checkFixed(tree *yang.Node, f *faults) {
	for _, entry := range tree.List(interfacesPath) {
		if sw.factory.Lookup(interfacesPath, entry.Text("name")) == nil {
			f.add(entry, "invalid-value", "the switch has no such port")
		}
	}
	for _, built := range sw.factory.List(interfacesPath) {
		entry := tree.Lookup(interfacesPath, built.Text("name"))
		if entry == nil {
			f.add(built, "invalid-value", "a port cannot be removed")
			continue
		}
		for _, path := range []string{
			"type", gateTablePath + "/supported-list-max", gateTablePath + "/supported-cycle-max", gateTablePath + "/supported-interval-max",
		} {
			if !entry.Get(path).Equal(built.Get(path)) {
				f.add(built.Get(path), "invalid-value", "it describes the hardware, and cannot be changed or removed")
			}
		}
	}
}

// checkGates checks what the supported-* leaves and their must rules cannot say.
func (p *port) checkGates(table *yang.Node, f *faults) {
	for _, entry := range table.List(adminEntriesPath) {
		switch interval := model.Duration(number(entry, "time-interval-value")); {
		case interval < p.Limits.MinInterval:
			f.add(entry, "invalid-value", "the interval of %s is under the port's least, %s", interval, p.Limits.MinInterval)
		case interval%p.Limits.Tick != 0:
			f.add(entry, "invalid-value", "the interval of %s is not a multiple of the port's tick, %s", interval, p.Limits.Tick)
		default:
			continue
		}
		break // one example is enough for a list
	}
	base := table.Get("admin-base-time")
	if seconds, _ := base.Uint("seconds"); seconds > maxPTPSeconds || number(base, "nanoseconds") >= int64(model.Second) {
		f.add(base, "invalid-value", "a PTP time has under 2^48 seconds and under 10^9 nanoseconds")
	}
	if p.gates.asksForChange(table) && cycleTime(table).Sign() == 0 {
		f.add(table.Get("admin-cycle-time"), "invalid-value", "a list cannot run with a cycle time of zero")
	}
}

func (sw *Switch) checkForwarding(tree *yang.Node, f *faults) {
	static := 0
	for _, bridge := range tree.List("bridges/bridge") {
		for _, component := range bridge.List("component") {
			static += len(component.List("filtering-database/filtering-entry"))
			for entry := range component.Get("filtering-database").Children() {
				for _, ref := range entry.List("port-map") {
					if !slices.ContainsFunc(sw.ports, func(p *port) bool { return int64(p.Number) == number(ref, "port-ref") }) {
						f.add(ref, "invalid-value", "the switch has no port with this number")
					}
				}
			}
		}
	}
	if limit := sw.profile.MaxForwardingEntries; limit != nil && static > *limit {
		f.add(tree.Get("bridges"), "resource-denied", "there are %d static forwarding entries, and the switch holds %d", static, *limit)
	}
}
