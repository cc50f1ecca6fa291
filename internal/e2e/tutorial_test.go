package e2e

import (
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"cncd/api"
	"cncd/internal/agent"
	"cncd/internal/model"
	"cncd/internal/testenv"
)

// The tutorial's commands all succeed, and print the lines that it shows, in that order.
func TestTheTutorial(t *testing.T) {
	t.Parallel()
	u := newUser(t)
	out := u.follow("tutorial.md")
	rest := strings.Split(out, "\n")
	for line := range strings.Lines(u.blocks("tutorial.md", "text")) {
		want := strings.Fields(line)
		if len(want) == 0 {
			continue
		}
		i := slices.IndexFunc(rest, func(got string) bool { return slices.Equal(strings.Fields(got), want) })
		if i < 0 {
			t.Fatalf("the tutorial shows %q, but its commands print:\n%s", line, out)
		}
		rest = rest[i+1:]
	}
	_, err := os.Stat(filepath.Join(u.home, "data", "admin-token"))
	must(t, err)
}

// The other commands' examples need a capture, real switches or a fixed port. Package cli parses them.
func TestTheExamplesInTheHelp(t *testing.T) {
	t.Parallel()
	u := newUser(t, "USER=anyone")
	examples := func(commands ...string) {
		for _, command := range commands {
			_, help, _ := strings.Cut(u.run(0, command+" --help", "Examples:"), "Examples:\n")
			script, _, _ := strings.Cut(help, "\n\n")
			u.shell(script)
		}
	}
	must(t, os.Symlink(filepath.Join(testenv.Root(t), "examples"), filepath.Join(u.home, "examples")))
	u.write("topo.csv", "link,q_num,rate,t_proc,t_prop\n\"(0, 1)\",8,1,2000,0\n\"(1, 0)\",8,1,2000,0\n\"(0, 2)\",8,1,2000,0\n\"(2, 0)\",8,1,2000,0\n")
	u.write("task.csv", "stream,src,dst,size,period,deadline,jitter\n0,1,[2],100,1000000,100000,100000\n")
	examples("version", "init", "schema", "plan", "simulate")

	switches := u.command("emulate", "network.yaml", "--write", "emulated.yaml")
	must(t, switches.Start())
	t.Cleanup(func() { _ = switches.Wait() }) // the test's end kills it
	eventually(t, "the switches listen", func() bool {
		return os.Rename(filepath.Join(u.home, "emulated.yaml"), filepath.Join(u.home, "network.yaml")) == nil
	})
	u.shell(`echo "legacy_systems: [{name: press}]" >> network.yaml`)
	u.write("settings.yaml", "credentials: {emulator: {username: admin, password_env: USER}}")
	u.env = append(u.env, "CNCD_SERVER="+u.serve("--config", "settings.yaml").url)
	examples("apply", "deploy", "status", "rollback", "history", "failure", "token")
	examples("failure declare", "failure list", "failure clear", "token create", "token list", "token revoke")
	if got := u.shell(`cncd __complete deploy ""`); !strings.HasPrefix(got, "line-1\n") {
		t.Errorf("the domain is not completed: %s", got)
	}
}

func TestAgentWithJSONAsksTheDaemonForThePeriod(t *testing.T) {
	t.Parallel()
	u := newUser(t, withToken)
	d := u.serve()
	u.write("plant.yaml", `version: 1
name: plant
switches: [{name: sw}]
legacy_systems: [{name: press}]
stations: [{name: ram, mac: "02:00:00:00:00:01", clock: press}, {name: plc}]
links: [{a: ram, b: sw}, {a: sw, b: plc}]
streams: [{name: stroke, talker: ram, listeners: plc, period: 1ms, payload: 64, deadline: 500us, vlan: 77, destination: "03:00:00:00:00:07"}]`)
	u.run(0, "apply plant.yaml --server "+d.url)
	u.writeCapture("press.pcap", time.Now(), 40*model.PPM)
	var got agent.Result
	must(t, json.Unmarshal([]byte(u.run(0, "agent --json --domain plant --legacy-system press --file press.pcap --server "+d.url)), &got))
	if reports := call[api.LegacySystem](d, 200, "GET", "/legacy-systems/press", "").Reports; len(reports) != 1 || math.Abs(got.DriftPPM-40) > 0.05 {
		t.Errorf("want 40 ppm, printed and reported: got %v and %+v", got, reports)
	}
}
