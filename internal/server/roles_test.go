package server

import (
	"context"
	"maps"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/go-chi/chi/v5"
	"go.uber.org/zap"

	"cncd/internal/access"
	"cncd/internal/store"
	"cncd/internal/yang"
)

const (
	uniModule = "ieee802-dot1q-cnc-config:"
	uniTop    = "/restconf/data/" + uniModule + "cnc-config"
	uniDomain = uniTop + "/domain=plant"
	uniRPC    = "/restconf/operations/" + uniModule
	uniEvents = "/restconf/streams/NETCONF/json"
	// legacyPlant has the stations' addresses that the UNI needs, and two legacy systems.
	legacyPlant = `version: 1
switches: [{name: sw1}]
legacy_systems: [{name: press}, {name: mill}]
stations: [{name: plc, clock: press, mac: "02:00:00:00:00:0a"}, {name: drive, mac: "02:00:00:00:00:0b"}]
links: [{a: plc, b: "sw1:eth1"}, {a: "sw1:eth2", b: drive}]
streams: [` + servo + "]\n"
)

// A site is a fixture behind the whole handler. Each of its tokens has its name for a secret.
type site struct {
	*fixture
	handler http.Handler
}

func newSite(t *testing.T, options ...Option) site {
	f := newFixture(t)
	return site{f, Handler(f.control, zap.NewNop(), options...)}
}

func (s site) grant(tokens ...store.Token) {
	s.Helper()
	for _, t := range tokens {
		s.must(s.store.AddToken(s.Context(), t, t.Name))
	}
}

// hangingUp is a client that leaves an event stream once it has begun.
type hangingUp struct {
	*httptest.ResponseRecorder
	leave func()
}

func (h hangingUp) Flush() { h.leave() }

func (s site) send(secret, method, path, body string, headers ...string) *httptest.ResponseRecorder {
	ctx, leave := context.WithCancel(s.Context())
	defer leave()
	r, w := httptest.NewRequestWithContext(ctx, method, "http://127.0.0.1"+path, strings.NewReader(body)), httptest.NewRecorder()
	r.Header.Set("Authorization", "Bearer "+secret)
	r.Header.Set("Content-Type", "application/yang-data+json")
	for header := range slices.Chunk(headers, 2) {
		switch header[0] {
		case "Host":
			r.Host = header[1]
		case "From":
			r.RemoteAddr = header[1]
		default:
			r.Header.Set(header[0], header[1])
		}
	}
	s.handler.ServeHTTP(hangingUp{w, leave}, r)
	return w
}

func (s site) as(secret string, want int, method, path, body string, headers ...string) *httptest.ResponseRecorder {
	s.Helper()
	w := s.send(secret, method, path, body, headers...)
	if w.Code != want {
		s.Fatalf("%s %s as %s: got %d, want %d: %s", method, path, secret, w.Code, want, w.Body)
	}
	return w
}

// says requires each text to be there, or with a leading ! not to be.
func (s site) says(got string, texts ...string) {
	s.Helper()
	for _, text := range texts {
		if bare, absent := strings.CutPrefix(text, "!"); strings.Contains(got, bare) == absent {
			s.Errorf("want %s in %s", text, got)
		}
	}
}

// The walk's tokens are one letter each. Capitals have the whole site, and x is another domain's admin.
var walkers = []store.Token{
	{Name: "V", Role: store.RoleViewer}, {Name: "E", Role: store.RoleEngineer}, {Name: "O", Role: store.RoleOperator}, {Name: "A", Role: store.RoleAdmin},
	{Name: "v", Role: store.RoleViewer, Domain: "plant"}, {Name: "e", Role: store.RoleEngineer, Domain: "plant"},
	{Name: "o", Role: store.RoleOperator, Domain: "plant"}, {Name: "a", Role: store.RoleAdmin, Domain: "plant"},
	{Name: "g", Role: store.RoleAgent, Domain: "plant", Subject: "press"}, {Name: "c", Role: store.RoleCUC, Domain: "plant", Subject: "cell"},
	{Name: "x", Role: store.RoleAdmin, Domain: "lab"}, {Name: "?", Role: "of a later release"},
}

var restRights = map[string]string{
	"GET /metrics":                  "VEOA",
	"GET /api/v1/openapi.json":      "VEOAveoax",
	"GET /api/v1/whoami":            "VEOAveoagcx",
	"GET /api/v1/audit":             "A",
	"GET /api/v1/domains":           "VEOAveoax",
	"POST /api/v1/discovery":        "OAoa",
	"GET /api/v1/tokens":            "Aax",
	"POST /api/v1/tokens":           "Aa",
	"DELETE /api/v1/tokens/{name}":  "Aax",
	"GET {d}":                       "VEOAveoa",
	"PUT {d}":                       "EOAeoa",
	"DELETE {d}":                    "Aa",
	"GET {d}/streams":               "VEOAveoa",
	"POST {d}/streams":              "EOAeoa",
	"GET {d}/streams/{name}":        "VEOAveoa",
	"PUT {d}/streams/{name}":        "EOAeoa",
	"DELETE {d}/streams/{name}":     "EOAeoa",
	"GET {d}/plans":                 "VEOAveoa",
	"POST {d}/plans":                "EOAeoa",
	"GET {d}/plans/{id}":            "VEOAveoa",
	"GET {d}/plans/{id}/diff":       "VEOAveoa",
	"GET {d}/pending":               "VEOAveoa",
	"GET {d}/pictures/{name}":       "VEOAveoa",
	"GET {d}/deployments":           "VEOAveoa",
	"POST {d}/deployments":          "OAoa",
	"GET {d}/deployments/{id}":      "VEOAveoa",
	"GET {d}/switches":              "VEOAveoa",
	"POST {d}/checks":               "OAoa",
	"POST {d}/host-keys":            "OAoa",
	"GET {d}/failures":              "VEOAveoa",
	"POST {d}/failures":             "OAoa",
	"DELETE {d}/failures/{name}":    "OAoa",
	"POST {d}/drift-reports":        "OAoag",
	"GET {d}/legacy-systems":        "VEOAveoa",
	"GET {d}/legacy-systems/{name}": "VEOAveoag",
	"GET {d}/events":                "VEOAveoa",
	"GET {d}/audit":                 "VEOAveoa",
}

