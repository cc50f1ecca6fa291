package emulator

import (
	"errors"
	"fmt"
	"strings"

	"cncd/internal/yang"
)

// refusal is an rpc-error.
type refusal struct {
	layer, tag, appTag, path, message string
	info                              []*yang.Element
}

func (r *refusal) Error() string { return r.message }

func refuse(tag, format string, args ...any) *refusal {
	return &refusal{layer: "protocol", tag: tag, message: fmt.Sprintf(format, args...)}
}

func (r *refusal) with(info *yang.Element) *refusal {
	r.info = append(r.info, info)
	return r
}

func (sw *Switch) rpcErrors(err error) []*yang.Element {
	if r, ok := errors.AsType[*refusal](err); ok {
		return []*yang.Element{sw.rpcError(r)}
	}
	faults, ok := errors.AsType[yang.Errors](err)
	if !ok {
		return []*yang.Element{sw.rpcError(refuse("operation-failed", "%v", err))}
	}
	elements := make([]*yang.Element, len(faults))
	for i, f := range faults {
		elements[i] = sw.rpcError(&refusal{layer: "application", tag: f.Tag, appTag: f.AppTag, path: f.Path, message: f.Message})
	}
	return elements
}

func (sw *Switch) rpcError(r *refusal) *yang.Element {
	e := element("rpc-error", leaf("error-type", r.layer), leaf("error-tag", r.tag), leaf("error-severity", "error"))
	if r.appTag != "" {
		e.Children = append(e.Children, leaf("error-app-tag", r.appTag))
	}
	if r.path != "" {
		path := leaf("error-path", r.path)
		path.Prefixes = map[string]string{}
		for _, m := range sw.schema.Modules() {
			if strings.Contains(r.path, "/"+m.Name+":") {
				path.Prefixes[m.Name] = m.Namespace
			}
		}
		e.Children = append(e.Children, path)
	}
	e.Children = append(e.Children, leaf("error-message", r.message))
	if len(r.info) > 0 {
		e.Children = append(e.Children, element("error-info", r.info...))
	}
	return e
}
