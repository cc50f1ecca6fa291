package bridge

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"cncd/internal/model"
	"cncd/internal/yang"
)

// A dialect says where one generation of the IEEE modules keeps things.
type dialect struct {
	// Below an interface.
	gateTable, classTable string
	// Below the gate table.
	adminList, operList string
	// Below either list, and below an entry of it.
	entry, operation, gates, interval string
	// Below a time, beside "seconds".
	nanoseconds string
}

var dialects = map[model.Dialect]*dialect{
	model.IEEE2023: {
		gateTable:  "bridge-port/gate-parameter-table",
		classTable: "bridge-port/traffic-class/traffic-class-table",
		adminList:  "admin-control-list", operList: "oper-control-list",
		entry: "gate-control-entry", operation: "operation-name", gates: "gate-states-value", interval: "time-interval-value",
		nanoseconds: "nanoseconds",
	},
}

// Paths that all dialects share.
const (
	interfaces    = "interfaces/interface"
	bridges       = "bridges/bridge"
	vlans         = "bridge-vlan/vlan"
	registrations = "filtering-database/vlan-registration-entry"
	staticEntries = "filtering-database/filtering-entry"
	registrar     = "static-vlan-registration-entries/registrar-admin-control"
	transmitted   = "static-vlan-registration-entries/vlan-transmitted"
	control       = "static-filtering-entries/control-element"
)

func dialectOf(node *model.Node) (*dialect, *yang.Schema, error) {
	name := cmp.Or(node.Profile.Dialect, model.IEEE2023)
	d, ok := dialects[name]
	if !ok {
		return nil, nil, fmt.Errorf("cncd cannot write the %s dialect, only %s", name, model.JoinAnd(slices.Sorted(maps.Keys(dialects))))
	}
	schema, err := yang.Profile(string(name))
	return d, schema, err
}
