package bridge

import (
	"math"
	"slices"

	"cncd/internal/model"
	"cncd/internal/yang"
)

// State is what a switch reports beyond its configuration.
type State struct {
	// Now is the switch's PTP time, or zero if it reports none.
	Now   model.Duration
	Ports map[string]PortState
}

// PortState is what one port reports.
type PortState struct {
	Number int         // zero if not reported
	Speed  model.Speed // zero if not reported
	// Down tells whether the port is disabled or has no link. "Unknown" is not down.
	Down bool
	// Reported tells whether the port says which list it operates.
	Reported bool
	Pending  bool
	// ChangeErrors counts the lists that came with a base time in the past.
	ChangeErrors uint64
	Oper         Schedule
}

// State returns the operational state last read.
func (v *Device) State() State {
	d := v.dialect
	state := State{Ports: map[string]PortState{}}
	for _, port := range v.state.List(interfaces) {
		table := port.Get(d.gateTable)
		pending, reported := table.Bool("config-pending")
		oper := d.schedule(table, "oper")
		state.Ports[port.Text("name")] = PortState{
			Number:       int(number(port, "bridge-port/port-number")),
			Speed:        model.Speed(min(number(port, "speed"), math.MaxInt64)),
			Down:         down(port),
			Reported:     reported || len(oper.Entries) > 0 || table.Get("oper-cycle-time/numerator") != nil,
			Pending:      pending,
			ChangeErrors: number(table, "config-change-error"),
			Oper:         oper,
		}
		state.Now = max(state.Now, d.time(table.Get("current-time")))
	}
	return state
}

func down(port *yang.Node) bool {
	return port.Text("enabled") == "false" || port.Text("admin-status") == "down" ||
		slices.Contains([]string{"down", "testing", "dormant", "not-present", "lower-layer-down"}, port.Text("oper-status"))
}

// Operational reports whether any port says which list it operates.
func (s State) Operational() bool {
	for _, p := range s.Ports {
		if p.Reported {
			return true
		}
	}
	return false
}

// ChangeErrors adds up config-change-error over all ports.
func (s State) ChangeErrors() (sum uint64) {
	for _, p := range s.Ports {
		sum += p.ChangeErrors
	}
	return sum
}

// differs says why the port is not known to operate want, or returns "".
func (p PortState) differs(want Schedule) string {
	if p.Pending {
		return "is still pending"
	}
	return want.differs(p.Oper)
}

// DownPorts names the network's ports that are disabled or have no link.
func (s *Switch) DownPorts() []string {
	var names []string
	for _, id := range s.node.Ports {
		if name := s.topology.Ports[id].Name; down(s.config.Lookup(interfaces, name)) || down(s.state.Lookup(interfaces, name)) {
			names = append(names, name)
		}
	}
	slices.SortFunc(names, model.CompareNames)
	return names
}

// gptpAccuracy is the offset that IEEE 802.1AS allows over seven hops.
const gptpAccuracy = model.Microsecond

// Sync says whether the switch's clock follows a grandmaster, or is one that
// others follow. Of several PTP instances, the enabled one in the lowest domain counts.
func (s *Switch) Sync() model.Sync {
	const domain = "default-ds/domain-number"
	var instance *yang.Node
	instances := s.state.List("ptp/instances/instance")
	for _, next := range instances {
		if next.Text("default-ds/instance-enable") != "false" && (instance == nil || number(next, domain) < number(instance, domain)) {
			instance = next
		}
	}
	var reported, receives, transmits bool
	for _, port := range instance.List("ports/port") {
		state, capable := port.Text("port-ds/port-state"), port.Text("port-ds/as-capable") != "false"
		reported = reported || state != ""
		receives = receives || capable && state == "time-receiver"
		transmits = transmits || capable && state == "time-transmitter"
	}
	scaled, _ := instance.Int("current-ds/offset-from-time-transmitter")
	offset := model.Duration(scaled >> 16) // it counts in 2^-16 ns
	switch {
	case instance == nil && len(instances) > 0,
		instance.Text("current-ds/synchronization-uncertain") == "true",
		instance.Text("parent-ds/synchronization-uncertain") == "true",
		max(offset, -offset) > max(gptpAccuracy, 2*s.node.SyncError):
		return model.SyncOutOfSync
	case !reported:
		return model.SyncUnknown
	case receives, transmits && number(instance, "current-ds/steps-removed") == 0:
		return model.SyncSynchronised
	}
	return model.SyncOutOfSync
}
