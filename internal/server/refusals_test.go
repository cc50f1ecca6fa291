package server

import (
	"context"
	"net/http/httptest"
	"testing"

	"cncd/internal/control"
	"cncd/internal/store"
)

func TestOnlyAKnownScraperGetsInWithoutTheDatabase(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	for _, name := range []string{"regular", "revoked", "stranger"} {
		s.grant(store.Token{Name: name, Role: store.RoleViewer})
	}
	s.grant(store.Token{Name: "narrow", Role: store.RoleViewer, Domain: "plant"})
	s.says(s.as("regular", 200, "GET", "/metrics", "").Body.String(), "\ncncd_database_up 1")
	s.as("narrow", 403, "GET", "/metrics", "")
	s.as("revoked", 200, "GET", "/metrics", "")
	s.do(204, "DELETE", "/api/v1/tokens/revoked", "")
	s.as("revoked", 401, "GET", "/metrics", "")

	s.must(s.store.Close())
	s.says(s.as("regular", 200, "GET", "/metrics", "").Body.String(), "\ncncd_database_up 0")
	s.as("narrow", 403, "GET", "/metrics", "")
	for _, request := range [][2]string{{"revoked", "/metrics"}, {"stranger", "/metrics"}, {"regular", "/api/v1/whoami"}} {
		equal(s.fixture, s.send(request[0], "GET", request[1], "").Code/100, 5)
	}
}

func TestTheUNIsRefusals(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	s.grant(store.Token{Name: "otto", Role: store.RoleOperator})
	s.do(201, "PUT", d, legacyPlant)
	s.says(s.as("otto", 403, "PUT", uniDomain+"/cnc-enabled", `{"`+uniModule+`cnc-enabled": false}`).Body.String(), "the role operator may not change cnc-enabled")
	secret := control.NewSecret()
	s.says(s.as("otto", 404, "GET", "/restconf/"+secret, "").Body.String(), "there is no resource", "!"+secret)

	// A client that leaves is no fault of the daemon's, on which an alert should fire.
	ctx, leave := context.WithCancel(t.Context())
	leave()
	w := httptest.NewRecorder()
	r := httptest.NewRequestWithContext(ctx, "GET", "http://127.0.0.1"+uniDomain, nil)
	r.Header.Set("Authorization", "Bearer otto")
	s.handler.ServeHTTP(w, r)
	equal(s.fixture, w.Code, 503)
}
