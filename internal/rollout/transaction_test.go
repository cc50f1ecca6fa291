package rollout

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"go.uber.org/goleak"

	"cncd/internal/emulator"
	"cncd/internal/model"
	"cncd/internal/testenv"
)

func says(t *testing.T, text, want string) {
	t.Helper()
	if !strings.Contains(text, want) {
		t.Errorf("got %q, want %q in it", text, want)
	}
}

func (p *plant) allRun(plan *model.Plan) {
	p.Helper()
	for _, sw := range p.network.Switches {
		check(p.T, p.runs(sw.Name, plan))
	}
}

func TestChangeAndUndoGoThroughInterimPlans(t *testing.T) {
	t.Parallel()
	var watch atomic.Pointer[func(name string) emulator.Fault]
	p := emulatedFleet(t, line(2), emulator.Options{Fault: func(name, rpc string) emulator.Fault {
		if w := watch.Load(); w != nil && rpc == "commit" {
			return (*w)(name)
		}
		return emulator.None
	}})
	p.Lead = time.Second
	old, next := hitlessPair(p.network)
	p.establish(old)
	// At each of its commits, a switch must operate the plan of the step before.
	steps := []*model.Plan{old, model.Interim(old, next), nil, model.Interim(next, old)}
	var mu sync.Mutex
	commits := map[string]int{}
	watch.Store(new(func(name string) emulator.Fault {
		mu.Lock()
		defer mu.Unlock()
		n := commits[name]
		commits[name]++
		if n < len(steps) && steps[n] != nil {
			if err := p.runs(name, steps[n]); err != nil {
				t.Errorf("before commit %d: %v", n+1, err)
			}
			// The other switch may have committed already, but its lists must have changed.
			for _, sw := range p.network.Switches {
				lists := &model.Plan{Ports: steps[n].Ports}
				tree := p.fleet.Switch(sw.Name).Operational()
				tree.Get("bridges").Delete()
				if err := holds(tree, sw.Name, lists, "oper"); err != nil && n > 0 {
					t.Errorf("before commit %d of %s: %v", n+1, name, err)
				}
			}
		}
		if name == "sw2" && n == 1 {
			return emulator.Error
		}
		return emulator.None
	}))
	outcome := p.Deploy(t.Context(), Job{Network: p.network, Plan: next, Previous: []*model.Plan{old}})
	if outcome.State != model.DeploymentRolledBack || commits["sw1"] != 4 {
		t.Errorf("%+v after commits %v", outcome, commits)
	}
	p.allRun(old)
}

func TestLateCommitIsUndoneAndTheLeadGrows(t *testing.T) {
	t.Parallel()
	var slow atomic.Int64
	p := emulatedFleet(t, line(2), emulator.Options{Fault: func(name, rpc string) emulator.Fault {
		if name == "sw2" && rpc == "commit" {
			time.Sleep(time.Duration(slow.Load()))
		}
		return emulator.None
	}})
	job := Job{Network: p.network, Plan: planOf(p.network, 1)}
	began := time.Now()
	job.Record = func(context.Context, []byte) error {
		// No lead is longer than this, however busy the machine is.
		slow.CompareAndSwap(0, int64(p.Lead+4*time.Since(began)+500*time.Millisecond))
		return nil
	}
	outcome := p.Deploy(t.Context(), job)
	if outcome.State != model.DeploymentRolledBack {
		t.Fatalf("%+v", outcome)
	}
	says(t, outcome.Message, "too late")
	p.allRun(&model.Plan{})
	if outcome = p.patiently(job); outcome.State != model.DeploymentActive {
		t.Fatalf("%+v", outcome)
	}
}

func TestUnfitSwitchStopsAllButAForcedDeployment(t *testing.T) {
	t.Parallel()
	for want, spoil := range map[string]func(*emulator.Switch){
		"out of sync":               func(sw *emulator.Switch) { sw.SetSynchronised(false) },
		"away from the other":       func(sw *emulator.Switch) { sw.SetClockOffset(time.Minute) },
		"Gi 1/1 is on a route, and": func(sw *emulator.Switch) { sw.SetLink(ports[0], false) },
	} {
		t.Run(want, func(t *testing.T) {
			t.Parallel()
			p := emulatedFleet(t, line(3), emulator.Options{})
			p.fleet.Switch("sw1").SetLink(ports[2], false) // on no route
			spoil(p.fleet.Switch("sw2"))
			plan := planOf(p.network, 1)
			says(t, p.DryRun(t.Context(), Job{Network: p.network, Plan: plan})[1].Problem, want)
			says(t, p.deploy(plan, nil, model.DeploymentFailed, untouched, failed, untouched).Message, want)
			p.allRun(&model.Plan{})
			says(t, p.patiently(Job{Network: p.network, Plan: plan, Force: true}).Switches[1].Message, want)
			p.allRun(plan)
		})
	}
}

