package netfile

import (
	"bytes"
	"errors"
	"fmt"
	"strings"
	"unicode"

	"go.yaml.in/yaml/v4"

	"cncd/internal/model"
)

const (
	notYAML    = "not valid YAML: "
	needsSpace = "a colon needs a space after it"
)

var (
	quotedText  = pattern(`"(?:[^"\\]|\\.)*"|(?:^|[\s\[{,])'[^']*'`)
	yamlComment = pattern(`(?:^|\s)#.*`)
	keyColon    = pattern(`:(?:\s|$)`)
	joinedColon = pattern(`^[\s-]*\w+:\S`)
	wellFormed  = pattern(`^ *(?:- +)?(?:\w+:(?: +[^\sQ].*| +Q)?|\{.*\})$`)
	badDash     = pattern(`^\s*(?:-[^\s-]|[–—•])`)
)

// yamlProblem puts the library's error at the line that needs the change, and names the slip where it is a usual one.
func yamlProblem(text []byte, err error) *model.Problem {
	placed, ok := errors.AsType[*yaml.LoadError](err)
	if !ok {
		return &model.Problem{Message: notYAML + err.Error()}
	}
	p := &model.Problem{Line: placed.Mark.Line, Message: notYAML + placed.Message}
	if at := bytes.IndexFunc(text, isUnprintable); p.Line == 0 && at >= 0 {
		p.Line = lineAt(text, int64(at))
	}
	var anchor string
	if _, err := fmt.Sscanf(placed.Message, "unknown anchor %s referenced", &anchor); err == nil {
		p.Message = fmt.Sprintf("there is no anchor &%s before this alias", strings.Trim(anchor, "'"))
		return p
	}
	if placed.Message == errTooDeep.Error() {
		p.Message = placed.Message
		return p
	}
	switch line, cause := usualSlip(text, placed); {
	case cause != "":
		p.Line, p.Message = line, notYAML+cause
	case placed.ContextMark.Line == 0 || placed.ContextMark.Line >= p.Line:
	case p.Line > lastLine(text):
		p.Line = placed.ContextMark.Line // what is left open shows only at the end
	default:
		p.Message += fmt.Sprintf(", %s that starts on line %d", placed.ContextMsg, placed.ContextMark.Line)
	}
	return p
}

// usualSlip returns no cause for an error that it does not know.
func usualSlip(text []byte, e *yaml.LoadError) (line int, cause string) {
	at, start := e.Mark.Line, e.ContextMark.Line
	here := syntaxOf(lineNumbered(text, at))
	switch {
	case strings.HasPrefix(here, "```"):
		return at, "this line is a fence of Markdown: remove it"
	case strings.Contains(here, ":[") || strings.Contains(here, ":{"):
		return at, needsSpace
	case strings.HasPrefix(strings.TrimLeft(here, " "), "\t"):
		return at, "a tab cannot indent a line: use spaces"
	case bytes.HasPrefix(text, []byte("//")):
		return 1, keySlip("//")
	case e.ContextMsg == "while scanning a simple key":
		return start, keySlip(syntaxOf(lineNumbered(text, start)))
	case strings.HasPrefix(e.Message, "mapping values are not allowed"):
		return colonSlip(text, at, here)
	case strings.HasPrefix(e.ContextMsg, "while parsing a block"):
		return blockSlip(text, at, here)
	case strings.HasPrefix(e.Message, "did not find expected ','"):
		return flowSlip(text, start, at)
	case strings.HasPrefix(e.Message, "found unknown escape"):
		return at, "a backslash between double quotes starts an escape: use single quotes"
	case strings.HasPrefix(e.Message, "found character that cannot start") && strings.ContainsAny(here, "@`%"):
		return at, "a value that starts with @, ` or % needs quotes"
	}
	return 0, ""
}

// keySlip is for a line that stands where a key should.
func keySlip(line string) string {
	switch {
	case badDash().MatchString(line):
		return `an item of a list starts with "-" and a space`
	case strings.HasPrefix(strings.TrimSpace(line), "//"):
		return `a comment starts with "#", not "//"`
	case joinedColon().MatchString(line):
		return needsSpace
	}
	return `expected "key: value", and found no colon`
}

// colonSlip is for a colon inside what the library has taken for one value, which may have begun a line earlier.
func colonSlip(text []byte, at int, here string) (line int, cause string) {
	before, above := lineAbove(text, at)
	switch {
	case len(keyColon().FindAllString(here, 2)) > 1 && !strings.Contains(here, "{"):
		return at, `a value that holds ": " needs quotes`
	case before == 0:
		return 0, ""
	case !keyColon().MatchString(above):
		return before, keySlip(above)
	}
	return at, fmt.Sprintf("this line is indented further than the key on line %d, which already has its value", before)
}

func blockSlip(text []byte, at int, here string) (line int, cause string) {
	before, above := lineAbove(text, at)
	switch {
	case badDash().MatchString(here):
		return at, keySlip(here)
	case strings.Contains(above, `"`):
		return before, "a quote is not closed"
	case joinedColon().MatchString(above) && !keyColon().MatchString(above):
		return before, needsSpace
	case before > 0 && indent(here) != indent(above) && wellFormed().MatchString(here):
		return at, fmt.Sprintf("the indentation does not fit the lines above: this line starts in column %d, and line %d in column %d",
			indent(here)+1, before, indent(above)+1)
	}
	return 0, ""
}

// flowSlip is for a list in [] or a mapping in {} that opens on the line start.
func flowSlip(text []byte, start, at int) (line int, cause string) {
	switch {
	case strings.Contains(syntaxOf(lineNumbered(text, start)), `"`):
		return start, "a quote is not closed"
	case at > lastLine(text):
		return start, "a bracket is not closed"
	case start == at:
		return at, `a comma or a closing bracket is missing, or a value that holds ": " needs quotes`
	}
	return at, fmt.Sprintf("a comma is missing, or the closing bracket of the one that starts on line %d", start)
}

// syntaxOf leaves out a line's comment, and puts a letter in place of each quoted text.
func syntaxOf(line []byte) string {
	const longest = 4096 // of what people type
	bare := quotedText().ReplaceAllStringFunc(string(line[:min(len(line), longest)]), func(quoted string) string {
		return quoted[:strings.IndexAny(quoted, `"'`)] + "Q"
	})
	return strings.TrimRight(yamlComment().ReplaceAllString(bare, ""), " \n")
}

func lastLine(text []byte) int { return lineAt(text, int64(len(bytes.TrimRight(text, " \t\n")))) }

func indent(line string) int { return strings.IndexFunc(line, func(r rune) bool { return r != ' ' }) }

// lineAbove returns the last line before the given one that is neither empty nor a comment, or zero.
func lineAbove(text []byte, number int) (found int, syntax string) {
	var last []byte
	at := 0
	for line := range bytes.Lines(text) {
		if at++; at >= number {
			break
		}
		if bare := bytes.TrimSpace(line); len(bare) > 0 && bare[0] != '#' {
			found, last = at, line
		}
	}
	return found, syntaxOf(last)
}

func isUnprintable(r rune) bool { return unicode.IsControl(r) && !unicode.IsSpace(r) }

func lineNumbered(text []byte, number int) []byte {
	for line := range bytes.Lines(text) {
		if number--; number == 0 {
			return line
		}
	}
	return nil
}
