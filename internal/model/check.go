package model

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Bounds on single values. They lie far beyond real use, and keep every sum
// and product of schedule arithmetic well inside 64 bits.
const (
	maxNameLength       = 128
	maxTime             = 24 * Hour
	maxDelay            = Second
	minSpeed            = 10 * Kbps
	maxSpeed            = 10_000 * Gbps
	maxBytes      Bytes = 1_000_000
	maxFrames           = 65535
	maxCount            = 1<<31 - 1
	maxPortNumber       = 4095
	maxVLAN       VLAN  = 4094
	// maxHints bounds the searches for a near name, each of which reads all names, and
	// maxHintWork the pairs of letters that they compare.
	maxHints    = 100
	maxHintWork = 100_000_000
)

// A place is a field that is being checked. Its path is spelled out only when
// something is wrong with it.
type place struct {
	problems *Problems
	parent   *place
	key      string
	index    int
}

func (p *place) field(key string) *place { return &place{problems: p.problems, parent: p, key: key} }
func (p *place) item(index int) *place   { return &place{problems: p.problems, parent: p, index: index} }

func (p *place) path() string {
	switch {
	case p.parent == nil:
		return ""
	case p.key == "":
		return p.parent.path() + "[" + strconv.Itoa(p.index) + "]"
	}
	return strings.TrimPrefix(p.parent.path()+"."+p.key, ".")
}

func (p *place) fail(format string, args ...any) {
	if !p.problems.Full() {
		p.problems.Add(Problem{Field: p.path(), Message: fmt.Sprintf(format, args...)})
	}
}

func (p *place) missing() { p.fail("is missing") }

// name checks the name of something, which must not hold the given characters.
func (p *place) name(name, banned string) bool {
	switch {
	case name == "":
		p.missing()
	case len(name) > maxNameLength:
		p.fail("is longer than %d bytes", maxNameLength)
	case !utf8.ValidString(name) || strings.ContainsFunc(name, unicode.IsControl):
		p.fail("%q holds a control character or is not UTF-8", name)
	case strings.TrimSpace(name) != name:
		p.fail("%q starts or ends with a space", name)
	case name == "." || name == "..":
		p.fail("%q cannot be a name", name)
	case strings.ContainsAny(name, banned):
		p.fail("%q holds %q, which this name cannot", name, name[strings.IndexAny(name, banned)])
	default:
		return true
	}
	return false
}

// CheckName returns what keeps a text from being the name of a domain, stream or CUC.
func CheckName(name string) (problems Problems) {
	(&place{problems: &problems}).name(name, "")
	return problems
}

// unknown reports a name that nothing has.
func unknown[V any](p *place, what, name string, known map[string]V) {
	hint := ""
	if before := len(*p.problems); before < maxHints && len(name) <= maxNameLength && (before+1)*len(known)*len(name) <= maxHintWork/max(1, len(name)) {
		alike := slices.DeleteFunc(slices.Collect(maps.Keys(known)), func(k string) bool { return len(k) > 2*len(name)+utf8.UTFMax })
		if near, ok := Nearest(name, alike); ok {
			hint = fmt.Sprintf("; did you mean %q?", near)
		}
	}
	p.fail("there is no %s %q%s", what, name, hint)
}

// within checks an optional value against its range.
func within[T cmp.Ordered](p *place, v *T, least, most T) bool {
	switch {
	case v == nil:
	case *v < least:
		p.fail("%v is too small: the least is %v", *v, least)
		return false
	case *v > most:
		p.fail("%v is too large: the most is %v", *v, most)
		return false
	}
	return true
}

// oneOf checks an optional word.
func oneOf[S ~string](p *place, word S, known []S) {
	if word != "" && !p.problems.Full() && !slices.Contains(known, word) {
		p.fail("%q is not one of %s", string(word), JoinOr(known))
	}
}
