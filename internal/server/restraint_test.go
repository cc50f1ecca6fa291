package server

import (
	"fmt"
	"net"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"cncd/api"
	"cncd/internal/store"
)

// deadEnd returns an address that hangs up on whoever calls, and counts them.
func deadEnd(s site, calls *atomic.Int64) string {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	s.must(err)
	s.Cleanup(func() { listener.Close() })
	go func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			calls.Add(1)
			conn.Close()
		}
	}()
	return listener.Addr().String()
}

const (
	keyA, keyB = "SHA256:AAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA", "SHA256:BAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA"
	pinnedKey  = ", host_key: '" + keyA + "'"
)

func wired(first, second string) string {
	return fmt.Sprintf(`version: 1
policy: {reconcile: off}
switches:
  - {name: sw1, address: '%s', credential: lab%s}
  - {name: sw2, address: '%s', credential: lab}
stations: [{name: plc}, {name: drive}]
links: [{a: plc, b: "sw1:eth1"}, {a: "sw1:eth2", b: drive}]
streams: [%s]
`, first, pinnedKey, second, servo)
}

func TestAnEngineerReachesNoSwitch(t *testing.T) {
	t.Parallel()
	s, calls := newSite(t), new(atomic.Int64)
	one, two, three := deadEnd(s, calls), deadEnd(s, calls), deadEnd(s, calls)
	document := wired(one, two)
	edited := func(edits ...string) string { return strings.NewReplacer(edits...).Replace(document) }
	second := "  - {name: sw2, address: '" + two + "', credential: lab}\n"
	s.grant(store.Token{Name: "eng", Role: store.RoleEngineer})
	s.says(s.as("eng", 403, "PUT", d, document).Body.String(), "sw1's address from none to "+one)
	s.as("eng", 403, "PUT", d, plant+"policy: {reconcile: repair}")
	s.as("eng", 201, "PUT", d, plant+"policy: {reconcile: off}")
	s.do(200, "PUT", d, document)

	tag := s.do(200, "GET", d, "").Header().Get("ETag")
	for cause, edits := range map[string][]string{
		"sw1's address from " + one + " to " + three: {one, three},
		"sw2's address from " + two + " to " + one:   {one, two, two, one},
		"sw1's address from " + one + " to none":     {"address: '" + one + "', ", ""},
		"sw1's credential from lab to root":          {"lab", "root"},
		"sw1's host key from " + keyA:                {keyA, keyB},
		"sw2's host key from none":                   {"lab}", "lab" + pinnedKey + "}"},
		"sw3's address from none to " + two:          {"sw2", "sw3"},
		"sw2's address from " + two + " to none":     {second, ""},
		"sw3's address from none to " + three:        {second, second + "  - {name: sw3, address: '" + three + "'}\n"},
		"sw2's address from " + two + " to 127":      {"sw1", "sw2", "sw2", "sw1"},
		"policy.reconcile from off to repair":        {"off", "repair"},
		"policy.uni from wait to deploy":             {"off", "off, uni: deploy"},
		"policy.failure from wait to deploy":         {"off", "off, failure: deploy"},
		"policy.check_interval":                      {"off", "off, check_interval: 1s"},
		"marking sw2 down":                           {"name: sw2", "name: sw2, down: true"},
		"marking drive-sw1:eth2 down":                {"b: drive", "b: drive, down: true"},
	} {
		s.says(s.as("eng", 403, "PUT", d, edited(edits...)).Body.String(), cause)
	}
	equal(s.fixture, s.do(200, "GET", d, "").Header().Get("ETag"), tag)

	// A file that lacks the pinned key keeps it, and the rest of the network is the engineer's.
	recabled := edited(pinnedKey, "", "eth2", "eth3", second, second+"  - {name: spare}\n", "off", "off, uni: wait")
	s.as("eng", 200, "PUT", d, recabled)
	s.says(s.do(200, "GET", d, "").Body.String(), keyA, "eth3", "spare")

	s.do(200, "PUT", d, edited("off", "off, failure: deploy"))
	s.says(s.as("eng", 403, "PUT", d, edited("off", "off, failure: deploy", "eth2", "eth3")).Body.String(), "removing drive-sw1:eth2")
	s.as("eng", 200, "PUT", d, edited("off", "off, failure: deploy", "payload: 100", "payload: 90"))

	compute := `{"` + uniModule + `input": {` + namingPlant + `}}`
	s.do(200, "PUT", d, edited("off", "off, uni: deploy"))
	tag = s.do(200, "GET", d, "").Header().Get("ETag")
	for _, request := range [][3]string{
		{"PUT", d, edited("off", "off, uni: deploy")}, {"PUT", d, document}, {"POST", d + "/streams", servo}, {"PUT", d + "/streams/servo", servo},
		{"DELETE", d + "/streams/servo"}, {"POST", d + "/plans", "{replan: true}"},
		{"POST", uniRPC + "compute_streams", compute}, {"POST", uniRPC + "compute_all_streams"}, {"POST", uniRPC + "compute_planned_and_modified_streams"},
		{"POST", uniDomain, `{"` + uniModule + `cuc": [{"cuc-id": "mine"}]}`}, {"DELETE", uniDomain + "/cuc=rest"}, {"POST", uniDomain + "/cuc=rest/remove_streams"},
	} {
		s.says(s.as("eng", 403, request[0], request[1], request[2]).Body.String(), "uni: deploy")
	}
	equal(s.fixture, s.do(200, "GET", d, "").Header().Get("ETag"), tag)
	equal(s.fixture, len(decode[api.DeploymentList](s.fixture, s.do(200, "GET", d+"/deployments", "")).Deployments), 0)
	s.do(200, "PUT", d, document)
	s.as("eng", 200, "POST", uniRPC+"compute_all_streams", compute)
}

