package yang

// Filter returns a copy of the parts of n that a subtree filter selects (RFC
// 6241, section 6). filters are the children of the filter element; with none,
// nothing is selected. A list entry always comes with its keys.
func (n *Node) Filter(filters []*Element) *Node {
	s := selection{}
	if len(filters) > 0 {
		s.match(n, filters)
	}
	if s[n] == whole {
		return n.Clone()
	}
	result := &Node{def: n.def, value: n.value}
	s.copyChildren(result, n)
	return result
}

type extent int

const (
	part extent = iota + 1
	whole
)

type selection map[*Node]extent

// match applies one set of sibling filters to n's children.
func (s selection) match(n *Node, filters []*Element) bool {
	var matched []*Node
	onlyContent := true
	for _, f := range filters {
		if !isContentMatch(f) {
			onlyContent = false
			continue
		}
		before := len(matched)
		for _, c := range candidates(n, f) {
			if !c.def.hasValue() {
				continue
			}
			if value, err := c.def.parseElement(f, true); c.value == f.Value() || err == nil && c.value == value {
				matched = append(matched, c)
			}
		}
		if len(matched) == before {
			return false
		}
	}
	if onlyContent {
		s[n] = whole
		return true
	}
	for _, c := range matched {
		s[c] = whole
	}
	found := len(matched) > 0
	for _, f := range filters {
		if isContentMatch(f) {
			continue
		}
		for _, c := range candidates(n, f) {
			if len(f.Children) == 0 {
				s[c], found = whole, true
			} else if s.match(c, f.Children) {
				s[c], found = max(s[c], part), true
			}
		}
	}
	return found
}

func isContentMatch(f *Element) bool { return len(f.Children) == 0 && f.Value() != "" }

// candidates returns the children of n that a filter element names. One with
// no namespace of its own matches any. Data nodes have no attributes, so one
// that asks for an attribute matches nothing.
func candidates(n *Node, f *Element) []*Node {
	var found []*Node
	for _, d := range n.def.byName[f.Name] {
		if len(f.Attrs) > 0 || f.Space != "" && f.Space != netconfNamespace && f.Space != d.Module.Namespace {
			continue
		}
		if entry := keyedEntry(n, d, f); entry != nil {
			found = append(found, entry)
			continue
		}
		for c := n.first(d); c != nil; c = c.next {
			found = append(found, c)
		}
	}
	return found
}

// keyedEntry finds the entry whose keys a filter spells out, without a search.
func keyedEntry(n *Node, d *Def, f *Element) *Node {
	if len(d.Keys) == 0 {
		return nil
	}
	keys := make([]string, len(d.Keys))
	for i, key := range d.Keys {
		if keys[i] = f.Child(key).Value(); keys[i] == "" {
			return nil
		}
	}
	return n.Lookup(d.Module.Name+":"+d.Name, keys...)
}

func (s selection) copyChildren(to, from *Node) {
	for c := range from.Children() {
		switch {
		case s[c] == whole || c.def.isKey():
			to.attach(c.Clone())
		case s[c] == part:
			s.copyChildren(to.add(c.def, c.value), c)
		}
	}
}
