package yang

import (
	"maps"
	"slices"
)

// These treat one node, and not a whole datastore, as what is read or written.

// Operations returns the RPCs, actions and notifications directly below d.
func (d *Def) Operations() []*Def {
	return slices.DeleteFunc(slices.Clone(d.nested), func(o *Def) bool { return o.Kind != RPC && o.Kind != Action && o.Kind != Notification })
}

// Operation returns one of them, by name or module:name, or nil.
func (d *Def) Operation(name string) *Def {
	module, local := splitName(name)
	for _, o := range d.Operations() {
		if o.Name == local && (module == "" || module == o.Module.Name) {
			return o
		}
	}
	return nil
}

// NewMessage returns an empty notification, or an RPC's or action's Input or Output.
// Its parent is the root of a tree that holds nothing else.
func (d *Def) NewMessage(part Kind) *Node {
	if i := slices.IndexFunc(d.nested, func(n *Def) bool { return n.Kind == part }); i >= 0 {
		d = d.nested[i]
	}
	holder := &Def{schema: d.schema, children: []*Def{d}, byName: map[string][]*Def{d.Name: {d}}}
	return (&Node{def: holder}).add(d, "")
}

// Add decodes elements, strictly, as further children of n.
func (n *Node) Add(elements []*Element) error {
	d := decoder{schema: n.def.schema, plain: true}
	for _, e := range elements {
		d.decode(n, e, false)
	}
	return d.errs.orNil()
}

// Take moves a node here from another tree. None of its keys or name is here yet.
func (n *Node) Take(child *Node) *Node {
	child.Delete()
	return n.attach(child)
}

// Keys returns the keys of a list entry, or the value of an entry of a leaf-list.
func (n *Node) Keys() []string {
	if n.def.Kind == LeafList {
		return []string{n.value}
	}
	keys := make([]string, len(n.def.Keys))
	for i := range keys {
		keys[i] = n.first(n.def.children[i]).value
	}
	return keys
}

// Prune deletes what lies more than so many levels down, n being the first. Keys stay.
func (n *Node) Prune(depth int) {
	for c := range n.Children() {
		if depth <= 1 {
			c.Delete()
		} else {
			c.Prune(depth - 1)
		}
	}
}

// Keep deletes all but the configuration below n, or all but the state data and the
// way to it. It reports whether any is left.
func (n *Node) Keep(config bool) (left bool) {
	for c := range n.Children() {
		if c.def.Config && (c.Keep(config) || config) || !c.def.Config && !config {
			left = true
		} else {
			c.Delete()
		}
	}
	return left
}

// Sift takes out of parsed children of d the state data and what the schema lacks,
// and returns the rest with the paths, without keys, of what it took.
func (d *Def) Sift(elements []*Element) (kept []*Element, state, unknown []string) {
	taken := map[bool]map[string]bool{true: {}, false: {}}
	var sift func(*Def, []*Element) []*Element
	sift = func(parent *Def, elements []*Element) []*Element {
		return slices.DeleteFunc(elements, func(e *Element) bool {
			switch def := new(decoder).definition(parent, e); {
			case def == nil && (parent.Module == nil || e.Space != "" && d.schema.byNamespace[e.Space] == nil):
				taken[false][parent.Path()+"/"+e.Name] = true
			case def == nil: // a slip in a module that we know is for the decoder to refuse
				return false
			case !def.Config:
				taken[true][def.Path()] = true
			default:
				e.Children = sift(def, e.Children)
				return false
			}
			return true
		})
	}
	return sift(d, elements), slices.Sorted(maps.Keys(taken[true])), slices.Sorted(maps.Keys(taken[false]))
}
