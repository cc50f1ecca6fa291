package rollout

import (
	"context"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"cncd/internal/emulator"
	"cncd/internal/model"
	"cncd/internal/netconf"
)

const running, restored, failed, untouched = model.SwitchRunning, model.SwitchRestored, model.SwitchFailed, model.SwitchUntouched

func emulated(t *testing.T, opts emulator.Options) *plant { return emulatedFleet(t, line(2), opts) }

func (p *plant) allHold(plan *model.Plan) {
	p.Helper()
	for _, sw := range p.network.Switches {
		p.holds(sw, plan, 0)
	}
}

func TestListsStartByTheSwitchesClock(t *testing.T) {
	t.Parallel()
	boot := time.Now()
	p := emulated(t, emulator.Options{Now: func() time.Time { return time.Unix(1000, 0).Add(time.Since(boot)) }})
	sw, large, small := p.network.Switches[0], planOf(p.network, 3), planOf(p.network, 1)
	before := p.read(sw).State().Now
	p.deploy(large, nil, model.DeploymentActive, running, running)
	p.allHold(large)
	state := p.read(sw).State()
	base := state.Ports[ports[0]].Oper.Base
	if base < before+model.Duration(p.Lead)/2 || base > state.Now {
		t.Errorf("base time %d lies outside the deployment, %d to %d", base, before, state.Now)
	}

	p.deploy(large, large, model.DeploymentActive, running, running)
	if again := p.read(sw).State().Ports[ports[0]].Oper.Base; again != base {
		t.Error("a list that did not change was restarted")
	}
	p.deploy(small, large, model.DeploymentActive, running, running)
	p.allHold(small)
}

func TestFaults(t *testing.T) {
	t.Parallel()
	drop := func(string, func() string) string { return "" }
	falseOK := func(string, func() string) string { return "<ok/>" }
	lostReply := func(_ string, pass func() string) string {
		pass()
		return ""
	}
	for _, c := range []struct {
		name  string
		habit habit
		other model.SwitchState
		says  string
	}{
		{"lock refused", refuse("<lock"), untouched, "lock: operation-failed"},
		{"read dropped", once("<get-config", drop), untouched, "closed the session"},
		{"edit refused", refuse("<edit-config"), untouched, "edit-config: operation-failed"},
		{"edit ignored", once("<edit-config", falseOK), restored, "answered ok, but"},
		{"commit refused", refuse("<commit"), restored, "commit: operation-failed"},
		{"commit ignored", once("<commit", falseOK), restored, "answered ok, but"},
		{"commit dropped", once("<commit", drop), restored, "closed the session"},
		{"commit done, reply lost", once("<commit", lostReply), restored, "closed the session"},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			p := emulated(t, emulator.Options{})
			old := planOf(p.network, 2)
			p.deploy(old, nil, model.DeploymentActive, running, running)
			p.Lead = time.Second // a fault strikes once, so no commit may be late
			p.network.Switches[1] = relay(p, p.network.Switches[1], c.habit)
			want := map[model.SwitchState]model.DeploymentState{untouched: model.DeploymentFailed, restored: model.DeploymentRolledBack}[c.other]
			if outcome := p.deploy(planOf(p.network, 1), old, want, c.other, failed); !strings.Contains(outcome.Message, c.says) {
				t.Errorf("got %q, want %q", outcome.Message, c.says)
			}
			p.allHold(old)
		})
	}
}

func TestSwitchWithoutCandidate(t *testing.T) {
	t.Parallel()
	p := emulated(t, emulator.Options{})
	p.network.Switches[0] = relayWith(netconf.CapWritableRunning, p, p.network.Switches[0], func(request string, pass func() string) string {
		if strings.Contains(request, "<candidate") || strings.Contains(request, "<commit") {
			return refusal
		}
		return pass()
	})
	old := planOf(p.network, 2)
	p.deploy(old, nil, model.DeploymentActive, running, running)
	p.network.Switches[1] = relay(p, p.network.Switches[1], refuse("<commit"))
	p.deploy(planOf(p.network, 1), old, model.DeploymentRolledBack, restored, failed)
	p.allHold(old)
}

func TestListThatNeverStartsIsTakenBack(t *testing.T) {
	t.Parallel()
	p := emulated(t, emulator.Options{})
	p.Timeout = 3 * time.Second
	var frozen atomic.Pointer[string]
	stuck := p.network.Switches[1]
	p.network.Switches[1] = relay(p, stuck, func(request string, pass func() string) string {
		if !strings.Contains(request, "<get>") || strings.Contains(request, "yang-library") {
			return pass()
		}
		frozen.CompareAndSwap(nil, new(pass()))
		return *frozen.Load()
	})
	outcome := p.deploy(planOf(p.network, 1), nil, model.DeploymentRolledBack, restored, failed)
	if !strings.Contains(outcome.Message, "operational state") {
		t.Error(outcome.Message)
	}
	p.network.Switches[1] = stuck
	p.allHold(&model.Plan{})
}

func TestSwitchThatCannotBePutBackIsUnknown(t *testing.T) {
	t.Parallel()
	p := emulated(t, emulator.Options{})
	var commits atomic.Int32
	p.network.Switches[0] = relay(p, p.network.Switches[0], func(request string, pass func() string) string {
		if strings.Contains(request, "<commit") && commits.Add(1) > 1 {
			return refusal
		}
		return pass()
	})
	p.network.Switches[1] = relay(p, p.network.Switches[1], refuse("<commit"))
	p.deploy(planOf(p.network, 1), nil, model.DeploymentFailed, model.SwitchUnknown, failed)
}

func TestCancellationPutsSwitchesBack(t *testing.T) {
	t.Parallel()
	p := emulated(t, emulator.Options{})
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	outcome := p.Deploy(ctx, Job{Network: p.network, Plan: planOf(p.network, 2), Report: func(r model.SwitchResult) {
		if r.State == model.SwitchConfigured {
			cancel()
		}
	}})
	if outcome.State != model.DeploymentRolledBack {
		t.Fatalf("%+v", outcome)
	}
	p.allHold(&model.Plan{})
}

func TestSwitchesThatCannotBeUsed(t *testing.T) {
	t.Parallel()
	p := emulated(t, emulator.Options{})
	sw, plan := &p.network.Switches[1], planOf(p.network, 1)
	key := sw.HostKey
	sw.HostKey = ""
	outcome := p.deploy(plan, nil, model.DeploymentFailed, untouched, failed)
	if offered, err := HostKey(t.Context(), sw.Address); err != nil || offered != key || outcome.Switches[1].OfferedHostKey != key {
		t.Errorf("offered %q, %v and %+v; want %s", offered, err, outcome, key)
	}
	sw.Address = ""
	p.deploy(plan, nil, model.DeploymentFailed, untouched, failed)
	p.deploy(planOf(line(1), 1), nil, model.DeploymentActive, running, untouched)
	if outcome := p.Deploy(t.Context(), Job{Network: p.network, Plan: planOf(line(3), 1)}); !strings.Contains(outcome.Message, "no switch sw3") {
		t.Errorf("%+v", outcome)
	}
}
