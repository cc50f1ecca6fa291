package bridge

import (
	"fmt"
	"slices"
	"strconv"

	"cncd/internal/model"
	"cncd/internal/yang"
)

const (
	statusTable = "frame-preemption-parameters/frame-preemption-status-table"
	statusLeaf  = "frame-preemption-status"
	express     = "express"
)

// A preemptionTable is one dialect's form of a port's express and preemptable
// priorities. The older ones go by class, which a plan makes the same.
type preemptionTable struct {
	module string
	// path lies below an interface.
	path string
	// leaves: it has a leaf for each priority, and is no list.
	leaves bool
	// preemptable is how the dialect spells that.
	preemptable string
}

var preemptionTables = map[model.Dialect]preemptionTable{
	model.Draft2018:    {"ieee802-dot1q-preemption", statusTable, false, "preemptable"},
	model.Draft2020Feb: {"ieee802-dot1q-preemption", "bridge-port/" + statusTable, false, "preemptible"},
	model.Draft2020Jul: {"ieee802-dot1q-preemption", "bridge-port/" + statusTable, false, "preemptible"},
	model.IEEE2023:     {"ieee802-dot1q-preemption-bridge", "bridge-port/" + statusTable, true, "preemptable"},
}

func preemptionFeature() feature {
	f := feature{name: model.FeaturePreemption, modules: map[model.Dialect]module{}, ports: preemptingPorts, write: (*draft).writePreemption, read: readPreemption}
	for dialect, table := range preemptionTables {
		f.modules[dialect] = module{name: table.module, option: "frame-preemption"}
	}
	return f
}

func preemptingPorts(plan *model.Plan, node string) (ports []string) {
	for _, s := range plan.ShapingOf(node) {
		if s.Express != 0 {
			ports = append(ports, s.Port)
		}
	}
	return ports
}

// read returns the preemptable priorities. One that is not named is express.
func (t preemptionTable) read(port *yang.Node) (preemptable []int) {
	for priority := range model.Queues {
		var status string
		if key := strconv.Itoa(priority); t.leaves {
			status = port.Get(t.path).Text("priority" + key)
		} else {
			status = port.Lookup(t.path, key).Text(statusLeaf)
		}
		if status != "" && status != express {
			preemptable = append(preemptable, priority)
		}
	}
	return preemptable
}

func (t preemptionTable) write(port *yang.Node, urgent model.Gates) {
	for priority := range model.Queues {
		status := t.preemptable
		if urgent.Open(model.Priority(priority)) {
			status = express
		}
		if key := strconv.Itoa(priority); t.leaves {
			port.Make(t.path).Set("priority"+key, status)
		} else {
			port.Entry(t.path, key).Set(statusLeaf, status)
		}
	}
}

// writePreemption owns the tables of the previous plans, and those on the ports of
// a plan that is no longer known.
func (c *draft) writePreemption() {
	table, own, want := preemptionTables[c.Dialect()], c.orphanedPorts(), map[string]model.Gates{}
	for _, old := range c.previous {
		for _, name := range preemptingPorts(old, c.node.Name) {
			own[name] = true
		}
	}
	for _, s := range c.plan.ShapingOf(c.node.Name) {
		want[s.Port] = s.Express
	}
	for _, port := range c.tree.List(interfaces) {
		switch name := port.Text("name"); {
		case want[name] != 0:
			table.write(port, want[name])
		case table.read(port) == nil:
		case own[name]:
			for _, part := range port.List(table.path) {
				part.Delete()
			}
		case slices.Contains(c.used, name):
			c.warnings = append(c.warnings, fmt.Sprintf("port %s has frame preemption that is not cncd's, and the plan counts on none", name))
		}
	}
}

func readPreemption(d *dialect, tree *yang.Node, into map[Setting]string) {
	for _, port := range tree.List(interfaces) {
		if preemptable := preemptionTables[d.name].read(port); preemptable != nil {
			into[Setting{port.Text("name"), "frame preemption"}] = fmt.Sprint("preemptable priorities ", preemptable)
		}
	}
}
