package bridge

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"cncd/internal/model"
	"cncd/internal/yang"
)

// A Change takes a switch from the configuration that was read to another.
type Change struct {
	sw       *Switch
	from, to *yang.Node
	// lists is what the ports must operate afterwards; running is what they did before.
	lists, running map[string]Schedule
	reply          []*yang.Element // what from was read from
	numbers        map[string]int
	warnings       []string
}

// Change works out what the switch should hold under a plan, from what was last
// read. Of what is there, only what the previous plans name and what belongs to
// cncd's own VLANs is taken away. A new list starts at its first cycle from
// start, on the switch's clock.
func (s *Switch) Change(plan *model.Plan, previous []*model.Plan, start model.Duration) (_ *Change, err error) {
	if seen := s.evidence.table; seen != "" && seen != s.dialect.gateTable {
		return nil, fmt.Errorf("the network says that it speaks %s, but its gate lists are in %s: leave out dialect to have it detected", s.Dialect(), seen)
	}
	if err := s.CheckFeatures(plan, nil); err != nil {
		return nil, err
	}
	d := &draft{Switch: s, plan: plan, previous: previous, start: start, used: usedPorts(plan, s.node.Name), tree: s.config.Clone()}
	if err := s.checkPorts(d.used); err != nil {
		return nil, err
	}
	if d.numbers, err = s.portNumbers(d.used); err != nil {
		return nil, err
	}
	for _, section := range sections() {
		if err := section.write(d); err != nil {
			return nil, err
		}
	}
	if err := d.tree.Err(); err != nil {
		return nil, err
	}
	c := s.changeTo(d.tree, d.numbers)
	c.warnings = d.warnings
	for _, list := range plan.Lists(s.node.Name) {
		c.lists[list.Port] = s.dialect.port(d.tree.Lookup(interfaces, list.Port)).Admin
	}
	state := s.State()
	for name, port := range s.Config().Ports {
		if port.GateEnabled && state.Ports[name].Reported && state.Ports[name].differs(port.Admin) == "" {
			c.running[name] = port.Admin
		}
	}
	return c, nil
}

func (s *Switch) changeTo(tree *yang.Node, numbers map[string]int) *Change {
	return &Change{
		sw: s, from: s.config, to: tree, reply: s.configReply, numbers: numbers,
		lists: map[string]Schedule{}, running: map[string]Schedule{},
	}
}

// result is the configuration that the change leaves.
func (c *Change) result() Config {
	config := c.sw.dialect.config(c.to)
	config.names = map[int]string{}
	for _, name := range config.portNames() {
		config.names[c.numbers[name]] = name
	}
	return config
}

// Describe says what the change does, in a line for each list, map, VLAN,
// forwarding entry and setting. It returns nothing exactly when there is no edit.
func (c *Change) Describe() (lines []string) {
	from, to := c.sw.dialect.config(c.from), c.result()
	for _, s := range sections() {
		lines = append(lines, s.describe(from, to)...)
	}
	if len(lines) == 0 && !empty(c.sw.difference(c.from, c.to, yang.Remove)) {
		return []string{"update the bridge, its VLAN names or its ports' limits"}
	}
	return lines
}

// Warnings names what the change leaves alone although it is at odds with the plan.
func (c *Change) Warnings() []string { return c.warnings }

// Differences lists where the configuration last read departs from the change's result.
func (c *Change) Differences() []string { return c.result().Differences(c.sw.Config()) }

// Edit returns the children of the <config> that makes the change, or nothing if
// the switch needs none. Servers that speak only base:1.0 have no "remove"
// operation, and get "delete".
func (c *Change) Edit(base11 bool) ([]byte, error) {
	removal := yang.Delete
	if base11 {
		removal = yang.Remove
	}
	edit := c.sw.difference(c.from, c.to, removal)
	if empty(edit) {
		return nil, edit.Err()
	}
	return c.sw.marshal(edit)
}

