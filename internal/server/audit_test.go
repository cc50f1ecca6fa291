package server

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"cncd/api"
	"cncd/internal/access"
	"cncd/internal/httpio"
	"cncd/internal/store"
)

// trail has one line for each entry, the oldest first.
func (s site) trail(path string) (lines []string) {
	text := func(p *string) string {
		if p == nil {
			return "-"
		}
		return *p
	}
	for _, e := range slices.Backward(decode[api.AuditList](s.fixture, s.do(200, "GET", path, "")).Entries) {
		lines = append(lines, strings.Join([]string{text(e.Token), text(e.Role), e.Via, e.Result, e.Action, text(e.Detail)}, " | "))
	}
	return lines
}

func (s site) awaitDeployment(id int) {
	for deadline := time.Now().Add(time.Minute); !strings.Contains(s.send(token, "GET", fmt.Sprint(d, "/deployments/", id), "").Body.String(), "ended_at"); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			s.Fatalf("deployment %d did not end", id)
		}
	}
}

func TestTheAuditTrail(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	close(s.gate)
	const id = "02-00-00-00-00-0a:00-01"
	address := deadEnd(s, new(atomic.Int64))
	s.grant(store.Token{Name: "ann", Role: store.RoleEngineer}, store.Token{Name: "otto", Role: store.RoleOperator})
	s.as("ann", 201, "PUT", d, legacyPlant)
	s.as("ann", 201, "POST", d+"/streams", "["+strings.Replace(servo, "servo", "io", 1)+", "+strings.NewReplacer("servo", "hasty", "200us", "1us").Replace(servo)+"]")
	s.as("ann", 204, "DELETE", d+"/streams/hasty", "")
	s.as("ann", 400, "PUT", d, "password: hunter2")
	s.as("ann", 200, "GET", d, "")
	s.as("ann", 403, "POST", d+"/deployments", "{plan: 1}", "From", "192.0.2.7:4711")
	s.as("otto", 200, "PUT", d, strings.NewReplacer("{name: sw1}", "{name: sw1, address: '"+address+"'}", ", clock: press", "").Replace(legacyPlant)+"policy: {uni: deploy}")
	s.as("otto", 201, "POST", d+"/plans", "")
	s.as("otto", 202, "POST", d+"/deployments", "{plan: 1}")
	s.awaitDeployment(1)
	s.as("otto", 202, "POST", d+"/drift-reports", "{legacy_system: press, drift_ppm: 1}")
	cuc := *decode[api.Token](s.fixture, s.do(201, "POST", "/api/v1/tokens", "{name: scada, role: cuc, domain: plant, cuc: cell}")).Secret
	s.as(cuc, 201, "POST", uniDomain+"/cuc=cell", `{"`+uniModule+`stream": [{"stream-id": "`+id+`", "talker": {
		"end-station-interfaces": [{"mac-address": "02-00-00-00-00-0a", "interface-name": "e"}],
		"data-frame-specification": [{"index": 1, "ieee802-vlan-tag": {"priority-code-point": 4, "vlan-id": 7}}],
		"traffic-specification": {"interval": {"numerator": 1, "denominator": 1000}, "max-frame-size": 100}},
		"listener": [{"index": 1, "end-station-interfaces": [{"mac-address": "02-00-00-00-00-0b", "interface-name": "e"}], "user-to-network-requirements": {"max-latency": 900000}}]}]}`)
	s.as(cuc, 403, "GET", uniTop+"/domain=a%00%ff", "")
	s.as(cuc, 200, "POST", uniRPC+"compute_all_streams", "")
	s.awaitDeployment(2)
	s.do(204, "DELETE", d, "")

	want := []string{
		"ann | engineer | rest | done | store the network | a new domain; added switches sw1; added links plc-sw1:eth1, sw1:eth2-drive; added stations plc, drive; added legacy systems press, mill; admitted servo; revision 1",
		"ann | engineer | rest | done | write streams | admitted io; refused hasty; revision 2",
		"ann | engineer | rest | done | remove a stream | hasty",
		"ann | engineer | rest | failed | store the network | -",
		"ann | engineer | rest | refused | deploy | -",
		"otto | operator | rest | done | store the network | changed sw1's address from none to " + address + "; policy.uni from wait to deploy; changed switches sw1; changed stations plc; removed streams io; displaced servo; revision 4",
		"otto | operator | rest | done | store a plan | created " + d + "/plans/1",
		"otto | operator | rest | done | deploy | deployment 1 of plan 1, cause operator, to sw1 at " + address,
		"otto | - | daemon | done | finish a deployment | deployment 1 of plan 1 ended as active",
		"admin | admin | rest | done | create a token | scada, role cuc for cell",
		"scada | cuc | uni | done | write through the UNI | wrote streams " + id + " of cell",
		"scada | cuc | uni | refused | read through the UNI | -",
		"scada | cuc | uni | done | call compute_all_streams | admitted " + id + " of cell",
		"- | - | daemon | done | deploy | deployment 2 of plan 2, cause uni, to sw1 at " + address,
		"- | - | daemon | done | finish a deployment | deployment 2 of plan 2 ended as active",
		"admin | admin | rest | done | delete the domain | -",
	}
	// These switches are so quick that a deployment may end before its request is answered.
	equal(s.fixture, slices.Sorted(slices.Values(s.trail(d+"/audit"))), slices.Sorted(slices.Values(want)))
	equal(s.fixture, s.trail(d + "/audit")[:7], want[:7])
	s.says(s.do(200, "GET", d+"/audit", "").Body.String(), `"remote":"192.0.2.7:4711"`, "the role engineer may not deploy: that takes operator or admin", "!hunter2")
	s.do(404, "GET", d+"2/audit", "")

	s.do(204, "DELETE", "/api/v1/tokens/ann", "")
	s.do(404, "DELETE", "/api/v1/domains/gone", "")
	newest := decode[api.AuditList](s.fixture, s.do(200, "GET", "/api/v1/audit?limit=1", "")).Entries[0]
	equal(s.fixture, s.trail(fmt.Sprint("/api/v1/audit?limit=2&before=", newest.ID)), []string{want[len(want)-1], "admin | admin | rest | done | revoke a token | ann, role engineer"})
}

