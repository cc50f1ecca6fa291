package yang

import (
	"math"
	"slices"
	"strconv"
	"strings"
)

// result is a value of one of XPath's four types.
type result interface {
	boolean() bool
	number() float64
	text() string
}

type (
	boolean bool
	number  float64
	text    string
	nodeSet []*Node
)

func (b boolean) boolean() bool { return bool(b) }
func (b boolean) text() string  { return strconv.FormatBool(bool(b)) }
func (b boolean) number() float64 {
	if b {
		return 1
	}
	return 0
}

func (n number) boolean() bool   { return n != 0 && !math.IsNaN(float64(n)) }
func (n number) number() float64 { return float64(n) }
func (n number) text() string {
	if math.IsInf(float64(n), 0) {
		return strings.TrimPrefix(strconv.FormatFloat(float64(n), 'f', -1, 64), "+") + "inity"
	}
	return strconv.FormatFloat(float64(n)+0, 'f', -1, 64)
}

func (t text) boolean() bool { return t != "" }
func (t text) text() string  { return string(t) }
func (t text) number() float64 {
	word := strings.TrimSpace(string(t))
	n, err := strconv.ParseFloat(word, 64)
	if err != nil || strings.Trim(word, "-.0123456789") != "" {
		return math.NaN()
	}
	return n
}

func (s nodeSet) boolean() bool   { return len(s) > 0 }
func (s nodeSet) number() float64 { return text(s.text()).number() }
func (s nodeSet) text() string {
	switch {
	case len(s) == 0:
		return ""
	case s[0].def.hasValue():
		return s[0].value
	}
	var all strings.Builder
	for c := range s[0].Children() {
		all.WriteString(nodeSet{c}.text())
	}
	return all.String()
}

// nodes takes a result as a node set. Any other type is the empty set.
func nodes(r result) nodeSet {
	set, _ := r.(nodeSet)
	return set
}

// focus is the context of an evaluation.
type focus struct {
	file           *file
	current, node  *Node
	position, size int
}

func (x *xpath) eval(n *Node) result {
	return focus{file: x.file, current: n, node: n, position: 1, size: 1}.eval(x.root)
}

func (f focus) eval(e *expr) result {
	switch e.op {
	case opLiteral:
		return e.literal
	case opPath:
		return f.path(e)
	case opNegate:
		return number(-f.eval(e.args[0]).number())
	case opCall:
		args := make([]result, len(e.args))
		for i, arg := range e.args {
			args[i] = f.eval(arg)
		}
		if len(args) == 0 {
			args = []result{nodeSet{f.node}}
		}
		return e.call.run(f, args)
	case "or":
		return boolean(f.eval(e.args[0]).boolean() || f.eval(e.args[1]).boolean())
	case "and":
		return boolean(f.eval(e.args[0]).boolean() && f.eval(e.args[1]).boolean())
	}
	switch a, b := f.eval(e.args[0]), f.eval(e.args[1]); e.op {
	case "|":
		return distinct(slices.Concat(nodes(a), nodes(b)))
	case "+":
		return number(a.number() + b.number())
	case "-":
		return number(a.number() - b.number())
	case "*":
		return number(a.number() * b.number())
	case "div":
		return number(a.number() / b.number())
	case "mod":
		return number(math.Mod(a.number(), b.number()))
	default:
		return boolean(f.compare(e.op, a, b))
	}
}