func TestADomainsTokenSeesNoOther(t *testing.T) {
	t.Parallel()
	s, calls := newSite(t), new(atomic.Int64)
	close(s.gate)
	const other, hidden = "/api/v1/domains/skunkworks", "!skunk"
	own, spare, theirs := deadEnd(s, calls), deadEnd(s, calls), deadEnd(s, calls)
	s.do(201, "PUT", d, wired(own, spare))
	s.do(201, "PUT", other, strings.NewReplacer("credential: lab", "credential: theirs", "servo", "skunk-servo").Replace(wired(theirs, deadEnd(s, calls))))
	s.do(201, "POST", other+"/plans", "")
	s.do(202, "POST", other+"/deployments", "{plan: 1}")
	s.grant(store.Token{Name: "boss", Role: store.RoleAdmin, Domain: "plant"}, store.Token{Name: "skunk-boss", Role: store.RoleAdmin, Domain: "skunkworks"})
	s.as("skunk-boss", 200, "POST", uniRPC+"compute_all_streams", "")
	s.as("skunk-boss", 403, "DELETE", d, "")

	s.says(s.do(200, "GET", "/api/v1/audit", "").Body.String(), "skunk-boss")
	s.says(s.as(token, 200, "GET", uniEvents+"?start-time=2020-01-01T00:00:00Z", "").Body.String(), "skunkworks")
	s.says(s.as("boss", 200, "POST", uniRPC+"compute_all_streams", "").Body.String(), "computed 1 stream")
	for _, path := range []string{"/api/v1/domains", "/api/v1/tokens", d + "/audit", "/restconf/data", uniEvents + "?start-time=2020-01-01T00:00:00Z"} {
		s.says(s.as("boss", 200, "GET", path, "").Body.String(), "plant", hidden, `!"name":"admin"`)
	}
	// What exists elsewhere is answered as what does not exist.
	for _, request := range [][3]string{
		{"GET", "/api/v1/domains/%s"}, {"PUT", "/api/v1/domains/%s", plant}, {"GET", uniTop + "/domain=%s"}, {"DELETE", "/api/v1/tokens/%s"},
		{"POST", "/api/v1/discovery", "{domain: %s}"}, {"POST", "/api/v1/tokens", "{name: new, role: viewer, domain: %s}"},
	} {
		answer := func(name string) string {
			w := s.send("boss", request[0], strings.ReplaceAll(request[1], "%s", name), strings.ReplaceAll(request[2], "%s", name))
			return fmt.Sprint(w.Code/100, w.Code, w.Body)
		}
		s.says(answer("nowhere")[:1], "4")
		equal(s.fixture, []string{answer("skunkworks"), answer("skunk-boss")}, []string{answer("nowhere"), answer("nowhere")})
	}

	for _, request := range [][3]string{
		{"PUT", d, wired(own, theirs)}, {"PUT", d, strings.ReplaceAll(wired(own, spare), "credential: lab", "credential: theirs")},
		{"POST", "/api/v1/discovery", "{addresses: ['" + theirs + "'], credential: lab}"}, {"POST", "/api/v1/discovery", "{domain: plant, credential: theirs}"},
	} {
		s.says(s.as("boss", 403, request[0], request[1], request[2]).Body.String(), "in use elsewhere", hidden)
	}
	s.as("boss", 200, "PUT", d, wired(own, deadEnd(s, calls)))

	// Where the site's admin has put a switch in both, only that admin is told who holds it.
	s.do(200, "PUT", d, wired(theirs, spare))
	s.do(201, "POST", d+"/plans", "")
	s.says(s.do(409, "POST", d+"/deployments", "{plan: 1}").Body.String(), "skunkworks")
	s.says(s.as("boss", 409, "POST", d+"/deployments", "{plan: 1}").Body.String(), "another domain has deployed", hidden)
	s.says(s.as("boss", 200, "POST", d+"/deployments", "{plan: 1, dry_run: true}").Body.String(), "another domain has deployed", hidden)
	s.says(s.as("boss", 200, "GET", d+"/audit", "").Body.String(), "another domain has deployed", `!\"skunkworks\"`)
	equal(s.fixture, calls.Load(), 0)
}

