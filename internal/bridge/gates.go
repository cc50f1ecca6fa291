package bridge

import (
	"fmt"
	"math/big"
	"strconv"

	"cncd/internal/model"
	"cncd/internal/yang"
)

// writeGates gives each port its list, and takes away those that only earlier
// plans had. A list that is in place already is left to run undisturbed.
func (s *Switch) writeGates(tree *yang.Node, plan *model.Plan, previous []*model.Plan, start model.Duration) error {
	d, state := s.dialect, s.State()
	planned := map[string]bool{}
	for _, list := range plan.Lists(s.node.Name) {
		planned[list.Port] = true
		port, want := tree.Lookup(interfaces, list.Port), scheduleOf(&list)
		table := port.Make(d.gateTable)
		s.writeLimits(table, list.Port)
		if err := s.checkLimits(table, &list); err != nil {
			return fmt.Errorf("port %s: %w", list.Port, err)
		}
		have, oper := d.port(port), state.Ports[list.Port]
		// Without a report, a base time far ahead may be a list that has yet to start.
		operates := oper.differs(want) == "" || !oper.Reported && have.Admin.Base < start+list.Cycle
		if !have.GateEnabled || want.differs(have.Admin) != "" || !operates {
			d.writeSchedule(table, want.startingFrom(start))
		}
	}
	for _, old := range previous {
		for _, list := range old.Lists(s.node.Name) {
			port := tree.Lookup(interfaces, list.Port)
			if have := d.port(port); !planned[list.Port] && (have.GateEnabled || len(have.Admin.Entries) > 0) {
				s.clearSchedule(port.Get(d.gateTable), list.Port)
			}
		}
	}
	return nil
}

func (d *dialect) writeSchedule(table *yang.Node, s Schedule) {
	table.Get(d.adminList).Delete()
	list := table.Make(d.adminList)
	for i, e := range s.Entries {
		list.Entry(d.entry, strconv.Itoa(i)).
			Set(d.operation, e.Operation).SetUint(d.gates, uint64(e.Gates)).SetUint(d.interval, uint64(e.Interval))
	}
	writeSeconds(table.Make("admin-cycle-time"), s.Cycle)
	table.SetBool("gate-enabled", true).SetUint("admin-gate-states", uint64(model.AllGates))
	d.writeStart(table, s.Base)
}

// writeStart asks for the admin list to take over at a base time.
func (d *dialect) writeStart(table *yang.Node, base model.Duration) {
	table.SetBool("config-change", true).Make("admin-base-time").
		SetUint("seconds", uint64(base/model.Second)).SetUint(d.nanoseconds, uint64(base%model.Second))
}

// clearSchedule opens all gates. The idle table gets the longest cycle that the
// port supports: the modules' rule refuses an absent cycle, and netconfd a zero one.
func (s *Switch) clearSchedule(table *yang.Node, port string) {
	table.Get(s.dialect.adminList).Delete()
	table.Get("admin-base-time").Delete()
	if longest := s.longestCycle(table, port); longest.Numerator > 0 {
		writeSeconds(table.Make("admin-cycle-time"), longest)
	}
	table.SetBool("gate-enabled", false).SetBool("config-change", false)
}

func writeSeconds(rational *yang.Node, s Seconds) {
	rational.SetUint("numerator", s.Numerator).SetUint("denominator", s.Denominator)
}

func (d *dialect) writeClasses(port *yang.Node) {
	if d.port(port).Classes == planClasses {
		return
	}
	table := port.Make(d.classTable).SetUint("number-of-traffic-classes", model.Queues)
	for priority, class := range planClasses {
		table.SetUint("priority"+strconv.Itoa(priority), uint64(class))
	}
}

// limit finds a supported-* node in a port's table, or else in its state.
func (s *Switch) limit(table *yang.Node, port, path string) *yang.Node {
	if n := table.Get(path); n != nil {
		return n
	}
	return s.state.Lookup(interfaces, port).Get(s.dialect.gateTable).Get(path)
}

func (s *Switch) longestCycle(table *yang.Node, port string) Seconds {
	return seconds(s.limit(table, port, "supported-cycle-max/numerator").Parent())
}

// writeLimits supplies the profile's limits where the switch has none, since
// the modules refuse a list without them.
func (s *Switch) writeLimits(table *yang.Node, port string) {
	limits := s.topology.Port(s.node.Name, port).Limits
	if s.limit(table, port, "supported-list-max") == nil {
		table.SetUint("supported-list-max", uint64(limits.MaxEntries))
	}
	if s.limit(table, port, "supported-interval-max") == nil {
		table.SetUint("supported-interval-max", uint64(limits.MaxInterval))
	}
	if s.limit(table, port, "supported-cycle-max/numerator") == nil {
		longest := secondsOf(limits.MaxCycle)
		if !longest.fitsYANG() {
			longest = Seconds{uint64(limits.MaxCycle/model.Second) + 1, 1}
		}
		writeSeconds(table.Make("supported-cycle-max"), longest)
	}
}

func (s *Switch) checkLimits(table *yang.Node, list *model.GateList) error {
	if most := number(s.limit(table, list.Port, "supported-list-max"), ""); uint64(len(list.Entries)) > most {
		return fmt.Errorf("the list has %d entries and the switch takes %d: set max_entries and plan again", len(list.Entries), most)
	}
	longest := number(s.limit(table, list.Port, "supported-interval-max"), "")
	for _, e := range list.Entries {
		if uint64(e.Interval) > longest {
			return fmt.Errorf("an entry lasts %v and the switch takes %v: set max_interval and plan again", e.Interval, model.Duration(longest))
		}
	}
	if list.Cycle <= 0 || !secondsOf(list.Cycle).fitsYANG() {
		return fmt.Errorf("a cycle of %v is no positive fraction of two 32-bit numbers", list.Cycle)
	}
	most := s.longestCycle(table, list.Port)
	if big.NewRat(int64(list.Cycle), int64(model.Second)).Cmp(big.NewRat(int64(most.Numerator), int64(max(most.Denominator, 1)))) > 0 {
		return fmt.Errorf("the cycle lasts %v and the switch takes %v: set max_cycle and plan again", list.Cycle, most)
	}
	return nil
}
