package bridge

import "cncd/internal/model"

// A dialect says where one generation of the IEEE modules keeps things.
type dialect struct {
	name model.Dialect
	// gateTable lies below an interface, in the namespace of module.
	gateTable, module string
	// since is the earliest revision of that module that has this shape.
	since string
	// entry follows the name of a control list in the path of its entries.
	entry string
	// Below an entry.
	gates, interval string
	// Below a time, beside "seconds".
	nanoseconds string
	// counted: a leaf repeats the length of each list.
	counted bool
	// limitsConfigured: the supported-* leaves are configuration, and a list needs them.
	limitsConfigured bool
	// classes are the forms of the priority map, the preferred one last.
	classes []classMap
}

const (
	schedModule       = "ieee802-dot1q-sched"
	schedBridgeModule = "ieee802-dot1q-sched-bridge"
	dot1qNamespace    = "urn:ieee:std:802.1Q:yang:"
)

// dialects has the oldest first.
var dialects = []*dialect{{
	name: model.Draft2018, gateTable: "gate-parameters", module: schedModule, since: "2018",
	gates: "sgs-params/gate-states-value", interval: "sgs-params/time-interval-value", nanoseconds: "fractional-seconds",
	counted: true, classes: []classMap{classLeaves("traffic-class")},
}, {
	name: model.Draft2020Feb, gateTable: "bridge-port/gate-parameters", module: schedModule, since: "2020-02",
	entry: "/gate-control-entry", gates: "gate-state-value", interval: "time-interval-value", nanoseconds: "nanoseconds",
	classes: []classMap{classesByPriority},
}, {
	name: model.Draft2020Jul, gateTable: "bridge-port/gate-parameter-table", module: schedModule, since: "2020-07",
	entry: "/gate-control-entry", gates: "gate-states-value", interval: "time-interval-value", nanoseconds: "nanoseconds",
	limitsConfigured: true, classes: []classMap{classesByPriority, prioritiesByClass},
}, {
	name: model.IEEE2023, gateTable: "bridge-port/gate-parameter-table", module: schedBridgeModule,
	entry: "/gate-control-entry", gates: "gate-states-value", interval: "time-interval-value", nanoseconds: "nanoseconds",
	limitsConfigured: true, classes: []classMap{classLeaves("traffic-class/traffic-class-table")},
}}

// Paths that all dialects share.
const (
	interfaces    = "interfaces/interface"
	adminList     = "admin-control-list"
	adminLength   = "admin-control-list-length"
	operation     = "operation-name"
	bridges       = "bridges/bridge"
	vlans         = "bridge-vlan/vlan"
	registrations = "filtering-database/vlan-registration-entry"
	staticEntries = "filtering-database/filtering-entry"
	registrar     = "static-vlan-registration-entries/registrar-admin-control"
	transmitted   = "static-vlan-registration-entries/vlan-transmitted"
	control       = "static-filtering-entries/control-element"
)
