package yang

import (
	"fmt"
	"strings"
)

// Error is one fault in a document or a tree.
type Error struct {
	Path    string // as in RFC 7951: /ietf-interfaces:interfaces/interface[name='eth1']/type
	Tag     string // the NETCONF and RESTCONF error-tag
	AppTag  string // the error-app-tag, where there is one
	Message string
}

func (e *Error) Error() string { return e.Path + ": " + e.Message }

// Errors is the faults of one document or tree, in order. Every function here
// that checks data returns one; errors.As also finds the first *Error in it.
type Errors []*Error

// maxErrors and maxQuoted, in bytes, keep the report on a thoroughly wrong document short.
const (
	maxErrors = 50
	maxQuoted = 2000
)

func (e Errors) Error() string {
	lines := make([]string, len(e))
	for i, err := range e {
		lines[i] = err.Error()
	}
	return strings.Join(lines, "\n")
}

// Unwrap returns the single faults.
func (e Errors) Unwrap() []error {
	errs := make([]error, len(e))
	for i, err := range e {
		errs[i] = err
	}
	return errs
}

func (e *Errors) add(path, tag, format string, args ...any) {
	e.addTagged(path, tag, "", format, args...)
}

func (e *Errors) addTagged(path, tag, appTag, format string, args ...any) {
	e.Add(&Error{Path: path, Tag: tag, AppTag: appTag, Message: fmt.Sprintf(format, args...)})
}

func (e Errors) full() bool { return len(e) >= maxErrors }

// Add appends faults as far as there is room. The start of a very long path goes into
// the message, since part of a path leads nowhere.
func (e *Errors) Add(faults ...*Error) {
	clip := func(text string) string {
		if len(text) <= maxQuoted {
			return text
		}
		return strings.ToValidUTF8(text[:maxQuoted], "") + "..."
	}
	for i := 0; i < len(faults) && !e.full(); i++ {
		f := *faults[i]
		if f.Message = clip(f.Message); len(f.Path) > maxQuoted {
			f.Path, f.Message = "/", clip(f.Path)+": "+f.Message
		}
		*e = append(*e, &f)
	}
}

func (e Errors) orNil() error {
	if len(e) == 0 {
		return nil
	}
	return e
}
