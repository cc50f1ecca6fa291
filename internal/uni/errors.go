package uni

import (
	"cmp"
	"encoding/json"
	"errors"
	"net/http"
	"regexp"
	"strings"
	"sync"

	"go.uber.org/zap"

	"cncd/internal/access"
	"cncd/internal/control"
	"cncd/internal/httpio"
	"cncd/internal/model"
	"cncd/internal/store"
	"cncd/internal/yang"
)

// malformed is a body that cannot be parsed.
type malformed struct{ error }

func (m malformed) Unwrap() error { return m.error }

// A fault is one entry of an RFC 8040 error body.
type fault struct {
	Type    string `json:"error-type"`
	Tag     string `json:"error-tag"`
	AppTag  string `json:"error-app-tag,omitempty"`
	Path    string `json:"error-path,omitempty"`
	Message string `json:"error-message"`
}

var tagOfStatus = map[int]string{
	http.StatusUnauthorized: "access-denied", http.StatusForbidden: "access-denied", http.StatusMethodNotAllowed: "operation-not-supported",
	http.StatusConflict: "resource-denied", http.StatusPreconditionFailed: "operation-failed", http.StatusRequestEntityTooLarge: "too-big",
}

func invalid(path, message string) error {
	return yang.Errors{{Path: path, Tag: "invalid-value", Message: message}}
}

func (x *exchange) faults(err error) (status int, faults []fault) {
	switch {
	case errors.Is(err, control.ErrNotFound):
		err = httpio.Failf(http.StatusNotFound, "%v", err)
	case errors.Is(err, control.ErrForbidden):
		err = access.Forbid("%v", err)
	case errors.Is(err, control.ErrBusy):
		err = httpio.Failf(http.StatusConflict, "%v", err)
	}
	if problems, ok := errors.AsType[model.Problems](err); ok { // the domain would be over a limit
		err = httpio.Failf(http.StatusConflict, "%v", problems)
	}
	if known, ok := errors.AsType[httpio.Error](err); ok {
		return known.Status, []fault{{Type: "protocol", Tag: cmp.Or(tagOfStatus[known.Status], "invalid-value"), Message: model.Abridge(known.Detail)}}
	}
	all, _ := errors.AsType[yang.Errors](err)
	for _, e := range all {
		f := fault{Type: "application", Tag: e.Tag, AppTag: e.AppTag, Path: e.Path, Message: e.Error()}
		if f.Tag == "operation-failed" || f.Tag == "data-missing" || f.Tag == "too-big" { // these tags go with other statuses
			f.Tag = "invalid-value"
		}
		if !strings.Contains(f.Path, ":") {
			f.Path = ""
		}
		faults = append(faults, f)
	}
	switch {
	case len(faults) > 0:
		return http.StatusBadRequest, faults
	case errors.As(err, &malformed{}):
		return http.StatusBadRequest, []fault{{Type: "protocol", Tag: "malformed-message", Message: model.Abridge(err.Error())}}
	case x.r.Context().Err() != nil:
		return http.StatusServiceUnavailable, []fault{{Type: "application", Tag: "operation-failed", Message: "the request was cancelled"}}
	case store.Unavailable(err):
		x.w.Header().Set("Retry-After", "1")
		return http.StatusServiceUnavailable, []fault{{Type: "application", Tag: "operation-failed", Message: store.AwayMessage}}
	}
	x.Log.Error("request failed", zap.String("method", x.r.Method), zap.String("path", access.Path(x.r)), zap.Error(err))
	return http.StatusInternalServerError, []fault{{Type: "application", Tag: "operation-failed", Message: "the request failed; the daemon's log has the cause"}}
}

func (x *exchange) fail(err error) {
	status, faults := x.faults(err)
	for i := range faults {
		faults[i].Path, faults[i].Message = access.Conceal(x.r, faults[i].Path), access.Conceal(x.r, faults[i].Message)
	}
	if status == http.StatusUnauthorized {
		x.w.Header()["Www-Authenticate"] = []string{`Bearer realm="cncd"`, `Basic realm="cncd"`}
	}
	_ = x.sendEither(status, func() []byte {
		list, _ := json.Marshal(faults) // strings always encode
		return wrapped("ietf-restconf:errors", wrapped("error", list))
	}, func() *yang.Element {
		all := restconfElement("errors", "")
		for _, f := range faults {
			e := restconfElement("error", "", restconfElement("error-type", f.Type), restconfElement("error-tag", f.Tag))
			if f.AppTag != "" {
				e.Children = append(e.Children, restconfElement("error-app-tag", f.AppTag))
			}
			if f.Path != "" {
				e.Children = append(e.Children, xmlPath(f.Path))
			}
			e.Children = append(e.Children, restconfElement("error-message", f.Message))
			all.Children = append(all.Children, e)
		}
		return all
	}) // an element of strings always encodes
}

// pathPart matches a quoted key, or the start of a step or predicate with its module.
var pathPart = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`'[^']*'|"[^"]*"|/(?:[\w.-]+:)?|\[\.?`) })

// xmlPath gives every name in a path its module's prefix, as XML needs.
func xmlPath(path string) *yang.Element {
	e, prefix := restconfElement("error-path", ""), ""
	e.Prefixes = map[string]string{}
	e.Text = pathPart().ReplaceAllStringFunc(path, func(part string) string {
		if part[0] != '/' && part != "[" {
			return part
		}
		if m := yang.UNI().Module(strings.Trim(part, "/:")); m != nil {
			prefix, e.Prefixes[m.Prefix] = m.Prefix, m.Namespace
		}
		return part[:1] + prefix + ":"
	})
	return e
}
