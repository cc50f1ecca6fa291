package e2e

import (
	"fmt"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/google/go-cmp/cmp"

	"cncd/api"
	"cncd/internal/emulator"
	"cncd/internal/model"
	"cncd/internal/testenv/postgres"
)

func onBothEngines(t *testing.T, test func(t *testing.T, storage ...string)) {
	t.Parallel()
	t.Run("sqlite", func(t *testing.T) {
		t.Parallel()
		test(t, "--data", "state")
	})
	t.Run("postgres", func(t *testing.T) {
		t.Parallel()
		test(t, "--database", postgres.Start(t).Database(t))
	})
}

func TestWhatWasAcknowledgedSurvivesKill(t *testing.T) {
	onBothEngines(t, func(t *testing.T, storage ...string) {
		u := newUser(t, withToken)
		d := u.serve(storage...)
		call[api.Admission](d, 201, "PUT", "", line([3]string{}, outputs))
		plan := call[storedPlan](d, 201, "POST", "/plans", "")

		// Four clients write until the daemon dies under them.
		const killAfter = 30
		var mu sync.Mutex
		var acknowledged []model.StreamPlan
		var clients sync.WaitGroup
		for client := range 4 {
			clients.Go(func() {
				for i := 0; ; i++ {
					answer, err := try[model.StreamPlan](d, 201, "PUT", fmt.Sprintf("/streams/s%d-%d", client, i),
						"{talker: drive, listeners: [plc], period: 4ms, payload: 64, deadline: 1ms}")
					if err != nil {
						return
					}
					mu.Lock()
					if acknowledged = append(acknowledged, answer); len(acknowledged) == killAfter {
						d.kill()
					}
					mu.Unlock()
				}
			})
		}
		clients.Wait()
		if len(acknowledged) < killAfter {
			t.Fatalf("only %d streams were acknowledged", len(acknowledged))
		}

		d = u.serve(storage...)
		if diff := cmp.Diff(plan, call[storedPlan](d, 200, "GET", "/plans/1", "")); diff != "" {
			t.Errorf("the plan changed:\n%s", diff)
		}
		stored, next := call[model.Plan](d, 200, "GET", "/streams", ""), call[model.Plan](d, 201, "POST", "/plans", "")
		for _, answer := range acknowledged {
			if diff := cmp.Diff(&answer, stored.Stream(answer.Name)) + cmp.Diff(&answer, next.Stream(answer.Name)); diff != "" || !answer.Admitted {
				t.Errorf("%s was refused, lost or changed:\n%s", answer.Name, diff)
			}
		}
	})
}

func TestADeploymentSurvivesKill(t *testing.T) {
	onBothEngines(t, func(t *testing.T, storage ...string) {
		u := newUser(t, withToken)
		args := append([]string{"--config", "settings.yaml"}, storage...)
		var stall atomic.Bool
		stall.Store(true)
		_, switches := u.emulateWith([3]string{}, func(name, rpc string) emulator.Fault {
			if name == "sw3" && rpc == "commit" && stall.Load() {
				return emulator.Hang
			}
			return emulator.None
		})
		d := u.serve(args...)
		call[api.Admission](d, 201, "PUT", "", line(pinned(switches), outputs, setpoint, feedback))
		plan, id := d.startDeployment()
		watch := dial(t, switches[0])
		eventually(t, "the first switch is changed", func() bool { return len(readRunning(t, watch).Lists) > 0 })
		d.kill()
		stall.Store(false)

		// It may be finished or undone, as long as the report is true.
		d = u.serve(args...)
		if got := d.awaitEnd(id); got.State != api.DeploymentStateActive {
			for _, s := range got.Switches {
				if s.State == api.SwitchStateUnknown || s.State == api.SwitchStatePending {
					t.Errorf("%s is %s", s.Name, s.State)
				}
			}
			checkRunning(t, switches, &model.Plan{})
			plan, id = d.startDeployment()
			d.awaitActive(id)
		}
		checkRunning(t, switches, plan)
	})
}
