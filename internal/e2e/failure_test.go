package e2e

import (
	"slices"
	"strings"
	"testing"

	"cncd/api"
)

func TestARingSurvivesACutCableAndADeadSwitch(t *testing.T) {
	t.Parallel()
	ring := func(keys [3]string) string {
		return strings.Replace(line(keys, outputs, feedback), "links:\n", "links:\n  - {a: \"sw3:eth3\", b: \"sw1:eth3\"}\n", 1) +
			"policy: {failure: deploy, check_interval: 200ms}\n"
	}
	u := newUser(t, withToken)
	fleet, switches := u.emulateText(ring([3]string{}), nil)
	d := u.serve("--config", "settings.yaml", "--switch-timeout", "5s")
	run := func(status int, line string, says ...string) {
		t.Helper()
		u.run(status, line+" --server "+d.url, says...)
	}
	// recovery waits for a deployment that the daemon starts, and returns its plan.
	recovery := func(id int64) int {
		t.Helper()
		var list []api.Deployment
		eventually(t, "the daemon deploys", func() bool {
			list = call[api.DeploymentList](d, 200, "GET", "/deployments", "").Deployments
			return list[0].ID >= id
		})
		d.awaitActive(id)
		if list[0].Cause != "failure" {
			t.Fatalf("the cause is %s", list[0].Cause)
		}
		return int(list[0].Plan)
	}
	u.write("plant.yaml", ring(pinned(switches)))
	run(0, "apply plant.yaml")
	run(0, "deploy")

	fleet.Switch("sw1").SetLink("eth2", false)
	detour := d.plan(recovery(2))
	checkRunning(t, switches, detour)
	if hops := detour.Stream("outputs").Hops; len(hops) != 4 {
		t.Fatalf("outputs does not go round the ring: %v", hops)
	}
	run(0, "status", "has the current admissions", "link sw1:eth2-sw2:eth1 is down", "found by a check", "Rerouted: outputs")
	run(0, "apply plant.yaml", "Marked down")
	fleet.Switch("sw1").SetLink("eth2", true)
	if hops := d.plan(recovery(3)).Stream("outputs").Hops; !slices.Equal(hops, detour.Stream("outputs").Hops) {
		t.Fatalf("outputs has moved again: %v", hops)
	}
	run(0, "failure list", "No link or switch is down")

	power := func(on bool) {
		fleet.Switch("sw3").SetReachable(on)
		fleet.Switch("sw3").SetLink("eth1", on)
		fleet.Switch("sw3").SetLink("eth3", on)
	}
	power(false)
	recovery(4)
	run(0, "status", "switch sw3 is down", "Rerouted: outputs", "for all or some listeners: feedback")
	power(true)
	back := d.plan(recovery(5))
	checkRunning(t, switches, back)
	if back.Refused() > 0 {
		t.Fatalf("a stream has not come back: %+v", back.Streams)
	}

	run(1, "failure declare sw1-sw9", "is no switch and no link")
	run(1, "failure clear sw2", "not listed as down")
	run(0, "failure declare sw2-sw3 --reason works --json", `"declared_by": "admin"`, `"reason": "works"`)
	run(0, "failure clear sw3:eth1", "No link or switch is down")
}
