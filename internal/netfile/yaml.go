package netfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"

	"go.yaml.in/yaml/v4"

	"cncd/internal/model"
)

// A yamlReader turns the library's nodes into a tree. An alias shares its anchor's
// children, but counts towards the limits as a copy would.
type yamlReader struct {
	anchors map[*yaml.Node]anchored
	values  int
	// deepest is the greatest depth of the node that is being read.
	deepest int
	problem *model.Problem
}

type anchored struct {
	node
	values, height int
}

// yamlLimits stops the library where the tree would be refused anyway.
type yamlLimits struct{}

func (yamlLimits) CheckAlias(int, int) error { return nil }

func (yamlLimits) CheckDepth(depth int, _ *yaml.DepthContext) error {
	if depth > maxDepth {
		return errTooDeep
	}
	return nil
}

func parseYAML(text []byte) (root node, problem *model.Problem) {
	if yamlMarks(text) > 2*maxValues {
		return root, &model.Problem{Message: errTooManyValues.Error()}
	}
	// The library refuses this directive, although it reads what YAML 1.2 writes.
	if at := bytes.Index(text, []byte("%YAML 1.2")); at == 0 || at > 0 && text[at-1] == '\n' {
		text = bytes.Replace(text, []byte("%YAML 1.2"), []byte("%YAML 1.1"), 1)
	}
	documents, err := yaml.NewLoader(bytes.NewReader(text), yaml.WithPlugin(yamlLimits{}))
	r := yamlReader{anchors: map[*yaml.Node]anchored{}}
	for err == nil && r.problem == nil {
		var document yaml.Node
		if err = documents.Load(&document); err != nil || len(document.Content) == 0 {
			continue
		}
		switch n := r.convert(document.Content[0], 0); {
		case n.kind == null:
		case root.kind == null:
			root = n
		default:
			r.fail(n.line, "a second document starts here, and a file holds only one")
		}
	}
	if r.problem != nil || errors.Is(err, io.EOF) {
		return root, r.problem
	}
	return root, yamlProblem(text, err)
}

// yamlMarks bounds the keys and values that a text can hold, since the library builds
// them all before any can be counted. It gives two for a key with its value, and for an
// item, which may be such a pair, one or two.
func yamlMarks(text []byte) (marks int) {
	for _, mark := range []string{":", "?", "?", "{", "[", ",", "- ", "-\t", "\n"} {
		marks += bytes.Count(text, []byte(mark))
	}
	return marks
}

func (r *yamlReader) fail(line int, format string, args ...any) {
	if r.problem == nil {
		r.problem = &model.Problem{Line: line, Message: fmt.Sprintf(format, args...)}
	}
}

// count notes so many more values, down to a depth.
func (r *yamlReader) count(line, values, depth int) {
	r.values, r.deepest = r.values+values, max(r.deepest, depth)
	if r.values > maxValues {
		r.fail(line, "%v", errTooManyValues)
	} else if depth > maxDepth {
		r.fail(line, "%v", errTooDeep)
	}
}

func (r *yamlReader) adopt(n *node, child node) {
	if err := n.adopt(child); err != nil {
		r.fail(child.line, "%v", err)
	}
}

func (r *yamlReader) convert(in *yaml.Node, depth int) node {
	switch {
	case r.problem != nil:
		return node{}
	case in.Kind == yaml.AliasNode:
		return r.alias(in, depth)
	case in.Anchor == "":
		return r.value(in, depth)
	}
	values, deepest := r.values, r.deepest
	r.deepest = depth
	n := r.value(in, depth)
	r.anchors[in], r.deepest = anchored{n, r.values - values, r.deepest - depth}, max(deepest, r.deepest)
	return n
}

func (r *yamlReader) alias(in *yaml.Node, depth int) node {
	a, ok := r.anchors[in.Alias]
	if !ok {
		r.fail(in.Line, "this alias stands inside its own anchor, &%s", in.Value)
	} else if r.values+a.values > maxValues {
		r.fail(in.Line, "aliases repeat more than the limit of %d values in one file", maxValues)
	}
	r.count(in.Line, a.values, depth+a.height)
	return a.node
}

func (r *yamlReader) value(in *yaml.Node, depth int) node {
	n := node{kind: scalar, line: in.Line}
	if in.Kind != yaml.ScalarNode {
		depth++
	}
	switch r.count(in.Line, 1, depth); {
	case in.Kind == yaml.SequenceNode:
		n.kind, n.children = list, make([]node, 0, min(len(in.Content), maxItems))
		for i := 0; i < len(in.Content) && r.problem == nil; i++ {
			r.adopt(&n, r.convert(in.Content[i], depth))
		}
	case in.Kind == yaml.MappingNode:
		n.kind, n.children = mapping, make([]node, 0, min(len(in.Content)/2, maxKeys))
		r.mapping(&n, in.Content, depth)
	case in.Tag == "!!null":
		n.kind = null
	default: // numbers and the like keep their spelling: 007 may be a name
		n.text = in.Value
	}
	return n
}

func (r *yamlReader) mapping(n *node, pairs []*yaml.Node, depth int) {
	var merged []node
	for ; len(pairs) > 1 && r.problem == nil; pairs = pairs[2:] {
		r.values-- // a key is no value
		key, value := r.convert(pairs[0], depth), r.convert(pairs[1], depth)
		switch before, after, joined := strings.Cut(key.text, ":"); {
		case joined && value.kind == null && pairs[0].Style == 0 && pairs[1].Value == "": // {name:plc}, typed with no space
			if strings.IndexAny(after, `"'&*!`) == 0 { // the library has taken these for part of the text
				r.fail(key.line, "%s%s", notYAML, needsSpace)
			}
			r.adopt(n, node{kind: scalar, line: key.line, key: before, text: after})
		case pairs[0].Tag != "!!merge":
			value.key, value.line = key.text, key.line
			r.adopt(n, value)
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
				r.adopt(n, child)
			}
		}
	}
}
