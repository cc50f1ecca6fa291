package yang

import (
	"strconv"
	"strings"
)

// Get returns the node at a path, or nil. The empty path is n itself. Where a
// step is a list, it takes the first entry.
func (n *Node) Get(path string) *Node {
	for n != nil && path != "" {
		var name string
		name, path, _ = strings.Cut(path, "/")
		n = n.first(n.def.child(name))
	}
	return n
}

// List returns the entries of the list or leaf-list at a path.
func (n *Node) List(path string) []*Node {
	var entries []*Node
	for entry := n.Get(path); entry != nil; entry = entry.next {
		entries = append(entries, entry)
	}
	return entries
}

// Lookup returns the entry with these keys of the list at a path, or nil. The key
// of a leaf-list's entry is its value.
func (n *Node) Lookup(path string, keys ...string) *Node {
	first := n.Get(path)
	if first != nil && first.def.Kind == LeafList && len(keys) == 1 {
		value, err := first.def.parse(keys[0])
		if err != nil {
			value = keys[0]
		}
		return first.parent.instance(first.def, value)
	}
	if first == nil || first.parent == nil || len(keys) != len(first.def.Keys) {
		return nil
	}
	values := make([]string, len(keys))
	for i, key := range keys {
		var err error
		if values[i], err = first.def.children[i].parse(key); err != nil {
			values[i] = key // a lenient decode keeps such a key as it came
		}
	}
	return first.parent.instance(first.def, strings.Join(values, keySeparator))
}

// Text returns the canonical value of the leaf at a path, or "" if it is
// absent. Defaults are not filled in. An identity reads module:name.
func (n *Node) Text(path string) string {
	if leaf := n.Get(path); leaf != nil && leaf.def.Kind != List {
		return leaf.value
	}
	return ""
}

// Identity returns the name, without its module, of the identity at a path.
func (n *Node) Identity(path string) string {
	_, name := splitName(n.Text(path))
	return name
}

// Uint returns the unsigned number at a path, and whether there is one.
func (n *Node) Uint(path string) (uint64, bool) {
	value, err := strconv.ParseUint(n.Text(path), 10, 64)
	return value, err == nil
}

// Int returns the signed number at a path, and whether there is one.
func (n *Node) Int(path string) (int64, bool) {
	value, err := strconv.ParseInt(n.Text(path), 10, 64)
	return value, err == nil
}

// Bool returns the boolean at a path, and whether there is one.
func (n *Node) Bool(path string) (value, ok bool) {
	text := n.Text(path)
	return text == "true", text == "true" || text == "false"
}

// Operation returns n's own edit-config operation, or "".
func (n *Node) Operation() Operation {
	if n == nil {
		return ""
	}
	return n.op
}
