package yang

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"
)

// netconfNamespace holds NETCONF's own elements and the operation attribute.
const netconfNamespace = "urn:ietf:params:xml:ns:netconf:base:1.0"

const (
	xmlNamespace = "http://www.w3.org/XML/1998/namespace"

	// maxDepth bounds the nesting of documents and expressions.
	maxDepth = 128
	// maxParts bounds a document's elements and attributes, or its JSON values. A request
	// for a stream has about 30.
	maxParts = 4_000_000
)

var errTooManyParts = fmt.Errorf("the document has more elements or values than the limit of %d", maxParts)

// Element is an XML element that no schema has been applied to: a NETCONF
// envelope or a subtree filter. Unlike encoding/xml, it remembers prefixes,
// which identity values depend on.
type Element struct {
	Space    string // namespace
	Name     string
	Attrs    []xml.Attr        // without namespace declarations; Name.Space is a namespace
	Prefixes map[string]string // declared on this element
	Text     string
	Children []*Element

	parent *Element
	prefix string
}

// ParseXML reads a sequence of elements. An undeclared prefix gives an element
// no namespace.
func ParseXML(data []byte) ([]*Element, error) {
	// A tag is read whole, so its attributes are counted beforehand.
	if bytes.Count(data, []byte("<"))-bytes.Count(data, []byte("</"))+bytes.Count(data, []byte("=")) > maxParts {
		return nil, errTooManyParts
	}
	if elements, ok := parsePlain(data); ok {
		return elements, nil
	}
	return parseTokens(data)
}

// newTop returns the parent of a document's outermost elements.
func newTop() *Element { return &Element{Prefixes: map[string]string{"xml": xmlNamespace}} }

func parseTokens(data []byte) ([]*Element, error) {
	dec := xml.NewDecoder(bytes.NewReader(data))
	top := newTop()
	open, texts := top, [][]byte{nil}
	fail := func(format string, args ...any) error {
		line, _ := dec.InputPos()
		return &xml.SyntaxError{Line: line, Msg: fmt.Sprintf(format, args...)}
	}
	for {
		token, err := dec.RawToken()
		switch {
		case errors.Is(err, io.EOF) && open == top:
			return top.Children, nil
		case errors.Is(err, io.EOF):
			return nil, fail("<%s> is not closed", open.Name)
		case err != nil:
			return nil, err
		}
		switch t := token.(type) {
		case xml.StartElement:
			if len(texts) > maxDepth {
				return nil, fail("elements are nested over %d deep", maxDepth)
			}
			if strings.Contains(t.Name.Local, ":") {
				return nil, fail("<%s> is not a valid name", t.Name.Local)
			}
			open, texts = open.start(t), append(texts, nil)
		case xml.EndElement:
			if open == top || t.Name.Local != open.Name || t.Name.Space != open.prefix {
				return nil, fail("</%s> closes nothing", t.Name.Local)
			}
			open.Text = string(texts[len(texts)-1])
			open, texts = open.parent, texts[:len(texts)-1]
		case xml.CharData:
			if open == top && len(bytes.Trim(t, " \t\r\n\ufeff")) > 0 {
				return nil, fail("text outside any element")
			}
			texts[len(texts)-1] = append(texts[len(texts)-1], t...)
		case xml.Directive:
			return nil, fail("a document type declaration is not allowed")
		}
	}
}

func (e *Element) start(t xml.StartElement) *Element {
	c := &Element{Name: t.Name.Local, prefix: t.Name.Space, parent: e}
	for _, a := range t.Attr {
		switch {
		case a.Name.Space == "xmlns":
			c.declare(a.Name.Local, a.Value)
		case a.Name == xml.Name{Local: "xmlns"}:
			c.declare("", a.Value)
		default:
			c.Attrs = append(c.Attrs, a)
		}
	}
	c.Space = c.namespace(c.prefix)
	for i, a := range c.Attrs {
		if a.Name.Space != "" {
			c.Attrs[i].Name.Space = c.namespace(a.Name.Space)
		}
	}
	e.Children = append(e.Children, c)
	return c
}

func (e *Element) declare(prefix, namespace string) {
	if e.Prefixes == nil {
		e.Prefixes = map[string]string{}
	}
	e.Prefixes[prefix] = namespace
}

func (e *Element) namespace(prefix string) string {
	for ; e != nil; e = e.parent {
		if namespace, ok := e.Prefixes[prefix]; ok {
			return namespace
		}
	}
	return ""
}

// Child returns the first child of that name in any namespace, or nil.
func (e *Element) Child(name string) *Element {
	if e != nil {
		for _, c := range e.Children {
			if c.Name == name {
				return c
			}
		}
	}
	return nil
}

// Value returns the text without the space around it, or "" for nil.
func (e *Element) Value() string {
	if e == nil {
		return ""
	}
	return strings.TrimSpace(e.Text)
}

// Attr returns the value of the attribute of that name in any namespace.
func (e *Element) Attr(name string) (value string, ok bool) {
	for _, a := range e.Attrs {
		if a.Name.Local == name {
			return a.Value, true
		}
	}
	return "", false
}

// MarshalElements writes a sequence of elements. Each level of nesting is
// indented by indent; if that is empty, all is on one line.
func MarshalElements(indent string, elements ...*Element) ([]byte, error) {
	var out bytes.Buffer
	enc := xml.NewEncoder(&out)
	enc.Indent("", indent)
	for _, e := range elements {
		if err := e.encode(enc, ""); err != nil {
			return nil, err
		}
	}
	err := enc.Close()
	if indent != "" && out.Len() > 0 {
		out.WriteByte('\n')
	}
	return out.Bytes(), err
}

func (e *Element) encode(enc *xml.Encoder, outerSpace string) error {
	start := xml.StartElement{Name: xml.Name{Local: e.Name}}
	attr := func(name, value string) {
		start.Attr = append(start.Attr, xml.Attr{Name: xml.Name{Local: name}, Value: value})
	}
	if e.Space != outerSpace {
		attr("xmlns", e.Space)
	}
	if len(e.Prefixes) > 0 || len(e.Attrs) > 0 {
		prefixOf := map[string]string{"": "", xmlNamespace: "xml:"}
		for _, prefix := range slices.Sorted(maps.Keys(e.Prefixes)) {
			if namespace := e.Prefixes[prefix]; prefix != "" && namespace != "" {
				attr("xmlns:"+prefix, namespace)
				prefixOf[namespace] = prefix + ":"
			}
		}
		for i, a := range e.Attrs {
			if _, ok := prefixOf[a.Name.Space]; !ok {
				prefix := "a" + strconv.Itoa(i)
				for e.Prefixes[prefix] != "" {
					prefix += "_"
				}
				attr("xmlns:"+prefix, a.Name.Space)
				prefixOf[a.Name.Space] = prefix + ":"
			}
			attr(prefixOf[a.Name.Space]+a.Name.Local, a.Value)
		}
	}
	if err := enc.EncodeToken(start); err != nil {
		return err
	}
	if len(e.Children) == 0 {
		if err := enc.EncodeToken(xml.CharData(e.Text)); err != nil {
			return err
		}
	}
	for _, c := range e.Children {
		if err := c.encode(enc, e.Space); err != nil {
			return err
		}
	}
	return enc.EncodeToken(start.End())
}
