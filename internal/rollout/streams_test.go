package rollout

import (
	"fmt"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"cncd/internal/bridge"
	"cncd/internal/emulator"
	"cncd/internal/model"
	"cncd/internal/netconf"
	"cncd/internal/testenv"
	"cncd/internal/testenv/netconfd"
)

// policedPlan is planOf with a gate and a meter for each stream.
func policedPlan(n *model.Network, size int) *model.Plan {
	plan := planOf(n, size)
	for i := range plan.Switches {
		sw := &plan.Switches[i]
		sw.Policing = &model.Policing{Protected: 1 << 5, Trusted: ports[1:2]}
		for _, e := range sw.Forwarding {
			sw.Policing.Filters = append(sw.Policing.Filters, model.Filter{
				Ingress: model.Ingress{Stream: "s", Port: ports[2], VLAN: e.VLAN, Destination: e.Destination}, Priority: 5, MaxPayload: 100,
				Gate:  &model.StreamGate{System: "old", Cycle: model.Millisecond, Phase: 700, Starts: []model.Duration{0}, Length: 2000, Frames: 1},
				Meter: model.Meter{Rate: model.Mbps, Burst: 122},
			})
		}
	}
	return plan
}

// redundantPlan adds replication of each stream to policedPlan.
func redundantPlan(n *model.Network, size int) *model.Plan {
	plan := policedPlan(n, size)
	for i := range plan.Switches {
		sw := &plan.Switches[i]
		for _, e := range sw.Forwarding {
			sw.Replication = append(sw.Replication, model.Replication{
				VLAN: e.VLAN, Destination: e.Destination, Generate: true, Inputs: []model.MemberEnd{{Port: ports[2], Destination: e.Destination}},
				Outputs: []model.MemberEnd{{Port: e.Ports[0], Destination: model.MAC{0x91, 5: 9}, Tagged: true, HistoryLength: 3, ResetTimeout: model.Second}},
			})
		}
	}
	return plan
}

// streams reads what a switch's stream tables say.
func (p *plant) streams(sw model.Switch) map[bridge.Setting]string {
	p.Helper()
	device, client := p.read(sw), p.dial(sw)
	defer client.Close()
	check(p.T, device.SetModules(bridge.Modules{"ieee802-dot1cb-stream-identification": "", "ieee802-dot1cb-frer": ""}))
	config, err := client.GetConfig(p.Context(), netconf.Running, device.ConfigFilter())
	check(p.T, err)
	check(p.T, device.ReadConfig(config))
	return device.Config().Settings
}

// streamsComeAndGo deploys FRER and policing to two switches, undoes a change to them, and removes them.
func (p *plant) streamsComeAndGo(done model.SwitchState) {
	p.Helper()
	none, small, large := planOf(p.network, 0), redundantPlan(p.network, 1), redundantPlan(p.network, 2)
	p.deploy(small, nil, model.DeploymentActive, done, done)
	want := p.streams(p.network.Switches[0])
	if words := want[bridge.Setting{What: "stream 91:e0:00:00:00:01 in VLAN 100"}]; len(want) != 2 ||
		!strings.Contains(words, "recovered at Gi 1/1 with a history of 3 for 1s") || !strings.Contains(words, "a gate open for 2us") {
		p.Fatal(want)
	}
	direct := p.network.Switches[1]
	p.network.Switches[1] = relay(p, direct, refuse("<commit/>"))
	p.deploy(large, small, model.DeploymentRolledBack, restored, failed)
	p.network.Switches[1] = direct
	if diff := cmp.Diff(want, p.streams(p.network.Switches[0])); diff != "" {
		p.Fatal(diff)
	}
	p.deploy(large, small, model.DeploymentActive, done, done)
	if found := p.Inspect(p.Context(), p.network, large)[0]; found.State != done {
		p.Fatalf("%+v", found)
	}
	p.deploy(none, large, model.DeploymentActive, done, done)
	if left := p.streams(p.network.Switches[0]); len(left) > 0 {
		p.Fatal(left)
	}
}

func TestStreamTablesOnEmulatedSwitches(t *testing.T) {
	t.Parallel()
	emulatedFleet(t, line(2), emulator.Options{}).streamsComeAndGo(running)
}

