package e2e

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"cncd/internal/testenv"
)

func TestTheUNIWalkThrough(t *testing.T) {
	t.Parallel()
	testenv.Program(t, "curl", "curl")
	u := newUser(t, "USER=anyone")
	switches := u.command("emulate", filepath.Join(testenv.Root(t), "examples", "cell.yaml"), "--write", "cell.yaml")
	must(t, switches.Start())
	t.Cleanup(func() { _ = switches.Wait() }) // the test's end kills it
	eventually(t, "the switches listen", func() bool {
		text, _ := os.ReadFile(filepath.Join(u.home, "cell.yaml"))
		return strings.Contains(string(text), "links:")
	})
	u.write("settings.yaml", "credentials: {emulator: {username: admin, password_env: USER}}")
	u.env = append(u.env, "CNCD_SERVER="+u.serve("--config", "settings.yaml").url)

	out := u.follow("api.md")
	for _, want := range []string{
		`"stream-status":"configured"`, `"talker-status":"ready","listener-status":"ready","failure-code":0`, `"time-aware-offset":100000`,
		`plc > sw1 > sw2 > \{drive, hmi\}`, `sw1 .*running`, `sw2 .*running`,
	} {
		if !regexp.MustCompile(want).MatchString(out) {
			t.Errorf("the walk-through does not print %s:\n%s", want, out)
		}
	}
	if history := u.run(0, "history"); len(regexp.MustCompile(`uni +cncd +active`).FindAllString(history, -1)) != 3 {
		t.Errorf("want three deployments for the CUC:\n%s", history)
	}
	u.run(0, "token list", "cell-cuc")
	u.run(0, "token revoke cell-cuc")
	u.run(1, "token revoke cell-cuc", "there is no token")
}

func TestAQdjDocumentIsPlannedOffline(t *testing.T) {
	t.Parallel()
	u, document := newUser(t), testenv.Shared(t, "uni", "intel-scenario-1.xml")
	u.write("net.yaml", `version: 1
switches: [{name: sw}]
stations:
  - {name: a, mac: aa-bb-cc-dd-ee-01}
  - {name: b, mac: aa-bb-cc-dd-ee-02}
  - {name: c, mac: aa-bb-cc-dd-ee-03}
  - {name: d, mac: aa-bb-cc-dd-ee-04}
  - {name: e, mac: aa-bb-cc-dd-ee-05}
links: [{a: a, b: sw}, {a: b, b: sw}, {a: c, b: sw}, {a: d, b: sw}, {a: e, b: sw}]`)
	// Its first two streams must both leave one talker at offset 0.
	u.run(3, "plan net.yaml "+document, "3 of 4 streams admitted", "REFUSED aa-bb-cc-dd-ee-01:00-02",
		"ignored /interfaces", "talker/interface-configuration, which is for the CNC to fill in")
	u.run(3, "plan net.yaml --json "+document, `"destination":"01:00:5e:7f:01:03"`)
	u.run(3, "simulate net.yaml "+document, "3 guarantees kept, 0 broken")
	u.write("bad.json", `{"ieee802-dot1q-cnc-config:cnc-config": {"domain": [{"domain-id": "d", "cuc": [{"cuc-id": "c", "stream": [{"stream-id": "7"}]}]}]}}`)
	u.run(1, "plan net.yaml bad.json", "bad.json: ", "cuc[cuc-id='c']/stream/stream-id")
}
