package yang

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// index settles config, and lists each node's data children.
func (c *compiler) index(d *Def) {
	for _, n := range d.nested {
		operation := n.Kind == RPC || n.Kind == Action || n.Kind == Notification
		n.Config = d.Config && n.config != "false" && !operation
		c.index(n)
		if n.Kind == Choice || n.Kind == Case {
			d.children = append(d.children, n.children...)
		} else if !operation {
			d.children = append(d.children, n)
		}
	}
	for i, key := range d.Keys {
		at := slices.IndexFunc(d.children, func(n *Def) bool { return n.Name == key && n.Kind == Leaf && n.parent == d })
		if at < i {
			c.errs = append(c.errs, fmt.Errorf("%s: the key %s is not one of its leaves", d.Path(), key))
			return
		}
		leaf := d.children[at]
		leaf.Mandatory = true
		d.children = slices.Insert(slices.Delete(d.children, at, at+1), i, leaf)
	}
	d.byName = make(map[string][]*Def, len(d.children))
	for i, n := range d.children {
		n.order = i
		d.byName[n.Name] = append(d.byName[n.Name], n)
	}
}

// resolve finds the targets of leafrefs and makes defaults canonical.
func (c *compiler) resolve(d *Def) {
	for _, n := range d.nested {
		c.resolve(n)
	}
	// Configuration cannot see state (RFC 7950, section 6.4.1), so nothing could
	// satisfy such a rule. A published draft has them, and switches ship it.
	d.musts = slices.DeleteFunc(d.musts, func(m condition) bool { return d.Config && m.expr.root.readsState(d) })
	if !d.hasValue() {
		return
	}
	c.bind(d, d.Type, 0)
	if len(d.Defaults) == 0 && d.Type.defaultScope != nil && !d.Mandatory && d.min == 0 {
		d.Defaults, d.defaultScope = []string{d.Type.defaultScope.arg("default")}, d.Type.defaultScope
	}
	for i, text := range d.Defaults {
		if n, err := strconv.ParseInt(text, 0, 64); err == nil && strings.Contains(d.Type.Name, "int") {
			text = strconv.FormatInt(n, 10) // a module may use hexadecimal and octal
		}
		value, err := d.Type.parse(text, func(name string) *identity { return c.identities[d.defaultScope.file.qualify(name)] })
		if err != nil {
			c.fail(d.defaultScope, "its default: %v", err)
		}
		d.Defaults[i] = value
	}
}

// bind gives a leafref the type of the leaf that it points at. A target that
// is not in the schema leaves the value unchecked until validation finds no
// instance for it.
func (c *compiler) bind(d *Def, t *Type, depth int) {
	for _, member := range t.members {
		c.bind(d, member, depth)
	}
	if t.path == nil || t.target != nil {
		return
	}
	target := t.path.definition(d)
	switch {
	case target == nil || !target.hasValue():
	case depth > maxDepth:
		c.errs = append(c.errs, fmt.Errorf("%s: the leafref leads back to itself", d.Path()))
	default:
		before := len(c.errs)
		if c.bind(target, target.Type, depth+1); len(c.errs) == before {
			t.target = target.Type
		}
	}
}

// readsState tells whether a relative path in e leads from d into state data.
func (e *expr) readsState(d *Def) bool {
	if e.op != opPath || e.rooted || len(e.args) > 0 {
		return slices.ContainsFunc(e.args, func(arg *expr) bool { return arg.readsState(d) })
	}
	for _, s := range e.steps {
		switch s.axis {
		case "self":
		case "parent":
			d = d.dataParent()
		case "child":
			d = d.child(s.name)
		default:
			return false
		}
		if d == nil {
			return false
		}
	}
	return !d.Config
}
