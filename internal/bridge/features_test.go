package bridge

import (
	"fmt"
	"strings"
	"testing"

	"cncd/internal/emulator"
	"cncd/internal/model"
	"cncd/internal/netconf"
	"cncd/internal/yang"
)

var allFeatures = []model.Feature{model.FeatureADA, model.FeatureCBS, model.FeaturePreemption}

// featurePlan uses every feature that a dialect has.
func featurePlan(d model.Dialect) *model.Plan {
	plan := examplePlan()
	plan.Switches[0].ADA = []model.ADAEntry{{VLAN: 100, Destination: group, Port: "Gi 1/2", Period: ms, Offset: 700, Wait: true, Hold: true, MaxHold: 900}}
	plan.Shaping = []model.Shaping{{Node: "sw", Port: "Gi 1/2", Express: 0b1100_1100}}
	if d.Allows(model.FeatureCBS) {
		plan.Shaping[0].Shapers = []model.Shaper{{Class: 3, IdleSlope: 750 * model.Mbps}}
	}
	return plan
}

func equipped(s *Switch) *Switch {
	s.node.Profile.Features = allFeatures
	return s
}

func TestFeaturesInEachDialect(t *testing.T) {
	for _, d := range dialects {
		t.Run(string(d.name), func(t *testing.T) {
			for _, f := range features() {
				_, has := f.modules[d.name]
				same(t, d.name.Allows(f.name), has)
			}
			want := map[Setting]string{
				{"Gi 1/2", "the ADA entry for 91:e0:f0:00:00:0a in VLAN 100"}: "a window at 700ns in every 1ms, wait, hold up to 900ns",
				{"Gi 1/2", "frame preemption"}:                                "preemptable priorities [0 1 4 5]",
			}
			if d.name == model.IEEE2023 {
				want[Setting{"Gi 1/2", "the shaper of class 3"}] = "idle slope 750Mbps"
			}
			s, plan := equipped(inUseIn(d.name)), featurePlan(d.name)
			change := must(s.Change(plan, nil, start))
			send(t, s, change)
			same(t, want, s.Config().Settings)
			same(t, "", string(must(must(s.Change(plan, []*model.Plan{plan}, start)).Edit(true))))
			send(t, s, must(change.Undo(start)))
			same(t, map[Setting]string{}, s.Config().Settings)

			// They go whether or not their plan is still known.
			for _, previous := range [][]*model.Plan{{plan}, nil} {
				send(t, s, must(s.Change(plan, nil, start)))
				send(t, s, must(s.Change(&model.Plan{}, previous, start)))
				same(t, map[Setting]string{}, s.Config().Settings)
			}

			document := must(Export(s.topology, plan, "sw"))
			same(t, nil, s.ReadConfig(document))
			same(t, want, s.Config().Settings)
			lint(t, d.name, "edit", document)
			if d.name != model.Draft2020Feb {
				lint(t, d.name, "config", document)
			}
		})
	}
}

func TestSomeoneElsesFeaturesStay(t *testing.T) {
	s, plan := equipped(inUse()), featurePlan(model.IEEE2023)
	port := s.config.Lookup(interfaces, "Gi 1/2")
	port.Entry(slopes, "5").SetUint(idleSlope, 1000)
	port.Entry(adaStreams, "7", group.IEEE()).SetUint("scheduling-period", 1000).SetUint("offset", 0)
	preemptionTables[model.IEEE2023].write(s.config.Lookup(interfaces, "Gi 1/1"), 0xfe)
	foreign := s.Config().Settings
	same(t, 3, len(foreign))
	change := must(s.Change(plan, nil, start))
	same(t, []string{
		"port Gi 1/2 has a shaper on class 5 that is not cncd's, and the plan counts on none",
		"port Gi 1/1 has frame preemption that is not cncd's, and the plan counts on none",
	}, change.Warnings())
	send(t, s, change)

	next := featurePlan(model.IEEE2023)
	next.Switches[0].ADA, next.Shaping[0].Shapers[0].IdleSlope = nil, 500*model.Mbps
	same(t, []string{
		"port Gi 1/2: remove the ADA entry for 91:e0:f0:00:00:0a in VLAN 100",
		"port Gi 1/2: change the shaper of class 3 from (idle slope 750Mbps) to (idle slope 500Mbps)",
	}, must(s.Change(next, []*model.Plan{plan}, start)).Describe())
	send(t, s, must(s.Change(&model.Plan{}, []*model.Plan{plan}, start)))
	same(t, foreign, s.Config().Settings)
}

func TestFeatureThatIsLackedIsNotWritten(t *testing.T) {
	optionless := equipped(bare())
	optionless.SetOptions(map[string][]string{})
	for want, s := range map[string]*Switch{
		"the ada feature, which the network does not give it": bare(),
		"the draft-2020-07 dialect has no module":             equipped(bareIn(model.Draft2020Jul)),
		"without credit-based-shaper-algorithm":               optionless,
	} {
		if _, err := s.Change(featurePlan(model.IEEE2023), nil, start); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestEmulatedSwitchTakesOnlyItsFeatures(t *testing.T) {
	for _, has := range append([]model.Feature{""}, allFeatures...) {
		n := network(model.IEEE2023)
		n.Switches[0].Features = []model.Feature{}
		if has != "" {
			n.Switches[0].Features = []model.Feature{has}
		}
		r := rigOf(t, emulator.Options{}, n)
		tryEdit := func(name model.Feature, fits bool, write func(port *yang.Node)) {
			edit := r.schema.NewTree()
			write(edit.Entry(interfaces, "spare"))
			if err := r.client.EditConfig(t.Context(), netconf.Running, must(edit.XML())); (err == nil) != (fits && name == has) {
				t.Errorf("%s on a switch with %q: %v", name, has, err)
			}
		}
		for offset, fits := range map[uint64]bool{999: true, 1000: false} {
			tryEdit(model.FeatureADA, fits, func(port *yang.Node) {
				port.Entry(adaStreams, "7", group.IEEE()).SetUint("scheduling-period", 1000).SetUint("offset", offset)
			})
		}
		for slope, fits := range map[uint64]bool{1e9: true, 1e9 + 1: false} {
			tryEdit(model.FeatureCBS, fits, func(port *yang.Node) { port.Entry(slopes, "3").SetUint(idleSlope, slope) })
		}
		tryEdit(model.FeatureCBS, true, func(port *yang.Node) { port.Entry(algorithms, "3").Set(algorithm, creditBased) })
		tryEdit(model.FeaturePreemption, true, func(port *yang.Node) { preemptionTables[model.IEEE2023].write(port, 0xf0) })
	}
}
