package yang

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// compiler expands statements into definitions.
type compiler struct {
	*Schema
	features  Features
	expanding map[*statement]bool // groupings and typedefs, to catch a loop
	patterns  map[string]*regexp.Regexp
	errs      []error
}

func newCompiler() *compiler {
	s := &Schema{modules: map[string]*Module{}, byNamespace: map[string]*Module{}, identities: map[string]*identity{}}
	s.root = &Def{Kind: Container, Config: true, schema: s}
	return &compiler{Schema: s, expanding: map[*statement]bool{}, patterns: map[string]*regexp.Regexp{}}
}

func (c *compiler) fail(s *scope, format string, args ...any) {
	c.errs = append(c.errs, fmt.Errorf("%s: %s %q: %s", s.Location(), s.Keyword, s.Argument, fmt.Sprintf(format, args...)))
}

func (c *compiler) build(tops []*scope) {
	var augments, deviations []*scope
	for _, top := range tops {
		c.expand(c.root, top, top.file.module)
		augments = append(augments, top.all("augment")...)
		deviations = append(deviations, top.all("deviation")...)
	}
	// An augment may aim at what another one adds, so go round until none fits.
	for before := -1; before != len(augments); {
		before = len(augments)
		augments = slices.DeleteFunc(augments, func(s *scope) bool {
			target := descend(c.root, s, nil)
			if target != nil {
				c.graft(target, s, s, s.file.module)
			}
			return target != nil
		})
	}
	for _, s := range augments {
		c.fail(s, "no such node")
	}
	for _, s := range deviations {
		c.deviate(s)
	}
	dropUnsupported(c.root)
	c.index(c.root)
	if len(c.errs) == 0 {
		c.resolve(c.root)
	}
}

// expand adds the nodes that body defines to parent, in module's namespace.
func (c *compiler) expand(parent *Def, body *scope, module *Module) {
	for _, sub := range body.SubStatements() {
		switch kind := Kind(sub.Keyword); kind {
		case "uses":
			c.uses(parent, body.enter(sub), module)
		case Container, List, Leaf, LeafList, AnyData, AnyXML, Choice, Case, RPC, Action, Notification, Input, Output:
			s, holder, name := body.enter(sub), parent, sub.Argument
			if kind == Input || kind == Output {
				name = sub.Keyword
			}
			if parent.Kind == Choice && kind != Case {
				holder = parent.define(name, Case, module)
			}
			d := holder.define(name, kind, module)
			c.describe(d, s)
			d.whens = c.conditions(s, "when", kind == Choice || kind == Case)
			if d.hasValue() && d.Type == nil {
				c.fail(s, "it has no type")
			}
			c.expand(d, s, module)
			for _, part := range []Kind{Input, Output} {
				if (kind == RPC || kind == Action) && len(s.all(string(part))) == 0 {
					d.define(string(part), part, module)
				}
			}
		default:
		}
	}
}

func (d *Def) define(name string, kind Kind, module *Module) *Def {
	child := &Def{Name: name, Kind: kind, Module: module, parent: d, schema: d.schema}
	d.nested = append(d.nested, child)
	return child
}

// graft expands body into parent under the when and if-feature of a uses or an augment.
func (c *compiler) graft(parent *Def, body, guard *scope, module *Module) {
	first := len(parent.nested)
	c.expand(parent, body, module)
	whens, supported := c.conditions(guard, "when", true), c.supported(guard)
	for _, d := range parent.nested[first:] {
		d.unsupported = d.unsupported || !supported
		d.whens = append(d.whens, whens...)
	}
}

func (c *compiler) uses(parent *Def, s *scope, module *Module) {
	grouping := s.definition("grouping")
	if grouping == nil || c.expanding[grouping.statement] {
		c.fail(s, "no such grouping, or it uses itself")
		return
	}
	c.expanding[grouping.statement] = true
	c.graft(parent, grouping, s, module)
	delete(c.expanding, grouping.statement)
	for _, change := range append(s.all("augment"), s.all("refine")...) {
		switch target := descend(parent, change, module); {
		case target == nil:
			c.fail(change, "no such node")
		case change.Keyword == "refine":
			c.describe(target, change)
		default:
			c.graft(target, change, change, module)
		}
	}
}

