package bridge

import (
	"path"
	"slices"

	"cncd/internal/yang"
)

// difference returns the edit that turns one tree into another.
func (s *Switch) difference(from, to *yang.Node, removal yang.Operation) *yang.Node {
	edit := s.schema.NewTree()
	differ{s.dialect, removal}.children(edit, from, to)
	return edit
}

type differ struct {
	dialect *dialect
	removal yang.Operation
}

// children adds to edit what differs below two nodes, of which from may be nil.
func (d differ) children(edit, from, to *yang.Node) {
	if from != nil {
		for old := range from.Children() {
			if counterpart(to, old) == nil && !empty(old) {
				place(edit, old).Mark(d.removal)
			}
		}
	}
	for next := range to.Children() {
		old := counterpart(from, next)
		switch def := next.Def(); {
		case old != nil && old.Equal(next), old == nil && empty(next):
		case def.Kind == yang.Leaf || def.Kind == yang.LeafList:
			edit.Set(def.Name, next.Text(""))
		case def.Name == adminList:
			// A merge would leave the tail of a longer list. In draft-2018 this is
			// one entry, and the tail has been removed above.
			d.children(place(edit, next).Mark(yang.Replace), nil, next)
		default:
			below := place(edit, next)
			d.children(below, old, next)
			switch {
			case empty(below), old != nil && onlyKeys(below):
				below.Delete()
			case def.Name == path.Base(d.dialect.gateTable), def.Name == path.Base(streamGates):
				trigger(below, next)
			case old != nil && (def.Name == identities || def.Name == path.Base(streamFilters)):
				// Its number may now serve another case of a choice.
				d.children(blank(below).Mark(yang.Replace), nil, next)
			}
		}
	}
}

// trigger repeats the leaves whose writing makes a switch apply a changed table.
func trigger(edit, table *yang.Node) {
	for _, leaf := range []string{"gate-enabled", "gate-enable", "config-change", adminLength} {
		if value := table.Text(leaf); value != "" {
			edit.Set(leaf, value)
		}
	}
}

// empty reports whether a node is a container that neither holds nor means anything.
func empty(n *yang.Node) bool {
	if def := n.Def(); n.Parent() != nil && (def.Kind != yang.Container || def.Presence || n.Operation() != "") {
		return false
	}
	for child := range n.Children() {
		if !empty(child) {
			return false
		}
	}
	return true
}

// onlyKeys reports whether an edit names a list entry and says nothing of it.
func onlyKeys(n *yang.Node) bool {
	for child := range n.Children() {
		if !slices.Contains(n.Def().Keys, child.Def().Name) {
			return false
		}
	}
	return n.Def().Kind == yang.List
}

// counterpart returns the child of parent that stands where n does in its own tree.
func counterpart(parent, n *yang.Node) *yang.Node {
	if keys := keysOf(n); keys != nil {
		return parent.Lookup(n.Def().Name, keys...)
	}
	return parent.Get(n.Def().Name)
}

// place makes n's counterpart, without its content.
func place(parent, n *yang.Node) *yang.Node {
	if n.Def().Kind == yang.LeafList {
		return counterpart(parent.Set(n.Def().Name, n.Text("")), n)
	}
	if keys := keysOf(n); keys != nil {
		return parent.Entry(n.Def().Name, keys...)
	}
	return parent.Make(n.Def().Name)
}

func keysOf(n *yang.Node) []string {
	if n.Def().Kind == yang.LeafList {
		return []string{n.Text("")}
	}
	var keys []string
	for _, key := range n.Def().Keys {
		keys = append(keys, n.Text(key))
	}
	return keys
}
