package yang

import (
	"encoding/xml"
	"slices"
	"strings"
)

// XML writes the children of n, indented: for a root, the content of a
// NETCONF config or data element. It fails if building the tree did.
func (n *Node) XML() ([]byte, error) {
	if err := n.Err(); err != nil {
		return nil, err
	}
	return MarshalElements("  ", n.Elements()...)
}

// Elements returns the children of n as XML elements.
func (n *Node) Elements() []*Element {
	var elements []*Element
	for c := range n.Children() {
		elements = append(elements, c.Element())
	}
	return elements
}

// Element returns n itself as an XML element.
func (n *Node) Element() *Element {
	e := &Element{Space: n.def.Module.Namespace, Name: n.def.Name, Children: n.Elements()}
	if n.op != "" {
		e.declare("nc", netconfNamespace)
		e.Attrs = []xml.Attr{{Name: xml.Name{Space: netconfNamespace, Local: "operation"}, Value: string(n.op)}}
	}
	if id := n.def.Type.identity(n.value); id != nil {
		prefix := id.module.Prefix
		if e.Prefixes[prefix] != "" {
			prefix = id.module.Name
		}
		e.declare(prefix, id.module.Namespace)
		e.Text = prefix + ":" + id.name
	} else if n.def.hasValue() {
		e.Text = n.value
	}
	return e
}

// Mode says how much a decoder forgives.
type Mode int

const (
	// Strict refuses anything that the schema does not allow.
	Strict Mode = iota
	// Lenient is for replies from real switches. It skips nodes outside the
	// schema and entries without keys, accepts missing namespaces and
	// undeclared prefixes, merges repeated nodes, and keeps a value that does
	// not fit its type as it came.
	Lenient
)

// Decode reads a tree from XML: top-level data nodes, bare or inside
// rpc-reply, data or config. It checks names, types and keys; Validate checks
// the rest. The content of anydata and anyxml nodes is not kept.
func (s *Schema) Decode(data []byte, mode Mode) (*Node, error) {
	elements, err := ParseXML(data)
	if err != nil {
		return nil, err
	}
	for len(elements) == 1 && s.byNamespace[elements[0].Space] == nil &&
		slices.Contains([]string{"rpc-reply", "data", "config"}, elements[0].Name) {
		elements = elements[0].Children
	}
	return s.DecodeElements(elements, mode)
}

// DecodeElements is Decode for top-level data nodes that are already parsed.
func (s *Schema) DecodeElements(elements []*Element, mode Mode) (*Node, error) {
	d, root := decoder{schema: s, lenient: mode == Lenient}, s.NewTree()
	for _, e := range elements {
		d.decode(root, e, false)
	}
	if len(d.errs) > 0 {
		return nil, d.errs
	}
	return root, nil
}

type decoder struct {
	schema  *Schema
	lenient bool
	// plain is set where NETCONF's operation attribute has no place.
	plain bool
	errs  Errors
}

func (d *decoder) refuse(parent *Node, name, tag, format string, args ...any) {
	if !d.lenient && !d.errs.full() {
		d.errs.add(parent.pathToName(name), tag, format, args...)
	}
}

func (d *decoder) definition(parent *Def, e *Element) *Def {
	for _, def := range parent.byName[e.Name] {
		if def.Module.Namespace == e.Space {
			return def
		}
	}
	// A vendor's namespace marks another node, even under a name that we know.
	if d.lenient && (e.Space == "" || e.Space == netconfNamespace || d.schema.byNamespace[e.Space] != nil) {
		return parent.child(e.Name)
	}
	return nil
}

func (d *decoder) decode(parent *Node, e *Element, removing bool) {
	if d.errs.full() {
		return
	}
	def := d.definition(parent.def, e)
	if def == nil {
		if other := parent.def.child(e.Name); other != nil {
			d.refuse(parent, e.Name, "unknown-namespace", "its namespace is %q, not %q", other.Module.Namespace, e.Space)
		} else {
			d.refuse(parent, e.Name, "unknown-element", "the schema has no such node")
		}
		return
	}
	op := d.operation(parent, e)
	removing = removing || op == Delete || op == Remove
	if def.isKey() {
		return // read with its entry
	}
	var values []string
	switch {
	case def.Kind == Leaf && removing && e.Value() == "":
	case def.hasValue():
		values = []string{d.value(parent, def.qualifiedName(), def, e)}
	case def.Kind != AnyData && def.Kind != AnyXML && e.Value() != "":
		d.refuse(parent, def.qualifiedName(), "invalid-value", "a %s holds no text", def.Kind)
	}
	for _, key := range def.children[:len(def.Keys)] {
		name, found := def.qualifiedName()+"/"+key.Name, 0
		for _, c := range e.Children {
			if c.Name == key.Name && d.definition(def, c) == key {
				if found++; found == 1 {
					values = append(values, d.value(parent, name, key, c))
				}
			}
		}
		if found == 0 {
			d.refuse(parent, name, "missing-element", "the key is missing")
			return
		} else if found > 1 {
			d.refuse(parent, name, "bad-element", "it is given twice")
		}
	}
	value := strings.Join(values, keySeparator)
	n := parent.instance(def, value)
	switch {
	case def.Kind == List && n == nil:
		n = parent.addEntry(def, values)
	case n == nil:
		n = parent.add(def, value)
	case !d.lenient && (def.Config || def.Kind != LeafList):
		d.errs.add(n.Path(), "bad-element", "it is given twice")
	}
	n.op = op
	if def.Kind == Container || def.Kind == List {
		for _, c := range e.Children {
			d.decode(n, c, removing)
		}
	}
}

func (d *decoder) operation(parent *Node, e *Element) Operation {
	var op Operation
	for _, a := range e.Attrs {
		switch {
		case d.lenient:
		case d.plain || a.Name != xml.Name{Space: netconfNamespace, Local: "operation"}:
			d.refuse(parent, e.Name, "unknown-attribute", "the attribute %s in namespace %q is not supported", a.Name.Local, a.Name.Space)
		case !slices.Contains([]Operation{Merge, Replace, Create, Delete, Remove}, Operation(a.Value)):
			d.refuse(parent, e.Name, "bad-attribute", "%.64q is not an operation", a.Value)
		default:
			op = Operation(a.Value)
		}
	}
	return op
}

func (d *decoder) value(parent *Node, name string, def *Def, e *Element) string {
	if len(e.Children) > 0 {
		d.refuse(parent, name, "bad-element", "a leaf holds no elements")
	}
	value, err := def.parseElement(e, d.lenient)
	if err != nil {
		d.refuse(parent, name, "invalid-value", "%v", err)
		return e.Value()
	}
	return value
}

// parseElement reads a leaf's value, with the prefixes that e can see.
func (d *Def) parseElement(e *Element, lenient bool) (string, error) {
	return d.Type.parse(e.Text, func(name string) *identity {
		prefix, local := splitName(name)
		var id *identity
		namespace := e.namespace(prefix)
		module := d.schema.byNamespace[namespace]
		if module != nil {
			id = d.schema.identities[module.Name+":"+local]
		}
		if id == nil && lenient && (module != nil || namespace == "" || prefix == "") {
			id = d.Type.findIdentity(local)
		}
		return id
	})
}
