package yang

import (
	"slices"
	"strings"
)

// Features says, by module name, which features a server supports. A module
// that is not in the map has all of its own, and one with an empty list none.
type Features map[string][]string

// supported tells whether every if-feature of a statement holds.
func (c *compiler) supported(s *scope) bool {
	for _, sub := range s.all("if-feature") {
		words := strings.Fields(strings.NewReplacer("(", " ( ", ")", " ) ").Replace(sub.Argument))
		e := &featureExpr{c: c, at: sub, words: words}
		holds := e.or(0)
		if len(e.words) > 0 {
			c.fail(sub, "unexpected %q", e.words[0])
		}
		if !holds {
			return false
		}
	}
	return true
}

// hasFeature tells whether the server lists a feature, and those it depends on.
func (c *compiler) hasFeature(feature *scope) bool {
	if listed, ok := c.features[feature.file.module.Name]; ok && !slices.Contains(listed, feature.Argument) {
		return false
	}
	if c.expanding[feature.statement] {
		c.fail(feature, "it depends on itself")
		return false
	}
	c.expanding[feature.statement] = true
	defer delete(c.expanding, feature.statement)
	return c.supported(feature)
}

// featureExpr evaluates an if-feature expression (RFC 7950, section 7.20.2).
type featureExpr struct {
	c     *compiler
	at    *scope
	words []string
}

func (e *featureExpr) take(word string) bool {
	found := len(e.words) > 0 && e.words[0] == word
	if found {
		e.words = e.words[1:]
	}
	return found
}

func (e *featureExpr) or(depth int) bool {
	holds := e.and(depth)
	for e.take("or") {
		holds = e.and(depth) || holds
	}
	return holds
}

func (e *featureExpr) and(depth int) bool {
	holds := e.factor(depth)
	for e.take("and") {
		holds = e.factor(depth) && holds
	}
	return holds
}

func (e *featureExpr) factor(depth int) bool {
	switch {
	case len(e.words) == 0 || depth > maxDepth:
		e.c.fail(e.at, "it is cut short, or nested too deep")
		e.words = nil
		return false
	case e.take("not"):
		return !e.factor(depth + 1)
	case e.take("("):
		holds := e.or(depth + 1)
		if !e.take(")") {
			e.c.fail(e.at, "a bracket is not closed")
		}
		return holds
	}
	name := e.words[0]
	e.words = e.words[1:]
	feature := e.at.lookup("feature", name)
	if feature == nil {
		e.c.fail(e.at, "no such feature")
		return false
	}
	return e.c.hasFeature(feature)
}

// dropUnsupported removes the nodes of features that the server lacks. They
// stay until now because augments and deviations may still name them.
func dropUnsupported(d *Def) {
	d.nested = slices.DeleteFunc(d.nested, func(n *Def) bool { return n.unsupported })
	for _, n := range d.nested {
		dropUnsupported(n)
	}
}
