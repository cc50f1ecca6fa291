package emulator

import (
	"fmt"
	"math/big"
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
		p.gates.advance(now)
		sw.checkHabits(p, tree, &f)
		sw.checkShapers(p, tree, &f)
		if isTrue(table, "gate-enabled") {
			entries += len(sw.dialect.entries(p.gates.oper))
			if p.gates.pending || p.gates.asksForChange(table) {
				entries += len(sw.dialect.entries(table))
			}
		}
	}
	if limit := sw.node.Profile.SharedEntries; limit != nil && entries > *limit {
		f.add(tree.Get("interfaces"), "resource-denied", "the old and new lists of all ports have %d entries, and the switch holds %d", entries, *limit)
	}
	sw.checkPolicing(tree, &f)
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
		table := sw.dialect.table
		for _, path := range []string{"type", table + "/supported-list-max", table + "/supported-cycle-max", table + "/supported-interval-max"} {
			if !entry.Get(path).Equal(built.Get(path)) {
				f.add(built.Get(path), "invalid-value", "it describes the hardware, and cannot be changed or removed")
			}
		}
	}
}

// checkGates holds a table against the port's limits. Only the newest dialect
// has must rules for some of them.
func (p *port) checkGates(table *yang.Node, f *faults) {
	d := p.gates.dialect
	entries := d.entries(table)
	if len(entries) > p.Limits.MaxEntries {
		f.add(table, "invalid-value", "the list has more entries than supported-list-max")
	}
	if length := number(table, "admin-control-list-length"); d.lengths && isTrue(table, "gate-enabled") && length != int64(len(entries)) {
		f.add(table, "invalid-value", "admin-control-list-length is %d, but the list has %d entries", length, len(entries))
	}
	if cycleTime(table).Cmp(big.NewRat(int64(p.Limits.MaxCycle), 1e9)) > 0 {
		f.add(table.Get("admin-cycle-time"), "invalid-value", "the cycle time must be no longer than supported-cycle-max")
	}
	for _, entry := range entries {
		switch interval := model.Duration(number(entry, d.interval)); {
		case interval > p.Limits.MaxInterval:
			f.add(entry, "invalid-value", "the interval is longer than supported-interval-max")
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
	nanoseconds, _ := base.Uint(d.nanoseconds)
	if seconds, _ := base.Uint("seconds"); seconds > maxPTPSeconds || nanoseconds >= uint64(model.Second) {
		f.add(base, "invalid-value", "a PTP time has under 2^48 seconds and under 10^9 nanoseconds")
	}
	if p.gates.asksForChange(table) && (cycleTime(table).Sign() == 0 || number(table, "admin-cycle-time/denominator") == 0) {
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
	if limit := sw.node.Profile.MaxForwardingEntries; limit != nil && static > *limit {
		f.add(tree.Get("bridges"), "resource-denied", "there are %d static forwarding entries, and the switch holds %d", static, *limit)
	}
}
