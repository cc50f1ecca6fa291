package emulator

import (
	"strconv"

	"cncd/internal/model"
	"cncd/internal/yang"
)

// dialect says where one generation of the IEEE modules keeps things. It is
// kept apart from the client's table, so that each checks the other.
type dialect struct {
	table           string // below an interface
	entry           string // what follows a list's name in the path of its entries
	gates, interval string // below an entry
	nanoseconds     string // beside the seconds of a time
	lengths         bool   // each list has a leaf for its length
	limitsAreState  bool   // the supported-* leaves are not configuration
	// mapPriority sends a priority to the class of the same number.
	mapPriority func(bridgePort *yang.Node, priority string)
}

var dialects = map[model.Dialect]*dialect{
	model.Draft2018: {
		table: "gate-parameters", gates: "sgs-params/gate-states-value", interval: "sgs-params/time-interval-value",
		nanoseconds: "fractional-seconds", lengths: true, limitsAreState: true,
		mapPriority: func(port *yang.Node, n string) { port.Set("traffic-class/priority"+n, n) },
	},
	model.Draft2020Feb: {
		table: "bridge-port/gate-parameters", entry: "/gate-control-entry", gates: "gate-state-value", interval: "time-interval-value",
		nanoseconds: "nanoseconds", limitsAreState: true, mapPriority: mapPriorityInList,
	},
	model.Draft2020Jul: {
		table: gateTablePath, entry: "/gate-control-entry", gates: "gate-states-value", interval: "time-interval-value",
		nanoseconds: "nanoseconds", mapPriority: mapPriorityInList,
	},
	model.IEEE2023: {
		table: gateTablePath, entry: "/gate-control-entry", gates: "gate-states-value", interval: "time-interval-value",
		nanoseconds: "nanoseconds",
		mapPriority: func(port *yang.Node, n string) {
			port.Make("traffic-class/traffic-class-table").SetUint("number-of-traffic-classes", classes).Set("priority"+n, n)
		},
	},
}

const (
	gateTablePath = "bridge-port/gate-parameter-table"
	classes       = 8
)

func mapPriorityInList(port *yang.Node, n string) {
	port.Entry("traffic-class/traffic-class-map", n).Entry("available-traffic-class", strconv.Itoa(classes)).Set("traffic-class", n)
}

// entries returns the admin list of a gate table.
func (d *dialect) entries(table *yang.Node) []*yang.Node {
	return table.List("admin-control-list" + d.entry)
}

const (
	schedNamespace       = "urn:ieee:std:802.1Q:yang:ieee802-dot1q-sched"
	schedBridgeNamespace = "urn:ieee:std:802.1Q:yang:ieee802-dot1q-sched-bridge"
)

// swapSchedNamespaces moves each element to the other of the two namespaces in
// which a gate table may be.
func swapSchedNamespaces(e *yang.Element) {
	switch e.Space {
	case schedNamespace:
		e.Space = schedBridgeNamespace
	case schedBridgeNamespace:
		e.Space = schedNamespace
	}
	for _, c := range e.Children {
		swapSchedNamespaces(c)
	}
}
