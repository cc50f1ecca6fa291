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

func equipped(switches int) *model.Network {
	n := line(switches)
	for i := range n.Switches {
		n.Switches[i].Features = []model.Feature{model.FeatureADA, model.FeatureCBS, model.FeaturePreemption}
	}
	return n
}

// shapedPlan is planOf with every feature on each port that has a list.
func shapedPlan(n *model.Network, size int) *model.Plan {
	plan := planOf(n, size)
	for i := range plan.Switches {
		sw := &plan.Switches[i]
		for _, e := range sw.Forwarding {
			sw.ADA = append(sw.ADA, model.ADAEntry{
				VLAN: e.VLAN, Destination: e.Destination, Port: e.Ports[0], Period: model.Millisecond, Offset: 700,
				Wait: true, Hold: size > 1, MaxHold: model.Duration(size-1) * model.Microsecond,
			})
			shapers := []model.Shaper{{Class: 3, IdleSlope: model.Speed(900-200*size) * model.Mbps}, {Class: 2, IdleSlope: 250 * model.Mbps}}
			plan.Shaping = append(plan.Shaping, model.Shaping{Node: sw.Node, Port: e.Ports[0], Shapers: shapers[:size], Express: model.AllGates << size})
		}
	}
	return plan
}

// shapedSettings is what a switch holds under a shapedPlan of each size.
var shapedSettings = []map[bridge.Setting]string{{}, {
	{Port: "Gi 1/1", What: "the ADA entry for 91:e0:00:00:00:01 in VLAN 100"}: "a window at 700ns in every 1ms, wait",
	{Port: "Gi 1/1", What: "the shaper of class 3"}:                           "idle slope 700Mbps",
	{Port: "Gi 1/1", What: "frame preemption"}:                                "preemptable priorities [0]",
}, {
	{Port: "Gi 1/1", What: "the ADA entry for 91:e0:00:00:00:02 in VLAN 100"}: "a window at 700ns in every 1ms, wait, hold up to 1us",
	{Port: "Gi 1/1", What: "the shaper of class 3"}:                           "idle slope 500Mbps",
	{Port: "Gi 1/1", What: "the shaper of class 2"}:                           "idle slope 250Mbps",
	{Port: "Gi 1/1", What: "frame preemption"}:                                "preemptable priorities [0 1]",
	{Port: "Gi 1/2", What: "the ADA entry for 91:e0:00:00:00:02 in VLAN 101"}: "a window at 700ns in every 1ms, wait, hold up to 1us",
	{Port: "Gi 1/2", What: "the shaper of class 3"}:                           "idle slope 500Mbps",
	{Port: "Gi 1/2", What: "the shaper of class 2"}:                           "idle slope 250Mbps",
	{Port: "Gi 1/2", What: "frame preemption"}:                                "preemptable priorities [0 1]",
}}

func (p *plant) allShaped(size int) {
	p.Helper()
	for _, sw := range p.network.Switches {
		if diff := cmp.Diff(shapedSettings[size], p.read(sw).Config().Settings); diff != "" {
			p.Fatalf("%s (-want +got)\n%s", sw.Name, diff)
		}
	}
}

// comeAndGo deploys features to two switches, undoes changes to them, and removes them.
func (p *plant) comeAndGo(done model.SwitchState) {
	p.Helper()
	none, small, large := shapedPlan(p.network, 0), shapedPlan(p.network, 1), shapedPlan(p.network, 2)
	undone := func(plan, previous *model.Plan) {
		direct := p.network.Switches[1]
		p.network.Switches[1] = relay(p, direct, refuse("<commit"))
		p.deploy(plan, previous, model.DeploymentRolledBack, restored, failed)
		p.network.Switches[1] = direct
	}
	undone(large, nil)
	p.allShaped(0)
	p.deploy(large, nil, model.DeploymentActive, done, done)
	p.allShaped(2)
	undone(small, large)
	p.allShaped(2)
	p.deploy(small, large, model.DeploymentActive, done, done)
	p.allShaped(1)
	p.deploy(none, small, model.DeploymentActive, done, done)
	data, err := p.dial(p.network.Switches[0]).GetConfig(p.Context(), netconf.Running, []byte(bridge.ConfigFilter))
	check(p.T, err)
	for _, trace := range []string{"<stream", "<cbsa-parameter-table", "<transmission-selection-algorithm-map", "preemptable"} {
		if strings.Contains(string(data), trace) {
			p.Errorf("%s is left behind in\n%s", trace, data)
		}
	}
}

