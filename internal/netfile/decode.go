package netfile

import (
	"cmp"
	"encoding"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/text/unicode/norm"

	"cncd/internal/model"
)

// A decoder fills the model from one file's tree, and collects its problems.
type decoder struct {
	file     string
	root     *node
	path     []byte
	problems model.Problems
	// unread holds the fields that the decoder has already complained about.
	unread map[string]bool
	// label, if set, gives a field the name that the file has for it.
	label func(field string, line int) string
	// guessed is set where the file's encoding is.
	guessed bool
	// private keeps what may be a secret out of the problems.
	private bool
}

func newDecoder(file string, data []byte) (*decoder, error) {
	root, err := parseTree(file, data)
	return &decoder{file: file, root: root, unread: map[string]bool{}, guessed: encodingIsGuessed(data)}, err
}

func (d *decoder) field() string { return strings.TrimPrefix(string(d.path), ".") }

func (d *decoder) fail(n *node, format string, args ...any) {
	if d.problems.Full() {
		return
	}
	d.unread[d.field()] = true
	d.problems.Add(model.Problem{File: d.file, Line: n.line, Field: d.field(), Message: fmt.Sprintf(format, args...)})
}

// place adds a problem that validation found, unless it only follows from a
// value that could not be read.
func (d *decoder) place(p model.Problem) {
	if d.problems.Full() {
		return
	}
	for i := range len(p.Field) + 1 {
		if (i == 0 || i == len(p.Field) || p.Field[i] == '.' || p.Field[i] == '[') && d.unread[p.Field[:i]] {
			return
		}
	}
	p.File, p.Line = d.file, d.root.lineOf(p.Field)
	d.problems.Add(p)
}

// sorted returns the problems in the order of the file.
func (d *decoder) sorted() model.Problems {
	slices.SortStableFunc(d.problems, func(a, b model.Problem) int { return cmp.Compare(a.Line, b.Line) })
	if d.label != nil {
		for i := range d.problems {
			d.problems[i].Field = d.label(d.problems[i].Field, d.problems[i].Line)
		}
	}
	return d.problems
}

func (d *decoder) expect(n *node, want kind) bool {
	switch {
	case n.kind == want:
	case want == mapping && n.kind == scalar && !n.quoted && joinedColon().MatchString(n.text):
		d.fail(n, "expected %s, found %s; %s", want, n.kind, needsSpace)
	default:
		d.fail(n, "expected %s, found %s", want, n.kind)
	}
	return n.kind == want
}

// decode sets v from n. A null leaves v unset.
func (d *decoder) decode(n *node, v reflect.Value) {
	if n.kind == null || d.problems.Full() {
		return
	}
	_, isText := v.Addr().Interface().(encoding.TextUnmarshaler)
	switch k := v.Kind(); {
	case k == reflect.Pointer:
		before := len(d.problems)
		v.Set(reflect.New(v.Type().Elem()))
		if d.decode(n, v.Elem()); len(d.problems) > before && v.Elem().Kind() != reflect.Struct {
			v.SetZero()
		}
	case k == reflect.Struct && !isText:
		d.decodeStruct(n, v)
	case k == reflect.Slice:
		d.decodeList(n, v)
	case k == reflect.Map:
		d.decodeMap(n, v)
	case !d.expect(n, scalar):
	case len(n.text) > maxText:
		d.fail(n, "is longer than the limit of %d bytes", maxText)
	case d.guessed && d.private && looksGarbled(n.text):
		d.fail(n, "seems to be in neither UTF-8 nor Windows-1252: save the file as UTF-8")
	case d.guessed && looksGarbled(n.text):
		d.fail(n, "reads as %q, so the file seems to be in neither UTF-8 nor Windows-1252: save it as UTF-8", n.text)
	default:
		if err := setScalar(v, d.composed(strings.TrimSpace(n.text))); err != nil {
			d.fail(n, "%v", err)
		}
	}
}

// composed joins each accent to its letter, so that names which look the same are the same.
// A private file keeps its bytes, since it has paths and logins.
func (d *decoder) composed(text string) string {
	if d.private {
		return text
	}
	return norm.NFC.String(text)
}

// each visits the values of a mapping, with the path set to each key.
func (d *decoder) each(n *node, visit func(child *node)) {
	if !d.expect(n, mapping) {
		return
	}
	depth := len(d.path)
	lines := make(map[string]int, 8)
	for i := 0; i < len(n.children) && !d.problems.Full(); i++ {
		child := &n.children[i]
		key := d.composed(child.key)
		d.path = append(append(d.path[:depth], '.'), key...)
		if line, twice := lines[key]; twice {
			d.fail(child, "is given twice; the first is on line %d", line)
			continue
		}
		lines[key] = child.line
		visit(child)
	}
	d.path = d.path[:depth]
}

