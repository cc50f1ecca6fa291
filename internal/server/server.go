package server

import (
	"context"
	"crypto/tls"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"github.com/go-chi/chi/v5"
	"go.uber.org/zap"
	"go.yaml.in/yaml/v4"

	"cncd/api"
	"cncd/internal/access"
	"cncd/internal/control"
	"cncd/internal/httpio"
	"cncd/internal/render"
	"cncd/internal/uni"
	"cncd/internal/web"
)

const (
	headerTimeout   = 10 * time.Second
	idleTimeout     = 2 * time.Minute
	readyTimeout    = 3 * time.Second
	shutdownTimeout = 15 * time.Second
)

type server struct {
	control *control.Control
	log     *zap.Logger
	gate    *access.Gate

	limits access.Limits
	hosts  []string
	tls    *tls.Config

	lastScene atomic.Pointer[render.Scene]
}

// An Option changes how a server lets requests in.
type Option func(*server)

// WithLimits replaces [access.DefaultLimits].
func WithLimits(limits access.Limits) Option { return func(s *server) { s.limits = limits } }

// WithHosts adds DNS names under which plain HTTP is answered.
func WithHosts(names []string) Option { return func(s *server) { s.hosts = names } }

// WithTLS has [Serve] speak TLS, unless the configuration is nil.
func WithTLS(config *tls.Config) Option { return func(s *server) { s.tls = config } }

func newServer(c *control.Control, log *zap.Logger, options []Option) *server {
	s := &server{control: c, log: log, limits: access.DefaultLimits}
	for _, option := range options {
		option(s)
	}
	s.gate = access.NewGate(c, log, s.limits)
	return s
}

// Handler serves the REST API, the UNI and the console.
func Handler(c *control.Control, log *zap.Logger, options ...Option) http.Handler {
	return newServer(c, log, options).handler()
}

// New returns the router of the REST API.
func New(c *control.Control, log *zap.Logger) *chi.Mux { return newServer(c, log, nil).router() }

func (s *server) uni() uni.Handler { return uni.Handler{Control: s.control, Gate: s.gate, Log: s.log} }

func (s *server) handler() http.Handler {
	rest, restconf := web.Handler(s.router()), s.observe(s.uni())
	return s.guardBrowsers(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if uni.Serves(r.URL.Path) {
			restconf.ServeHTTP(w, r)
		} else {
			rest.ServeHTTP(w, r)
		}
	}))
}

// Serve answers on a listener until the context ends, and then gives the
// requests that are under way a short time to finish.
func Serve(ctx context.Context, listener net.Listener, c *control.Control, log *zap.Logger, options ...Option) error {
	s := newServer(c, log, options)
	srv := &http.Server{Handler: s.handler(), TLSConfig: s.tls, ReadHeaderTimeout: headerTimeout, IdleTimeout: idleTimeout, ErrorLog: zap.NewStdLog(log)}
	srv.BaseContext = func(net.Listener) context.Context { return httpio.Base(ctx) }
	defer srv.Close()
	failed := make(chan error, 1)
	go func() {
		if s.tls != nil {
			failed <- srv.ServeTLS(listener, "", "")
		} else {
			failed <- srv.Serve(listener)
		}
	}()
	var auditor sync.WaitGroup
	defer auditor.Wait()
	auditing, stop := context.WithCancel(ctx)
	defer stop()
	auditor.Go(func() { c.AuditDeployments(auditing) })
	select {
	case err := <-failed:
		return fmt.Errorf("serve: %w", err)
	case <-ctx.Done():
	}
	log.Info("stopping once requests and deployments have finished")
	grace, cancel := context.WithTimeout(context.WithoutCancel(ctx), shutdownTimeout)
	defer cancel()
	if err := srv.Shutdown(grace); !errors.Is(err, context.DeadlineExceeded) {
		return err
	}
	return nil
}

func health(w http.ResponseWriter, _ *http.Request) error {
	return reply(w, http.StatusOK, api.Health{Status: "ok"})
}

func (s *server) readiness(w http.ResponseWriter, r *http.Request) error {
	ctx, cancel := context.WithTimeout(r.Context(), readyTimeout)
	defer cancel()
	if err := s.control.Ready(ctx); err != nil {
		s.log.Warn("not ready", zap.Error(err))
		return httpio.Failf(http.StatusServiceUnavailable, "the database does not answer")
	}
	return health(w, r)
}

var specJSON = sync.OnceValues(func() ([]byte, error) {
	var document map[string]any
	if err := yaml.Unmarshal([]byte(api.Spec), &document); err != nil {
		return nil, err
	}
	return json.Marshal(document)
})

func spec(w http.ResponseWriter, _ *http.Request) error {
	text, err := specJSON()
	if err == nil {
		httpio.Send(w, http.StatusOK, jsonType, text)
	}
	return err
}
