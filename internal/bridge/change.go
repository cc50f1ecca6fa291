package bridge

import (
	"fmt"
	"slices"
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
}

// Change works out what the switch should hold under a plan, from what was last
// read. Of what is there, only what the previous plans name is taken away. A new
// list starts at its first cycle from start, on the switch's clock.
func (s *Switch) Change(plan *model.Plan, previous []*model.Plan, start model.Duration) (*Change, error) {
	used := usedPorts(plan, s.node.Name)
	if err := s.checkPorts(used); err != nil {
		return nil, err
	}
	tree := s.config.Clone()
	if err := s.writeForwarding(tree, used, plan, previous); err != nil {
		return nil, err
	}
	for _, name := range used {
		s.dialect.writeClasses(tree.Lookup(interfaces, name))
	}
	if err := s.writeGates(tree, plan, previous, start); err != nil {
		return nil, err
	}
	if err := tree.Err(); err != nil {
		return nil, err
	}
	c := &Change{sw: s, from: s.config, to: tree, lists: map[string]Schedule{}, running: map[string]Schedule{}}
	for _, list := range plan.Lists(s.node.Name) {
		c.lists[list.Port] = s.dialect.port(tree.Lookup(interfaces, list.Port)).Admin
	}
	state := s.State()
	for name, port := range s.Config().Ports {
		if port.GateEnabled && state.Ports[name].Reported && state.Ports[name].differs(port.Admin) == "" {
			c.running[name] = port.Admin
		}
	}
	return c, nil
}

func (s *Switch) writeForwarding(tree *yang.Node, used []string, plan *model.Plan, previous []*model.Plan) error {
	numbers, err := s.portNumbers(used)
	if err != nil {
		return err
	}
	next := plan.Switch(s.node.Name)
	if next == nil {
		next = &model.SwitchPlan{}
	}
	var old []*model.SwitchPlan
	for _, p := range previous {
		if sw := p.Switch(s.node.Name); sw != nil {
			old = append(old, sw)
		}
	}
	for _, bridge := range tree.List(bridges) {
		for _, component := range bridge.List("component") {
			forwarding{component, numbers}.retire(old, next)
		}
	}
	if len(used) == 0 {
		return nil
	}
	component, err := s.attach(tree, used)
	if err != nil {
		return err
	}
	f := forwarding{component, numbers}
	for _, v := range next.VLANs {
		if err := f.join(v); err != nil {
			return err
		}
	}
	f.forward(next.Forwarding)
	return nil
}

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
	return edit.XML()
}

// Configured checks the configuration last read against the change's result.
func (c *Change) Configured() error {
	return summary("running configuration", c.sw.dialect.config(c.to).Differences(c.sw.Config()))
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

// LastStart returns the base time of the last list to start, or zero.
func (c *Change) LastStart() model.Duration {
	var last model.Duration
	for name, list := range c.lists {
		if c.sw.dialect.port(c.from.Lookup(interfaces, name)).Admin.Base != list.Base {
			last = max(last, list.Base)
		}
	}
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
	undo := &Change{sw: s, from: s.config, to: tree, lists: map[string]Schedule{}}
	for _, port := range tree.List(interfaces) {
		name, table := port.Text("name"), port.Get(d.gateTable)
		now, back := d.port(s.config.Lookup(interfaces, name)), d.port(port)
		switch {
		case now.GateEnabled == back.GateEnabled && now.Admin.Base == back.Admin.Base && now.Admin.differs(back.Admin) == "":
		case back.GateEnabled:
			back.Admin = back.Admin.startingFrom(start)
			d.writeStart(table, back.Admin.Base)
		case table != nil:
			// Some switches refuse to delete these two.
			table.SetBool("gate-enabled", false).SetBool("config-change", false)
		}
		if _, ran := c.running[name]; ran {
			undo.lists[name] = back.Admin
		}
	}
	return undo, tree.Err()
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