// witness looks at the database at the moment when a reply begins.
type witness struct {
	*httptest.ResponseRecorder
	look func()
}

func (w witness) WriteHeader(status int) {
	w.look()
	w.ResponseRecorder.WriteHeader(status)
}

func TestEachEntryIsStoredBeforeItsReply(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	s.do(201, "PUT", d, plant)
	var writers sync.WaitGroup
	var found atomic.Int64
	for i := range 40 {
		writers.Go(func() {
			name := fmt.Sprint("s", i)
			r := httptest.NewRequest("DELETE", "http://127.0.0.1"+d+"/streams/"+name, nil)
			r.Header.Set("Authorization", "Bearer "+token)
			s.handler.ServeHTTP(witness{httptest.NewRecorder(), func() {
				entries, _ := s.store.Audit(t.Context(), "plant", store.Page{Limit: 100})
				if slices.ContainsFunc(entries, func(e store.AuditEntry) bool { return e.Detail == name }) {
					found.Add(1)
				}
			}}, r)
		})
	}
	writers.Wait()
	equal(s.fixture, []int{int(found.Load()), len(s.trail(d + "/audit"))}, []int{40, 41})
}

func TestAChangeThatCannotBeAuditedIsNotAcknowledged(t *testing.T) {
	t.Parallel()
	s, w := newSite(t), httptest.NewRecorder()
	core, logs := observer.New(zap.ErrorLevel)
	served := newServer(s.control, zap.New(core), nil)
	r := httptest.NewRequest("PUT", d, nil)
	r.Header.Set("Authorization", "Bearer "+token)
	served.gate.Serve(access.Door{Via: store.ViaREST, Fail: served.fail}, w, r, func(w http.ResponseWriter, r *http.Request) error {
		access.Of(r).Intend("store the network", "plant", true)
		s.must(s.store.Close())
		httpio.Send(w, http.StatusOK, jsonType, []byte("stored"))
		return nil
	})
	equal(s.fixture, w.Code, 503)
	s.says(w.Body.String(), "was carried out", "!stored")
	s.says(fmt.Sprint(logs.All()[0].ContextMap()), "store the network")
}

func TestARequestThatFailsHalfwayIsAuditedDomainByDomain(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	const other = "/api/v1/domains/works"
	s.grant(store.Token{Name: "ann", Role: store.RoleEngineer})
	s.do(201, "PUT", d, legacyPlant)
	s.do(201, "PUT", other, legacyPlant+"policy: {uni: deploy}")
	s.as("ann", 403, "POST", uniRPC+"compute_all_streams", "")
	s.says(s.trail(d + "/audit")[1], "ann | engineer | uni | done | call compute_all_streams | admitted")
	s.says(s.trail(other + "/audit")[1], "ann | engineer | uni | refused")
}
