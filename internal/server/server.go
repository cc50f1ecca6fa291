package server

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/go-chi/chi/v5"
	"github.com/goccy/go-yaml"
	"go.uber.org/zap"

	"cncd/api"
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

	lastScene atomic.Pointer[render.Scene]
}

// Handler serves the REST API, the UNI and the console.
func Handler(c *control.Control, log *zap.Logger) http.Handler {
	rest, restconf := web.Handler(New(c, log)), (&server{control: c, log: log}).observe(uni.Handler{Control: c, Log: log})
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if uni.Serves(r.URL.Path) {
			restconf.ServeHTTP(w, r)
		} else {
			rest.ServeHTTP(w, r)
		}
	})
}

// New returns the router of the REST API.
func New(c *control.Control, log *zap.Logger) *chi.Mux {
	s := &server{control: c, log: log}
	router := chi.NewRouter()
	router.Use(s.observe, routeEscaped)
	router.NotFound(s.handle(func(_ http.ResponseWriter, r *http.Request) error {
		return httpio.Failf(http.StatusNotFound, "there is no route %s; /api/v1/openapi.json lists the routes", r.URL.EscapedPath())
	}))
	router.MethodNotAllowed(s.handle(func(w http.ResponseWriter, r *http.Request) error {
		var allowed []string
		for _, method := range []string{http.MethodGet, http.MethodPut, http.MethodPost, http.MethodDelete} {
			if router.Match(chi.NewRouteContext(), method, r.URL.EscapedPath()) {
				allowed = append(allowed, method)
			}
		}
		w.Header().Set("Allow", strings.Join(allowed, ", "))
		return httpio.Failf(http.StatusMethodNotAllowed, "this route takes %s, not %s", strings.Join(allowed, ", "), r.Method)
	}))
	router.Get("/healthz", s.handle(health))
	router.Get("/readyz", s.handle(s.readiness))

	const domain = "/api/v1/domains/{domain}"
	r := router.With(s.authenticate, s.unescapeNames)
	r.Get("/api/v1/openapi.json", s.handle(spec))
	r.Get("/api/v1/domains", s.handle(s.listDomains))
	r.Post("/api/v1/discovery", s.handle(s.discover))
	r.Get("/api/v1/tokens", s.handle(s.listTokens))
	r.Post("/api/v1/tokens", s.handle(s.createToken))
	r.Delete("/api/v1/tokens/{name}", s.handle(s.revokeToken))
	r.Get(domain, s.handle(s.getDomain))
	r.Put(domain, s.handle(s.putDomain))
	r.Delete(domain, s.handle(s.deleteDomain))
	r.Get(domain+"/streams", s.handle(s.listStreams))
	r.Post(domain+"/streams", s.handle(s.postStreams))
	r.Get(domain+"/streams/{name}", s.handle(s.getStream))
	r.Put(domain+"/streams/{name}", s.handle(s.putStream))
	r.Delete(domain+"/streams/{name}", s.handle(s.deleteStream))
	r.Get(domain+"/plans", s.handle(s.listPlans))
	r.Post(domain+"/plans", s.handle(s.createPlan))
	r.Get(domain+"/plans/{id}", s.handle(s.getPlan))
	r.Get(domain+"/plans/{id}/diff", s.handle(s.diffPlan))
	r.Get(domain+"/pending", s.handle(s.getPending))
	r.Get(domain+"/pictures/{name}", s.handle(s.getPicture))
	r.Get(domain+"/deployments", s.handle(s.listDeployments))
	r.Post(domain+"/deployments", s.handle(s.createDeployment))
	r.Get(domain+"/deployments/{id}", s.handle(s.getDeployment))
	r.Get(domain+"/switches", s.handle(s.listSwitches))
	r.Post(domain+"/checks", s.handle(s.checkSwitches))
	r.Get(domain+"/failures", s.handle(s.listFailures))
	r.Post(domain+"/failures", s.handle(s.declareFailure))
	r.Delete(domain+"/failures/{name}", s.handle(s.clearFailure))
	r.Post(domain+driftReports, s.handle(s.postDriftReport))
	r.Get(domain+"/legacy-systems", s.handle(s.listLegacySystems))
	r.Get(domain+"/legacy-systems/{name}", s.handle(s.getLegacySystem))
	r.Get(domain+"/events", s.handle(s.watchDomain))
	r.Post(domain+"/host-keys", s.handle(s.acceptHostKeys))
	return router
}

// Serve answers on a listener until the context ends, and then gives the
// requests that are under way a short time to finish.
func Serve(ctx context.Context, listener net.Listener, c *control.Control, log *zap.Logger) error {
	srv := &http.Server{Handler: Handler(c, log), ReadHeaderTimeout: headerTimeout, IdleTimeout: idleTimeout, ErrorLog: zap.NewStdLog(log)}
	srv.BaseContext = func(net.Listener) context.Context { return httpio.Base(ctx) }
	defer srv.Close()
	failed := make(chan error, 1)
	go func() { failed <- srv.Serve(listener) }()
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

var specJSON = sync.OnceValues(func() ([]byte, error) { return yaml.YAMLToJSON([]byte(api.Spec)) })

func spec(w http.ResponseWriter, _ *http.Request) error {
	text, err := specJSON()
	if err == nil {
		httpio.Send(w, http.StatusOK, jsonType, text)
	}
	return err
}
