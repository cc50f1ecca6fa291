package model

import (
	"reflect"
	"testing"
)

func shapedPlan(hold Duration, express Gates, shapers ...Shaper) *Plan {
	return &Plan{
		Streams:  []StreamPlan{{Name: "kept", Admitted: true, Mechanism: MechanismADA}},
		Switches: []SwitchPlan{{Node: "sw", ADA: []ADAEntry{{VLAN: 100, Port: "a", Period: 1000, Hold: true, MaxHold: hold}}}},
		Shaping:  []Shaping{{Node: "sw", Port: "a", Express: express, Shapers: shapers}},
	}
}

func TestInterimSuitsTheListsOfBothPlans(t *testing.T) {
	alone, first, second := Shaper{3, 750}, Shaper{3, 500}, Shaper{2, 250}
	for name, c := range map[string]struct{ before, after, want *Plan }{
		"a second class waits":      {shapedPlan(9, 0, alone), shapedPlan(9, 0, first, second), shapedPlan(9, 0, alone)},
		"a slope grows at once":     {shapedPlan(9, 0, first, second), shapedPlan(9, 0, alone), nil},
		"preemption starts last":    {shapedPlan(9, 0, alone), shapedPlan(9, 0xc8, alone), shapedPlan(9, 0, alone)},
		"preemption stops at once":  {shapedPlan(9, 0xc8, alone), shapedPlan(9, 0, alone), nil},
		"a hold grows last":         {shapedPlan(5, 0xc8), shapedPlan(9, 0xc8), shapedPlan(5, 0xc8)},
		"a hold shortens at once":   {shapedPlan(9, 0xc8), shapedPlan(5, 0xc8), nil},
		"nothing changes, no steps": {shapedPlan(9, 0xc8, alone), shapedPlan(9, 0xc8, alone), nil},
	} {
		if got := Interim(c.before, c.after); !reflect.DeepEqual(got, c.want) {
			t.Errorf("%s: got %+v, want %+v", name, got, c.want)
		}
	}
}

func TestFeaturesFollowTheDialectAndTheFile(t *testing.T) {
	n := &Network{
		Version:  1,
		Profiles: []Profile{{Name: "base", Features: []Feature{FeatureCBS}}, {Name: "old", Extends: "base", Dialect: Draft2018}},
		Switches: []Switch{{Name: "assumed"}, {Name: "old", Profile: "old"}, {Name: "upgraded", Profile: "old", Dialect: IEEE2023}},
	}
	topology := n.resolve()
	for i, want := range []struct{ has, claimed bool }{{true, false}, {false, true}, {true, true}} {
		has, claimed := topology.Nodes[i].Profile.Has(FeatureCBS), n.Claimed(&n.Switches[i])
		if has != want.has || (claimed != nil) != want.claimed {
			t.Errorf("%s: has cbs %t and claims %v, want %+v", n.Switches[i].Name, has, claimed, want)
		}
	}
}