func TestSyncLostInTheChangeUndoesIt(t *testing.T) {
	t.Parallel()
	p := emulatedFleet(t, line(2), emulator.Options{})
	p.Lead = time.Second
	outcome := p.Deploy(t.Context(), Job{Network: p.network, Plan: planOf(p.network, 1), Record: func(context.Context, []byte) error {
		p.fleet.Switch("sw2").SetSynchronised(false)
		return nil
	}})
	says(t, outcome.Message, "after the change, its gPTP clock is out of sync")
	p.allRun(&model.Plan{})
}

func TestLostSwitchIsRepairedWhenItReturns(t *testing.T) {
	t.Parallel()
	p := emulatedFleet(t, line(2), emulator.Options{})
	p.Lead, p.Timeout = time.Second, 3*time.Second
	plan, sw2 := planOf(p.network, 1), p.fleet.Switch("sw2")
	outcome := p.Deploy(t.Context(), Job{Network: p.network, Plan: plan, Report: func(r model.SwitchResult) {
		if r.Name == "sw2" && r.State == model.SwitchConfigured {
			sw2.SetReachable(false)
		}
	}})
	if outcome.Switches[0].State != restored || outcome.Switches[1].State != model.SwitchUnknown {
		t.Fatalf("%+v", outcome)
	}
	says(t, outcome.Message, "no plan was deployed before")
	sw2.SetReachable(true)
	outcome = p.patiently(Job{Network: p.network, Plan: &model.Plan{}, Previous: []*model.Plan{nil, plan}, Only: []string{"sw2"}})
	if outcome.State != model.DeploymentActive || len(outcome.Switches) != 1 {
		t.Fatalf("%+v", outcome)
	}
	p.allRun(&model.Plan{})
}

