package uni_test

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"go.uber.org/zap/zaptest"

	"cncd/internal/control"
	"cncd/internal/model"
	"cncd/internal/rollout"
	"cncd/internal/server"
	"cncd/internal/settings"
	"cncd/internal/store"
	"cncd/internal/testenv"
)

const (
	mod     = "ieee802-dot1q-cnc-config:"
	top     = "/restconf/data/" + mod + "cnc-config"
	domain  = top + "/domain=cell"
	cuc     = domain + "/cuc=line%2F1"
	rest    = "/api/v1/domains/cell"
	compute = "/restconf/operations/" + mod + "compute_planned_and_modified_streams"
	asXML   = "application/yang-data+xml"
	cell    = `version: 1
switches: [{name: sw1}, {name: sw2}]
legacy_systems: [{name: press}]
stations:
  - {name: plc, mac: "02:00:00:00:00:0a"}
  - {name: near, mac: "02:00:00:00:00:0b"}
  - {name: far, mac: "02:00:00:00:00:0c"}
  - {name: slow, mac: "02:00:00:00:00:0d"}
  - {name: ram, mac: "02:00:00:00:00:0e", clock: press}
links: [{a: plc, b: sw1}, {a: near, b: sw1}, {a: sw1, b: sw2}, {a: far, b: sw2}, {a: slow, b: sw2, speed: 10Mbps}, {a: ram, b: sw2}]
`
)

// switches take every plan at once, unless they are broken.
type switches struct{ broken atomic.Bool }

func (s *switches) Deploy(_ context.Context, job rollout.Job) model.Outcome {
	if s.broken.Load() {
		return model.Outcome{State: model.DeploymentFailed}
	}
	outcome := model.Outcome{State: model.DeploymentActive}
	for _, sw := range job.Network.Switches {
		outcome.Switches = append(outcome.Switches, model.SwitchResult{Name: sw.Name, State: model.SwitchRunning})
	}
	return outcome
}

func (*switches) Timing([]model.Switch) rollout.Timing                                    { return rollout.Timing{} }
func (*switches) DryRun(context.Context, rollout.Job) []model.SwitchPreview               { return nil }
func (*switches) Inspect(context.Context, *model.Network, *model.Plan) []model.Inspection { return nil }

