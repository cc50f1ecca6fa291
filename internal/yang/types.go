package yang

import (
	"encoding/base64"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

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

// parse checks a value and returns its canonical form, which for an identity
// is module:name. lookup resolves an identity's name as the source wrote it.
func (t *Type) parse(text string, lookup func(name string) *identity) (string, error) {
	word := strings.TrimSpace(text)
	switch t.Name {
	case "string":
		return text, t.checkString(text)
	case "binary":
		data, err := base64.StdEncoding.DecodeString(strings.Join(strings.Fields(text), ""))
		if err != nil {
			return "", fmt.Errorf("%.64q is not base64", text)
		}
		return base64.StdEncoding.EncodeToString(data), t.checkLength(len(data))
	case "boolean":
		return word, oneOf(word, []string{"true", "false"})
	case "enumeration":
		return word, oneOf(word, t.names)
	case "empty":
		if word != "" {
			return "", fmt.Errorf("it takes no value, but has %.64q", word)
		}
		return "", nil
	case "bits":
		set := strings.Fields(text)
		for _, bit := range set {
			if err := oneOf(bit, t.names); err != nil {
				return "", err
			}
		}
		slices.SortFunc(set, func(a, b string) int { return slices.Index(t.names, a) - slices.Index(t.names, b) })
		return strings.Join(slices.Compact(set), " "), nil
	case "identityref":
		id := lookup(word)
		if id == nil || id.unsupported {
			return "", fmt.Errorf("%.64q is not a known identity, or its prefix is not declared", word)
		}
		for _, base := range t.bases {
			if !id.derivedFrom(base) {
				return "", fmt.Errorf("%s is not derived from %s", id, base)
			}
		}
		return id.String(), nil
	case "union":
		for _, member := range t.members {
			if value, err := member.parse(text, lookup); err == nil {
				return value, nil
			}
		}
		return "", fmt.Errorf("%.64q fits no member of %s", text, t)
	case "leafref", "instance-identifier":
		if t.target == nil {
			return text, nil
		}
		return t.target.parse(text, lookup)
	}
	return t.parseNumber(word)
}

func (t *Type) parseNumber(word string) (string, error) {
	digits, negative := strings.CutPrefix(word, "-")
	if !negative {
		digits = strings.TrimPrefix(digits, "+")
	}
	whole, fraction, point := strings.Cut(digits, ".")
	bad := whole == "" || point && (t.digits == 0 || fraction == "")
	fraction = strings.TrimRight(fraction, "0")
	value, err := strconv.ParseUint(whole+fraction+strings.Repeat("0", max(0, int(t.digits)-len(fraction))), 10, 64)
	if bad || err != nil || len(fraction) > int(t.digits) {
		return "", fmt.Errorf("%.64q is not a valid %s", word, t.Name)
	}
	n := goyang.Number{Value: value, Negative: negative && value != 0, FractionDigits: t.digits}
	if !t.contains(n) {
		return "", fmt.Errorf("%s is outside the range %s", n, t.ranges)
	}
	if t.digits == 0 {
		return n.String(), nil
	}
	text := strings.TrimRight(n.String(), "0")
	if strings.HasSuffix(text, ".") {
		text += "0"
	}
	return text, nil
}

func (t *Type) contains(n goyang.Number) bool {
	return slices.ContainsFunc(t.ranges, func(r goyang.YRange) bool { return !n.Less(r.Min) && !r.Max.Less(n) })
}

func (t *Type) checkLength(n int) error {
	if !t.contains(goyang.FromInt(int64(n))) {
		return fmt.Errorf("its length, %d, is outside %s", n, t.ranges)
	}
	return nil
}

func (t *Type) checkString(text string) error {
	illegal := func(r rune) bool { return r < ' ' && r != '\t' && r != '\n' && r != '\r' || r == 0xFFFE || r == 0xFFFF }
	if !utf8.ValidString(text) || strings.ContainsFunc(text, illegal) {
		return fmt.Errorf("%.64q holds a character that YANG does not allow", text)
	}
	for _, p := range t.patterns {
		if p.re.MatchString(text) == p.invert {
			return fmt.Errorf("%.64q does not satisfy the pattern %s", text, p.text)
		}
	}
	return t.checkLength(utf8.RuneCountInString(text))
}

func oneOf(word string, names []string) error {
	if !slices.Contains(names, word) {
		return fmt.Errorf("%.64q is not one of %s", word, strings.Join(names, ", "))
	}
	return nil
}

// identity returns the identity that a canonical value names, if the type
// takes it as one.
func (t *Type) identity(value string) *identity {
	switch {
	case t == nil:
		return nil
	case t.Name == "identityref":
		return t.schema.identities[value]
	}
	for _, member := range t.members {
		if id := member.identity(value); id != nil {
			return id
		}
	}
	return t.target.identity(value)
}

// findIdentity resolves module:name, or a bare name that only one identity
// fitting the type has.
func (t *Type) findIdentity(name string) *identity {
	if strings.Contains(name, ":") {
		return t.schema.identities[name]
	}
	var found *identity
	for module := range t.schema.modules {
		id := t.schema.identities[module+":"+name]
		if id == nil {
			continue
		}
		if _, err := t.parse(name, func(string) *identity { return id }); err == nil {
			if found != nil {
				return nil
			}
			found = id
		}
	}
	return found
}
