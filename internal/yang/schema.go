package yang

import (
	"maps"
	"slices"
	"strings"
)

// Schema is a set of modules, expanded into one tree of definitions.
type Schema struct {
	root        *Def
	modules     map[string]*Module
	byNamespace map[string]*Module
	identities  map[string]*identity // by module:name
}

// Module describes one module of a schema.
type Module struct {
	Name      string
	Namespace string
	Prefix    string
	Revision  string   // the newest; empty if it has none
	Version   string   // of the YANG language: "1" or "1.1"
	Features  []string // those that are supported
	Text      string

	files []*scope // the module, then its submodules
}

// Submodules returns the submodules of m. Each has a name, a revision, a text
// and m's namespace.
func (m *Module) Submodules() []*Module {
	var all []*Module
	for _, top := range m.files {
		if top.Keyword == "submodule" {
			all = append(all, &Module{Name: top.Argument, Namespace: m.Namespace, Revision: top.revision(), Text: top.file.text})
		}
	}
	return all
}

// Kind is the statement that a definition came from.
type Kind string

// The kinds of definition. Only the first six appear in data trees.
const (
	Container    Kind = "container"
	List         Kind = "list"
	Leaf         Kind = "leaf"
	LeafList     Kind = "leaf-list"
	AnyData      Kind = "anydata"
	AnyXML       Kind = "anyxml"
	Choice       Kind = "choice"
	Case         Kind = "case"
	RPC          Kind = "rpc"
	Action       Kind = "action"
	Notification Kind = "notification"
	Input        Kind = "input"
	Output       Kind = "output"
)

// Def is the definition of one node. Callers must not change it.
type Def struct {
	Name      string
	Module    *Module
	Kind      Kind
	Keys      []string
	Type      *Type // of a leaf or leaf-list
	Config    bool
	Mandatory bool
	Presence  bool
	Defaults  []string

	schema       *Schema
	unsupported  bool   // an if-feature is false
	parent       *Def   // may be a choice or a case
	nested       []*Def // as written, with choices, cases and operations
	children     []*Def // data nodes only, keys first
	byName       map[string][]*Def
	order        int    // among the data parent's children
	config       string // as written; empty inherits
	defaultScope *scope
	min, max     int // elements; a max of 0 is no bound
	unique       [][]string
	musts        []condition
	whens        []condition
}

// condition is a must or a when statement.
type condition struct {
	expr     *xpath
	onParent bool // the context node is the data parent
	message  string
	appTag   string
}

type identity struct {
	module *Module
	name   string
	bases  []*identity

	unsupported bool // an if-feature is false
}

func (i *identity) String() string { return i.module.Name + ":" + i.name }

func (i *identity) derivedFrom(base *identity) bool {
	return slices.ContainsFunc(i.bases, func(b *identity) bool { return b == base || b.derivedFrom(base) })
}

// Modules returns the schema's modules in order of name.
func (s *Schema) Modules() []*Module {
	return slices.SortedFunc(maps.Values(s.modules), func(a, b *Module) int { return strings.Compare(a.Name, b.Name) })
}

// Module returns the module of that name, or nil.
func (s *Schema) Module(name string) *Module { return s.modules[name] }

// Root returns the nameless definition above the top-level data nodes.
func (s *Schema) Root() *Def { return s.root }

// Children returns the data nodes directly below d, keys first.
func (d *Def) Children() []*Def { return d.children }

// Find returns the definition at a path below d, or nil.
func (d *Def) Find(path string) *Def {
	for name := range strings.SplitSeq(strings.TrimPrefix(path, "/"), "/") {
		if d = d.child(name); d == nil {
			return nil
		}
	}
	return d
}

// Path returns the definition's place in a data tree, without keys.
func (d *Def) Path() string {
	if d.parent == nil {
		return ""
	}
	return d.dataParent().Path() + "/" + d.qualifiedName()
}

// qualifiedName has the module's name in front wherever the module changes.
func (d *Def) qualifiedName() string {
	if d.dataParent().Module == d.Module {
		return d.Name
	}
	return d.Module.Name + ":" + d.Name
}

// child finds name or module:name. A bare name prefers d's own module.
func (d *Def) child(name string) *Def {
	module, local := splitName(name)
	var found *Def
	for _, c := range d.byName[local] {
		if c.Module.Name == module || module == "" && (found == nil || c.Module == d.Module) {
			found = c
		}
	}
	return found
}

func (d *Def) dataParent() *Def {
	p := d.parent
	for p != nil && (p.Kind == Choice || p.Kind == Case) {
		p = p.parent
	}
	return p
}

func (d *Def) isKey() bool {
	return d.parent != nil && d.order < len(d.parent.Keys) && d.Kind == Leaf
}

func (d *Def) hasValue() bool { return d.Kind == Leaf || d.Kind == LeafList }

// structural tells whether d is a container that means nothing by itself.
func (d *Def) structural() bool { return d.Kind == Container && !d.Presence }

// caseOf returns the case of the choice that holds d, or nil.
func (d *Def) caseOf(choice *Def) *Def {
	for c := d.parent; c.Kind == Case; c = c.parent.parent {
		if c.parent == choice {
			return c
		}
	}
	return nil
}

// excludes tells whether two siblings are in different cases of one choice.
func (d *Def) excludes(other *Def) bool {
	for c := d.parent; c.Kind == Case; c = c.parent.parent {
		if o := other.caseOf(c.parent); o != nil && o != c {
			return true
		}
	}
	return false
}

func splitName(name string) (prefix, local string) {
	if prefix, local, ok := strings.Cut(name, ":"); ok {
		return prefix, local
	}
	return "", name
}
