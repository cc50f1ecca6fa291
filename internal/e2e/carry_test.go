package e2e

import (
	"strings"
	"testing"

	"cncd/api"
	"cncd/internal/model"
)

func TestDryRunsRollbacksAndRepairsKeepACorrection(t *testing.T) {
	t.Parallel()
	u := newUser(t, withToken)
	fleet, switches := u.emulateText(pressLine([3]string{}, ""), nil)
	p := press{u.serve("--config", "settings.yaml", "--data", "state"), outOfPhase()}
	call[api.Admission](p.daemon, 201, "PUT", "", pressLine(pinned(switches), "holdover_after: 60s", strokes)+"policy: {reconcile: repair}\n")
	u.run(0, "deploy")
	p.lock()
	eventually(t, "the correction runs", func() bool { return p.get().Correction.State == "running" })
	given := p.get().Correction
	inForce := func(after string) {
		t.Helper()
		checkPressCycle(t, switches[:], model.Millisecond+50)
		if got := p.get().Correction; got == nil || got.DriftPpm != 50 || got.OriginNs != given.OriginNs || got.State != "running" {
			t.Fatalf("after %s the correction is %+v, and was %+v", after, got, given)
		}
	}
	leavesThePressAlone := func(command string) {
		t.Helper()
		if text := u.run(0, command, "port eth1"); strings.Contains(text, "port eth4") {
			t.Errorf("%s would change the press's lists:\n%s", command, text)
		}
	}

	call[api.Admission](p.daemon, 201, "POST", "/streams", feedback)
	leavesThePressAlone("deploy --dry-run")
	u.run(0, "deploy")
	inForce("a deployment")
	leavesThePressAlone("rollback --dry-run")
	u.run(0, "rollback")
	inForce("a rollback")

	// No report comes from here on, so only the repair can bring the correction back.
	fleet.Switch("sw1").Reboot()
	eventually(t, "sw1 is repaired", func() bool {
		_, _ = try[api.SwitchList](p.daemon, 200, "POST", "/checks", "") // refused while the repair runs
		last := call[api.DeploymentList](p.daemon, 200, "GET", "/deployments", "").Deployments[0]
		return last.Cause == "repair" && last.State == api.DeploymentStateActive
	})
	inForce("a repair")
	fleet.Switch("sw1").Reboot()
	if got := readRunning(t, dial(t, switches[0])).Lists["eth4"].Cycle; got != model.Millisecond {
		t.Errorf("the repair saved a cycle of %s", got)
	}
}