func TestStreamTablesOnNetconfd(t *testing.T) {
	t.Parallel()
	spec := netconfd.Spec{Interfaces: ports, Streams: true}
	p := netconfdFleet(t, line(2), spec, spec)
	p.YangDir = testenv.Shared(t, "yang")
	p.streamsComeAndGo(model.SwitchConfigured)
}

func TestPolicingThatIsOnlyAssumedStopsNothing(t *testing.T) {
	t.Parallel()
	n := line(1)
	n.Switches[0].Features = []model.Feature{}
	p := emulatedFleet(t, n, emulator.Options{})
	sw, plan := &p.network.Switches[0], policedPlan(n, 1)
	sw.Features = []model.Feature{model.FeaturePSFP}
	p.deploy(plan, nil, model.DeploymentFailed, failed)
	sw.Features = nil
	p.deploy(redundantPlan(n, 1), nil, model.DeploymentFailed, failed)
	if got := p.deploy(plan, nil, model.DeploymentActive, running).Switches[0].Message; !strings.Contains(got, "it polices no stream, because it does not list") {
		t.Error(got)
	}
	if found := p.Inspect(t.Context(), p.network, plan)[0]; found.State != running {
		t.Errorf("%+v", found)
	}
}

func TestCorrectionMovesOnlyItsStreamGates(t *testing.T) {
	t.Parallel()
	p := emulatedFleet(t, line(1), emulator.Options{})
	plan, moved := redundantPlan(p.network, 2), redundantPlan(p.network, 2)
	p.establish(plan)
	filters := moved.Switches[0].Policing.Filters
	filters[0].Gate.Cycle += 10
	moved.Corrections = []model.Correction{{System: "old", Unit: model.Millisecond, Stretch: 10}}
	gates := func(f []model.Filter) *model.Plan {
		return &model.Plan{Switches: []model.SwitchPlan{{Node: "sw1", Policing: &model.Policing{Filters: f[:1]}}}}
	}
	timing := p.Timing(p.network.Switches)
	start := hostClock().ptp + timing.Lead + model.Second
	outcome := p.Deploy(t.Context(), Job{
		Network: p.network, Plan: gates(filters), Previous: []*model.Plan{gates(plan.Switches[0].Policing.Filters)},
		ListsOnly: true, Transient: true, Start: start, Only: []string{"sw1"},
	})
	if found := p.Inspect(t.Context(), p.network, moved)[0]; outcome.State != model.DeploymentActive || found.State != running {
		t.Fatalf("%+v\n%+v", outcome, found)
	}
	base := p.fleet.Switch("sw1").Running().Get("bridges/bridge/component/stream-gates/stream-gate-instance-table/admin-base-time")
	seconds, _ := base.Int("seconds")
	nanoseconds, _ := base.Int("nanoseconds")
	if after := model.Duration(seconds*1e9+nanoseconds) - start; after < 0 || after >= filters[0].Gate.Cycle {
		t.Errorf("the gate starts %v after the base time", after)
	}
	if got := p.deploy(moved, moved, model.DeploymentActive, running).Switches[0].Message; !strings.Contains(got, "never saved") {
		t.Error(got)
	}
}

func TestWhatIsMarkedDownStopsNothing(t *testing.T) {
	t.Parallel()
	p := emulatedFleet(t, line(2), emulator.Options{})
	plan := planOf(p.network, 1)
	p.fleet.Switch("sw2").SetReachable(false)
	p.network.Switches[1].Down = true
	p.fleet.Switch("sw1").SetLink(ports[0], false)
	p.deploy(plan, nil, model.DeploymentFailed, failed, untouched)
	p.network.Links[0].Down = true
	for _, said := range []string{
		fmt.Sprint(p.DryRun(t.Context(), Job{Network: p.network, Plan: plan})[1].Changes),
		p.deploy(plan, nil, model.DeploymentActive, running, untouched).Switches[1].Message,
		p.Inspect(t.Context(), p.network, plan)[1].Message,
	} {
		if !strings.Contains(said, "marked down") {
			t.Error(said)
		}
	}
}