// descend follows the schema path in s's argument. Inside a uses, every step
// is in the namespace of within.
func descend(d *Def, s *scope, within *Module) *Def {
	for step := range strings.SplitSeq(strings.Trim(s.Argument, "/ \t\n"), "/") {
		prefix, name := splitName(strings.TrimSpace(step))
		module := within
		if module == nil {
			module = s.file.prefixes[prefix]
		}
		i := slices.IndexFunc(d.nested, func(n *Def) bool { return n.Name == name && n.Module == module })
		if i < 0 {
			return nil
		}
		d = d.nested[i]
	}
	return d
}

// describe applies the properties in a definition, a refine or a deviate.
func (c *compiler) describe(d *Def, s *scope) {
	d.unsupported = d.unsupported || !c.supported(s)
	d.musts = append(d.musts, c.conditions(s, "must", false)...)
	var defaults []string
	for _, sub := range s.SubStatements() {
		switch arg := sub.Argument; sub.Keyword {
		case "config":
			d.config = arg
		case "mandatory":
			d.Mandatory = arg == "true"
		case "presence":
			d.Presence = true
		case "key":
			for _, key := range strings.Fields(arg) {
				_, name := splitName(key)
				d.Keys = append(d.Keys, name)
			}
		case "unique":
			d.unique = append(d.unique, uniquePaths(arg))
		case "min-elements":
			d.min = c.count(s.enter(sub))
		case "max-elements":
			d.max = c.count(s.enter(sub))
		case "default":
			defaults = append(defaults, arg)
		case "type":
			d.Type = c.typeOf(s.enter(sub))
		}
	}
	if defaults != nil {
		d.Defaults, d.defaultScope = defaults, s
	}
}

// uniquePaths splits a unique statement's argument and drops its prefixes.
func uniquePaths(arg string) []string {
	paths := strings.Fields(arg)
	for i, path := range paths {
		steps := strings.Split(path, "/")
		for j := range steps {
			_, steps[j] = splitName(steps[j])
		}
		paths[i] = strings.Join(steps, "/")
	}
	return paths
}

func (c *compiler) count(s *scope) int {
	n, err := strconv.Atoi(s.Argument)
	if err != nil && s.Argument != "unbounded" {
		c.fail(s, "not a number")
	}
	return n
}

func (c *compiler) conditions(s *scope, keyword string, onParent bool) []condition {
	var found []condition
	for _, sub := range s.all(keyword) {
		expr, err := parseXPath(sub.Argument, sub.file)
		if err != nil {
			c.fail(sub, "%v", err)
			continue
		}
		found = append(found, condition{expr, onParent, sub.arg("error-message"), sub.arg("error-app-tag")})
	}
	return found
}

func (c *compiler) deviate(s *scope) {
	d := descend(c.root, s, nil)
	if d == nil {
		c.fail(s, "no such node")
		return
	}
	for _, how := range s.all("deviate") {
		switch how.Argument {
		case "not-supported":
			d.parent.nested = slices.DeleteFunc(d.parent.nested, func(n *Def) bool { return n == d })
		case "delete":
			for _, sub := range how.SubStatements() {
				switch arg := sub.Argument; sub.Keyword {
				case "must":
					d.musts = slices.DeleteFunc(d.musts, func(m condition) bool { return m.expr.text == arg })
				case "default":
					d.Defaults = slices.DeleteFunc(d.Defaults, func(v string) bool { return v == arg })
				case "unique":
					d.unique = slices.DeleteFunc(d.unique, func(u []string) bool { return slices.Equal(u, uniquePaths(arg)) })
				}
			}
		default:
			c.describe(d, how)
		}
	}
}