// Configured checks the configuration last read against the change's result.
func (c *Change) Configured() error {
	return summary("running configuration", c.Differences())
}

// Operating checks the state last read against the lists that the change leaves
// in force. seen is false if the switch does not say what it operates.
func (c *Change) Operating() (seen bool, err error) {
	state := c.sw.State()
	seen = state.Operational()
	var found []string
	for name, want := range c.lists {
		if port := state.Ports[name]; !port.Reported {
			seen = false
		} else if how := port.differs(want); how != "" {
			found = append(found, fmt.Sprintf("the list of port %s %s", name, how))
		}
	}
	slices.Sort(found)
	return seen, summary("operational state", found)
}

// LastStart returns the base time of the last list or stream gate to start, or zero.
func (c *Change) LastStart() model.Duration {
	var last model.Duration
	for name, list := range c.lists {
		if c.sw.dialect.port(c.from.Lookup(interfaces, name)).Admin.Base != list.Base {
			last = max(last, list.Base)
		}
	}
	c.sw.dialect.eachStartedGate(c.from, c.to, func(_ *yang.Node, timing Schedule) { last = max(last, timing.Base) })
	return last
}

// Undo returns the change that takes whatever part of c the configuration last
// read holds back out of it. A list that comes back keeps its phase and gets a
// new base time, from start on.
func (c *Change) Undo(start model.Duration) (*Change, error) {
	s, d := c.sw, c.sw.dialect
	tree, err := s.config.Edit(s.difference(c.to, c.from, yang.Remove), yang.Merge)
	if err != nil {
		return nil, err
	}
	undo := s.changeTo(tree, c.numbers)
	for _, port := range tree.List(interfaces) {
		name := port.Text("name")
		table := s.keepUndeletable(port)
		now, back := d.port(s.config.Lookup(interfaces, name)), d.port(port)
		switch {
		case now.GateEnabled == back.GateEnabled && now.Admin.Base == back.Admin.Base && now.Admin.differs(back.Admin) == "":
		case back.GateEnabled:
			back.Admin = back.Admin.startingFrom(start)
			d.writeStart(table, back.Admin.Base)
		case table != nil:
			table.SetBool("gate-enabled", false).SetBool("config-change", false)
		}
		if _, ran := c.running[name]; ran {
			undo.lists[name] = back.Admin
		}
	}
	d.eachStartedGate(s.config, tree, func(gate *yang.Node, timing Schedule) { d.writeStart(gate, timing.startingFrom(start).Base) })
	return undo, tree.Err()
}

// keepUndeletable puts back, at rest, the leaves that some switches refuse to
// delete, and returns the port's gate table. Only where the supported-* leaves
// came with a table does it go as a whole, since it is not valid without them.
func (s *Switch) keepUndeletable(port *yang.Node) *yang.Node {
	d := s.dialect
	if port.Get(d.gateTable) == nil && d.limitsConfigured && !s.node.Profile.Does(model.HabitResetsConfigChange) {
		return nil
	}
	now := s.config.Lookup(interfaces, port.Text("name")).Get(d.gateTable)
	length := strconv.Itoa(len(port.Get(d.gateTable).List(adminList + d.entry)))
	for leaf, rest := range map[string]string{"gate-enabled": "false", "config-change": "false", adminLength: length} {
		if now.Get(leaf) != nil && port.Get(d.gateTable).Get(leaf) == nil {
			port.Make(d.gateTable).Set(leaf, rest)
		}
	}
	return port.Get(d.gateTable)
}

func summary(what string, differences []string) error {
	const shown = 3
	if len(differences) == 0 {
		return nil
	}
	if more := len(differences) - shown; more > 0 {
		differences = append(differences[:shown], fmt.Sprintf("and %d more", more))
	}
	return fmt.Errorf("in the %s, %s", what, strings.Join(differences, "; "))
}
