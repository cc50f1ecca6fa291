package e2e

import (
	"testing"

	"cncd/api"
	"cncd/internal/model"
	"cncd/internal/yang"
)

// streamGateCycles returns those of the stream gates that run a list.
func streamGateCycles(config *yang.Node) (cycles []model.Duration) {
	for _, gate := range config.List("bridges/bridge/component/stream-gates/stream-gate-instance-table") {
		numerator, _ := gate.Int("admin-cycle-time/numerator")
		if denominator, _ := gate.Int("admin-cycle-time/denominator"); gate.Text("gate-enable") == "true" {
			cycles = append(cycles, model.Duration(numerator*1e9/denominator))
		}
	}
	return cycles
}

func TestStreamGatesFollowACorrection(t *testing.T) {
	t.Parallel()
	u := newUser(t, withToken)
	fleet, switches := u.emulateText(pressLine([3]string{}, ""), nil)
	p, first := press{u.serve("--config", "settings.yaml", "--data", "state"), outOfPhase()}, fleet.Switch("sw1")
	call[api.Admission](p.daemon, 201, "PUT", "", pressLine(pinned(switches), "holdover_after: 60s", strokes)+"policy: {reconcile: repair}\n")
	u.run(0, "deploy")
	follows := func(after string) {
		t.Helper()
		if got := streamGateCycles(first.Running()); len(got) != 1 || got[0] != model.Millisecond+50 {
			t.Fatalf("after %s, the stream gates have cycles of %v", after, got)
		}
		if got := streamGateCycles(first.Startup()); len(got) > 0 {
			t.Fatalf("after %s, startup has stream gates with cycles of %v", after, got)
		}
	}
	p.lock()
	follows("a correction")
	eventually(t, "the correction runs", func() bool { return p.get().Correction.State == "running" })
	for _, s := range call[api.SwitchList](p.daemon, 200, "POST", "/checks", "").Switches {
		if s.State != api.SwitchStateRunning {
			t.Errorf("%s is %s: %v", s.Name, s.State, s.Differences)
		}
	}
	first.Reboot()
	eventually(t, "sw1 is repaired", func() bool {
		_, _ = try[api.SwitchList](p.daemon, 200, "POST", "/checks", "") // refused while the repair runs
		last := call[api.DeploymentList](p.daemon, 200, "GET", "/deployments", "").Deployments[0]
		return last.Cause == "repair" && last.State == api.DeploymentStateActive
	})
	follows("a repair")
}
