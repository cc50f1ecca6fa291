package yang

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"

	goyang "github.com/openconfig/goyang/pkg/yang"
)

// Type is a built-in type with the restrictions of every typedef on the way.
type Type struct {
	Name string // of the built-in type

	schema       *Schema
	ranges       goyang.YangRange // of a number, or of a length
	digits       uint8            // after a decimal's point
	patterns     []pattern
	names        []string // enums or bits
	bases        []*identity
	members      []*Type
	path         *xpath
	target       *Type
	optional     bool // require-instance false
	defaultScope *scope
}

type pattern struct {
	text   string
	re     *regexp.Regexp
	invert bool
}

var builtins = map[string]goyang.YangRange{
	"int8": goyang.Int8Range, "int16": goyang.Int16Range, "int32": goyang.Int32Range, "int64": goyang.Int64Range,
	"uint8": goyang.Uint8Range, "uint16": goyang.Uint16Range, "uint32": goyang.Uint32Range, "uint64": goyang.Uint64Range,
	"string": goyang.Uint64Range, "binary": goyang.Uint64Range, "decimal64": nil, "boolean": nil, "empty": nil,
	"enumeration": nil, "bits": nil, "identityref": nil, "leafref": nil, "instance-identifier": nil, "union": nil,
}

func (c *compiler) typeOf(s *scope) *Type {
	t := &Type{Name: s.Argument, schema: c.Schema}
	var builtin bool
	if t.ranges, builtin = builtins[s.Argument]; !builtin {
		typedef := s.definition("typedef")
		if typedef == nil || c.expanding[typedef.statement] || typedef.arg("type") == "" {
			c.fail(s, "no such typedef, or it has no base")
			return t
		}
		c.expanding[typedef.statement] = true
		t = c.typeOf(typedef.all("type")[0])
		delete(c.expanding, typedef.statement)
		if len(typedef.all("default")) > 0 {
			t.defaultScope = typedef
		}
	}
	if s.Argument == "decimal64" {
		digits, err := strconv.ParseUint(s.arg("fraction-digits"), 10, 8)
		if err != nil || digits < 1 || digits > 18 {
			c.fail(s, "fraction-digits must be from 1 to 18")
			return t
		}
		t.digits = uint8(digits)
		t.ranges = goyang.YangRange{{
			Min: goyang.Number{Value: 1 << 63, Negative: true, FractionDigits: t.digits},
			Max: goyang.Number{Value: 1<<63 - 1, FractionDigits: t.digits},
		}}
	}
	t.bases = append(t.bases, c.bases(s)...)
	var names []string
	for _, sub := range s.SubStatements() {
		var err error
		switch inner := s.enter(sub); sub.Keyword {
		case "range", "length":
			err = t.narrow(sub.Argument)
		case "pattern":
			if c.patterns[sub.Argument] == nil {
				c.patterns[sub.Argument], err = compilePattern(sub.Argument)
			}
			t.patterns = append(t.patterns, pattern{sub.Argument, c.patterns[sub.Argument], inner.arg("modifier") == "invert-match"})
		case "enum", "bit":
			if c.supported(inner) {
				names = append(names, sub.Argument)
			}
			t.names = names
		case "type":
			t.members = append(t.members, c.typeOf(inner))
		case "path":
			t.path, err = parseXPath(sub.Argument, s.file)
		case "require-instance":
			t.optional = sub.Argument == "false"
		}
		if err != nil {
			c.fail(s.enter(sub), "%v", err)
		}
	}
	return t
}

func (t *Type) narrow(text string) (err error) {
	if len(t.ranges) == 0 {
		return fmt.Errorf("%s takes no such restriction", t.Name)
	}
	text = strings.NewReplacer("min", t.ranges[0].Min.String(), "max", t.ranges[len(t.ranges)-1].Max.String()).Replace(text)
	if t.digits > 0 {
		t.ranges, err = goyang.ParseRangesDecimal(text, t.digits)
	} else {
		t.ranges, err = goyang.ParseRangesInt(text)
	}
	return err
}

// compilePattern translates an XML Schema regular expression, which is
// anchored at both ends and takes ^ and $ as ordinary characters.
func compilePattern(text string) (*regexp.Regexp, error) {
	classes := map[byte]string{'i': `\p{L}_:`, 'c': `\p{L}\p{N}._:\-`, 'w': `\p{L}\p{M}\p{N}\p{S}`}
	var out strings.Builder
	inClass := false
	for i := 0; i < len(text); i++ {
		switch ch := text[i]; {
		case ch == '\\' && i+1 < len(text):
			i++
			switch class := classes[text[i]]; {
			case class == "":
				out.WriteString(text[i-1 : i+1])
			case inClass:
				out.WriteString(class)
			default:
				out.WriteString("[" + class + "]")
			}
		case inClass && strings.HasPrefix(text[i:], "-["):
			return nil, fmt.Errorf("subtraction of character classes is not supported")
		case !inClass && (ch == '^' || ch == '$'):
			out.WriteString(`\` + string(ch))
		default:
			inClass = ch == '[' || inClass && ch != ']'
			out.WriteByte(ch)
		}
	}
	return regexp.Compile("^(?:" + out.String() + ")$")
}

// String spells the type out with its restrictions.
func (t *Type) String() string {
	parts := []string{t.Name}
	if !t.ranges.Equal(builtins[t.Name]) {
		parts = append(parts, t.ranges.String())
	}
	for _, p := range t.patterns {
		parts = append(parts, strconv.Quote(p.text))
	}
	parts = append(parts, t.names...)
	for _, base := range t.bases {
		parts = append(parts, base.String())
	}
	for _, member := range t.members {
		parts = append(parts, "("+member.String()+")")
	}
	if t.path != nil {
		parts = append(parts, t.path.text)
	}
	return strings.Join(parts, " ")
}
