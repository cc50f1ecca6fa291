package netfile

import (
	"reflect"
	"strings"

	"cncd/internal/model"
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
		// Only the problems of anchors quote the text, and all of them name one.
		if d.private && strings.Contains(problem.Message, "anchor") {
			problem = &model.Problem{Line: problem.Line, Message: notYAML + "a value that starts with * or & needs quotes"}
		}
		return value, only(d.file, *problem)
	}
	d.root, d.unread, d.guessed = &root, map[string]bool{}, encodingIsGuessed(data)
	d.decode(d.root, reflect.ValueOf(&value).Elem())
	return value, d.sorted().Limited().Err()
}
