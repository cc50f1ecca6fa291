package e2e

import (
	"compress/gzip"
	"encoding/json"
	"flag"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"cncd/api"
	"cncd/internal/model"
	"cncd/internal/netconf"
	"cncd/internal/store"
)

var recordRelease = flag.String("record-release", "", "write the fixture of this `release`, which must not be out yet, to "+releasesDir)

// everyMechanism is a ring with one stream of each kind, and one that is refused.
func everyMechanism(keys [3]string, policy string) string {
	return fmt.Sprintf(`version: 1
name: plant
policy: {check_interval: 200ms, %s}
switches:
  - {name: sw1, features: [cbs, preemption, psfp, frer, ada], %s}
  - {name: sw2, features: [cbs, preemption, psfp, frer, ada], %s}
  - {name: sw3, features: [cbs, frer], %s}
legacy_systems: [{name: press}]
stations:
  - {name: plc, mac: "02:00:00:00:00:01"}
  - {name: io, mac: "02:00:00:00:00:02", features: [preemption]}
  - {name: drive}
  - {name: button, features: [preemption]}
  - {name: camera, clock: free}
  - {name: scale, clock: free}
  - {name: ram, clock: press, mac: "02:00:00:00:00:07"}
  - {name: die, clock: press}
links:
  - {a: "sw1:eth1", b: "sw2:eth1"}
  - {a: "sw2:eth2", b: "sw3:eth1"}
  - {a: "sw3:eth2", b: "sw1:eth2"}
  - {a: plc, b: "sw1:eth3"}
  - {a: scale, b: "sw1:eth4"}
  - {a: io, b: "sw2:eth3"}
  - {a: button, b: "sw2:eth4"}
  - {a: drive, b: "sw3:eth3"}
  - {a: camera, b: "sw3:eth4"}
  - {a: ram, b: "sw3:eth5"}
  - {a: die, b: "sw3:eth6"}
streams:
  - %s
  - %s
  - {name: safe-stop, talker: plc, listeners: [drive], period: 1ms, payload: 42, deadline: 200us, rank: 0, redundancy: 2}
  - {name: alarm, talker: button, listeners: [io], min_interval: 10ms, payload: 42, deadline: 500us, mechanism: event}
  - {name: weight, talker: scale, listeners: [io], period: 1ms, payload: 64, deadline: 1ms, mechanism: ada}
  - {name: video, talker: camera, listeners: [drive], min_interval: 2ms, payload: 1400, deadline: 5ms, mechanism: cbs}
  - {name: logs, talker: drive, listeners: [plc], payload: 1500}
  - {name: hasty, talker: io, listeners: [plc], period: 1ms, payload: 64, deadline: 1us}
`, policy, keys[0], keys[1], keys[2], outputs, strokes)
}

const (
	releaseCUC     = "/restconf/data/ieee802-dot1q-cnc-config:cnc-config/domain=plant/cuc=cell-cuc"
	releaseRequest = `{"ieee802-dot1q-cnc-config:stream": [{
  "stream-id": "02-00-00-00-00-01:00-01",
  "talker": {
    "end-station-interfaces": [{"mac-address": "02-00-00-00-00-01", "interface-name": ""}],
    "data-frame-specification": [{"index": 1, "ieee802-vlan-tag": {"vlan-id": 100}}],
    "traffic-specification": {
      "interval": {"numerator": 1, "denominator": 1000}, "max-frames-per-interval": 1, "max-frame-size": 100,
      "time-aware": {"earliest-transmit-offset": 100000, "latest-transmit-offset": 900000, "jitter": 0}}},
  "listener": [{"index": 1, "end-station-interfaces": [{"mac-address": "02-00-00-00-00-02", "interface-name": ""}]}]}]}`
)

