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

// maxErrors keeps the report on a thoroughly wrong document short.
const maxErrors = 50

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
	if len(*e) < maxErrors {
		*e = append(*e, &Error{Path: path, Tag: tag, AppTag: appTag, Message: fmt.Sprintf(format, args...)})
	}
}

func (e Errors) orNil() error {
	if len(e) == 0 {
		return nil
	}
	return e
}
