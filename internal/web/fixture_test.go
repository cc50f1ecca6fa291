package web_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"go.uber.org/zap"

	"cncd/api"
	"cncd/internal/control"
	"cncd/internal/emulator"
	"cncd/internal/netfile"
	"cncd/internal/rollout"
	"cncd/internal/server"
	"cncd/internal/store"
)

const (
	token = "k3y"
	plant = `version: 1
switches: [{name: sw1}, {name: sw2}]
legacy_systems: [{name: press}]
stations: [{name: plc}, {name: drive}, {name: ram, clock: press}, {name: die, clock: press}]
links:
  - {a: plc, b: "sw1:eth1"}
  - {a: "sw1:eth2", b: "sw2:eth2"}
  - {a: drive, b: "sw2:eth1"}
  - {a: ram, b: "sw1:eth3"}
  - {a: die, b: "sw1:eth4"}
streams:
  - {name: servo, talker: plc, listeners: [drive], period: 1ms, payload: 100, deadline: 200us}
  - {name: hasty, talker: plc, listeners: [drive], period: 1ms, payload: 1500, deadline: 1us}
  - {name: stroke, talker: ram, listeners: [die], period: 1ms, payload: 100, deadline: 500us, jitter: 200us}
`
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// A daemon starts with no domain. The switches of the plant are emulated.
type daemon struct {
	url     string
	control *control.Control
	fleet   *emulator.Fleet
	served  *httptest.Server
	// away has every request fail.
	away atomic.Bool
	// stalled keeps the switches from answering.
	stalled atomic.Bool
	// held keeps writes waiting.
	held atomic.Bool
	// writes counts the requests that are not GETs, and leaks those with the token in their address.
	writes, leaks atomic.Int64
}

func startDaemon(t *testing.T) *daemon {
	d := new(daemon)
	stall := func(string, string) emulator.Fault {
		for d.stalled.Load() && t.Context().Err() == nil {
			time.Sleep(5 * time.Millisecond)
		}
		return emulator.None
	}
	fleet := must(emulator.Start(must(netfile.Parse("plant", []byte(plant))), emulator.Options{Fault: stall}))
	t.Cleanup(func() { fleet.Close() })
	db := must(store.OpenSQLite(t.Context(), t.TempDir()))
	t.Cleanup(func() { db.Close() })
	if err := db.SetToken(t.Context(), store.Token{Name: "admin", Role: store.RoleAdmin}, token); err != nil {
		t.Fatal(err)
	}
	c := control.Start(db, &rollout.Deployer{Credential: fleet.Credential}, fleet.Credential, zap.NewNop())
	t.Cleanup(c.Close)

	handler := server.Handler(c, zap.NewNop())
	served := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if d.away.Load() {
			panic(http.ErrAbortHandler)
		}
		if r.Method != http.MethodGet {
			d.writes.Add(1)
			for d.held.Load() && t.Context().Err() == nil {
				time.Sleep(5 * time.Millisecond)
			}
		}
		if strings.Contains(r.RequestURI, token) {
			d.leaks.Add(1)
		}
		handler.ServeHTTP(w, r)
	}))
	t.Cleanup(func() {
		served.CloseClientConnections()
		served.Close()
	})
	d.url, d.served, d.control, d.fleet = served.URL, served, c, fleet
	return d
}

// store adds the plant, with no host keys.
func (d *daemon) store(t *testing.T) {
	network := d.fleet.Network()
	for i := range network.Switches {
		network.Switches[i].HostKey = ""
	}
	must(d.control.PutDomain(t.Context(), "plant", network, false, control.Condition{}))
}

// call makes a request about the plant, as another client would.
func call[T any](t *testing.T, d *daemon, method, path, body string) (reply T) {
	t.Helper()
	r := must(http.NewRequestWithContext(t.Context(), method, d.url+"/api/v1/domains/plant"+path, strings.NewReader(body)))
	r.Header.Set("Authorization", "Bearer "+token)
	response, err := http.DefaultClient.Do(r)
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	text := must(io.ReadAll(response.Body))
	if err := json.NewDecoder(bytes.NewReader(text)).Decode(&reply); err != nil || response.StatusCode >= http.StatusMultipleChoices {
		t.Fatalf("%s %s: %s: %s", method, path, response.Status, text)
	}
	return reply
}

// ended waits for a deployment to end.
func (d *daemon) ended(t *testing.T, id int64) {
	t.Helper()
	for call[api.Deployment](t, d, "GET", fmt.Sprint("/deployments/", id), "").EndedAt == nil {
		time.Sleep(5 * time.Millisecond)
	}
}
