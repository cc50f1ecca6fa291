package yang

import (
	"slices"
	"strings"
)

// Validate checks n's whole tree as a complete configuration datastore (RFC
// 7950, section 8.1): no state data, and every mandatory, choice, unique,
// element count, leafref, when and must. To check an edit, apply it with Edit
// and validate the result.
func (n *Node) Validate() error { return n.validate(false) }

// ValidateWithState is Validate for a tree of configuration and state data.
func (n *Node) ValidateWithState() error { return n.validate(true) }

type validator struct {
	state   bool
	targets map[reference]map[string]bool
	errs    Errors
}

// reference is a leafref path with the node that it descends from.
type reference struct {
	path *xpath
	from *Node
}

func (n *Node) validate(state bool) error {
	if err := n.Err(); err != nil {
		return err
	}
	v := &validator{state: state, targets: map[reference]map[string]bool{}}
	// Expressions see defaults and structural containers, so work on a copy.
	tree := n.root().Clone()
	v.fill(tree, tree.def)
	for v.prune(tree) { // dropping one default may switch another off
	}
	v.check(tree)
	return v.errs.orNil()
}

// chosen returns the cases of a choice that n holds data of.
func chosen(n *Node, choice *Def) []*Def {
	var cases []*Def
	for _, g := range n.groups {
		if c := g.def.caseOf(choice); c != nil && g.size > 0 && !slices.Contains(cases, c) {
			cases = append(cases, c)
		}
	}
	return cases
}

// fill adds the implicit children that holder, n's definition or one of its
// cases, calls for.
func (v *validator) fill(n *Node, holder *Def) {
	for _, d := range holder.nested {
		switch {
		case !d.Config && !v.state:
		case d.Kind == Choice:
			cases := chosen(n, d)
			for _, c := range d.nested {
				if slices.Contains(cases, c) || len(cases) == 0 && slices.Contains(d.Defaults, c.Name) {
					v.fill(n, c)
				}
			}
		case n.first(d) != nil:
		case d.structural():
			n.add(d, "").implicit = true
		default:
			for _, value := range d.Defaults {
				n.add(d, value).implicit = true
			}
		}
	}
	if holder == n.def {
		for c := range n.Children() {
			v.fill(c, c.def)
		}
	}
}

// prune drops the implicit nodes whose when is false, and tells if any went.
func (v *validator) prune(n *Node) bool {
	dropped := false
	for c := range n.Children() {
		if c.implicit && falseWhen(c.def, n, c) != nil {
			c.Delete()
			dropped = true
		} else if v.prune(c) {
			dropped = true
		}
	}
	return dropped
}

// falseWhen returns a when that forbids d below parent, or nil. n is the
// instance, if there is one.
func falseWhen(d *Def, parent, n *Node) *xpath {
	for at := d; at == d || at.Kind == Choice || at.Kind == Case; at = at.parent {
		for _, when := range at.whens {
			context := n
			if when.onParent {
				context = parent
			} else if n == nil {
				context = &Node{def: d, parent: parent}
			}
			if !when.expr.eval(context).boolean() {
				return when.expr
			}
		}
	}
	return nil
}

func oneLine(s string) string { return strings.Join(strings.Fields(s), " ") }

func (v *validator) check(n *Node) {
	v.checkShape(n, n.def)
	for c := range n.Children() {
		if v.errs.full() {
			return
		}
		if !c.def.Config && !v.state {
			v.errs.add(c.Path(), "invalid-value", "state data cannot be configured")
			continue
		}
		if when := falseWhen(c.def, n, c); when != nil {
			v.errs.add(c.Path(), "unknown-element", "it is allowed only when %s", oneLine(when.text))
			continue
		}
		if c.def.hasValue() {
			v.checkValue(c)
		}
		for _, must := range c.def.musts {
			if must.expr.eval(c).boolean() {
				continue
			}
			message, appTag := must.message, must.appTag
			if message == "" {
				message = "it must satisfy " + must.expr.text
			}
			if appTag == "" {
				appTag = "must-violation"
			}
			v.errs.addTagged(c.Path(), "operation-failed", appTag, "%s", oneLine(message))
		}
		v.check(c)
	}
}

