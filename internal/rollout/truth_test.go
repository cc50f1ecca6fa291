package rollout

import (
	"context"
	"encoding/json"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"cncd/internal/emulator"
	"cncd/internal/model"
)

// handEdit puts a gate list of someone else's on one port, and does not save it.
func (p *plant) handEdit(name, port string) {
	p.Helper()
	list := planOf(p.network, 2).Ports[0]
	list.Node, list.Port = name, port
	job := Job{Network: p.network, Plan: &model.Plan{Ports: []model.GateList{list}}, Only: []string{name}, ListsOnly: true, Transient: true}
	if outcome := p.patiently(job); outcome.State != model.DeploymentActive {
		p.Fatalf("%+v", outcome)
	}
}

func TestAnUnchangedSwitchIsSavedOnlyIfStartupLacksThePlan(t *testing.T) {
	t.Parallel()
	p := emulatedFleet(t, line(3), emulator.Options{})
	plan := planOf(line(2), 1)
	p.establish(plan)
	p.handEdit("sw2", ports[2])
	p.handEdit("sw3", ports[2])
	p.deploy(plan, plan, model.DeploymentActive, running, running, running)
	for _, name := range []string{"sw2", "sw3"} {
		check(t, holds(p.fleet.Switch(name).Startup(), name, plan, "admin"))
	}

	next := planOf(line(1), 2)
	p.patiently(Job{Network: p.network, Plan: next, Previous: []*model.Plan{plan}, Transient: true})
	p.deploy(next, next, model.DeploymentActive, running, running, running)
	check(t, holds(p.fleet.Switch("sw1").Startup(), "sw1", next, "admin"))
	if left := below(p.fleet.Switch("sw2").Startup(), "filtering-entry"); len(left) > 0 {
		t.Error("a restart would bring the earlier plan back to sw2")
	}
}

func TestASwitchWithoutStartupIsSaidToLoseThePlan(t *testing.T) {
	t.Parallel()
	n := line(2)
	n.Switches[0].Profile, n.Switches[1].Profile = "kontron-d10", "kontron-d10"
	p := emulatedFleet(t, n, emulator.Options{})
	outcome := p.deploy(planOf(line(1), 1), nil, model.DeploymentActive, running, running)
	says(t, outcome.Switches[0].Message, "it will lose the plan at a restart")
	if unused := outcome.Switches[1]; unused.Message != "" {
		t.Errorf("%+v", unused)
	}
}

func TestAStrayClockIsNotLentToASilentSwitch(t *testing.T) {
	t.Parallel()
	for name, spares := range map[string]int{"alone": 1, "in the majority": 2} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			n := line(spares + spares)
			n.Switches[0].Profile = "nxp-ls1028a"
			p := emulatedFleet(t, n, emulator.Options{})
			for _, sw := range n.Switches[spares:] {
				p.fleet.Switch(sw.Name).SetSynchronised(false)
				p.fleet.Switch(sw.Name).SetClockOffset(time.Hour)
			}
			plan := planOf(line(spares), 1)
			p.establish(plan)
			p.allRun(plan)
		})
	}
}

func TestOfTwoClocksThatOfTheSwitchInUseCounts(t *testing.T) {
	t.Parallel()
	// The spare answers faster, which would otherwise decide for its clock.
	p := emulatedFleet(t, line(2), emulator.Options{Fault: func(name, rpc string) emulator.Fault {
		if name == "sw1" && rpc == "get" {
			time.Sleep(50 * time.Millisecond)
		}
		return emulator.None
	}})
	p.fleet.Switch("sw2").SetClockOffset(time.Hour)
	p.establish(planOf(line(1), 1))
}

func TestADownPortDoesNotStopARepair(t *testing.T) {
	t.Parallel()
	p := emulatedFleet(t, line(2), emulator.Options{})
	plan, sw2 := planOf(p.network, 2), p.fleet.Switch("sw2")
	p.patiently(Job{Network: p.network, Plan: plan, Transient: true})
	sw2.Reboot()
	sw2.SetLink(ports[1], false)
	repair := Job{Network: p.network, Plan: plan, Previous: []*model.Plan{plan}, Only: []string{"sw2"}}
	if outcome := p.patiently(repair); outcome.State != model.DeploymentActive {
		t.Fatalf("%+v", outcome)
	}
	p.allRun(plan)
	says(t, p.Inspect(t.Context(), p.network, plan)[1].Message, "is down")
}

func TestACheckNamesAForeignListOnARoute(t *testing.T) {
	t.Parallel()
	p := emulatedFleet(t, line(1), emulator.Options{})
	_, plan := hitlessPair(p.network)
	p.establish(plan)
	p.handEdit("sw1", ports[1])
	says(t, p.Inspect(t.Context(), p.network, plan)[0].Message, "port Gi 1/2 runs a gate list that is not cncd's")
}

func TestAForcedDryRunNamesWhatItWouldPassOver(t *testing.T) {
	t.Parallel()
	p := emulatedFleet(t, line(1), emulator.Options{})
	p.fleet.Switch("sw1").SetSynchronised(false)
	preview := p.DryRun(t.Context(), Job{Network: p.network, Plan: planOf(p.network, 1), Force: true})[0]
	if preview.Problem != "" || !slices.Contains(preview.Changes, "note: forced, although its gPTP clock is out of sync") {
		t.Errorf("%+v", preview)
	}
}

func TestAnUndoThatWasDoneBeforeARestartIsStillARollback(t *testing.T) {
	t.Parallel()
	var refuse atomic.Bool
	p := emulatedFleet(t, line(2), emulator.Options{Fault: func(name, rpc string) emulator.Fault {
		if name == "sw2" && rpc == "commit" && refuse.Swap(false) {
			return emulator.Error
		}
		return emulator.None
	}})
	refuse.Store(true)
	job := Job{Network: p.network, Plan: planOf(p.network, 1)}
	var last []byte
	job.Record = func(_ context.Context, journal []byte) error {
		last = journal
		return nil
	}
	p.Deploy(t.Context(), job)
	job.Journal = last
	if outcome := p.Deploy(t.Context(), job); outcome.State != model.DeploymentRolledBack || outcome.Switches[0].State != restored {
		t.Errorf("%+v", outcome)
	}
	p.allRun(&model.Plan{})
}

func TestASwitchThatRestartsBeforeItIsSavedIsNotRunning(t *testing.T) {
	t.Parallel()
	p := emulatedFleet(t, line(2), emulator.Options{})
	plan := planOf(p.network, 1)
	outcome := p.patiently(Job{Network: p.network, Plan: plan, Record: func(_ context.Context, data []byte) error {
		var j journal
		err := json.Unmarshal(data, &j)
		if j.Step == stepSave {
			p.fleet.Switch("sw2").Reboot()
		}
		return err
	}})
	check(t, p.runs("sw2", &model.Plan{}))
	if outcome.Switches[0].State != running || outcome.Switches[1].State != model.SwitchUnknown {
		t.Fatalf("%+v", outcome)
	}
	says(t, outcome.Message, "could not be read back again from sw2")
}
