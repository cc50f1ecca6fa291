package e2e

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"cncd/internal/testenv/postgres"
)

func TestApplyDeployStatus(t *testing.T) {
	t.Parallel()
	u := newUser(t)
	switches := u.emulate()
	u.serve("--config", "settings.yaml")
	u.run(0, "status", "no domain yet")
	u.run(1, "deploy", "no domain yet")

	u.write("bad.yaml", line([3]string{}, strings.Replace(outputs, "1ms", "1", 1)))
	u.run(1, "apply bad.yaml", "bad.yaml:15: streams[0].period")

	unpinned := switches
	for i := range unpinned {
		unpinned[i].HostKey = ""
	}
	u.write("plant.yaml", line(pinned(unpinned), outputs))
	u.write("more.yaml", feedback)
	u.run(0, "apply plant.yaml more.yaml", "feedback", "plan 1 of plant")
	u.run(0, "status", "No plan is deployed")
	u.run(1, "deploy", switches[0].HostKey, switches[2].HostKey, "--accept-host-keys")
	u.run(0, "deploy --accept-host-keys", "Pinned "+switches[1].HostKey, "of plan 1: active")
	u.run(0, "status plant", "Plan 1 was deployed last, and has the current admissions")

	// The file has no keys, but the pinned ones stay.
	u.write("hasty.yaml", strings.Replace(setpoint, "200us", "1us", 1))
	var plan storedPlan
	must(t, json.Unmarshal([]byte(u.run(3, "apply plant.yaml hasty.yaml --json", "do not have them: feedback")), &plan))
	u.run(0, "status", "not yet deployed: feedback")
	u.run(0, "status --json", switches[0].HostKey)
	u.run(0, "deploy plant", "of plan 2: active", "refuses 1 stream, which it does not carry: setpoint")
	checkRunning(t, switches, &plan.Plan)

	changed := switches
	changed[0].HostKey = "SHA256:" + strings.Repeat("A", 43)
	u.write("plant.yaml", line(pinned(changed), outputs))
	u.run(0, "apply plant.yaml --replan", "Against plan 2")
	u.run(1, "deploy --plan 1 --accept-host-keys", "The host key of sw1 has changed")
	checkRunning(t, switches, &plan.Plan)

	u.run(1, "deploy --plan 9", "no plan 9")
	u.run(1, "status plnat", `no domain "plnat"`)
	u.run(1, "status --token wrong", "valid token")
	u.run(0, "apply plant.yaml --domain lab")
	u.run(2, "deploy", "lab or plant")
}

func TestClientsFindTheTokenThatTheDaemonMade(t *testing.T) {
	t.Parallel()
	for _, storage := range [][]string{{"--data", "state"}, {"--database", postgres.Start(t).Database(t)}} {
		u := newUser(t)
		for range 2 {
			d := u.serve(storage...)
			u.run(0, "status")
			u.run(0, "status --server "+strings.Replace(d.url, "127.0.0.1", "localhost", 1))
			newUser(t).run(1, "status --server "+d.url, "valid token")
			secrets, _ := filepath.Glob(filepath.Join(u.home, ".config", "cncd", "daemons", "*"))
			for _, pattern := range []string{"state/admin-token", ".config/cncd/admin-token-*"} {
				found, _ := filepath.Glob(filepath.Join(u.home, pattern))
				secrets = append(secrets, found...)
			}
			if len(secrets) != 2 {
				t.Errorf("the token is in %q, want a file and a note", secrets)
			}
			for _, path := range secrets {
				if info, err := os.Stat(path); err != nil || info.Mode() != 0o600 {
					t.Errorf("%s is not private: %v, %v", path, info, err)
				}
			}
			must(t, d.cmd.Process.Signal(syscall.SIGTERM))
			must(t, d.cmd.Wait())
		}
	}
}

func TestServeRefuses(t *testing.T) {
	t.Parallel()
	u := newUser(t)
	d := u.serve("--data", "state")
	u.run(1, "serve --listen 127.0.0.1:0 --data state", "another cncd is using it")
	u.run(1, "serve --data other --listen "+strings.TrimPrefix(d.url, "http://"), "--listen")
	u.run(2, "serve --data state --listen :0", "--allow-plain-http")
	u.run(2, "serve --data state --listen 8021", "host:port")
	u.run(2, "serve --data state --database x", "database")
	u.run(1, "serve --listen 127.0.0.1:0 --yang-dir absent", "--yang-dir")
	u.run(2, "serve --listen 127.0.0.1:0 --switch-timeout 0s", "--switch-timeout")
	u.run(1, "serve --listen 127.0.0.1:0 --config absent.yaml", "absent.yaml")
}