// compare holds for node sets if it holds for any of their nodes.
func (f focus) compare(op string, a, b result) bool {
	_, aBool := a.(boolean)
	_, bBool := b.(boolean)
	left, aSet := a.(nodeSet)
	right, bSet := b.(nodeSet)
	switch {
	case aSet && bBool || aBool && bSet:
		return f.compare(op, boolean(a.boolean()), boolean(b.boolean()))
	case aSet:
		return slices.ContainsFunc(left, func(n *Node) bool { return f.compare(op, text(nodeSet{n}.text()), f.like(n, b)) })
	case bSet:
		return slices.ContainsFunc(right, func(n *Node) bool { return f.compare(op, f.like(n, a), text(nodeSet{n}.text())) })
	}
	switch op {
	case "<":
		return a.number() < b.number()
	case "<=":
		return a.number() <= b.number()
	case ">":
		return a.number() > b.number()
	case ">=":
		return a.number() >= b.number()
	}
	_, aNumber := a.(number)
	_, bNumber := b.(number)
	switch {
	case aBool || bBool:
		return (a.boolean() == b.boolean()) == (op == "=")
	case aNumber || bNumber:
		return (a.number() == b.number()) == (op == "=")
	}
	return (a.text() == b.text()) == (op == "=")
}

// like spells a string as n would, where n holds an identity.
func (f focus) like(n *Node, r result) result {
	if t, ok := r.(text); ok && n.def.Type.identity(n.value) != nil && n.def.schema.identities[string(t)] == nil {
		return text(f.file.qualify(string(t)))
	}
	return r
}

func (f focus) path(e *expr) nodeSet {
	set := nodeSet{f.node}
	if e.rooted {
		set[0] = f.node.root()
	} else if len(e.args) > 0 {
		set = nodes(f.eval(e.args[0]))
	}
	for _, s := range e.steps {
		if s.axis == "" {
			set = f.keep(set, s.predicates)
			continue
		}
		var next nodeSet
		for _, n := range set {
			next = append(next, f.keep(s.from(n), s.predicates)...)
		}
		if len(set) > 1 && s.axis != "child" {
			next = distinct(next)
		}
		set = next
	}
	return set
}

func (f focus) keep(set nodeSet, predicates []*expr) nodeSet {
	for _, predicate := range predicates {
		var kept nodeSet
		for i, n := range set {
			f.node, f.position, f.size = n, i+1, len(set)
			r := f.eval(predicate)
			if position, ok := r.(number); ok {
				r = boolean(position == number(i+1))
			}
			if r.boolean() {
				kept = append(kept, n)
			}
		}
		set = kept
	}
	return set
}

func (s step) matches(d *Def) bool {
	return s.name == anyNode || d.parent != nil && (s.name == "*" || s.name == d.Name) && (s.module == nil || s.module == d.Module)
}

// from returns the nodes on the step's axis that pass its name test.
func (s step) from(n *Node) nodeSet {
	var set nodeSet
	switch s.axis {
	case "child":
		for i := range n.groups {
			if g := &n.groups[i]; s.matches(g.def) {
				for c := g.first; c != nil; c = c.next {
					set = append(set, c)
				}
			}
		}
		return set
	case "self":
		set = nodeSet{n}
	case "parent", "ancestor", "ancestor-or-self":
		if s.axis == "ancestor-or-self" {
			set = nodeSet{n}
		}
		for p := n.parent; p != nil && (s.axis != "parent" || p == n.parent); p = p.parent {
			set = append(set, p)
		}
	case "descendant":
		set = subtree(nil, n)[1:]
	case "descendant-or-self":
		set = subtree(nil, n)
	case "following-sibling":
		set = slices.Collect(n.parent.Children())
		set = set[slices.Index(set, n)+1:]
	case "preceding-sibling":
		set = slices.Collect(n.parent.Children())
		set = set[:max(0, slices.Index(set, n))]
		slices.Reverse(set)
	}
	return slices.DeleteFunc(set, func(c *Node) bool { return !s.matches(c.def) })
}

func subtree(set nodeSet, n *Node) nodeSet {
	set = append(set, n)
	for c := range n.Children() {
		set = subtree(set, c)
	}
	return set
}

func distinct(set nodeSet) nodeSet {
	seen := make(map[*Node]bool, len(set))
	return slices.DeleteFunc(set, func(n *Node) bool {
		again := seen[n]
		seen[n] = true
		return again
	})
}