type fixture struct {
	*testing.T
	*switches
	url, token string
	header     http.Header
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func start(t *testing.T, policy string) *fixture {
	t.Parallel()
	f, db := &fixture{T: t, switches: &switches{}, token: "secret"}, must(store.OpenSQLite(t.Context(), t.TempDir()))
	must(0, db.SetToken(t.Context(), store.Token{Name: "admin", Role: store.RoleAdmin}, f.token))
	log := zaptest.NewLogger(t)
	c := control.Start(db, f.switches, (*settings.Settings)(nil).Credential, log)
	web := httptest.NewServer(server.Handler(c, log))
	t.Cleanup(func() {
		web.Close()
		c.Close()
		db.Close()
	})
	f.url = web.URL
	f.do(201, "PUT", rest, cell+"policy: {reconcile: off, uni: "+policy+"}")
	f.do(201, "POST", domain, `{"`+mod+`cuc": [{"cuc-id": "line/1"}]}`)
	return f
}

func (f *fixture) request(method, path, body string, headers ...string) *http.Response {
	r := must(http.NewRequestWithContext(f.Context(), method, f.url+path, strings.NewReader(body)))
	r.Header.Set("Authorization", "Bearer "+f.token)
	if r.Header.Set("Content-Type", "application/yang-data+json"); strings.HasPrefix(body, "<") {
		r.Header.Set("Content-Type", asXML)
	}
	for header := range slices.Chunk(headers, 2) {
		r.Header.Set(header[0], header[1])
	}
	return must(http.DefaultClient.Do(r))
}

// A text is a reply's body.
type text struct {
	*testing.T
	string
}

// do sends a request, with headers given as name and value.
func (f *fixture) do(want int, method, path, body string, headers ...string) text {
	f.Helper()
	reply := f.request(method, path, body, headers...)
	defer reply.Body.Close()
	got := string(must(io.ReadAll(reply.Body)))
	if f.header = reply.Header; reply.StatusCode != want {
		f.Fatalf("%s %s: got %s, want %d: %s", method, path, reply.Status, want, got)
	}
	return text{f.T, got}
}

func (f *fixture) get(path string, headers ...string) text {
	f.Helper()
	return f.do(200, "GET", path, "", headers...)
}

// has requires each pattern to match, or with a leading ! not to.
func (x text) has(patterns ...string) text {
	x.Helper()
	for _, pattern := range patterns {
		if bare, absent := strings.CutPrefix(pattern, "!"); regexp.MustCompile(bare).MatchString(x.string) == absent {
			x.Fatalf("want %s in\n%s", pattern, x.string)
		}
	}
	return x
}

func (x text) find(pattern string) string {
	x.Helper()
	return regexp.MustCompile(pattern).FindStringSubmatch(x.has(pattern).string)[1]
}

// lint holds a document of one of yanglint's types against the official modules.
func (x text) lint(kind string, more ...string) {
	x.Helper()
	official, file := testenv.Shared(x.T, "yang", "ieee-2023"), filepath.Join(x.TempDir(), "data.json")
	if strings.HasPrefix(x.string, "<") {
		file = strings.Replace(file, "data.json", "data.xml", 1)
	}
	write(file, x.string)
	args := slices.Concat([]string{"-p", official, "-t", kind}, more, []string{filepath.Join(official, "ieee802-dot1q-cnc-config.yang"), file})
	if out, err := exec.Command(testenv.Program(x.T, "yanglint", "libyang2-tools"), args...).CombinedOutput(); err != nil {
		x.Fatalf("yanglint: %v\n%s\n%s", err, out, x.string)
	}
}

// listen returns a function that waits for the next notification.
func (f *fixture) listen(format string) func() text {
	reply, events := f.request("GET", "/restconf/streams/NETCONF/"+format, ""), make(chan string, 100) //nolint:bodyclose // its reader closes it
	go func() {
		defer reply.Body.Close()
		for lines := bufio.NewScanner(reply.Body); lines.Scan(); {
			if data, ok := strings.CutPrefix(lines.Text(), "data: "); ok {
				events <- data
			}
		}
	}()
	return func() text {
		f.Helper()
		select {
		case data := <-events:
			return text{f.T, data}
		case <-time.After(time.Minute):
			f.Fatal("no notification came")
			return text{}
		}
	}
}

func id(n int) string { return fmt.Sprintf("02-00-00-00-00-0a:00-%02x", n) }

func at(n int) string { return cuc + "/stream=" + strings.Replace(id(n), ":", "%3A", 1) }

func station(mac string) string {
	return `"end-station-interfaces": [{"mac-address": "02-00-00-00-00-` + mac + `", "interface-name": "eth/0,1"}]`
}

func listener(index int, mac string, maxLatency int) string {
	return fmt.Sprintf(`{"index": %d, %s, "user-to-network-requirements": {"max-latency": %d}}`, index, station(mac), maxLatency)
}

const timeAware = `, "time-aware": {"earliest-transmit-offset": 100000, "latest-transmit-offset": 900000, "jitter": 0}`

// stream is a request from the PLC, in which each pair of edits replaces a text.
func stream(n int, listeners string, edits ...string) string {
	return strings.NewReplacer(edits...).Replace(fmt.Sprintf(`{"%sstream": [{"stream-id": %q, "talker": {%s,
		"data-frame-specification": [{"index": 1, "ieee802-vlan-tag": {"priority-code-point": 4, "vlan-id": 7}}],
		"traffic-specification": {"interval": {"numerator": 1, "denominator": 1000}, "max-frame-size": 100%s}},
		"listener": [%s]}]}`, mod, id(n), station("0a"), timeAware, listeners))
}

func write(file, text string) { must(0, os.WriteFile(file, []byte(text), 0o600)) }
