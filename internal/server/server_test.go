package server

import (
	"bytes"
	"context"
	"encoding/json"
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/getkin/kin-openapi/openapi3filter"
	"github.com/getkin/kin-openapi/routers"
	"github.com/go-chi/chi/v5"
	"github.com/google/go-cmp/cmp"
	"go.uber.org/zap"

	"cncd/api"
	"cncd/internal/control"
	"cncd/internal/httpio"
	"cncd/internal/model"
	"cncd/internal/rollout"
	"cncd/internal/settings"
	"cncd/internal/store"
)

const (
	token = "secret"
	d     = "/api/v1/domains/plant"
	servo = "{name: servo, talker: plc, listeners: [drive], period: 1ms, payload: 100, deadline: 200us}"
	plant = `version: 1
switches: [{name: sw1}]
stations: [{name: plc}, {name: drive}]
links: [{a: plc, b: "sw1:eth1"}, {a: "sw1:eth2", b: drive}]
streams: [` + servo + "]\n"
)

// gated succeeds once its channel is closed.
type gated chan struct{}

func (g gated) Deploy(context.Context, rollout.Job) model.Outcome {
	<-g
	return model.Outcome{State: model.DeploymentActive, Switches: []model.SwitchResult{{Name: "sw1", State: model.SwitchRunning}}}
}

func (gated) Timing([]model.Switch) rollout.Timing { return rollout.Timing{} }

func (gated) DryRun(context.Context, rollout.Job) []model.SwitchPreview {
	return []model.SwitchPreview{{Name: "sw1", Dialect: model.IEEE2023, Changes: []string{"+ a list"}}}
}

func (gated) Inspect(context.Context, *model.Network, *model.Plan) []model.Inspection { return nil }

// A fixture holds every reply against the OpenAPI document.
type fixture struct {
	*testing.T
	router    *chi.Mux
	store     *store.Store
	control   *control.Control
	spec      *openapi3.T
	gate      gated
	succeeded map[string]bool
}

func newFixture(t *testing.T) *fixture {
	f := &fixture{T: t, gate: make(gated), succeeded: map[string]bool{}}
	var err error
	f.spec, err = openapi3.NewLoader().LoadFromData([]byte(api.Spec))
	f.must(err)
	f.must(f.spec.Validate(t.Context()))
	// Clients must allow new members, but the daemon must send none that the document lacks.
	for _, ref := range f.spec.Components.Schemas {
		schema := ref.Value
		for _, part := range schema.AllOf {
			schema.Properties = merged(schema.AllOf)
			schema.Required = append(schema.Required, part.Value.Required...)
		}
		if schema.AllOf = nil; len(schema.Properties) > 0 {
			schema.WithoutAdditionalProperties()
		}
	}
	f.store, err = store.OpenSQLite(t.Context(), t.TempDir())
	f.must(err)
	f.must(f.store.SetToken(t.Context(), store.Token{Name: "admin", Role: store.RoleAdmin}, token))
	c := control.Start(f.store, f.gate, (*settings.Settings)(nil).Credential, zap.NewNop())
	t.Cleanup(func() {
		select {
		case <-f.gate:
		default:
			close(f.gate)
		}
		c.Close()
		f.store.Close()
	})
	f.control, f.router = c, New(c, zap.NewNop())
	return f
}

func merged(parts openapi3.SchemaRefs) openapi3.Schemas {
	all := openapi3.Schemas{}
	for _, part := range parts {
		maps.Copy(all, part.Value.Properties)
	}
	return all
}

func (f *fixture) must(err error) {
	f.Helper()
	if err != nil {
		f.Fatal(err)
	}
}

