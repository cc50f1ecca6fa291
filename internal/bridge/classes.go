package bridge

import (
	"fmt"
	"slices"
	"strconv"

	"cncd/internal/model"
	"cncd/internal/yang"
)

// Classes maps each priority to its traffic class.
type Classes [model.Queues]model.Priority

// defaultClasses is the map of IEEE 802.1Q for eight classes; planClasses is the
// one that plans assume.
var (
	defaultClasses = Classes{1, 0, 2, 3, 4, 5, 6, 7}
	planClasses    = Classes{0, 1, 2, 3, 4, 5, 6, 7}
)

// A classMap is one form of the priority map.
type classMap struct {
	// container lies below bridge-port. The functions work on it.
	container string
	// read overwrites the priorities that the container, which may be nil, names.
	read func(container *yang.Node, def *yang.Def, into *Classes)
	// write sends priority n to class n.
	write func(container *yang.Node)
}

func (m classMap) path() string { return "bridge-port/" + m.container }

// classLeaves has a leaf for each priority. An absent leaf has the module's
// default, which in draft-2018 is not the standard's.
func classLeaves(container string) classMap {
	return classMap{container, func(table *yang.Node, def *yang.Def, into *Classes) {
		for priority := range into {
			leaf := "priority" + strconv.Itoa(priority)
			if class, ok := table.Uint(leaf); ok {
				into[priority] = model.Priority(class)
			} else if defaults := def.Find(leaf).Defaults; len(defaults) > 0 {
				class, _ := strconv.Atoi(defaults[0]) // the schema has checked it
				into[priority] = model.Priority(class)
			}
		}
	}, func(table *yang.Node) {
		if table.Def().Find("number-of-traffic-classes") != nil {
			table.SetUint("number-of-traffic-classes", model.Queues)
		}
		for n := range model.Queues {
			table.Set("priority"+strconv.Itoa(n), strconv.Itoa(n))
		}
	}}
}

var classesByPriority = classMap{"traffic-class", func(table *yang.Node, _ *yang.Def, into *Classes) {
	for priority := range into {
		row := table.Lookup("traffic-class-map", strconv.Itoa(priority))
		if class, ok := row.Lookup("available-traffic-class", strconv.Itoa(model.Queues)).Uint("traffic-class"); ok {
			into[priority] = model.Priority(class)
		}
	}
}, func(table *yang.Node) {
	for n := range model.Queues {
		table.Entry("traffic-class-map", strconv.Itoa(n)).
			Entry("available-traffic-class", strconv.Itoa(model.Queues)).Set("traffic-class", strconv.Itoa(n))
	}
}}

var prioritiesByClass = classMap{"traffic-class-v2", func(table *yang.Node, _ *yang.Def, into *Classes) {
	for _, row := range table.List("traffic-class-table") {
		for _, entry := range row.List("priority") {
			if priority, ok := entry.Uint("priority"); ok && priority < model.Queues {
				into[priority] = model.Priority(number(row, "traffic-class"))
			}
		}
	}
}, func(table *yang.Node) {
	for n := range model.Queues {
		table.Lookup("traffic-class-table", strconv.Itoa(n)).Delete()
		table.Entry("traffic-class-table", strconv.Itoa(n)).Entry("priority", "0").Set("priority", strconv.Itoa(n))
	}
}}

func (d *dialect) readClasses(port *yang.Node) Classes {
	classes := defaultClasses
	if port != nil {
		for _, m := range d.classes {
			m.read(port.Get(m.path()), port.Def().Find(m.path()), &classes)
		}
	}
	return classes
}

// writeClasses uses the forms of the map that a port has, or else the preferred one.
func (c *draft) writeClasses() error {
	d := c.dialect
	for _, name := range c.used {
		port := c.tree.Lookup(interfaces, name)
		if c.node.Profile.Does(model.HabitFixedPriorityMap) || d.readClasses(port) == planClasses {
			continue
		}
		forms := slices.DeleteFunc(slices.Clone(d.classes), func(m classMap) bool { return port.Get(m.path()) == nil })
		if len(forms) == 0 {
			forms = d.classes[len(d.classes)-1:]
		}
		for _, m := range forms {
			m.write(port.Make(m.path()))
		}
	}
	return nil
}

func describeClasses(from, to Config) (lines []string) {
	for _, name := range to.portNames() {
		if was, is := from.Ports[name].Classes, to.Ports[name].Classes; was != is {
			lines = append(lines, fmt.Sprintf("port %s: map priorities 0 to 7 to classes %v, in place of %v", name, is, was))
		}
	}
	return lines
}

func compareClasses(want, got Config) (found []string) {
	for _, name := range want.portNames() {
		if have, ok := got.Ports[name]; ok && have.Classes != want.Ports[name].Classes {
			found = append(found, fmt.Sprintf("port %s maps priorities to classes %v, not %v", name, have.Classes, want.Ports[name].Classes))
		}
	}
	return found
}
