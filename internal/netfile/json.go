package netfile

import (
	"bytes"
	"encoding/json"
	"errors"
	"strconv"

	"cncd/internal/model"
)

const notJSON = "not valid JSON: "

type jsonParser struct {
	tokens *json.Decoder
	text   []byte
	// line is the line of text[counted].
	counted int64
	line    int
	values  int
}

func parseJSON(text []byte) (node, *model.Problem) {
	p := jsonParser{tokens: json.NewDecoder(bytes.NewReader(text)), text: text, line: 1}
	p.tokens.UseNumber()
	root, err := p.value(0)
	if err != nil {
		return node{}, &model.Problem{Line: p.line, Message: err.Error()}
	}
	return root, nil
}

func (p *jsonParser) value(depth int) (node, error) {
	token, err := p.tokens.Token()
	if err != nil {
		return node{}, err
	}
	end := p.tokens.InputOffset()
	p.line += bytes.Count(p.text[p.counted:end], []byte("\n"))
	p.counted = end
	n := node{kind: scalar, line: p.line}
	switch token := token.(type) {
	case string:
		n.text, n.quoted = token, true
	case json.Number:
		n.text = string(token)
	case bool:
		n.text = strconv.FormatBool(token)
	case json.Delim:
		if n.kind = list; token == '{' {
			n.kind = mapping
		}
		err = p.children(&n, depth+1)
	default:
		n.kind = null
	}
	return n, err
}

func (p *jsonParser) children(n *node, depth int) error {
	if depth > maxDepth {
		return errTooDeep
	}
	for p.tokens.More() {
		var key node
		var err error
		if n.kind == mapping {
			if key, err = p.value(depth); err != nil {
				return err
			}
		}
		child, err := p.value(depth)
		if err != nil {
			return err
		}
		if p.values++; p.values > maxValues {
			return errTooManyValues
		}
		child.key = key.text
		if err := n.adopt(child); err != nil {
			return err
		}
	}
	_, err := p.tokens.Token()
	return err
}

// jsonProblem places an error of encoding/json in its text.
func jsonProblem(text []byte, err error) *model.Problem {
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		return &model.Problem{Line: lineAt(text, syntax.Offset), Message: notJSON + syntax.Error()}
	}
	if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		return &model.Problem{Line: lineAt(text, wrong.Offset), Field: wrong.Field, Message: "cannot be this " + wrong.Value}
	}
	return &model.Problem{Message: err.Error()}
}