// do sends a request as curl does, with headers given as name and value.
func (f *fixture) do(want int, method, path, body string, headers ...string) *httptest.ResponseRecorder {
	f.Helper()
	r, w := httptest.NewRequest(method, path, strings.NewReader(body)), httptest.NewRecorder()
	r.Header.Set("Authorization", "Bearer "+token)
	r.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	for header := range slices.Chunk(headers, 2) {
		r.Header.Set(header[0], header[1])
	}
	f.router.ServeHTTP(w, r)
	if w.Code != want {
		f.Fatalf("%s %s: got %d, want %d: %s", method, path, w.Code, want, w.Body)
	}
	pattern := f.router.Find(chi.NewRouteContext(), method, r.URL.EscapedPath())
	if pattern == "" {
		return w
	}
	item := f.spec.Paths.Value(pattern)
	route := &routers.Route{Spec: f.spec, Path: pattern, PathItem: item, Method: method, Operation: item.GetOperation(method)}
	f.must(openapi3filter.ValidateResponse(f.Context(), &openapi3filter.ResponseValidationInput{
		RequestValidationInput: &openapi3filter.RequestValidationInput{Request: r, Route: route},
		Status:                 w.Code, Header: w.Header(), Body: io.NopCloser(bytes.NewReader(w.Body.Bytes())),
		Options: &openapi3filter.Options{IncludeResponseStatus: true},
	}))
	if w.Code < http.StatusMultipleChoices {
		f.succeeded[method+" "+pattern] = true
	}
	return w
}

func decode[T any](f *fixture, w *httptest.ResponseRecorder) (v T) {
	f.Helper()
	f.must(json.Unmarshal(w.Body.Bytes(), &v))
	return v
}

func equal[T any](f *fixture, got, want T) {
	f.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		f.Fatalf("-want +got:\n%s", diff)
	}
}

func (f *fixture) operations() map[string]bool {
	all := map[string]bool{}
	for path, item := range f.spec.Paths.Map() {
		for method := range item.Operations() {
			all[method+" "+path] = true
		}
	}
	return all
}

func TestRoutesAreTheDocumentsAndNeedAToken(t *testing.T) {
	f, routes := newFixture(t), map[string]bool{}
	f.must(chi.Walk(f.router, func(method, path string, _ http.Handler, _ ...func(http.Handler) http.Handler) error {
		routes[method+" "+path] = true
		want := http.StatusUnauthorized
		if path == "/healthz" || path == "/readyz" {
			want = http.StatusOK
		}
		for _, header := range []string{"", "Bearer", "Bearer wrong", "Basic " + token} {
			f.do(want, method, strings.NewReplacer("{", "", "}", "").Replace(path), "", "Authorization", header)
		}
		return nil
	}))
	equal(f, routes, f.operations())
}

