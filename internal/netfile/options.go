package netfile

import (
	"fmt"
	"strings"

	"golang.org/x/text/unicode/norm"

	"cncd/internal/model"
)

// An Option is one key of a flat object. Its text is nil where the key has no value.
type Option struct {
	Key  string
	Text *string
	// Err is set where the value is not a single one.
	Err error
}

// ParseOptions reads a flat object in YAML or JSON, which may be absent.
func ParseOptions(data []byte) (options []Option, _ error) {
	root, problem := parseText(data)
	switch {
	case problem != nil:
		return nil, only("", *problem)
	case root.kind == null:
		return nil, nil
	case root.kind != mapping:
		return nil, model.Problems{{Message: "it is " + root.kind.String()}}
	}
	for i := range root.children {
		n := &root.children[i]
		option := Option{Key: n.key}
		switch {
		case root.child(n.key) != n:
			return nil, model.Problems{{Message: fmt.Sprintf("it has %q twice", n.key)}}
		case n.kind == scalar:
			option.Text = new(norm.NFC.String(strings.TrimSpace(n.text)))
		case n.kind != null:
			option.Err = fmt.Errorf("must be %s, not %s", scalar, n.kind)
		}
		options = append(options, option)
	}
	return options, nil
}