// checkShape checks which children n has, and how many.
func (v *validator) checkShape(n *Node, holder *Def) {
	for _, d := range holder.nested {
		size := 0
		if g := n.group(d); g != nil {
			size = g.size
		}
		switch {
		case !d.Config && !v.state:
		case d.Kind == Choice:
			switch cases := chosen(n, d); {
			case len(cases) == 1:
				v.checkShape(n, cases[0])
			case len(cases) > 1:
				v.errs.add(n.Path(), "bad-element", "%s and %s are both given, but choice %s takes one", cases[0].Name, cases[1].Name, d.Name)
			case d.Mandatory && falseWhen(d, n, nil) == nil:
				v.errs.addTagged(n.Path(), "data-missing", "missing-choice", "one case of choice %s is required", d.Name)
			}
		case d.Mandatory && size == 0 && falseWhen(d, n, nil) == nil:
			v.errs.add(n.pathTo(d), "data-missing", "it is mandatory")
		case size < d.min && falseWhen(d, n, nil) == nil:
			v.errs.addTagged(n.pathTo(d), "operation-failed", "too-few-elements", "it has %d entries and needs %d", size, d.min)
		case d.max > 0 && size > d.max:
			v.errs.addTagged(n.pathTo(d), "operation-failed", "too-many-elements", "it has %d entries and takes %d", size, d.max)
		default:
			for _, paths := range d.unique {
				v.checkUnique(n.first(d), paths)
			}
		}
	}
}

func (v *validator) checkUnique(entry *Node, paths []string) {
	seen := map[string]*Node{}
	for ; entry != nil; entry = entry.next {
		var values []string
		for _, path := range paths {
			if leaf := entry.Get(path); leaf != nil {
				values = append(values, leaf.value)
			}
		}
		if len(values) < len(paths) {
			continue
		}
		key := strings.Join(values, keySeparator)
		if other := seen[key]; other != nil {
			v.errs.addTagged(entry.Path(), "operation-failed", "data-not-unique", "it has the same %s as %s", strings.Join(paths, " and "), other.Path())
		}
		seen[key] = entry
	}
}

func (v *validator) checkValue(n *Node) {
	// A lenient decode, or Make, can leave a value that was never checked.
	if _, err := n.def.parse(n.value); err != nil {
		v.errs.add(n.Path(), "invalid-value", "%v", err)
	} else if !v.resolves(n, n.def.Type) {
		v.errs.addTagged(n.Path(), "data-missing", "instance-required", "%q refers to nothing (%s)", n.value, oneLine(n.def.Type.String()))
	}
}

// resolves tells whether n's value, taken as t, has the instance it needs.
func (v *validator) resolves(n *Node, t *Type) bool {
	if len(t.members) > 0 {
		return slices.ContainsFunc(t.members, func(member *Type) bool {
			_, err := member.parse(n.value, member.findIdentity)
			return err == nil && v.resolves(n, member)
		})
	}
	if t.path == nil || t.optional {
		return true
	}
	// Leaves whose paths lead to the same nodes share one search.
	ref := reference{t.path, n}
	if path := t.path.root; !strings.Contains(t.path.text, "(") {
		if path.rooted {
			ref.from = nil
		}
		for i := 0; i < len(path.steps) && path.steps[i].axis == "parent"; i++ {
			ref.from = ref.from.Parent()
		}
	}
	if v.targets[ref] == nil {
		v.targets[ref] = map[string]bool{}
		for _, target := range nodes(t.path.eval(n)) {
			v.targets[ref][target.value] = true
		}
	}
	return v.targets[ref][n.value]
}
