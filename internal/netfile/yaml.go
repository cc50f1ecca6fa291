package netfile

import (
	"errors"
	"fmt"

	"github.com/goccy/go-yaml"
	"github.com/goccy/go-yaml/ast"
	"github.com/goccy/go-yaml/lexer"
	"github.com/goccy/go-yaml/parser"
	"github.com/goccy/go-yaml/token"

	"cncd/internal/model"
)

// maxAliased bounds how many values aliases may repeat in one file.
const maxAliased = 2_000_000

type yamlReader struct {
	anchors map[string]node
	aliased int
	problem *model.Problem
}

func parseYAML(text []byte) (root node, problem *model.Problem) {
	// The library panics on a few malformed texts, which are only bad input.
	defer func() {
		if recover() != nil {
			problem = &model.Problem{Message: "not valid YAML"}
		}
	}()
	tokens := lexer.Tokenize(string(text))
	if line := tooDeep(tokens); line > 0 {
		return root, &model.Problem{Line: line, Message: errTooDeep.Error()}
	}
	file, err := parser.Parse(tokens, 0, parser.AllowDuplicateMapKey())
	if placed, ok := errors.AsType[yaml.Error](err); ok && placed.GetToken() != nil {
		return root, &model.Problem{Line: placed.GetToken().Position.Line, Message: "not valid YAML: " + placed.GetMessage()}
	} else if err != nil {
		return root, &model.Problem{Message: "not valid YAML: " + err.Error()}
	}
	r := yamlReader{anchors: map[string]node{}}
	for _, doc := range file.Docs {
		if _, directive := doc.Body.(*ast.DirectiveNode); directive {
			continue
		}
		switch n := r.convert(doc.Body); {
		case n.kind == null:
		case root.kind == null:
			root = n
		default:
			r.fail(n.line, "a second document starts here, and a file holds only one")
		}
	}
	return root, r.problem
}

// tooDeep returns the line where brackets, or dashes on one line, nest too
// deep. The parser's cost grows with the square of the depth.
func tooDeep(tokens token.Tokens) int {
	brackets, dashes := 0, 0
	for _, t := range tokens {
		switch t.Type {
		case token.SequenceStartType, token.MappingStartType:
			brackets++
		case token.SequenceEndType, token.MappingEndType:
			brackets--
		case token.SequenceEntryType, token.MappingKeyType:
			dashes++
		default:
			dashes = 0
		}
		if brackets+dashes > maxDepth {
			return t.Position.Line
		}
	}
	return 0
}

func (r *yamlReader) fail(line int, format string, args ...any) {
	if r.problem == nil {
		r.problem = &model.Problem{Line: line, Message: fmt.Sprintf(format, args...)}
	}
}

func (r *yamlReader) convert(in ast.Node) node {
	if in == nil || r.problem != nil {
		return node{}
	}
	n := node{kind: scalar, line: in.GetToken().Position.Line}
	switch in := in.(type) {
	case *ast.NullNode, *ast.CommentGroupNode:
		n.kind = null
	case *ast.StringNode:
		n.text, n.quoted = in.Value, true
	case *ast.LiteralNode:
		n.text, n.quoted = in.Value.Value, true
	case *ast.TagNode:
		return r.convert(in.Value)
	case *ast.MappingKeyNode:
		return r.convert(in.Value)
	case *ast.AnchorNode:
		n = r.convert(in.Value)
		r.anchors[in.Name.GetToken().Value] = n
	case *ast.AliasNode:
		return r.alias(in.Value.GetToken().Value, n.line)
	case *ast.SequenceNode:
		n.kind = list
		for _, item := range in.Values {
			n.children = append(n.children, r.convert(item))
		}
	case *ast.MappingNode:
		r.mapping(&n, in.Values)
	case *ast.MappingValueNode:
		r.mapping(&n, []*ast.MappingValueNode{in})
	default: // numbers and the like keep their spelling: 007 may be a name
		n.text = in.GetToken().Value
	}
	return n
}

func (r *yamlReader) alias(name string, line int) node {
	n, ok := r.anchors[name]
	if !ok {
		r.fail(line, "there is no anchor &%s before this alias", name)
	}
	if r.aliased += n.size(); r.aliased > maxAliased {
		r.fail(line, "aliases repeat more than %d values", maxAliased)
	}
	return n
}

func (n *node) size() int {
	size := 1
	for i := range n.children {
		size += n.children[i].size()
	}
	return size
}

func (r *yamlReader) mapping(n *node, pairs []*ast.MappingValueNode) {
	n.kind = mapping
	var merged []node
	for _, pair := range pairs {
		key, value := r.convert(pair.Key), r.convert(pair.Value)
		switch {
		case !pair.Key.IsMergeKey():
			value.key, value.line = key.text, key.line
			n.children = append(n.children, value)
		case value.kind == list:
			merged = append(merged, value.children...)
		default:
			merged = append(merged, value)
		}
	}
	if len(merged) == 0 {
		return
	}
	given := map[string]bool{}
	for _, child := range n.children {
		given[child.key] = true
	}
	for _, source := range merged {
		if source.kind != mapping {
			r.fail(n.line, "<< merges keys with values, not %s", source.kind)
		}
		for _, child := range source.children {
			if !given[child.key] {
				given[child.key] = true
				n.children = append(n.children, child)
			}
		}
	}
}
