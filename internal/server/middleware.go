package server

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"runtime/debug"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/go-chi/chi/v5"
	"github.com/go-chi/chi/v5/middleware"
	"go.uber.org/zap"

	"cncd/internal/control"
	"cncd/internal/httpio"
	"cncd/internal/store"
)

// observe logs each request, and turns a panic into a problem.
func (s *server) observe(next http.Handler) http.Handler {
	return http.HandlerFunc(func(plain http.ResponseWriter, r *http.Request) {
		start, w := time.Now(), middleware.NewWrapResponseWriter(plain, r.ProtoMajor)
		defer func() {
			if cause := recover(); cause != nil {
				s.fail(w, r, fmt.Errorf("panic: %v\n%s", cause, debug.Stack()))
			}
			countRequest(w, r, w.Status(), time.Since(start))
			level := zap.InfoLevel
			if (r.Method == http.MethodGet || strings.HasSuffix(r.URL.Path, driftReports)) && w.Status() < http.StatusBadRequest {
				level = zap.DebugLevel
			}
			s.log.Log(level, "request", zap.String("method", r.Method), zap.String("path", r.URL.EscapedPath()),
				zap.Int("status", w.Status()), zap.Duration("took", time.Since(start)))
		}()
		next.ServeHTTP(w, r)
	})
}

func (s *server) authenticate(next http.Handler) http.Handler {
	return s.handle(func(w http.ResponseWriter, r *http.Request) error {
		scheme, secret, _ := strings.Cut(r.Header.Get("Authorization"), " ")
		if !strings.EqualFold(scheme, "Bearer") {
			return httpio.Failf(http.StatusUnauthorized, `send a token in the header "Authorization: Bearer TOKEN"`)
		}
		token, err := s.control.Authenticate(r.Context(), strings.TrimSpace(secret))
		switch {
		case errors.Is(err, control.ErrNotFound):
			return httpio.Failf(http.StatusUnauthorized, "the token is not valid")
		case err != nil:
			return err
		case token.Role != store.RoleAdmin:
			return httpio.Failf(http.StatusForbidden, "a CUC's token is only for the UNI, at /restconf")
		}
		next.ServeHTTP(w, r.WithContext(context.WithValue(r.Context(), callerKey{}, token.Name)))
		return nil
	})
}

type callerKey struct{}

// caller names the token of a request.
func caller(r *http.Request) string {
	name, _ := r.Context().Value(callerKey{}).(string)
	return name
}

// routeEscaped routes on the escaped path, since a name may hold a slash.
func routeEscaped(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		chi.RouteContext(r.Context()).RoutePath = r.URL.EscapedPath()
		next.ServeHTTP(w, r)
	})
}

// unescapeNames decodes the parameters of a path that [routeEscaped] matched.
func (s *server) unescapeNames(next http.Handler) http.Handler {
	return s.handle(func(w http.ResponseWriter, r *http.Request) error {
		params := &chi.RouteContext(r.Context()).URLParams
		for i, escaped := range params.Values {
			name, err := url.PathUnescape(escaped)
			if err != nil || name == "" || !utf8.ValidString(name) || strings.ContainsFunc(name, unicode.IsControl) {
				return invalid(params.Keys[i], "%q cannot be a name", escaped)
			}
			params.Values[i] = name
		}
		next.ServeHTTP(w, r)
		return nil
	})
}
