package netfile

import (
	"bytes"
	"encoding/json"
	"fmt"
	"strconv"
	"strings"

	"cncd/internal/model"
)

type kind uint8

const (
	null kind = iota
	scalar
	list
	mapping
)

func (k kind) String() string {
	return [...]string{"nothing", "a single value", "a list", "keys with values"}[k]
}

// A node is a value in a file.
type node struct {
	kind kind
	// quoted marks a scalar that is written as a string.
	quoted bool
	line   int
	text   string
	// key is the node's key in its mapping.
	key      string
	children []node
}

func (n *node) child(key string) *node {
	for i := 0; n.kind == mapping && i < len(n.children); i++ {
		if n.children[i].key == key {
			return &n.children[i]
		}
	}
	return nil
}

// lineOf returns the line of a field such as streams[3].period, or of the
// nearest thing round it where the field is absent.
func (n *node) lineOf(field string) int {
	for _, step := range strings.FieldsFunc(field, func(r rune) bool { return r == '.' || r == '[' || r == ']' }) {
		next := n.child(step)
		if i, err := strconv.Atoi(step); err == nil && n.kind == list && i >= 0 && i < len(n.children) {
			next = &n.children[i]
		}
		if next == nil {
			break
		}
		n = next
	}
	return n.line
}

// parseTree reads YAML or JSON.
func parseTree(file string, data []byte) (*node, error) {
	root, problem := parseText(data)
	if problem == nil && root.kind == null {
		problem = &model.Problem{Message: "the document is empty"}
	}
	if problem != nil {
		return nil, only(file, *problem)
	}
	return &root, nil
}

// only is the error for a file with one problem that ends its reading.
func only(file string, p model.Problem) (problems model.Problems) {
	p.File = file
	problems.Add(p)
	return problems
}

func parseText(data []byte) (node, *model.Problem) {
	text, err := PlainText(data)
	if err != nil {
		return node{}, &model.Problem{Message: err.Error()}
	}
	// YAML includes JSON, but the JSON parser is many times faster.
	if json.Valid(text) {
		return parseJSON(text)
	}
	root, problem := parseYAML(text)
	if problem == nil || !strings.HasPrefix(problem.Message, notYAML) {
		return root, problem
	}
	if i := bytes.IndexRune(text, '\u00a0'); i >= 0 {
		problem.Message += fmt.Sprintf("; line %d has a no-break space, which YAML does not take for a space", lineAt(text, int64(i)))
	}
	if start := bytes.TrimLeft(text, "{[ \t\n"); len(start) < len(bytes.TrimLeft(text, " \t\n")) && bytes.HasPrefix(start, []byte(`"`)) {
		problem = jsonProblem(text, json.Unmarshal(text, new(json.RawMessage)))
	}
	return root, problem
}