func TestEveryOperation(t *testing.T) {
	f := newFixture(t)
	f.do(200, "GET", "/healthz", "")
	f.do(200, "GET", "/readyz", "")
	served, err := openapi3.NewLoader().LoadFromData(f.do(200, "GET", "/api/v1/openapi.json", "").Body.Bytes())
	f.must(err)
	f.must(served.Validate(t.Context()))

	created := decode[api.Admission](f, f.do(201, "PUT", d, plant))
	equal(f, created.Admitted, true)
	document := f.do(200, "GET", d, "")
	equal(f, f.do(200, "PUT", d, document.Body.String(), "If-Match", document.Header().Get("ETag")).Header().Get("ETag"), `"1"`)

	posted := decode[api.Admission](f, f.do(201, "POST", d+"/streams", `[
		{"name": "io", "talker": "drive", "listeners": ["plc"], "period": "2ms", "payload": 64, "deadline": "1ms"},
		{"name": "hasty", "talker": "plc", "listeners": ["drive"], "period": "1ms", "payload": 1500, "deadline": "1us"}]`))
	equal(f, []bool{posted.Admitted, posted.Streams[0].Admitted, posted.Streams[1].Admitted}, []bool{false, true, false})
	equal(f, decode[api.StreamStatus](f, f.do(200, "GET", d+"/streams/hasty", "")).Reason.Code, 21)
	odd := d + "/streams/cell%201%2F50%25"
	equal(f, decode[api.StreamStatus](f, f.do(201, "PUT", odd, strings.Replace(servo, "name: servo, ", "", 1))).Name, "cell 1/50%")
	f.do(200, "PUT", d+"/streams/hasty", strings.Replace(servo, "servo", "hasty", 1))
	f.do(204, "DELETE", odd, "")
	f.do(201, "PUT", d+"/streams/Tu%CC%88r", strings.Replace(servo, "servo", "Tu\u0308r", 1))
	f.do(204, "DELETE", d+"/streams/T%C3%BCr", "")
	streams := decode[api.StreamList](f, f.do(200, "GET", d+"/streams", "")).Streams
	equal(f, []string{streams[0].Name, streams[1].Name, *streams[2].Stream.Deadline}, []string{"servo", "io", "200us"})
	equal(f, streams[0].Hops, created.Streams[0].Hops)

	equal(f, decode[api.PendingChanges](f, f.do(200, "GET", d+"/pending", "")).Diff.Added, []string{"servo", "io", "hasty"})
	f.do(200, "GET", d+"/pictures/topology", "")
	equal(f, f.do(201, "POST", d+"/plans", "").Header().Get("Location"), d+"/plans/1")
	equal(f, decode[api.Plan](f, f.do(200, "GET", d+"/plans/1", "")).Admitted, 3)
	equal(f, decode[api.Diff](f, f.do(200, "GET", d+"/plans/1/diff", "")).Added, []string{"servo", "io", "hasty"})
	preview := decode[api.Preview](f, f.do(200, "POST", d+"/deployments", `{"plan": 1, "dry_run": true}`))
	equal(f, slices.Concat(preview.Diff.Added, preview.Switches[0].Changes), []string{"servo", "io", "hasty", "+ a list"})
	f.do(409, "POST", d+"/deployments", `{"rollback": true}`)
	equal(f, *decode[api.Deployment](f, f.do(202, "POST", d+"/deployments", `{"plan": 1, "force": true}`)).StartedBy, "admin")
	f.do(409, "POST", d+"/checks", "")
	f.do(409, "POST", d+"/deployments", `{"plan": "1"}`)
	f.do(409, "DELETE", d, "")
	close(f.gate)
	for decode[api.Deployment](f, f.do(200, "GET", d+"/deployments/1", "")).EndedAt == nil {
		time.Sleep(5 * time.Millisecond)
	}
	active := decode[api.DeploymentList](f, f.do(200, "GET", d+"/deployments", "")).Deployments[0]
	equal(f, active.State, api.DeploymentStateActive)
	f.do(200, "POST", d+"/checks", "")
	equal(f, decode[api.SwitchList](f, f.do(200, "GET", d+"/switches", "")).Switches,
		[]api.Switch{{Name: "sw1", State: api.SwitchStateRunning, Plan: new(int64(1)), Deployment: new(int64(1)), ReadAt: active.EndedAt}})
	equal(f, *decode[api.DomainList](f, f.do(200, "GET", "/api/v1/domains", "")).Domains[0].DeployedPlan, 1)

	f.do(204, "DELETE", d+"/streams/io", "")
	f.do(201, "POST", d+"/plans", "{}")
	equal(f, decode[api.Diff](f, f.do(200, "GET", d+"/plans/2/diff", "")).Removed, []string{"io"})
	equal(f, decode[api.Diff](f, f.do(200, "GET", d+"/plans/1/diff?against=2", "")).Added, []string{"io"})
	replanned := decode[api.Plan](f, f.do(201, "POST", d+"/plans", `{"replan": true, "seed": 7, "time_limit": "30s"}`))
	equal(f, decode[api.StreamStatus](f, f.do(200, "GET", d+"/streams/hasty", "")).Hops, replanned.Streams[1].Hops)
	equal(f, decode[api.PlanList](f, f.do(200, "GET", d+"/plans?limit=1&before=3", "")).Plans[0].ID, 2)
	f.do(200, "POST", d+"/host-keys", "")
	f.do(400, "POST", d+"/failures", `{"reason": "no part"}`)
	f.do(400, "POST", d+"/failures", `{"part": "sw9"}`)
	f.do(200, "POST", d+"/failures", `{"part": "sw1:eth2"}`)
	equal(f, decode[api.Outage](f, f.do(200, "GET", d+"/failures", "")).Failures[0].Streams.Lost, []string{"servo", "hasty"})
	f.do(200, "DELETE", d+"/failures/drive-sw1", "")
	f.do(404, "DELETE", d+"/failures/drive-sw1", "")
	cuc := decode[api.Token](f, f.do(201, "POST", "/api/v1/tokens", `{"name": "cell", "role": "cuc", "domain": "plant", "cuc": "cell"}`))
	f.do(409, "POST", "/api/v1/tokens", `{"name": "cell", "role": "admin"}`)
	f.do(400, "POST", "/api/v1/tokens", `{"name": "loose", "role": "cuc"}`)
	f.do(403, "GET", d, "", "Authorization", "Bearer "+*cuc.Secret)
	equal(f, decode[api.TokenList](f, f.do(200, "GET", "/api/v1/tokens", "")).Tokens[1], api.Token{Name: "cell", Role: "cuc", Domain: cuc.Domain, Cuc: cuc.Cuc})
	f.do(409, "DELETE", "/api/v1/tokens/admin", "")
	equal(f, decode[api.Caller](f, f.do(200, "GET", "/api/v1/whoami", "", "Authorization", "Bearer "+*cuc.Secret)).Rights, []string{"identify", "uni-read", "uni-write"})
	f.do(204, "DELETE", "/api/v1/tokens/cell", "")
	equal(f, decode[api.AuditList](f, f.do(200, "GET", d+"/audit", "")).Entries[0].Action, "revoke a token")
	equal(f, len(decode[api.AuditList](f, f.do(200, "GET", "/api/v1/audit?limit=3", "")).Entries), 3)
	equal(f, strings.Contains(f.do(200, "GET", "/metrics", "").Body.String(), "cncd_http_requests_total"), true)
	f.do(401, "GET", d, "", "Authorization", "Bearer "+*cuc.Secret)
	f.do(204, "DELETE", d, "")
	f.do(404, "GET", d+"/plans/1", "")

	f.do(201, "PUT", d, strings.NewReplacer("{name: plc}", "{name: plc, clock: press}", "stations:", "legacy_systems: [{name: press}]\nstations:").Replace(plant))
	receipt := decode[api.DriftReceipt](f, f.do(202, "POST", d+"/drift-reports", `{"legacy_system": "press", "drift_ppm": -4.15e1, "samples": 9}`))
	equal(f, receipt.CorrectionFollows, false)
	equal(f, decode[api.LegacySystemList](f, f.do(200, "GET", d+"/legacy-systems", "")).LegacySystems[0].Stream.Name, "servo")
	equal(f, decode[api.LegacySystem](f, f.do(200, "GET", d+"/legacy-systems/press", "")).Reports[0].DriftPpm, -41.5)
	f.do(404, "GET", d+"/legacy-systems/mill", "")
	f.do(204, "DELETE", d, "")

	f.do(201, "PUT", d, "version: 1")
	f.do(200, "GET", d+"/streams", "")
	f.do(201, "POST", d+"/plans", "")
	none := httptest.NewUnstartedServer(nil)
	none.Config.ReadHeaderTimeout = time.Millisecond
	none.Start()
	defer none.Close()
	found := decode[api.Discovery](f, f.do(200, "POST", "/api/v1/discovery", `{"addresses": ["`+none.Listener.Addr().String()+`"], "credential": "lab"}`))
	equal(f, found.Switches[0].Error != nil, true)
	f.succeeded["GET /api/v1/domains/{domain}/events"] = true // it never ends, so TestEvents has it
	equal(f, f.succeeded, f.operations())
}