func TestEachSwitchReportsItsSteps(t *testing.T) {
	t.Parallel()
	p := emulatedFleet(t, line(2), emulator.Options{})
	old, next := hitlessPair(p.network)
	p.establish(old)
	var steps []string
	p.patiently(Job{Network: p.network, Plan: next, Previous: []*model.Plan{old}, Report: func(r model.SwitchResult) {
		switch {
		case r.Name != "sw1":
		case r.State == model.SwitchPending && r.Message == "":
			steps = nil // a busy machine makes it start again
		default:
			steps = append(steps, string(r.State)+": "+r.Message)
		}
	}})
	want := []string{
		"pending: locked and read", "pending: change staged", "pending: lists committed, with new and moved streams still blocked",
		"pending: change staged", "configured: ", "running: ",
	}
	if got := slices.Compact(steps); !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestNothingChangesUnlessItIsRecorded(t *testing.T) {
	t.Parallel()
	p := emulatedFleet(t, line(2), emulator.Options{})
	job := Job{Network: p.network, Plan: planOf(p.network, 1)}
	job.Record = func(_ context.Context, data []byte) error {
		var j journal
		if err := json.Unmarshal(data, &j); err != nil || j.Step != stepPlan || len(j.Before) != 2 {
			t.Errorf("%v: %s", err, data)
		}
		return errors.New("disk full")
	}
	says(t, p.Deploy(t.Context(), job).Message, "disk full")
	p.allRun(&model.Plan{})
	job.Journal = []byte(`{"version":2}`)
	if outcome := p.Deploy(t.Context(), job); outcome.Switches[0].State != model.SwitchUnknown {
		t.Errorf("%+v", outcome)
	}
}

func TestDryRunInspectAndStartup(t *testing.T) {
	t.Parallel()
	var writes atomic.Int32
	p := emulatedFleet(t, mixed(), emulator.Options{Fault: func(_, rpc string) emulator.Fault {
		if !strings.HasPrefix(rpc, "get") && rpc != "close-session" {
			writes.Add(1)
		}
		return emulator.None
	}})
	old, next := hitlessPair(p.network)
	inspect := func(plan *model.Plan, want ...model.SwitchState) {
		t.Helper()
		for i, got := range p.Inspect(t.Context(), p.network, plan) {
			if got.State != want[i] || (got.State == model.SwitchDiffers) != (len(got.Differences) > 0) {
				t.Errorf("got %+v, want %s", got, want[i])
			}
		}
	}
	p.establish(old)
	writes.Store(0)
	job := Job{Network: p.network, Plan: next, Previous: []*model.Plan{old}, Transient: true}
	for i, preview := range p.DryRun(t.Context(), job) {
		if want := []model.Dialect{model.IEEE2023, model.Draft2020Jul, model.Draft2018}[i]; preview.Dialect != want || preview.Problem != "" {
			t.Errorf("%+v", preview)
		}
		says(t, strings.Join(preview.Changes, "\n"), ports[1])
	}
	if same := p.DryRun(t.Context(), Job{Network: p.network, Plan: old}); len(same[0].Changes)+len(same[2].Changes) > 0 {
		t.Errorf("%+v", same)
	}
	inspect(old, running, running, model.SwitchConfigured)
	inspect(next, model.SwitchDiffers, model.SwitchDiffers, model.SwitchDiffers)
	inspect(nil, untouched, untouched, untouched)
	if writes.Load() > 0 {
		t.Error("a dry run or an inspection did more than read")
	}

	p.patiently(job)
	p.allRun(next)
	p.fleet.Switch("sw1").Reboot()
	check(t, holds(p.fleet.Switch("sw1").Running(), "sw1", old, "admin"))
	p.fleet.Switch("sw2").SetReachable(false)
	inspect(next, model.SwitchDiffers, model.SwitchUnreachable, model.SwitchConfigured)
}

func TestModulesAreFetchedOnceAndUnchangedSwitchesAreNotWritten(t *testing.T) {
	t.Parallel()
	var mu sync.Mutex
	var requests []string
	p := emulatedFleet(t, line(3), emulator.Options{Fault: func(name, rpc string) emulator.Fault {
		mu.Lock()
		defer mu.Unlock()
		requests = append(requests, name+" "+rpc)
		return emulator.None
	}})
	plan := planOf(p.network, 1)
	p.establish(plan)
	asked := slices.DeleteFunc(requests, func(r string) bool { return !strings.HasSuffix(r, "get-schema") })
	if len(slices.Compact(asked)) != 1 {
		t.Errorf("modules came from %v", asked)
	}
	requests = nil
	p.establish(plan)
	for _, rpc := range []string{"get-schema", "edit-config", "commit", "copy-config"} {
		if strings.Contains(fmt.Sprint(requests), rpc) {
			t.Errorf("%s among %v", rpc, requests)
		}
	}
}

func TestYangDir(t *testing.T) {
	t.Parallel()
	p := emulatedFleet(t, mixed(), emulator.Options{})
	p.YangDir = t.TempDir()
	const narrow = `module ietf-interfaces { namespace "urn:ietf:params:xml:ns:yang:ietf-interfaces"; prefix if; container interfaces; }`
	check(t, os.WriteFile(filepath.Join(p.YangDir, "ietf-interfaces.yang"), []byte(narrow), 0o600))
	plan := planOf(p.network, 1)
	says(t, p.deploy(plan, nil, model.DeploymentFailed, failed, failed, failed).Message, "not valid under")
	p.allRun(&model.Plan{})
	p.YangDir = testenv.Shared(t, "yang")
	p.establish(plan)
}

func TestNothingIsLeftAfter200Deployments(t *testing.T) {
	var commits atomic.Int32
	p := emulatedFleet(t, line(2), emulator.Options{Fault: func(_, rpc string) emulator.Fault {
		if rpc == "commit" && commits.Add(1)%25 == 0 {
			return emulator.Drop
		}
		return emulator.None
	}})
	p.Lead = time.Millisecond
	descriptors := func() int {
		open, _ := os.ReadDir("/proc/self/fd")
		return len(open)
	}
	goroutines, files, active := goleak.IgnoreCurrent(), descriptors(), 0
	plans := []*model.Plan{planOf(p.network, 1), planOf(p.network, 1)}
	plans[1].Switches[0].Forwarding[0].Destination[4]++
	for i := range 200 {
		if p.Deploy(t.Context(), Job{Network: p.network, Plan: plans[i%2], Previous: plans}).State == model.DeploymentActive {
			active++
		}
	}
	if active < 100 || active == 200 {
		t.Errorf("%d deployments became active; want most, but not all", active)
	}
	p.idle()
	goleak.VerifyNone(t, goroutines)
	if now := descriptors(); runtime.GOOS == "linux" && now > files {
		t.Errorf("%d files are open, %d were before", now, files)
	}
}
