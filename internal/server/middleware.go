package server

import (
	"fmt"
	"net/http"
	"runtime/debug"
	"strings"
	"time"

	"github.com/go-chi/chi/v5/middleware"
	"go.uber.org/zap"

	"cncd/internal/access"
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
			routine := (r.Method == http.MethodGet || strings.HasSuffix(r.URL.Path, driftReports)) && w.Status() < http.StatusBadRequest
			// A flood is counted, and does not fill the log.
			if routine || w.Status() == http.StatusTooManyRequests {
				level = zap.DebugLevel
			}
			s.log.Log(level, "request", zap.String("method", r.Method), zap.String("path", access.Path(r)),
				zap.Int("status", w.Status()), zap.Duration("took", time.Since(start)))
		}()
		next.ServeHTTP(w, r)
	})
}
