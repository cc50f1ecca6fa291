package yang

import (
	"encoding/base64"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	goyang "github.com/openconfig/goyang/pkg/yang"
)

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
