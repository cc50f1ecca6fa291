package yang

import (
	"slices"
	"strconv"
	"strings"
)

// Err returns the mistakes made in building n's tree, or nil.
func (n *Node) Err() error {
	if n == nil || n.root().errs == nil {
		return nil
	}
	return n.root().errs.orNil()
}

func (n *Node) mistake(path, format string, args ...any) {
	root := n.root()
	if root.errs == nil {
		root.errs = &Errors{}
	}
	root.errs.add(n.pathToName(path), "invalid-value", format, args...)
}

// reach makes the containers on a path, and returns the last of them with the
// definition of the final step, which must be of one of the kinds.
func (n *Node) reach(path string, kinds ...Kind) (*Node, *Def) {
	for n != nil {
		name, rest, more := strings.Cut(path, "/")
		switch d := n.def.child(name); {
		case d == nil:
			n.mistake(name, "the schema has no such node")
			return nil, nil
		case !more && slices.Contains(kinds, d.Kind):
			return n, d
		case !more || d.Kind != Container:
			n.mistake(name, "a %s cannot be used this way", d.Kind)
			return nil, nil
		default:
			n, path = n.ensure(d, ""), rest
		}
	}
	return nil, nil
}

func (n *Node) ensure(d *Def, key string) *Node {
	if c := n.instance(d, key); c != nil {
		return c
	}
	return n.add(d, key)
}

// Make returns the container at a path, making it and those above it where
// they are absent. It also makes a leaf without a value, to be marked Delete
// or Remove.
func (n *Node) Make(path string) *Node {
	parent, d := n.reach(path, Container, Leaf)
	if d == nil {
		return nil
	}
	return parent.ensure(d, "")
}

// Entry returns the entry of the list at a path that has these keys, making
// it where it is absent. Keys come in the order of the list's key statement.
func (n *Node) Entry(path string, keys ...string) *Node {
	parent, d := n.reach(path, List)
	if d == nil {
		return nil
	}
	if len(keys) != len(d.Keys) {
		parent.mistake(d.Name, "got %d keys for %v", len(keys), d.Keys)
		return nil
	}
	values := make([]string, len(keys))
	for i, key := range keys {
		var err error
		if values[i], err = d.children[i].parse(key); err != nil {
			parent.mistake(d.Name+"/"+d.Keys[i], "%v", err)
			return nil
		}
	}
	if entry := parent.instance(d, strings.Join(values, keySeparator)); entry != nil {
		return entry
	}
	return parent.addEntry(d, values)
}

func (d *Def) parse(text string) (string, error) { return d.Type.parse(text, d.Type.findIdentity) }

// Set gives the leaf at a path a value, or adds a value to a leaf-list, and
// returns n. An identity is written name or module:name.
func (n *Node) Set(path, value string) *Node {
	parent, d := n.reach(path, Leaf, LeafList)
	if d == nil {
		return n
	}
	switch value, err := d.parse(value); {
	case err != nil:
		parent.mistake(d.Name, "%v", err)
	case d.isKey() && parent.first(d).value != value:
		parent.mistake(d.Name, "a key cannot be changed")
	default:
		parent.ensure(d, value).value = value
	}
	return n
}

// SetUint is Set for an unsigned number.
func (n *Node) SetUint(path string, value uint64) *Node {
	return n.Set(path, strconv.FormatUint(value, 10))
}

// SetInt is Set for a signed number.
func (n *Node) SetInt(path string, value int64) *Node {
	return n.Set(path, strconv.FormatInt(value, 10))
}

// SetBool is Set for a boolean.
func (n *Node) SetBool(path string, value bool) *Node {
	return n.Set(path, strconv.FormatBool(value))
}

// Mark gives n an edit-config operation, and returns n.
func (n *Node) Mark(op Operation) *Node {
	if n != nil {
		n.op = op
	}
	return n
}
