package bridge

import (
	"fmt"
	"slices"
	"strconv"

	"cncd/internal/model"
	"cncd/internal/yang"
)

// writeGates gives each port its list, and takes away cncd's lists from the
// others. A list that is in place already is left to run undisturbed.
func (c *draft) writeGates() error {
	d, state := c.dialect, c.State()
	planned := map[string]bool{}
	for _, list := range c.plan.Lists(c.node.Name) {
		planned[list.Port] = true
		port, want := c.tree.Lookup(interfaces, list.Port), scheduleOf(&list)
		table := port.Make(d.gateTable)
		c.writeLimits(table, list.Port)
		if err := checkLimits(c.limits(table, list.Port), &list); err != nil {
			return fmt.Errorf("port %s: %w", list.Port, err)
		}
		have, oper := d.port(port), state.Ports[list.Port]
		// Without a report, a base time far ahead may be a list that has yet to start.
		operates := oper.differs(want) == "" || !oper.Reported && have.Admin.Base < c.start+list.Cycle
		if !have.GateEnabled || want.differs(have.Admin) != "" || !operates {
			c.writeSchedule(table, want.startingFrom(c.start))
		}
	}
	own := c.ownLists()
	for _, port := range c.tree.List(interfaces) {
		name := port.Text("name")
		if planned[name] {
			continue
		}
		switch have := d.port(port); {
		case own[name] && (have.GateEnabled || len(have.Admin.Entries) > 0):
			c.clearSchedule(port.Get(d.gateTable), name)
		case have.GateEnabled && slices.Contains(c.used, name):
			c.warnings = append(c.warnings, fmt.Sprintf("port %s runs a gate list that is not cncd's, and the plan counts on its gates being open", name))
		}
	}
	return nil
}

// ownLists names the ports whose lists are cncd's.
func (c *draft) ownLists() map[string]bool {
	own := c.orphanedPorts()
	for _, old := range c.previous {
		for _, list := range old.Lists(c.node.Name) {
			own[list.Port] = true
		}
	}
	return own
}

// orphanedPorts names the ports that a plan which is no longer known sends a stream
// out of. Being in cncd's VLAN is not enough, since a port that only receives has
// nothing of cncd's.
func (c *draft) orphanedPorts() map[string]bool {
	type exit struct {
		destination
		port int
	}
	own, known := map[string]bool{}, map[exit]bool{}
	for _, sw := range c.switchPlans(append([]*model.Plan{c.plan}, c.previous...)) {
		for _, e := range sw.Forwarding {
			for _, port := range e.Ports {
				known[exit{destination{vid(e.VLAN), e.Destination}, c.numbers[port]}] = true
			}
		}
	}
	orphaned := map[int]bool{}
	for _, component := range components(c.config) {
		for _, entry := range component.List(staticEntries) {
			for port, does := range portMap(entry, control) {
				if does == "forward" && ownEntry(component, entry) && !known[exit{destinationOf(entry), port}] {
					orphaned[port] = true
				}
			}
		}
	}
	for name, n := range c.numbers {
		own[name] = orphaned[n]
	}
	return own
}

func (s *Switch) writeSchedule(table *yang.Node, schedule Schedule) {
	d := s.dialect
	d.writeEntries(table, schedule.Entries)
	writeSeconds(table.Make("admin-cycle-time"), schedule.Cycle)
	table.SetBool("gate-enabled", true).SetUint("admin-gate-states", uint64(model.AllGates))
	// An extension that someone left would stretch the last cycle before a change.
	if number(table, "admin-cycle-time-extension") != 0 && !s.node.Profile.Does(model.HabitNoCycleExtension) {
		table.SetUint("admin-cycle-time-extension", 0)
	}
	d.writeStart(table, schedule.Base)
}

func (d *dialect) writeEntries(table *yang.Node, entries []Entry) {
	for old := range table.Children() {
		if old.Def().Name == adminList {
			old.Delete()
		}
	}
	for i, e := range entries {
		table.Entry(adminList+d.entry, strconv.Itoa(i)).
			Set(operation, e.Operation).SetUint(d.gates, uint64(e.Gates)).SetUint(d.interval, uint64(e.Interval))
	}
	if d.counted {
		table.SetUint(adminLength, uint64(len(entries)))
	}
}

// writeStart asks for the admin list to take over at a base time.
func (d *dialect) writeStart(table *yang.Node, base model.Duration) {
	table.SetBool("config-change", true).Make("admin-base-time").
		SetUint("seconds", uint64(base/model.Second)).SetUint(d.nanoseconds, uint64(base%model.Second))
}

// clearSchedule opens all gates. The idle table gets the longest cycle that the
// port supports: the modules' rule refuses an absent cycle, and netconfd a zero one.
func (s *Switch) clearSchedule(table *yang.Node, port string) {
	s.dialect.writeEntries(table, nil)
	table.Get("admin-base-time").Delete()
	if longest := s.longestCycle(table, port); longest.Numerator > 0 && s.dialect.limitsConfigured {
		writeSeconds(table.Make("admin-cycle-time"), longest)
	}
	table.SetBool("gate-enabled", false).SetBool("config-change", false)
}

func writeSeconds(rational *yang.Node, s Seconds) {
	rational.SetUint("numerator", s.Numerator).SetUint("denominator", s.Denominator)
}

func describeGates(from, to Config) (lines []string) {
	for _, name := range to.portNames() {
		was, is := from.Ports[name], to.Ports[name]
		switch same := is.Admin.differs(was.Admin) == ""; {
		case same && was.GateEnabled == is.GateEnabled && was.Admin.Base == is.Admin.Base:
		case !is.GateEnabled:
			lines = append(lines, fmt.Sprintf("port %s: remove the gate list (%v) and open all gates", name, was.Admin))
		case same:
			lines = append(lines, fmt.Sprintf("port %s: restart the gate list (%v)", name, is.Admin))
		case len(was.Admin.Entries) == 0:
			lines = append(lines, fmt.Sprintf("port %s: add a gate list (%v)", name, is.Admin))
		default:
			lines = append(lines, fmt.Sprintf("port %s: replace the gate list (%v) with one that %s", name, was.Admin, was.Admin.differs(is.Admin)))
		}
	}
	return lines
}

func compareGates(want, got Config) (found []string) {
	for _, name := range want.portNames() {
		have, ok := got.Ports[name]
		switch list := want.Ports[name].Admin.differs(have.Admin); {
		case !ok:
			found = append(found, fmt.Sprintf("port %s is missing", name))
		case list != "":
			found = append(found, fmt.Sprintf("the list of port %s %s", name, list))
		case have.GateEnabled != want.Ports[name].GateEnabled:
			found = append(found, fmt.Sprintf("port %s has gate-enabled %t", name, have.GateEnabled))
		}
	}
	return found
}
