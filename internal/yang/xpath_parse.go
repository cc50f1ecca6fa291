package yang

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// xpath is a parsed XPath 1.0 expression, with the file whose prefixes it uses.
type xpath struct {
	text string
	root *expr
	file *file
}

// expr is a literal, an operator or function with its arguments, or a path.
type expr struct {
	op      string // an operator, or one of the four below
	literal result
	call    function
	args    []*expr // for a path, the expression that it starts from, if any
	steps   []step
	rooted  bool
}

const (
	opLiteral = "literal"
	opCall    = "call"
	opPath    = "path"
	opNegate  = "negate"
)

type step struct {
	axis       string  // empty in the predicates of a filter expression
	module     *Module // nil matches any
	name       string  // or *, or anyNode
	predicates []*expr
}

const anyNode = "node()"

// operators lists the binary operators, loosest first.
var operators = [][]string{{"or"}, {"and"}, {"=", "!="}, {"<", "<=", ">", ">="}, {"+", "-"}, {"*", "div", "mod"}, {"|"}}

var axes = []string{
	"child", "parent", "self", "ancestor", "ancestor-or-self", "descendant", "descendant-or-self",
	"following-sibling", "preceding-sibling",
}

// maxTokens bounds the depth of an expression's tree.
const maxTokens = 10000

type xpathParser struct {
	tokens []string
	file   *file
	depth  int
	err    error
}

func parseXPath(text string, f *file) (*xpath, error) {
	p := &xpathParser{file: f}
	p.split(text)
	root := p.binary(0)
	if len(p.tokens) > 0 {
		p.fail("unexpected %q", p.tokens[0])
	}
	if p.err != nil {
		return nil, p.err
	}
	return &xpath{text: text, root: root, file: f}, nil
}

func isDigit(c byte) bool { return c >= '0' && c <= '9' }

func startsName(c byte) bool { return c == '_' || c|0x20 >= 'a' && c|0x20 <= 'z' }

func (p *xpathParser) split(text string) {
	for {
		if text = strings.TrimLeft(text, " \t\r\n"); text == "" {
			return
		}
		at := func(i int) byte {
			if i < len(text) {
				return text[i]
			}
			return 0
		}
		n := 1
		switch c := text[0]; {
		case c == '"' || c == '\'':
			if n = strings.IndexByte(text[1:], c) + 2; n == 1 {
				p.fail("a string is not closed")
				return
			}
		case isDigit(c) || c == '.' && isDigit(at(1)):
			for isDigit(at(n)) || at(n) == '.' {
				n++
			}
		case startsName(c):
			for startsName(at(n)) || isDigit(at(n)) || at(n) == '-' || at(n) == '.' || at(n) == ':' && startsName(at(n+1)) {
				n++
			}
			if at(n) == ':' && at(n+1) == '*' {
				n += 2
			}
		case slices.Contains([]string{"..", "//", "::", "!=", "<=", ">="}, text[:min(2, len(text))]):
			n = 2
		}
		if p.tokens, text = append(p.tokens, text[:n]), text[n:]; len(p.tokens) > maxTokens {
			p.fail("the expression is too long")
			return
		}
	}
}

// fail keeps the first error and drops the input, which ends every loop.
func (p *xpathParser) fail(format string, args ...any) {
	if p.err == nil {
		p.err = fmt.Errorf(format, args...)
	}
	p.tokens = nil
}

func (p *xpathParser) peek(i int) string {
	if i < len(p.tokens) {
		return p.tokens[i]
	}
	return ""
}

func (p *xpathParser) take() string {
	token := p.peek(0)
	p.tokens = p.tokens[min(1, len(p.tokens)):]
	return token
}

func (p *xpathParser) accept(token string) bool { return p.peek(0) == token && p.take() != "" }

func (p *xpathParser) expect(token string) {
	if !p.accept(token) {
		p.fail("want %q, found %q", token, p.peek(0))
	}
}

func (p *xpathParser) binary(level int) *expr {
	switch {
	case level == len(operators):
		return p.path()
	case level == len(operators)-1 && p.accept("-"):
		return &expr{op: opNegate, args: []*expr{p.binary(level)}}
	}
	left := p.binary(level + 1)
	for slices.Contains(operators[level], p.peek(0)) {
		op := p.take()
		left = &expr{op: op, args: []*expr{left, p.binary(level + 1)}}
	}
	return left
}

