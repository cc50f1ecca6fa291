package emulator

import (
	"cncd/internal/model"
	"cncd/internal/netconf"
	"cncd/internal/yang"
)

const capStartup = "urn:ietf:params:netconf:capability:startup:1.0"

func (sw *Switch) has(name netconf.Datastore) bool {
	return name == netconf.Running ||
		name == netconf.Candidate && !sw.does(model.HabitRunningOnly) ||
		name == netconf.Startup && !sw.does(model.HabitNoStartup)
}

func (sw *Switch) confirms() bool {
	return sw.has(netconf.Candidate) && !sw.does(model.HabitNoConfirmedCommit)
}

func (sw *Switch) protocolCapabilities() []string {
	all := []string{
		netconf.CapBase10, netconf.CapBase11, netconf.CapWritableRunning, netconf.CapRollbackOnError,
		"urn:ietf:params:netconf:capability:validate:1.0", "urn:ietf:params:netconf:capability:validate:1.1",
	}
	if sw.has(netconf.Candidate) {
		all = append(all, netconf.CapCandidate)
	}
	if sw.confirms() {
		all = append(all, netconf.CapConfirmedCommit, "urn:ietf:params:netconf:capability:confirmed-commit:1.0")
	}
	if sw.has(netconf.Startup) {
		all = append(all, capStartup)
	}
	return all
}

// offers tells whether the switch has the capability that a request needs.
func (sw *Switch) offers(request *yang.Element) bool {
	switch request.Name {
	case "commit":
		return sw.confirms() || sw.has(netconf.Candidate) && len(request.Children) == 0
	case "cancel-commit":
		return sw.confirms()
	case "discard-changes":
		return sw.has(netconf.Candidate)
	}
	return true
}

// checkHabits refuses what this kind of switch refuses on a port, although the
// standards allow it. The port's gates have been advanced.
func (sw *Switch) checkHabits(p *port, tree *yang.Node, f *faults) {
	table := p.table(tree)
	if sw.does(model.HabitRefusesWhilePending) && p.gates.pending && p.gates.asksForChange(table) {
		f.add(table, "in-use", "an earlier change is still pending")
	}
	if extension := table.Get("admin-cycle-time-extension"); extension != nil && sw.does(model.HabitNoCycleExtension) {
		f.add(extension, "operation-not-supported", "the switch cannot extend a cycle")
	}
	if sw.does(model.HabitResetsConfigChange) {
		for _, name := range []string{"gate-enabled", "config-change", "admin-control-list-length"} {
			if built := p.table(sw.factory).Get(name); built != nil && table.Get(name) == nil {
				f.add(built, "operation-not-supported", "it cannot be deleted")
			}
		}
	}
	if sw.does(model.HabitFixedPriorityMap) {
		entry, built := tree.Lookup(interfacesPath, p.Name), sw.factory.Lookup(interfacesPath, p.Name)
		for _, path := range []string{"bridge-port/traffic-class", "bridge-port/traffic-class-v2"} {
			if !entry.Get(path).Equal(built.Get(path)) {
				f.add(entry, "operation-not-supported", "the priority map is fixed")
			}
		}
	}
}

// resetConfigChange returns a copy of a configuration with no change asked for.
func (sw *Switch) resetConfigChange(tree *yang.Node) *yang.Node {
	tree = tree.Clone()
	for _, p := range sw.ports {
		p.gates.admin = p.table(tree).SetBool("config-change", false)
	}
	return tree
}
