package netfile

import (
	"bytes"
	"encoding/json"
	"fmt"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"cncd/internal/model"
)

// Document is what can be written in the users' form, with units.
type Document interface {
	model.Network | *model.Network | model.Stream | *model.Stream | []model.Stream
}

// MarshalJSON writes a document as JSON that this package reads back whole.
func MarshalJSON[T Document](v T) ([]byte, error) {
	w := writer{json: true}
	w.flow(encode(reflect.ValueOf(v)))
	return w.Bytes(), w.err
}

// MarshalYAML writes a document as YAML, with a line for each switch, station,
// link and stream.
func MarshalYAML[T Document](v T) ([]byte, error) {
	var w writer
	root := encode(reflect.ValueOf(v))
	if root.kind == list {
		w.block(root, "")
		return w.Bytes()[1:], w.err
	}
	for _, child := range root.children {
		w.WriteString(child.key + ":")
		w.block(child, "  ")
	}
	return w.Bytes(), w.err
}

func encode(v reflect.Value) node {
	v = reflect.Indirect(v)
	if text, ok := v.Interface().(fmt.Stringer); ok {
		return node{kind: scalar, text: text.String(), quoted: true}
	}
	n := node{kind: mapping}
	add := func(key string, value reflect.Value) {
		n.children = append(n.children, encode(value))
		n.children[len(n.children)-1].key = key
	}
	switch v.Kind() {
	case reflect.Struct:
		for _, f := range fieldsOf(v.Type()) {
			if value := v.FieldByIndex(f.index); !f.optional || !value.IsZero() {
				add(f.key, value)
			}
		}
	case reflect.Map:
		for key, value := range v.Seq2() {
			add(key.String(), value)
		}
		slices.SortFunc(n.children, func(a, b node) int { return model.CompareNames(a.key, b.key) })
	case reflect.Slice:
		n.kind = list
		for i := range v.Len() {
			add("", v.Index(i))
		}
	case reflect.String:
		n = node{kind: scalar, text: v.String(), quoted: true}
	case reflect.Bool:
		n = node{kind: scalar, text: strconv.FormatBool(v.Bool())}
	default:
		n = node{kind: scalar, text: strconv.FormatInt(v.Int(), 10)}
	}
	return n
}

type writer struct {
	bytes.Buffer
	json bool
	err  error
}

// block writes a list of mappings one to a line, and anything else in place.
func (w *writer) block(n node, indent string) {
	if n.kind != list || len(n.children) == 0 || n.children[0].kind != mapping {
		w.WriteByte(' ')
		w.flow(n)
		n.children = nil
	}
	for _, child := range n.children {
		w.WriteString("\n" + indent + "- ")
		w.flow(child)
	}
	w.WriteByte('\n')
}

func (w *writer) flow(n node) {
	if n.kind == scalar {
		w.scalar(n.text, n.quoted)
		return
	}
	brackets, comma, colon := "[]", ", ", ": "
	if n.kind == mapping {
		brackets = "{}"
	}
	if w.json {
		comma, colon = ",", ":"
	}
	w.WriteByte(brackets[0])
	for i, child := range n.children {
		if i > 0 {
			w.WriteString(comma)
		}
		if n.kind == mapping {
			w.scalar(child.key, true)
			w.WriteString(colon)
		}
		w.flow(child)
	}
	w.WriteByte(brackets[1])
}

var (
	// plainWord matches the names and quantities that every YAML reader takes
	// as strings without quotes, but for yamlWords.
	plainWord = pattern(`^([A-Za-z][\w./-]*|[\d.]+([mun]?s|[GMk]?bps|pp[mb]))$`)
	yamlWords = []string{"null", "true", "false", "yes", "no", "on", "off", "y", "n"}
)

func (w *writer) scalar(text string, isString bool) {
	if !isString || !w.json && plainWord().MatchString(text) && !slices.Contains(yamlWords, strings.ToLower(text)) {
		w.WriteString(text)
		return
	}
	quoted, err := json.Marshal(text)
	if err != nil {
		w.err = err
	}
	w.Write(quoted)
}
