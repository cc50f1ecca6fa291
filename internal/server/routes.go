package server

import (
	"net/http"
	"net/url"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/go-chi/chi/v5"
	"golang.org/x/text/unicode/norm"

	"cncd/internal/access"
	"cncd/internal/httpio"
	"cncd/internal/store"
)

// A scope says where a route finds the domain that a token must reach.
type scope int

const (
	// inPath is the {domain} of the pattern.
	inPath scope = iota
	// wholeSite is for tokens that have no domain.
	wholeSite
	// byHandler leaves it to the handler to keep to the token's domain.
	byHandler
)

// A route is one that needs a token.
type route struct {
	method, pattern string
	right           access.Right
	scope           scope
	// action says what it does, for refusals and the audit trail.
	action  string
	handler func(http.ResponseWriter, *http.Request) error
}

func (s *server) routes() []route {
	const (
		get, put, post, del = http.MethodGet, http.MethodPut, http.MethodPost, http.MethodDelete
		v1, d               = "/api/v1", "/api/v1/domains/{domain}"
	)
	return []route{
		{get, metricsPath, access.View, wholeSite, "read the metrics", s.metrics},
		{get, v1 + "/openapi.json", access.View, byHandler, "read the API's description", spec},
		{get, v1 + "/whoami", access.Identify, byHandler, "ask who it is", whoami},
		{get, v1 + "/audit", access.Administer, wholeSite, "read the site's audit trail", s.listAudit},
		{get, v1 + "/domains", access.View, byHandler, "list the domains", s.listDomains},
		{post, v1 + "/discovery", access.Operate, byHandler, "discover switches", s.discover},
		{get, v1 + "/tokens", access.Administer, byHandler, "list the tokens", s.listTokens},
		{post, v1 + "/tokens", access.Administer, byHandler, "create a token", s.createToken},
		{del, v1 + "/tokens/{name}", access.Administer, byHandler, "revoke a token", s.revokeToken},
		{get, d, access.View, inPath, "read the network", s.getDomain},
		{put, d, access.Plan, inPath, "store the network", s.putDomain},
		{del, d, access.Administer, inPath, "delete the domain", s.deleteDomain},
		{get, d + "/streams", access.View, inPath, "read streams", s.listStreams},
		{post, d + "/streams", access.Plan, inPath, "write streams", s.postStreams},
		{get, d + "/streams/{name}", access.View, inPath, "read streams", s.getStream},
		{put, d + "/streams/{name}", access.Plan, inPath, "write streams", s.putStream},
		{del, d + "/streams/{name}", access.Plan, inPath, "remove a stream", s.deleteStream},
		{get, d + "/plans", access.View, inPath, "read plans", s.listPlans},
		{post, d + "/plans", access.Plan, inPath, "store a plan", s.createPlan},
		{get, d + "/plans/{id}", access.View, inPath, "read plans", s.getPlan},
		{get, d + "/plans/{id}/diff", access.View, inPath, "read plans", s.diffPlan},
		{get, d + "/pending", access.View, inPath, "read the pending changes", s.getPending},
		{get, d + "/pictures/{name}", access.View, inPath, "see pictures", s.getPicture},
		{get, d + "/deployments", access.View, inPath, "read deployments", s.listDeployments},
		{post, d + "/deployments", access.Operate, inPath, "deploy", s.createDeployment},
		{get, d + "/deployments/{id}", access.View, inPath, "read deployments", s.getDeployment},
		{get, d + "/switches", access.View, inPath, "list the switches", s.listSwitches},
		{post, d + "/checks", access.Operate, inPath, "check the switches", s.checkSwitches},
		{post, d + "/host-keys", access.Operate, inPath, "accept host keys", s.acceptHostKeys},
		{get, d + "/failures", access.View, inPath, "list the failures", s.listFailures},
		{post, d + "/failures", access.Operate, inPath, "declare a failure", s.declareFailure},
		{del, d + "/failures/{name}", access.Operate, inPath, "clear a failure", s.clearFailure},
		{post, d + driftReports, access.Report, inPath, "report drift", s.postDriftReport},
		{get, d + "/legacy-systems", access.View, inPath, "list the legacy systems", s.listLegacySystems},
		{get, d + "/legacy-systems/{name}", access.ViewSystem, inPath, "read a legacy system", s.getLegacySystem},
		{get, d + "/events", access.View, inPath, "watch events", s.watchDomain},
		{get, d + "/audit", access.View, inPath, "read the audit trail", s.listAudit},
	}
}

// router has the probes, which need no token, and the routes.
func (s *server) router() *chi.Mux {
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
	for _, route := range s.routes() {
		// The metrics are what tells that the database is away.
		door := access.Door{Via: store.ViaREST, Fail: s.fail, Remembers: route.pattern == metricsPath}
		router.MethodFunc(route.method, route.pattern, func(w http.ResponseWriter, r *http.Request) { s.gate.Serve(door, w, r, route.serve) })
	}
	return router
}

func (route route) serve(w http.ResponseWriter, r *http.Request) error {
	v, badName := access.Of(r), unescapeNames(r)
	domain := domainName(r)
	// Drift reports are a record in themselves.
	v.Intend(route.action, domain, route.method != http.MethodGet && route.right != access.Report)
	err := v.Require(route.right)
	if err == nil && route.scope != byHandler {
		err = v.RequireDomain(domain)
	}
	if err == nil {
		err = badName
	}
	if err != nil {
		return err
	}
	return route.handler(w, r)
}

// routeEscaped routes on the escaped path, since a name may hold a slash.
func routeEscaped(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		chi.RouteContext(r.Context()).RoutePath = r.URL.EscapedPath()
		next.ServeHTTP(w, r)
	})
}

// unescapeNames decodes the parameters of a path that [routeEscaped] matched.
func unescapeNames(r *http.Request) error {
	params := &chi.RouteContext(r.Context()).URLParams
	for i, escaped := range params.Values {
		name, err := url.PathUnescape(escaped)
		if err != nil || name == "" || !utf8.ValidString(name) || strings.ContainsFunc(name, unicode.IsControl) {
			return invalid(params.Keys[i], "%q cannot be a name", escaped)
		}
		params.Values[i] = norm.NFC.String(name) // as names in files are
	}
	return nil
}