func TestFeaturesOnEmulatedSwitches(t *testing.T) {
	t.Parallel()
	emulatedFleet(t, equipped(2), emulator.Options{}).comeAndGo(running)
}

func TestFeaturesOnNetconfd(t *testing.T) {
	t.Parallel()
	spec := netconfd.Spec{Interfaces: ports, Features: true}
	p := netconfdFleet(t, equipped(2), spec, spec)
	p.YangDir = testenv.Shared(t, "yang")
	p.comeAndGo(model.SwitchConfigured)
}

func TestChangedFeatureIsFoundAndRepaired(t *testing.T) {
	t.Parallel()
	p := emulatedFleet(t, equipped(1), emulator.Options{})
	plan := shapedPlan(p.network, 1)
	p.establish(plan)
	tree := p.fleet.Switch("sw1").Running()
	port := tree.Lookup("interfaces/interface", ports[0])
	port.Get("ada/stream").Set("offset", "701")
	port.Get("bridge-port/cbsa/cbsa-parameter-table").Set("admin-idle-slope", "700000001")
	port.Set("bridge-port/frame-preemption-parameters/frame-preemption-status-table/priority0", "express")
	document, err := tree.XML()
	check(t, err)
	check(t, p.dial(p.network.Switches[0]).EditConfig(t.Context(), netconf.Running, document))
	if found := p.Inspect(t.Context(), p.network, plan)[0]; found.State != model.SwitchDiffers || len(found.Differences) != 3 {
		t.Fatalf("%+v", found)
	}

	t.Log("A correction of the lists leaves features alone.")
	before, lists := p.read(p.network.Switches[0]).Config().Settings, &model.Plan{Ports: planOf(p.network, 2).Ports}
	outcome := p.patiently(Job{Network: p.network, Plan: lists, Previous: []*model.Plan{{Ports: plan.Ports}}, ListsOnly: true})
	if diff := cmp.Diff(before, p.read(p.network.Switches[0]).Config().Settings); outcome.State != model.DeploymentActive || diff != "" {
		t.Fatalf("%+v\n%s", outcome, diff)
	}
	p.deploy(plan, plan, model.DeploymentActive, running)
	p.allShaped(1)
}

func TestMissingFeatureStopsEverything(t *testing.T) {
	t.Parallel()
	n := line(2)
	n.Switches[1].Features = []model.Feature{}
	n.Switches = append(n.Switches, model.Switch{Name: "old", Dialect: model.Draft2018})
	p := emulatedFleet(t, n, emulator.Options{})
	p.network.Switches[1].Features = nil // the generic profile's are assumed
	plain, shaped := planOf(line(2), 1), planOf(line(2), 1)
	shaped.Shaping = []model.Shaping{{Node: "sw2", Port: ports[0], Express: 0xf0}}
	for _, c := range []struct {
		at      int
		plan    *model.Plan
		claimed []model.Feature
		says    string
	}{
		{1, shaped, nil, "the preemption feature, but it does not list the module ieee802-dot1q-preemption-bridge: list its features without preemption"},
		{1, plain, []model.Feature{model.FeatureADA}, "the ada feature, but it does not list the module cncd-ada"},
		{2, plain, []model.Feature{model.FeatureCBS}, "the cbs feature, but the draft-2018 dialect has no module"},
	} {
		sw := &p.network.Switches[c.at]
		sw.Features = c.claimed
		job := Job{Network: p.network, Plan: c.plan}
		if preview := p.DryRun(t.Context(), job)[c.at]; !strings.Contains(preview.Problem, c.says) {
			t.Errorf("got %+v, want %q", preview, c.says)
		}
		outcome := p.Deploy(t.Context(), job)
		if outcome.State != model.DeploymentFailed || !strings.Contains(outcome.Message, fmt.Sprint(sw.Name, ": the network gives it ", c.says)) {
			t.Errorf("got %+v, want %q", outcome, c.says)
		}
		p.holds(p.network.Switches[0], &model.Plan{}, 0)
		sw.Features = nil
	}
	p.establish(plain)
}
