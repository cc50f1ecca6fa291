package bridge

import (
	"errors"
	"fmt"
	"slices"

	"cncd/internal/yang"
)

// Validate checks what the change makes of the switch's configuration against
// the switch's own modules. A fault that is there without the change does not
// count, such as a reference to something that the filtered read left out.
func (c *Change) Validate(schema *yang.Schema) error {
	err := c.validate(schema)
	if faults, ok := errors.AsType[yang.Errors](err); ok {
		err = faults[0]
	}
	if err != nil {
		return fmt.Errorf("the change is not valid under the switch's YANG modules: %w", err)
	}
	return nil
}

func (c *Change) validate(schema *yang.Schema) error {
	own := c.sw.difference(c.from, c.to, yang.Remove)
	if err := own.Err(); err != nil || empty(own) {
		return err
	}
	edit, err := schema.DecodeElements(own.Elements(), yang.Strict)
	if err != nil {
		return err
	}
	before, err := schema.DecodeElements(c.reply, yang.Lenient)
	if err != nil {
		return err
	}
	named := map[string]bool{} // the ports that streams' tables refer to
	for _, entry := range c.to.List(identities) {
		for _, port := range slices.Concat(values(entry, fromCable), values(entry, fromRelay), values(entry, toCable)) {
			named[port] = true
		}
	}
	for _, component := range components(before) {
		c.sw.copyPolicingLimits(component)
	}
	for _, port := range slices.Clone(before.List(interfaces)) {
		if edit.Lookup(interfaces, port.Text("name")) == nil && !named[port.Text("name")] {
			// Its faults are not the change's, and could crowd those out of the report.
			port.Delete()
		} else {
			c.sw.copyLimits(port)
		}
	}
	after, err := before.Edit(edit, yang.Merge)
	if err != nil {
		return err
	}
	err = after.Validate()
	faults, ok := errors.AsType[yang.Errors](err)
	if !ok {
		return err
	}
	old, _ := errors.AsType[yang.Errors](before.Validate())
	for _, fault := range faults {
		if !slices.ContainsFunc(old, func(o *yang.Error) bool { return *o == *fault }) {
			return fault
		}
	}
	return nil
}

// copyLimits supplies the limits that rules refer to, and that only a get shows.
func (v *Device) copyLimits(port *yang.Node) {
	for _, leaf := range limitLeaves {
		path := v.dialect.gateTable + "/" + leaf
		def, reported := port.Def().Find(path), v.limit(nil, port.Text("name"), leaf)
		if def != nil && def.Config && reported != nil && port.Get(path) == nil {
			port.Set(path, reported.Text(""))
		}
	}
}