// TestRecordRelease makes a fixture through the real daemon:
//
//	go test ./internal/e2e -run TestRecordRelease -record-release v1
//
// Never run it for a release that is out. See [releasesDir].
func TestRecordRelease(t *testing.T) {
	if *recordRelease == "" {
		t.Skip("it runs only with -record-release")
	}
	u := newUser(t, withToken)
	fleet, switches := u.emulateText(everyMechanism([3]string{}, ""), nil)
	d := u.serve("--config", "settings.yaml", "--data", "state")
	run := func(status int, line string) string { return strings.TrimSpace(u.run(status, line+" --server "+d.url)) }
	// awaitCause waits for a deployment that the daemon starts.
	awaitCause := func(cause store.Cause) {
		var last api.Deployment
		eventually(t, "a deployment for "+string(cause), func() bool {
			last = call[api.DeploymentList](d, 200, "GET", "/deployments", "").Deployments[0]
			return last.Cause == string(cause)
		})
		d.awaitActive(last.ID)
	}

	// It has expired by the time that answers are recorded, so they stay true.
	d.send(adminToken, "POST", "/api/v1/tokens", `{"name": "visitor", "role": "viewer", "expires_in": "2s"}`)
	u.write("gone.yaml", line([3]string{}, outputs))
	run(0, "apply gone.yaml --domain gone")
	d.send(adminToken, "DELETE", "/api/v1/domains/gone", "")

	u.write("plant.yaml", everyMechanism(pinned(switches), "uni: deploy, failure: deploy, reconcile: repair"))
	run(3, "apply plant.yaml")
	run(0, "deploy")
	call[api.Admission](d, 201, "POST", "/streams", "{name: feedback, talker: drive, listeners: [plc], period: 1ms, payload: 400, deadline: 300us}")
	run(0, "deploy")
	run(0, "rollback")

	cuc := run(0, "token create cell-cuc --role cuc --domain plant")
	d.send(cuc, "POST", releaseCUC, releaseRequest)
	d.send(cuc, "POST", "/restconf/operations/ieee802-dot1q-cnc-config:compute_planned_and_modified_streams", "")
	awaitCause(store.CauseUNI)

	byHand := dial(t, switches[1])
	must(t, byHand.EditConfig(t.Context(), netconf.Candidate, []byte(`<interfaces xmlns="urn:ietf:params:xml:ns:yang:ietf-interfaces"><interface><name>eth3</name>
		<bridge-port xmlns="urn:ieee:std:802.1Q:yang:ieee802-dot1q-bridge"><gate-parameter-table xmlns="urn:ieee:std:802.1Q:yang:ieee802-dot1q-sched-bridge">
		<gate-enabled>false</gate-enabled></gate-parameter-table></bridge-port></interface></interfaces>`)))
	must(t, byHand.Commit(t.Context()))
	awaitCause(store.CauseRepair)

	fleet.Switch("sw2").SetLink("eth2", false)
	awaitCause(store.CauseFailure)

	p := press{d, outOfPhase()}
	p.report()
	eventually(t, "the correction runs", func() bool { c := p.get().Correction; return c != nil && c.State == "running" })
	p.report()

	answers := recordAnswers(d, cuc)
	checkEveryMechanism(d)
	writeRelease(u, switches, answers)
}

func checkEveryMechanism(d *daemon) {
	found := map[model.Mechanism]bool{}
	for _, s := range call[model.Plan](d, 200, "GET", "/streams", "").Streams {
		if found[s.Mechanism] = found[s.Mechanism] || s.Admitted; s.Admitted == (s.Name == "hasty") {
			d.t.Fatalf("%s: admitted is %t: %+v", s.Name, s.Admitted, s.Reason)
		}
	}
	for _, mechanism := range []model.Mechanism{"scheduled", "taless", "ada", "event", "cbs", "best-effort"} {
		if !found[mechanism] {
			d.t.Fatalf("no stream is %s", mechanism)
		}
	}
}

func recordAnswers(d *daemon, cuc string) (answers []recordedAnswer) {
	record := func(token, path string, passing ...string) {
		body := d.send(token, "GET", path, "")
		if len(passing) > 0 {
			var keys map[string]json.RawMessage
			must(d.t, json.Unmarshal(body, &keys))
			for _, key := range passing {
				delete(keys, key)
			}
			var err error
			body, err = json.Marshal(keys)
			must(d.t, err)
		}
		answers = append(answers, recordedAnswer{path, token, body})
	}
	const plant = "/api/v1/domains/plant"
	deployed := call[api.DeploymentList](d, 200, "GET", "/deployments", "").Deployments[0].Plan
	for _, path := range []string{
		"/api/v1/domains", "/api/v1/tokens", plant, plant + "/streams", plant + "/plans", fmt.Sprint(plant, "/plans/", deployed),
		plant + "/plans/1/diff", plant + "/deployments", plant + "/failures",
	} {
		record(adminToken, path)
	}
	var spec struct{ Paths map[string]json.RawMessage }
	must(d.t, json.Unmarshal(d.send(adminToken, "GET", "/api/v1/openapi.json", ""), &spec))
	for _, path := range slices.Sorted(maps.Keys(spec.Paths)) {
		if strings.HasSuffix(path, "/audit") {
			record(adminToken, strings.Replace(path, "{domain}", "plant", 1))
		}
	}
	record(adminToken, plant+"/legacy-systems/press", "state", "reason", "correction", "corrections")
	record(cuc, releaseCUC+"?content=config")
	return answers
}

func writeRelease(u *user, switches [3]netconf.Config, answers []recordedAnswer) {
	t := u.t
	var contents store.Contents
	must(t, json.Unmarshal([]byte(u.run(0, "backup site.gz --data state --json")), &contents))
	for table, rows := range contents.Rows {
		if rows == 0 {
			t.Fatalf("the site has nothing in the table %s", table)
		}
	}
	file, err := os.Open(filepath.Join(u.home, "site.gz"))
	must(t, err)
	defer file.Close()
	unpacked, err := gzip.NewReader(file)
	must(t, err)
	site, err := io.ReadAll(unpacked)
	must(t, err)
	recorded, err := json.MarshalIndent(answers, "", " ")
	must(t, err)

	var pairs []string
	for i, s := range switches {
		pairs = append(pairs, s.Address, switchPlaceholder(i))
	}
	dir := filepath.Join(releasesDir, *recordRelease)
	must(t, os.MkdirAll(dir, 0o755))
	for name, text := range map[string]string{siteFile: string(site), answersFile: string(recorded) + "\n"} {
		must(t, os.WriteFile(filepath.Join(dir, name), []byte(strings.NewReplacer(pairs...).Replace(text)), 0o644))
	}
}