func (d *decoder) decodeStruct(n *node, v reflect.Value) {
	fields := fieldsOf(v.Type())
	find := func(child *node) int {
		return slices.IndexFunc(fields, func(f field) bool { return f.key == child.key })
	}
	if d.private {
		n = d.withoutStrays(n, func(child *node) bool { return find(child) < 0 }, "has an unknown key; the keys here are "+model.JoinAnd(keysOf(fields)))
	}
	d.each(n, func(child *node) {
		i := find(child)
		if i < 0 {
			d.unknownKey(child, fields)
			return
		}
		before, target := len(d.problems), v.FieldByIndex(fields[i].index)
		d.decode(child, target)
		if fields[i].positive && child.kind != null && len(d.problems) == before && target.IsZero() {
			d.fail(child, "must be more than zero")
		}
	})
}

func (d *decoder) unknownKey(n *node, fields []field) {
	if n.kind == null && strings.IndexAny(n.key, "0123456789") == 0 { // {period: 0,5ms}
		d.fail(n, "a comma ends the value before this: write a decimal point, and no thousands separator")
		return
	}
	keys := keysOf(fields)
	nearest, likely := model.Nearest(n.key, keys)
	if !likely {
		d.fail(n, "unknown key; the nearest is %q, and the keys here are %s", nearest, model.JoinAnd(keys))
		return
	}
	d.fail(n, "unknown key; did you mean %q?", nearest)
	d.unread[strings.TrimSuffix(d.field(), n.key)+nearest] = true
}

func (d *decoder) decodeList(n *node, v reflect.Value) {
	items := n.children
	if n.kind == scalar && v.Type().Elem().Kind() != reflect.Struct {
		items = []node{*n} // "listeners: drive" is a list of one
	} else if !d.expect(n, list) {
		return
	}
	v.Set(reflect.MakeSlice(v.Type(), len(items), len(items)))
	depth := len(d.path)
	for i := range items {
		d.path = append(strconv.AppendInt(append(d.path[:depth], '['), int64(i), 10), ']')
		if items[i].kind == null {
			d.fail(&items[i], "is empty")
		}
		d.decode(&items[i], v.Index(i))
	}
	d.path = d.path[:depth]
}

func (d *decoder) decodeMap(n *node, v reflect.Value) {
	v.Set(reflect.MakeMap(v.Type()))
	if d.private {
		n = d.withoutStrays(n, func(child *node) bool { return child.kind == null }, "has a name with nothing under it")
	}
	d.each(n, func(child *node) {
		value := reflect.New(v.Type().Elem()).Elem()
		d.decode(child, value)
		v.SetMapIndex(reflect.ValueOf(d.composed(child.key)), value)
	})
}

func setScalar(v reflect.Value, text string) (err error) {
	switch target := v.Addr().Interface().(type) {
	case *model.Duration:
		*target, err = model.ParseDuration(text)
	case *model.Speed:
		*target, err = model.ParseSpeed(text)
	case *model.Drift:
		*target, err = model.ParseDrift(text)
	case *model.MAC:
		if *target, err = model.ParseMAC(fullOctets(text)); err != nil {
			*target, err = model.ParseMAC(text) // so that the message has it as written
		}
	case encoding.TextUnmarshaler:
		err = target.UnmarshalText([]byte(text))
	case *bool:
		*target, err = parseBool(text)
	default:
		if v.Kind() == reflect.String {
			v.SetString(text)
			break
		}
		var n int64
		n, err = parseInt(text)
		v.SetInt(n)
	}
	return err
}

// fullOctets fills out an address such as 1:0:5e:0:a:1 or 0x01005e000a01.
func fullOctets(mac string) string {
	groups := strings.Split(strings.TrimPrefix(strings.ToLower(mac), "0x"), ":")
	for i, g := range groups {
		if len(g) == 1 {
			groups[i] = "0" + g
		}
	}
	return strings.Join(groups, ":")
}

func parseBool(text string) (bool, error) {
	switch strings.ToLower(text) {
	case "true", "yes":
		return true, nil
	case "false", "no":
		return false, nil
	}
	return false, fmt.Errorf("%q is neither true nor false", text)
}

func parseInt(text string) (int64, error) {
	// Programs that hold numbers as floats write 100 as 100.0.
	n, err := strconv.ParseInt(strings.TrimSuffix(text, ".0"), 10, 64)
	switch {
	case errors.Is(err, strconv.ErrRange):
		return 0, fmt.Errorf("%s is too large", text)
	case err != nil:
		return 0, fmt.Errorf("%q is not a whole number", text)
	}
	return n, nil
}