func TestNoTokenIsWiderThanItsMaker(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	s.do(201, "PUT", d, legacyPlant)
	boss := decode[api.Token](s.fixture, s.do(201, "POST", "/api/v1/tokens", "{name: boss, role: admin, domain: plant, expires_in: 90d}"))
	equal(s.fixture, time.Until(*boss.ExpiresAt).Round(time.Hour), 90*day)
	s.as(*boss.Secret, 403, "POST", "/api/v1/tokens", "{name: wide, role: viewer}")
	s.as(*boss.Secret, 403, "POST", "/api/v1/tokens", "{name: long, role: viewer, domain: plant, expires_in: 91d}")
	s.as(*boss.Secret, 404, "DELETE", "/api/v1/tokens/admin", "")
	agent := decode[api.Token](s.fixture, s.as(*boss.Secret, 201, "POST", "/api/v1/tokens", "{name: eye, role: agent, domain: plant, legacy_system: press}"))
	equal(s.fixture, decode[api.Caller](s.fixture, s.as(*agent.Secret, 200, "GET", "/api/v1/whoami", "")).Token,
		api.Token{Name: "eye", Role: "agent", Domain: new("plant"), LegacySystem: new("press"), ExpiresAt: boss.ExpiresAt})

	s.do(404, "POST", "/api/v1/tokens", "{name: n, role: agent, domain: plant, legacy_system: kiln}")
	for body, field := range map[string]string{
		"name: n, role: root": "role", "name: n, role: agent, domain: plant": "legacy_system", "name: n, role: agent, legacy_system: press": "domain",
		"name: n, role: viewer, legacy_system: press": "legacy_system", "name: n, role: agent, cuc: press": "cuc", "role: viewer, name: " + *boss.Secret: "name",
		"name: n, role: viewer, expires_in: 90": "expires_in", "name: n, role: viewer, expires_in: -1h": "expires_in",
		"name: n, role: viewer, expires_at: '2020-01-01T00:00:00Z'": "expires_at", "name: n, role: viewer, expires_at: '0001-01-01T00:00:00Z'": "expires_at",
		"name: n, role: viewer, expires_at: '2090-01-01T00:00:00Z', expires_in: 1h": "expires_in",
	} {
		s.says(s.do(400, "POST", "/api/v1/tokens", "{"+body+"}").Body.String(), `"field":"`+field+`"`)
	}
}

func FuzzLifetime(f *testing.F) {
	for _, seed := range []string{"90d", "1h30m", "0d", "-1d", "65535d", "d", "1.5d"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if lifetime, err := parseLifetime(text); (err == nil) != (lifetime > 0) || lifetime > maxLifetime {
			t.Fatal(lifetime, err)
		}
	})
}
