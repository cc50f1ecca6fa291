package yang

import (
	"iter"
	"slices"
	"strings"
)

// Node is a node of a data tree: the root, a container, one entry of a list
// or a leaf-list, or a leaf.
type Node struct {
	def        *Def
	parent     *Node
	prev, next *Node   // instances of the same definition
	groups     []group // in schema order
	value      string  // canonical; for a list entry, its keys joined
	op         Operation
	implicit   bool    // a default, added for validation
	errs       *Errors // the builder's mistakes; on the root only
}

// group is the instances of one definition under one parent. They are linked
// and indexed so that finding, adding and removing one take constant time.
type group struct {
	def         *Def
	first, last *Node
	size        int
	index       map[string]*Node
}

// usualGroups is room enough for the children of most nodes.
const usualGroups = 4

// keySeparator cannot occur in a YANG value.
const keySeparator = "\x00"

// NewTree returns the root of an empty data tree.
func (s *Schema) NewTree() *Node { return &Node{def: s.root} }

// Def returns the node's definition.
func (n *Node) Def() *Def { return n.def }

// Parent returns the node above, or nil at the root.
func (n *Node) Parent() *Node {
	if n == nil {
		return nil
	}
	return n.parent
}

func (n *Node) root() *Node {
	for n.parent != nil {
		n = n.parent
	}
	return n
}

// Path returns the node's place in its tree, with keys.
func (n *Node) Path() string {
	if n == nil || n.parent == nil {
		return "/"
	}
	path := n.parent.pathTo(n.def)
	if n.def.Kind == LeafList {
		return path + predicate(".", n.value)
	}
	for i, value := range strings.Split(n.value, keySeparator) {
		if i < len(n.def.Keys) {
			path += predicate(n.def.Keys[i], value)
		}
	}
	return path
}

func (n *Node) pathTo(child *Def) string { return n.pathToName(child.qualifiedName()) }

func (n *Node) pathToName(name string) string { return strings.TrimSuffix(n.Path(), "/") + "/" + name }

func predicate(name, value string) string {
	if strings.Contains(value, "'") {
		return "[" + name + `="` + value + `"]`
	}
	return "[" + name + "='" + value + "']"
}

// Children yields the nodes directly below n: keys first, then in schema
// order. The loop may delete the node that it is given.
func (n *Node) Children() iter.Seq[*Node] {
	return func(yield func(*Node) bool) {
		if n == nil {
			return
		}
		for i := 0; i < len(n.groups); i++ {
			for c := n.groups[i].first; c != nil; {
				next := c.next
				if !yield(c) {
					return
				}
				c = next
			}
		}
	}
}

func (n *Node) empty() bool {
	return !slices.ContainsFunc(n.groups, func(g group) bool { return g.size > 0 })
}

func (n *Node) group(d *Def) *group {
	for i := range n.groups {
		if n.groups[i].def == d {
			return &n.groups[i]
		}
	}
	return nil
}

// first returns the first instance of a child definition, or nil.
func (n *Node) first(d *Def) *Node {
	if g := n.group(d); g != nil {
		return g.first
	}
	return nil
}

// instance returns the child with that definition and, in a list or a
// leaf-list, those joined keys or that value.
func (n *Node) instance(d *Def, key string) *Node {
	switch g := n.group(d); {
	case g == nil:
		return nil
	case d.Kind == List || d.Kind == LeafList:
		return g.index[key]
	default:
		return g.first
	}
}

// add appends a new child.
func (n *Node) add(d *Def, value string) *Node { return n.attach(&Node{def: d, value: value}) }

func (n *Node) attach(c *Node) *Node {
	g := n.group(c.def)
	if g == nil {
		if cap(n.groups) == 0 {
			n.groups = make([]group, 0, min(len(n.def.children), usualGroups))
		}
		at := len(n.groups)
		for at > 0 && n.groups[at-1].def.order > c.def.order {
			at--
		}
		n.groups = slices.Insert(n.groups, at, group{def: c.def})
		g = &n.groups[at]
	}
	c.parent, c.prev, c.next = n, g.last, nil
	if g.last == nil {
		g.first = c
	} else {
		g.last.next = c
	}
	g.last = c
	g.size++
	if len(c.def.Keys) > 0 || c.def.Kind == LeafList {
		if g.index == nil {
			g.index = map[string]*Node{}
		}
		g.index[c.value] = c
	}
	return c
}

// addEntry appends a list entry with its canonical keys.
func (n *Node) addEntry(d *Def, keys []string) *Node {
	entry := n.add(d, strings.Join(keys, keySeparator))
	for i, key := range keys {
		entry.add(d.children[i], key)
	}
	return entry
}

// addLike appends a child that is the same instance as other, from another
// tree, with nothing below it but keys.
func (n *Node) addLike(other *Node) *Node {
	if len(other.def.Keys) > 0 {
		return n.addEntry(other.def, strings.Split(other.value, keySeparator))
	}
	return n.add(other.def, other.value)
}

// Delete takes n out of its tree. It does nothing to nil, a root or a key.
func (n *Node) Delete() {
	if n == nil || n.parent == nil || n.def.isKey() {
		return
	}
	g := n.parent.group(n.def)
	if n.prev == nil {
		g.first = n.next
	} else {
		n.prev.next = n.next
	}
	if n.next == nil {
		g.last = n.prev
	} else {
		n.next.prev = n.prev
	}
	g.size--
	delete(g.index, n.value)
	n.parent, n.prev, n.next = nil, nil, nil
}

// Clone returns a copy of n and all below it, with no parent.
func (n *Node) Clone() *Node {
	if n == nil {
		return nil
	}
	clone := &Node{def: n.def, value: n.value, op: n.op, groups: make([]group, 0, len(n.groups))}
	if n.errs != nil {
		clone.errs = new(slices.Clone(*n.errs))
	}
	for c := range n.Children() {
		clone.attach(c.Clone())
	}
	return clone
}

// Equal tells whether two nodes of one schema hold the same data. The order
// of keyed entries and the operation marks do not count.
func (n *Node) Equal(other *Node) bool {
	if n == nil || other == nil {
		return n == other
	}
	if n.def != other.def || n.value != other.value {
		return false
	}
	balance := 0
	for _, g := range other.groups {
		balance += g.size
	}
	for _, g := range n.groups {
		balance -= g.size
		twin := other.first(g.def)
		for c := g.first; c != nil; c = c.next {
			if g.index != nil {
				twin = other.instance(c.def, c.value)
			}
			if !c.Equal(twin) {
				return false
			}
			twin = twin.next
		}
	}
	return balance == 0
}