// uniRights has, for each resource, who may read it, write it and delete it.
var uniRights = map[string][3]string{
	"/.well-known/host-meta":               {"VEOAveoacx", "EOAeoacx", "EOAeoacx"},
	"/restconf":                            {"VEOAveoacx", "EOAeoacx", "EOAeoacx"},
	"/restconf/yang/cncd-stream":           {"VEOAveoacx", "EOAeoacx", "EOAeoacx"},
	uniEvents:                              {"VEOAveoacx", "EOAeoacx", "EOAeoacx"},
	"/restconf/data":                       {"VEOAveoacx", "EOAeoacx", "EOAeoacx"},
	uniTop:                                 {"VEOAveoacx", "EOAeoacx", "EOAeoacx"},
	uniDomain:                              {"VEOAveoac", "EOAeoac", "Aa"},
	uniDomain + "/cuc=cell":                {"VEOAveoac", "EOAeoac", "EOAeoac"},
	uniDomain + "/cuc=cell/remove_streams": {"VEOAveoac", "EOAeoac", "EOAeoac"},
	uniDomain + "/cuc=other":               {"VEOAveoa", "EOAeoa", "EOAeoa"},
}

const namingPlant = `"domain": [{"domain-id": "plant"}]`

var rpcRights = map[string]struct{ input, allowed string }{
	"compute_streams":                      {namingPlant, "EOAeoac"},
	"compute_all_streams":                  {namingPlant, "EOAeoac"},
	"compute_planned_and_modified_streams": {namingPlant, "EOAeoac"},
	"request_domain_id":                    {`"cuc-id": "cell"`, "EOAeoacx"},
	"request_free_stream_id":               {`"domain-id": "plant", "cuc-id": "cell"`, "EOAeoac"},
}

func TestEveryRouteAgainstEveryRole(t *testing.T) {
	t.Parallel()
	s := newSite(t, WithLimits(access.Limits{}))
	s.do(201, "PUT", d, legacyPlant)
	s.do(201, "PUT", "/api/v1/domains/lab", plant)
	s.grant(walkers...)
	s.grant(store.Token{Name: "expired", Role: store.RoleAdmin, Expires: time.Now()}, store.Token{Name: "revoked", Role: store.RoleAdmin})
	s.do(204, "DELETE", "/api/v1/tokens/revoked", "")
	// The condition fails, so that what is allowed destroys nothing.
	walk := func(want, method, path, body string) {
		t.Helper()
		got := ""
		for _, who := range walkers {
			switch w := s.send(who.Name, method, path, body, "If-Match", `"none"`); {
			case w.Code == http.StatusUnauthorized || w.Code >= http.StatusInternalServerError:
				t.Errorf("%s %s as %s: %d: %s", method, path, who.Name, w.Code, w.Body)
			case w.Code != http.StatusForbidden:
				got += who.Name
			}
		}
		if got != want {
			t.Errorf("%s %s lets in %q, want %q", method, path, got, want)
		}
		s.as("expired", 401, method, path, body)
		s.as("revoked", 401, method, path, body)
	}

	bodies := map[string]string{
		"POST /api/v1/discovery": "{domain: plant}", "POST /api/v1/tokens": "{name: made, role: viewer, domain: plant}",
		"POST {d}/drift-reports": "{legacy_system: press, drift_ppm: 1}",
	}
	var walked []string
	s.must(chi.Walk(s.router, func(method, pattern string, _ http.Handler, _ ...func(http.Handler) http.Handler) error {
		if pattern != "/healthz" && pattern != "/readyz" {
			key := method + " " + strings.Replace(pattern, "/api/v1/domains/{domain}", "{d}", 1)
			walked = append(walked, key)
			walk(restRights[key], method, strings.NewReplacer("{domain}", "plant", "{name}", "press", "{id}", "1").Replace(pattern), bodies[key])
		}
		return nil
	}))
	equal(s.fixture, slices.Sorted(slices.Values(walked)), slices.Sorted(maps.Keys(restRights)))

	for path, allowed := range uniRights {
		for method, kind := range map[string]int{"GET": 0, "HEAD": 0, "OPTIONS": 0, "PUT": 1, "POST": 1, "PATCH": 1, "DELETE": 2} {
			walk(allowed[kind], method, path, "")
		}
	}
	walked = nil
	for _, rpc := range yang.UNI().Root().Operations() {
		if rpc.Kind == yang.RPC {
			walked = append(walked, rpc.Name)
			walk(rpcRights[rpc.Name].allowed, "POST", uniRPC+rpc.Name, `{"`+uniModule+`input": {`+rpcRights[rpc.Name].input+`}}`)
		}
	}
	equal(s.fixture, slices.Sorted(slices.Values(walked)), slices.Sorted(maps.Keys(rpcRights)))

	s.as("g", 403, "POST", d+"/drift-reports", "{legacy_system: mill, drift_ppm: 1}")
	s.as("g", 403, "GET", d+"/legacy-systems/mill", "")
	s.as("O", 403, "PUT", uniDomain+"/cnc-enabled", `{"`+uniModule+`cnc-enabled": false}`)
	s.as("V", 400, "GET", "/api/v1/domains//audit", "")
}
