package yang

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
)

// jsonForm is the kind of JSON value that RFC 7951 gives a type.
type jsonForm string

const (
	jsonString  jsonForm = "a string"
	jsonNumber  jsonForm = "a number"
	jsonBoolean jsonForm = "true or false"
	jsonEmpty   jsonForm = "[null]"
)

func (t *Type) jsonForm(value string) jsonForm {
	for _, member := range t.members {
		if _, err := member.parse(value, member.findIdentity); err == nil {
			return member.jsonForm(value)
		}
	}
	switch {
	case t.target != nil:
		return t.target.jsonForm(value)
	case t.Name == "boolean":
		return jsonBoolean
	case t.Name == "empty":
		return jsonEmpty
	case slices.Contains([]string{"int8", "int16", "int32", "uint8", "uint16", "uint32"}, t.Name):
		return jsonNumber
	}
	return jsonString
}

// MarshalJSON writes nodes as the members of one object (RFC 7951), each with its
// module's name. Entries of one list must follow each other.
func MarshalJSON(nodes ...*Node) []byte { return appendObject(nil, nodes, nil) }

func appendObject(out []byte, nodes []*Node, within *Module) []byte {
	out = append(out, '{')
	for i, n := range nodes {
		many := n.def.Kind == List || n.def.Kind == LeafList
		if i > 0 {
			out = append(out, ',')
		}
		if i == 0 || nodes[i-1].def != n.def {
			name := n.def.Name
			if n.def.Module != within {
				name = n.def.Module.Name + ":" + name
			}
			if out = append(appendString(out, name), ':'); many {
				out = append(out, '[')
			}
		}
		out = n.appendJSON(out)
		if many && (i == len(nodes)-1 || nodes[i+1].def != n.def) {
			out = append(out, ']')
		}
	}
	return append(out, '}')
}

func (n *Node) appendJSON(out []byte) []byte {
	if !n.def.hasValue() {
		return appendObject(out, slices.Collect(n.Children()), n.def.Module)
	}
	switch form := n.def.Type.jsonForm(n.value); form {
	case jsonString:
		return appendString(out, n.value)
	case jsonEmpty:
		return append(out, form...)
	default:
		return append(out, n.value...)
	}
}

func appendString(out []byte, text string) []byte {
	if !strings.ContainsFunc(text, func(r rune) bool { return r < ' ' || r > '~' || strings.ContainsRune(`"\<>&`, r) }) {
		return append(append(append(out, '"'), text...), '"')
	}
	quoted, _ := json.Marshal(text) // a string always encodes
	return append(out, quoted...)
}

// ParseJSON reads an object (RFC 7951) whose members are children of d, as the elements
// that XML would have given. It checks the form of each value. A member that the schema
// lacks becomes an empty element, for the decoder to refuse or skip.
func (d *Def) ParseJSON(data []byte) ([]*Element, error) {
	p := &jsonParser{Decoder: json.NewDecoder(bytes.NewReader(bytes.TrimPrefix(data, []byte("\ufeff")))), defaults: map[*Module]map[string]string{}}
	p.UseNumber()
	top := newTop()
	for _, m := range d.schema.modules { // an identity's prefix is its module's name
		top.declare(m.Name, m.Namespace)
	}
	token, err := p.Token()
	if err == nil {
		err = p.object(token, top, d, d.Path())
	}
	if err == nil {
		if _, end := p.Token(); !errors.Is(end, io.EOF) {
			err = errors.New("there is more behind the object")
		}
	}
	if err != nil && !errors.As(err, new(*Error)) {
		return nil, fmt.Errorf("line %d: %w", 1+bytes.Count(data[:min(p.InputOffset(), int64(len(data)))], []byte("\n")), err)
	}
	return top.Children, err
}

type jsonParser struct {
	*json.Decoder
	parts int
	// defaults has the Prefixes that the strings of each module share.
	defaults map[*Module]map[string]string
}

// add gives a parent another child, within the limit.
func (p *jsonParser) add(parent, e *Element) error {
	if p.parts++; p.parts > maxParts {
		return errTooManyParts
	}
	e.parent, parent.Children = parent, append(parent.Children, e)
	return nil
}

func misformed(path string, want string) error {
	return Errors{{Path: "/" + strings.TrimPrefix(path, "/"), Tag: "invalid-value", Message: "in JSON it must be " + want}}
}

func (p *jsonParser) object(token json.Token, parent *Element, d *Def, path string) error {
	if token != json.Delim('{') {
		return misformed(path, "an object")
	}
	for p.More() {
		token, err := p.Token()
		if err != nil {
			return err
		}
		if err := p.member(parent, d, fmt.Sprint(token), path); err != nil {
			return err
		}
	}
	_, err := p.Token()
	return err
}

func (p *jsonParser) member(parent *Element, d *Def, name, path string) error {
	def := d.child(name)
	if name == "ietf-restconf:data" && d == d.schema.root && parent.parent == nil {
		token, err := p.Token()
		if err != nil {
			return err
		}
		e := &Element{Name: "data"}
		if err := p.add(parent, e); err != nil {
			return err
		}
		return p.object(token, e, d, path)
	}
	if def == nil {
		if err := p.add(parent, &Element{Name: name}); err != nil {
			return err
		}
		return p.Decode(new(json.RawMessage))
	}
	token, err := p.Token()
	if path += "/" + def.qualifiedName(); err != nil {
		return err
	} else if def.Kind != List && def.Kind != LeafList {
		return p.instance(token, parent, def, path)
	} else if token != json.Delim('[') {
		return misformed(path, "an array")
	}
	for p.More() {
		if token, err = p.Token(); err == nil {
			err = p.instance(token, parent, def, path)
		}
		if err != nil {
			return err
		}
	}
	_, err = p.Token()
	return err
}

func (p *jsonParser) instance(token json.Token, parent *Element, d *Def, path string) error {
	e := &Element{Space: d.Module.Namespace, Name: d.Name}
	if err := p.add(parent, e); err != nil {
		return err
	} else if !d.hasValue() {
		return p.object(token, e, d, path)
	}
	var form jsonForm
	switch value := token.(type) {
	case string:
		if p.defaults[d.Module] == nil {
			p.defaults[d.Module] = map[string]string{"": d.Module.Namespace}
		}
		form, e.Text, e.Prefixes = jsonString, value, p.defaults[d.Module]
	case json.Number:
		form, e.Text = jsonNumber, value.String()
	case bool:
		form, e.Text = jsonBoolean, fmt.Sprint(value)
	case json.Delim:
		null, nullErr := p.Token()
		if end, err := p.Token(); value == '[' && null == nil && end == json.Delim(']') && errors.Join(nullErr, err) == nil {
			form = jsonEmpty
		}
	}
	if want := d.Type.jsonForm(e.Text); form != want {
		return misformed(path, string(want))
	}
	return nil
}
