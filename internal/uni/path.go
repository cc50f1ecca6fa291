package uni

import (
	"cmp"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"cncd/internal/httpio"
	"cncd/internal/yang"
)

// A step is one node on the way to a data resource.
type step struct {
	def *yang.Def
	// keys is nil for anything but one entry of a list or leaf-list.
	keys []string
}

// A target is a data resource, or an action on one. With no steps it is the datastore.
type target struct {
	steps  []step
	action *yang.Def
}

// parseTarget reads the escaped path below /restconf/data.
func parseTarget(path string) (t target, err error) {
	def := yang.UNI().Root()
	for segment := range strings.SplitSeq(path, "/") {
		if path == "" {
			break
		}
		name, keys, keyed := strings.Cut(segment, "=")
		if name, err = url.PathUnescape(name); err != nil {
			return t, httpio.Failf(http.StatusBadRequest, "%v", err)
		}
		if n := len(t.steps); n > 0 && (t.action != nil || t.steps[n-1].whole()) {
			return t, httpio.Failf(http.StatusBadRequest, "the path goes on behind an action, or a list without its keys")
		}
		if action := def.Operation(name); action != nil && action.Kind == yang.Action && !keyed {
			t.action = action
			continue
		}
		if def = def.Find(name); def == nil || strings.Contains(name, "/") {
			return t, httpio.Failf(http.StatusNotFound, "the schema has no node %q at that place in %s", name, path)
		}
		s := step{def: def}
		for key := range strings.SplitSeq(keys, ",") {
			if key, err = url.PathUnescape(key); err != nil {
				return t, httpio.Failf(http.StatusBadRequest, "%v", err)
			} else if keyed {
				s.keys = append(s.keys, key)
			}
		}
		want := len(def.Keys)
		if def.Kind == yang.LeafList {
			want = 1
		}
		if keyed && len(s.keys) != want {
			return t, httpio.Failf(http.StatusBadRequest, "%s takes %d keys, and %q has %d", name, want, segment, len(s.keys))
		}
		t.steps = append(t.steps, s)
	}
	return t, nil
}

// whole reports whether the step is a list or leaf-list, and not one entry of it.
func (s step) whole() bool {
	return s.keys == nil && (s.def.Kind == yang.List || s.def.Kind == yang.LeafList)
}

// key returns the key of the named list on the path, or "".
func (t target) key(list string) string {
	for _, s := range t.steps {
		if s.def.Name == list && s.def.Module.Name == module && len(s.keys) > 0 {
			return s.keys[0]
		}
	}
	return ""
}

// caseless reports whether a key leaf holds hexadecimal digits, which may have either case.
func caseless(leaf string) bool { return leaf == "stream-id" || leaf == "mac-address" }

// instances returns the children of a node that a step names.
func (s step) instances(parent *yang.Node) []*yang.Node {
	return slices.DeleteFunc(parent.List(s.def.Module.Name+":"+s.def.Name), func(n *yang.Node) bool {
		for i, key := range s.keys {
			if has := n.Keys()[i]; has != key && (len(s.def.Keys) == 0 || !caseless(s.def.Keys[i]) || !strings.EqualFold(has, key)) {
				return true
			}
		}
		return false
	})
}

// find returns the nodes at the end of the steps.
func find(tree *yang.Node, steps []step) []*yang.Node {
	nodes := []*yang.Node{tree}
	for _, s := range steps {
		if nodes = s.instances(nodes[0]); len(nodes) == 0 {
			break
		}
	}
	return nodes
}

// make adds the step's node to a tree that is being built.
func (s step) make(parent *yang.Node) *yang.Node {
	switch name := s.def.Module.Name + ":" + s.def.Name; s.def.Kind {
	case yang.List:
		return parent.Entry(name, s.keys...)
	case yang.LeafList:
		return parent.Set(name, s.keys[0]).Get(name)
	default:
		return parent.Make(name)
	}
}

// location is the URL path of a node.
func location(n *yang.Node) string {
	if n.Parent() == nil {
		return root + "/data"
	}
	name := n.Def().Name
	if n.Parent().Def().Module != n.Def().Module {
		name = n.Def().Module.Name + ":" + name
	}
	separator := "="
	for _, key := range n.Keys() {
		name, separator = name+separator+strings.ReplaceAll(url.QueryEscape(key), "+", "%20"), ","
	}
	return location(n.Parent()) + "/" + name
}

// respell makes the keys in a body meet those below a node, which may be nil, and each
// other, where they differ only in case.
func respell(known *yang.Node, def *yang.Def, elements []*yang.Element) {
	type key struct {
		list   *yang.Def
		folded string
	}
	spellings := map[key]string{}
	spell := func(list *yang.Def, text string) string {
		k := key{list, strings.ToUpper(text)}
		spellings[k] = cmp.Or(spellings[k], text)
		return spellings[k]
	}
	if known != nil {
		for c := range known.Children() {
			if keys := c.Def().Keys; len(keys) > 0 && caseless(keys[0]) {
				spell(c.Def(), c.Keys()[0])
			}
		}
	}
	for _, e := range elements {
		i := slices.IndexFunc(def.Children(), func(d *yang.Def) bool { return d.Name == e.Name })
		if i < 0 || len(e.Children) == 0 {
			continue
		}
		child := def.Children()[i]
		keys := make([]string, len(child.Keys))
		for _, leaf := range e.Children {
			if k := slices.Index(child.Keys, leaf.Name); k >= 0 {
				if caseless(leaf.Name) {
					leaf.Text = spell(child, leaf.Text)
				}
				keys[k] = leaf.Text
			}
		}
		if name := child.Module.Name + ":" + child.Name; child.Kind == yang.List {
			respell(known.Lookup(name, keys...), child, e.Children)
		} else {
			respell(known.Get(name), child, e.Children)
		}
	}
}