func (p *xpathParser) path() *expr {
	p.depth++
	defer func() { p.depth-- }()
	if p.depth > maxDepth {
		p.fail("the expression is nested too deeply")
	}
	e := &expr{op: opPath}
	switch start := p.primary(); {
	case start != nil:
		if next := p.peek(0); next != "[" && next != "/" && next != "//" {
			return start
		}
		e.args, e.steps = []*expr{start}, []step{{predicates: p.predicates()}}
	case p.peek(0) == "/" || p.peek(0) == "//":
		e.rooted = true
		if next := p.peek(1) + " "; p.peek(0) == "/" && !startsName(next[0]) && next[0] != '*' && next[0] != '.' {
			p.take()
			return e
		}
	default:
		e.steps = []step{p.step()}
	}
	for p.peek(0) == "/" || p.peek(0) == "//" {
		if p.take() == "//" {
			e.steps = append(e.steps, step{axis: "descendant-or-self", name: anyNode})
		}
		e.steps = append(e.steps, p.step())
	}
	return e
}

// primary returns nil where a location path starts.
func (p *xpathParser) primary() *expr {
	switch token := p.peek(0); {
	case token == "" || token == "." || token == "..":
		return nil
	case p.accept("("):
		defer p.expect(")")
		return p.binary(0)
	case token[0] == '"' || token[0] == '\'':
		return &expr{op: opLiteral, literal: text(p.take()[1 : len(token)-1])}
	case isDigit(token[0]) || token[0] == '.':
		n, err := strconv.ParseFloat(p.take(), 64)
		if err != nil {
			p.fail("%q is not a number", token)
		}
		return &expr{op: opLiteral, literal: number(n)}
	case p.peek(1) != "(" || token == "node":
		return nil
	}
	name := p.take()
	p.take()
	call, known := functions[name]
	e := &expr{op: opCall, call: call}
	for more := p.peek(0) != ")"; more; more = p.accept(",") {
		e.args = append(e.args, p.binary(0))
	}
	p.expect(")")
	if !known {
		p.fail("the function %s is not supported", name)
	} else if len(e.args) < call.min || len(e.args) > call.max {
		p.fail("%s cannot take %d arguments", name, len(e.args))
	}
	return e
}

func (p *xpathParser) step() step {
	switch {
	case p.accept("."):
		return step{axis: "self", name: anyNode}
	case p.accept(".."):
		return step{axis: "parent", name: anyNode}
	}
	s := step{axis: "child"}
	if p.peek(1) == "::" {
		s.axis = p.take()
		if p.take(); !slices.Contains(axes, s.axis) {
			p.fail("the axis %s is not supported", s.axis)
		}
	}
	switch token := p.take(); {
	case token == "node" && p.accept("("):
		p.expect(")")
		s.name = anyNode
	case token == "*" || token != "" && startsName(token[0]):
		var prefix string
		if prefix, s.name = splitName(token); prefix != "" {
			if s.module = p.file.prefixes[prefix]; s.module == nil {
				p.fail("the prefix %s is not imported", prefix)
			}
		}
	default:
		p.fail("want a node name, found %q", token)
	}
	s.predicates = p.predicates()
	return s
}

func (p *xpathParser) predicates() []*expr {
	var found []*expr
	for p.accept("[") {
		found = append(found, p.binary(0))
		p.expect("]")
	}
	return found
}

// definition follows a leafref's path through the schema, from the leaf.
func (x *xpath) definition(d *Def) *Def {
	if x.root.op != opPath || len(x.root.args) > 0 {
		return nil
	}
	if x.root.rooted {
		d = d.schema.root
	}
	for _, s := range x.root.steps {
		switch {
		case d == nil:
		case s.axis == "parent":
			if d = d.dataParent(); d != nil && (d.Kind == RPC || d.Kind == Action) {
				d = d.dataParent() // input and output stand for their operation
			}
		case s.module != nil:
			d = d.child(s.module.Name + ":" + s.name)
		default:
			d = d.child(s.name)
		}
	}
	return d
}