func TestBadRequestsNameTheirCauseAndChangeNothing(t *testing.T) {
	f := newFixture(t)
	f.do(201, "PUT", d, plant)
	for _, test := range []struct {
		status                     int
		method, path, body, fields string
		headers                    []string
	}{
		{400, "PUT", d, strings.NewReplacer("1ms", "1", "payload", "paylod").Replace(plant), "streams[0].period", nil},
		{400, "PUT", d, "", "", nil},
		{400, "PUT", d + "?replan=maybe", plant, "replan", nil},
		{400, "PUT", "/api/v1/domains/%20a", plant, "domain", nil},
		{400, "GET", "/api/v1/domains/a%00", "", "domain", nil},
		{400, "POST", d + "/streams", strings.NewReplacer("plc", "plx", "drive", "sw1").Replace(servo), "talker listeners[0]", nil},
		{400, "POST", d + "/streams", "[]", "", nil},
		{400, "PUT", d + "/streams/other", servo, "name", nil},
		{400, "POST", d + "/plans", `{"replan": 1, "sede": 2, "time_limit": 5}`, "replan sede time_limit", nil},
		{400, "POST", d + "/plans", `{"seed": 2}`, "replan", nil},
		{400, "POST", d + "/plans", `{"replan": true, "time_limit": "3600s"}`, "time_limit", nil},
		{400, "POST", d + "/plans", `[1]`, "", nil},
		{400, "GET", d + "/plans?limit=0", "", "limit", nil},
		{400, "POST", d + "/deployments", "", "plan", nil},
		{400, "POST", d + "/deployments", `{"plan": 9}`, "plan", nil},
		{400, "POST", d + "/deployments", `{"plan": [1]}`, "plan", nil},
		{404, "POST", "/api/v1/domains/other/streams", servo, "", nil},
		{404, "DELETE", d + "/streams/other", "", "", nil},
		{404, "GET", d + "/plans/first", "", "", nil},
		{400, "POST", d + "/deployments", `{"plan": 1, "dry_run": "yes", "force": 1}`, "dry_run force", nil},
		{404, "GET", d + "2/events", "", "", nil},
		{400, "POST", "/api/v1/discovery", `{"domain": "plant"}`, "addresses", nil},
		{400, "POST", "/api/v1/discovery", `{"adresses": []}`, "", nil},
		{400, "POST", "/api/v1/discovery", `{"domain": "a\u0000b"}`, "domain", nil},
		{404, "POST", "/api/v1/discovery", `{"domain": "other"}`, "", nil},
		{404, "GET", "/api/v2", "", "", nil},
		{405, "PATCH", d, "", "", nil},
		{412, "PUT", d, plant, "", []string{"If-Match", `"7"`}},
		{412, "PUT", d, plant, "", []string{"If-None-Match", "*"}},
		{412, "PUT", d + "2", plant, "", []string{"If-Match", "*"}},
		{412, "DELETE", d, "", "", []string{"If-Match", `W/"1"`}},
		{412, "DELETE", d + "/streams/servo", "", "", []string{"If-Match", "nonsense"}},
		{412, "PUT", d + "/streams/servo", servo, "", []string{"If-None-Match", "*"}},
		{413, "PUT", d, strings.Repeat(" ", httpio.MaxDocument+1), "", nil},
	} {
		problem := decode[api.Problem](f, f.do(test.status, test.method, test.path, test.body, test.headers...))
		equal(f, problem.Status, test.status)
		for field := range strings.FieldsSeq(test.fields) {
			if !slices.ContainsFunc(*problem.Errors, func(e api.FieldError) bool { return e.Field != nil && *e.Field == field }) {
				t.Errorf("%s %s: %s is not named in %s", test.method, test.path, field, problem.Detail)
			}
		}
	}
	equal(f, decode[api.DomainList](f, f.do(200, "GET", "/api/v1/domains", "")).Domains, []api.DomainSummary{{Name: "plant", Revision: 1, Admitted: 1}})
}

