package netfile

import (
	"reflect"
	"strings"
)

// Unmarshal fills a struct from YAML or JSON, by its json tags and under the rules of a
// network file. An empty text leaves it unset. The error is model.Problems.
func Unmarshal[T any](file string, data []byte) (T, error) {
	return unmarshal[T](&decoder{file: file}, data)
}

// UnmarshalPrivate is [Unmarshal] for a struct of strings in a file where a password may
// have been written by mistake. Its errors repeat no value, and no key that may be one.
func UnmarshalPrivate[T any](file string, data []byte) (T, error) {
	return unmarshal[T](&decoder{file: file, private: true}, data)
}

func unmarshal[T any](d *decoder, data []byte) (value T, _ error) {
	root, problem := parseText(data)
	if problem != nil {
		if d.private {
			problem.Message = withoutExcerpt(problem.Message)
		}
		return value, only(d.file, *problem)
	}
	d.root, d.unread, d.guessed = &root, map[string]bool{}, encodingIsGuessed(data)
	d.decode(d.root, reflect.ValueOf(&value).Elem())
	return value, d.sorted().Limited().Err()
}

var quotedCharacter = pattern(` '.{1,10}'`)

// withoutExcerpt rewords the parsers' only messages that quote the text: YAML's name an anchor, and JSON's a character.
func withoutExcerpt(message string) string {
	switch {
	case strings.Contains(message, "anchor"):
		return notYAML + "a value that starts with * or & needs quotes"
	case strings.HasPrefix(message, notJSON):
		return quotedCharacter().ReplaceAllString(message, "")
	}
	return message
}

// withoutStrays refuses the keys of a mapping that may be secrets by their line alone, and returns the rest.
func (d *decoder) withoutStrays(n *node, isStray func(*node) bool, message string) *node {
	if n.kind != mapping {
		return n
	}
	rest := *n
	rest.children = nil
	for i := range n.children {
		if child := &n.children[i]; isStray(child) {
			d.fail(child, "%s", message)
		} else {
			rest.children = append(rest.children, *child)
		}
	}
	return &rest
}
