package netfile

import (
	"fmt"
	"strings"

	"cncd/internal/model"
)

// CheckLimits refuses a text in YAML or JSON that is malformed, nested too deep, or
// larger than a file may be once its aliases are written out. The error is model.Problems.
func CheckLimits(data []byte) error {
	_, err := parseAny(data)
	return err
}

func parseAny(data []byte) (node, error) {
	root, problem := parseText(data)
	if problem != nil {
		return root, only("", *problem)
	}
	return root, nil
}

// An Option is one key of a flat object. Its text is nil where the key has no value.
type Option struct {
	Key  string
	Text *string
	// Err is set where the value is not a single one.
	Err error
}

// ParseOptions reads a flat object in YAML or JSON, which may be absent.
func ParseOptions(data []byte) (options []Option, _ error) {
	root, err := parseAny(data)
	if err != nil || root.kind == null {
		return nil, err
	} else if root.kind != mapping {
		return nil, model.Problems{{Message: "it is " + root.kind.String()}}
	}
	for i := range root.children {
		n := &root.children[i]
		option := Option{Key: n.key}
		switch {
		case root.child(n.key) != n:
			return nil, model.Problems{{Message: fmt.Sprintf("it has %q twice", n.key)}}
		case n.kind == scalar:
			option.Text = new(strings.TrimSpace(n.text))
		case n.kind != null:
			option.Err = fmt.Errorf("must be %s, not %s", scalar, n.kind)
		}
		options = append(options, option)
	}
	return options, nil
}