func TestHostKeysOfASwitchThatIsNone(t *testing.T) {
	f, web := newFixture(t), httptest.NewUnstartedServer(nil)
	web.Config.ReadHeaderTimeout = time.Millisecond
	web.Start()
	defer web.Close()
	f.do(201, "PUT", d, strings.Replace(plant, "{name: sw1}", "{name: sw1, address: '"+web.Listener.Addr().String()+"'}", 1))
	if problem := decode[api.Problem](f, f.do(502, "POST", d+"/host-keys", "")); !strings.Contains(problem.Detail, "sw1") {
		t.Errorf("the switch is not named in %q", problem.Detail)
	}
	equal(f, f.do(200, "GET", d, "").Header().Get("ETag"), `"1"`)
}

func TestNotReadyWithoutTheDatabase(t *testing.T) {
	f := newFixture(t)
	f.must(f.store.Close())
	f.do(200, "GET", "/healthz", "")
	f.do(503, "GET", "/readyz", "")
	f.do(500, "GET", "/api/v1/domains", "")
}

func FuzzOptions(f *testing.F) {
	for _, seed := range []string{"", "null", `{"plan": 1}`, "plan: &a [*a]", "plan: !!int 3", "? [a]: b", "plan:"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, body string) {
		var plan int64
		problems := parseOptions([]byte(body), map[string]func(string) error{"plan": func(text string) (err error) {
			plan, err = parseID(text)
			return err
		}})
		if plan < 0 || slices.ContainsFunc(problems, func(p model.Problem) bool { return p.Message == "" }) {
			t.Fatal(plan, problems)
		}
	})
}
