package server

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"

	"go.uber.org/zap"

	"cncd/api"
	"cncd/internal/access"
	"cncd/internal/control"
	"cncd/internal/httpio"
	"cncd/internal/model"
	"cncd/internal/store"
)

const (
	jsonType    = "application/json"
	problemType = "application/problem+json"
)

// handle adapts a handler that returns its error instead of writing it.
func (s *server) handle(handler func(http.ResponseWriter, *http.Request) error) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		if err := handler(w, r); err != nil {
			s.fail(w, r, err)
		}
	}
}

func reply[T any](w http.ResponseWriter, status int, body T) error {
	var text bytes.Buffer
	if err := json.NewEncoder(&text).Encode(body); err != nil {
		return err
	}
	httpio.Send(w, status, jsonType, text.Bytes())
	return nil
}

func setETag(w http.ResponseWriter, at store.Revision) {
	w.Header().Set("ETag", fmt.Sprintf(`"%d"`, at))
}

// optional leaves a zero value out of a reply.
func optional[T comparable](v T) *T {
	if v == *new(T) {
		return nil
	}
	return &v
}

// optionalList leaves an empty list out of a reply.
func optionalList[T any](list []T) *[]T {
	if len(list) == 0 {
		return nil
	}
	return &list
}

// each converts a list. The result is never null in JSON.
func each[T, R any](list []T, convert func(T) R) []R {
	converted := make([]R, len(list))
	for i := range list {
		converted[i] = convert(list[i])
	}
	return converted
}

// orEmpty keeps a list from being null in JSON.
func orEmpty[T any](list []T) []T {
	if list == nil {
		return []T{}
	}
	return list
}

func invalid(field, format string, args ...any) error {
	return model.Problems{{Field: field, Message: fmt.Sprintf(format, args...)}}
}

// fail answers with an RFC 9457 problem.
func (s *server) fail(w http.ResponseWriter, r *http.Request, err error) {
	p := api.Problem{Type: "about:blank", Detail: access.Conceal(r, err.Error())}
	var problems model.Problems
	var known httpio.Error
	switch {
	case errors.As(err, &known):
		p.Status = known.Status
	case errors.As(err, &problems):
		p.Status = http.StatusBadRequest
		p.Errors = new(each(problems, func(p model.Problem) api.FieldError {
			return api.FieldError{Field: optional(access.Conceal(r, p.Field)), Line: optional(p.Line), Message: access.Conceal(r, p.Message)}
		}))
	case errors.Is(err, control.ErrForbidden):
		p.Status = http.StatusForbidden
	case errors.Is(err, control.ErrNotFound):
		p.Status = http.StatusNotFound
	case errors.Is(err, control.ErrBusy), errors.Is(err, control.ErrOutdated), errors.Is(err, control.ErrClaimed), errors.Is(err, control.ErrConflict):
		p.Status = http.StatusConflict
	case errors.Is(err, control.ErrUntimely), errors.Is(err, control.ErrExists):
		p.Status = http.StatusConflict
	case errors.Is(err, control.ErrExcessive):
		p.Status = http.StatusUnprocessableEntity
	case errors.Is(err, control.ErrPrecondition):
		p.Status = http.StatusPreconditionFailed
	case errors.Is(err, control.ErrUnreachable):
		p.Status = http.StatusBadGateway
	case r.Context().Err() != nil:
		p.Status, p.Detail = http.StatusServiceUnavailable, "the request was cancelled"
	case store.Unavailable(err):
		w.Header().Set("Retry-After", "1")
		p.Status, p.Detail = http.StatusServiceUnavailable, store.AwayMessage
	default:
		s.log.Error("request failed", zap.String("method", r.Method), zap.String("path", access.Path(r)), zap.Error(err))
		p.Status, p.Detail = http.StatusInternalServerError, "the request failed; the daemon's log has the cause"
	}
	if p.Status == http.StatusUnauthorized {
		w.Header().Set("WWW-Authenticate", `Bearer realm="cncd"`)
	}
	p.Title = http.StatusText(p.Status)
	text, _ := json.Marshal(p) // Strings and integers always encode.
	httpio.Send(w, p.Status, problemType, append(text, '\n'))
}
