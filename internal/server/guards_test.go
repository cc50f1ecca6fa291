package server

import (
	"io"
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	"cncd/internal/access"
	"cncd/internal/store"
)

func TestOtherSitesAreKeptOut(t *testing.T) {
	t.Parallel()
	s := newSite(t, WithHosts([]string{"CNCD.plant.test"}))
	s.do(201, "PUT", d, plant)
	const basic = "Basic OnNlY3JldA==" // what a browser repeats by itself
	for _, path := range []string{d + "/plans", uniRPC + "compute_all_streams"} {
		for _, from := range [][]string{{"Sec-Fetch-Site", "cross-site"}, {"Sec-Fetch-Site", "same-site"}, {"Origin", "http://other.test"}, {"Origin", "null"}} {
			s.says(s.as(token, 403, "POST", path, "", from...).Body.String(), "another site")
		}
	}
	s.says(s.as("", 403, "POST", uniRPC+"compute_all_streams", "", "Authorization", basic, "Origin", "http://other.test").Body.String(), "ietf-restconf:errors")
	s.as("", 200, "POST", uniRPC+"compute_all_streams", "", "Authorization", basic)
	s.as(token, 201, "POST", d+"/plans", "", "Origin", "http://127.0.0.1", "Sec-Fetch-Site", "same-origin")
	s.says(s.do(200, "GET", d+"/plans", "").Body.String(), `"id":1`, `!"id":2`)

	for _, path := range []string{"/", "/console/main.js", "/healthz", d, d + "/pictures/topology", d + "/events", "/restconf"} {
		header := s.as(token, 200, "GET", path, "", "Origin", "http://other.test").Header()
		s.says(header.Get("Content-Security-Policy"), "frame-ancestors 'none'")
		equal(s.fixture, []string{header.Get("X-Frame-Options"), header.Get("Cross-Origin-Resource-Policy"), header.Get("Access-Control-Allow-Origin"), header.Get("Set-Cookie")},
			[]string{"DENY", "same-origin", "", ""})
		for _, host := range []string{"rebound.test", "rebound.test.:8021", "127.0.0.1.rebound.test", "localhost.rebound.test", "x.cncd.plant.test"} {
			s.as(token, 421, "GET", path, "", "Host", host)
		}
	}
	for _, host := range []string{"localhost:8021", "cncd:8021", "[::1]:8021", "[::1]", "192.0.2.1", "cncd.plant.test:80", "cncd.plant.test."} {
		s.as(token, 200, "GET", d, "", "Host", host)
	}
}

// until sends a request until it is limited, since a bucket refills meanwhile.
func (s site) until(secret, path string, status int, headers ...string) *httptest.ResponseRecorder {
	s.Helper()
	for range 1000 {
		w := s.send(secret, "GET", path, "", headers...)
		if w.Code == http.StatusTooManyRequests {
			return w
		}
		equal(s.fixture, w.Code, status)
	}
	s.Fatal("no request was limited")
	return nil
}

func TestRateLimits(t *testing.T) {
	t.Parallel()
	s := newSite(t, WithLimits(access.Limits{Requests: 3, FailedSignIns: 2}))
	s.grant(store.Token{Name: "busy", Role: store.RoleViewer})
	equal(s.fixture, s.until("busy", "/api/v1/domains", 200).Header().Get("Retry-After"), "1")
	s.says(s.until("busy", "/restconf", 200).Body.String(), "ietf-restconf:errors", "3 requests a second")
	s.as(token, 200, "GET", "/api/v1/domains", "")

	limited := s.until("guess", "/api/v1/domains", 401, "From", "[2001:db8::1]:1")
	wait, err := time.ParseDuration(limited.Header().Get("Retry-After") + "s")
	s.must(err)
	equal(s.fixture, wait > 0 && wait <= 30*time.Second, true)
	s.as("guess", 429, "GET", "/restconf", "", "From", "[2001:db8::2]:2")
	s.as(token, 200, "GET", "/api/v1/domains", "", "From", "[2001:db8::1]:1")
	s.as("", 200, "GET", "/readyz", "", "From", "[2001:db8::1]:1")
	s.as("guess", 401, "GET", "/api/v1/domains", "", "From", "[2001:db8:1::1]:1")
}

func TestEventStreamsAreBoundedAndEndWithTheirToken(t *testing.T) {
	t.Parallel()
	s := newSite(t, WithLimits(access.Limits{StreamsPerToken: 2, Streams: 4}))
	s.do(201, "PUT", d, plant)
	web := httptest.NewServer(s.handler)
	defer web.Close()
	defer web.CloseClientConnections()
	var streams []io.ReadCloser
	open := func(secret string) {
		for _, path := range []string{d + "/events", uniEvents} {
			r, err := http.NewRequestWithContext(t.Context(), "GET", web.URL+path, nil)
			s.must(err)
			r.Header.Set("Authorization", "Bearer "+secret)
			reply, err := (&http.Client{Timeout: time.Minute}).Do(r) //nolint:bodyclose // It is read to its end below.
			s.must(err)
			equal(s.fixture, reply.StatusCode, 200)
			streams = append(streams, reply.Body)
		}
	}
	s.grant(store.Token{Name: "revoked", Role: store.RoleViewer})
	open("revoked")
	equal(s.fixture, s.as("revoked", 429, "GET", d+"/events", "").Header().Get("Retry-After"), "5")
	s.as(token, 200, "GET", d+"/events", "")
	s.grant(store.Token{Name: "brief", Role: store.RoleViewer, Expires: time.Now().Add(3 * time.Second)})
	open("brief")
	s.as(token, 429, "GET", uniEvents, "")

	s.do(204, "DELETE", "/api/v1/tokens/revoked", "")
	s.do(200, "POST", d+"/failures", "{part: sw1}")
	for i, stream := range streams {
		text, err := io.ReadAll(stream)
		s.must(err)
		if i == 0 {
			s.says(string(text), "event: admissions", "!event: failures")
		}
	}
	s.says(s.as("brief", 401, "GET", d, "").Body.String(), "the token expired at")
	s.as(token, 200, "GET", d+"/events", "")
}
