package bridge

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"

	"cncd/internal/model"
	"cncd/internal/yang"
)

const (
	// Lists by traffic class, below an interface.
	slopes     = "bridge-port/cbsa/cbsa-parameter-table"
	algorithms = "bridge-port/transmission-selection-algorithm-table/transmission-selection-algorithm-map"

	idleSlope   = "admin-idle-slope"
	algorithm   = "transmission-selection-algorithm"
	creditBased = "credit-based-shaper"
)

func cbsFeature() feature {
	return feature{
		name:    model.FeatureCBS,
		modules: map[model.Dialect]module{model.IEEE2023: {name: "ieee802-dot1q-cbsa-bridge", option: "credit-based-shaper-algorithm"}},
		ports:   shapedPorts, write: (*draft).writeShapers, read: readShapers,
	}
}

func shapedPorts(plan *model.Plan, node string) (ports []string) {
	for _, s := range plan.ShapingOf(node) {
		if len(s.Shapers) > 0 {
			ports = append(ports, s.Port)
		}
	}
	return ports
}

// writeShapers owns the shapers of the previous plans, and those of the network's
// CBS classes on the ports of a plan that is no longer known.
func (c *draft) writeShapers() {
	type queue struct {
		port  string
		class model.Priority
	}
	own, want, orphaned := map[queue]bool{}, map[queue]model.Speed{}, c.orphanedPorts()
	for _, old := range c.previous {
		for _, s := range old.ShapingOf(c.node.Name) {
			for _, shaper := range s.Shapers {
				own[queue{s.Port, shaper.Class}] = true
			}
		}
	}
	for _, s := range c.plan.ShapingOf(c.node.Name) {
		for _, shaper := range s.Shapers {
			want[queue{s.Port, shaper.Class}] = shaper.IdleSlope
		}
	}
	for _, port := range c.tree.List(interfaces) {
		name := port.Text("name")
		for class := range model.Priority(model.Queues) {
			key := strconv.Itoa(int(class))
			switch slope, planned := want[queue{name, class}]; {
			case planned:
				port.Entry(slopes, key).SetInt(idleSlope, int64(slope))
				port.Entry(algorithms, key).Set(algorithm, creditBased)
			case readShaper(port, key) == "":
			case own[queue{name, class}], orphaned[name] && slices.Contains(c.topology.Classes.CBS, class):
				port.Lookup(slopes, key).Delete()
				port.Lookup(algorithms, key).Delete()
			case slices.Contains(c.used, name) && !slices.Contains(c.topology.Classes.BestEffort, class):
				c.warnings = append(c.warnings, fmt.Sprintf("port %s has a shaper on class %d that is not cncd's, and the plan counts on none", name, class))
			}
		}
	}
}

func readShapers(_ *dialect, tree *yang.Node, into map[Setting]string) {
	for _, port := range tree.List(interfaces) {
		for class := range model.Queues {
			if words := readShaper(port, strconv.Itoa(class)); words != "" {
				into[Setting{port.Text("name"), fmt.Sprint("the shaper of class ", class)}] = words
			}
		}
	}
}

// readShaper returns "" for a class with neither a slope nor the shaper's algorithm.
func readShaper(port *yang.Node, class string) string {
	slope, served := model.Speed(number(port.Lookup(slopes, class), idleSlope)), port.Lookup(algorithms, class).Identity(algorithm)
	switch {
	case served == creditBased:
		return fmt.Sprint("idle slope ", slope)
	case slope != 0:
		return fmt.Sprintf("idle slope %v, but served by %s", slope, cmp.Or(served, "strict-priority"))
	}
	return ""
}
