package planning

import (
	"slices"
	"testing"

	"cncd/internal/model"
	"cncd/internal/netgen"
	"cncd/internal/testenv"
	"cncd/internal/verify"
)

func TestAFailureMovesOnlyTheStreamsThatItHits(t *testing.T) {
	var all model.Impact
	networks := testenv.Cases(120)
	for seed := range networks {
		n := netgen.Meshed(seed)
		before, part := mustPlan(t, new(Planner), n, Options{TimeLimit: brief}), n.Switches[len(n.Switches)-1].Name
		if topology, _ := n.Topology(); seed%4 != 0 {
			part = topology.Cable(model.PortID(int(seed) % len(topology.Ports))).String()
		}
		r, err := Without(t.Context(), n, before, Options{TimeLimit: brief}, part)
		if err == nil {
			err = verify.Plan(r.Network, r.Plan)
		}
		if err != nil {
			t.Fatalf("seed %d without %s: %v", seed, part, err)
		}
		for _, move := range model.Compare(before, r.Plan).Moved {
			if !slices.Contains(r.Impact.Hit, move.Name) {
				t.Errorf("seed %d: %s is not hit by %s, and has another %v", seed, move.Name, part, move.Changes)
			}
		}
		for _, name := range r.Impact.Displaced {
			if reason := r.Plan.Stream(name).Reason; reason.Code != model.CodeDisplaced {
				t.Errorf("seed %d: %s is not hit by %s, and is refused: %s", seed, name, part, reason.Message)
			}
		}
		all.Protected, all.Rerouted = append(all.Protected, r.Impact.Protected...), append(all.Rerouted, r.Impact.Rerouted...)
		for _, name := range r.Impact.Moved { // but for those whose talker must take its other port
			if before.Stream(name).Port == r.Plan.Stream(name).Port {
				all.Moved = append(all.Moved, name)
			}
		}
		for _, s := range mustPlan(t, new(Planner), n, Options{TimeLimit: brief, Keep: r.Plan}).Streams {
			if len(s.CutOff) > 0 {
				t.Errorf("seed %d: %s is still cut off from %v when %s is back", seed, s.Name, s.CutOff, part)
			}
		}
	}
	if t.Logf("%d protected, %d rerouted, %d moved", len(all.Protected), len(all.Rerouted), len(all.Moved)); len(all.Protected) < int(networks)/12 || len(all.Rerouted) < max(int(networks)/12, 3*len(all.Moved)) {
		t.Error("too few streams carry on with their talkers as they are")
	}
}

const ring = `
version: 1
switches: [{name: s1}, {name: s2}, {name: s3}]
stations: [{name: a}, {name: z}]
links: [{a: a, b: s1}, {a: s1, b: s2}, {a: s2, b: s3}, {a: s1, b: s3}, {a: s3, b: z}]
streams:
  - {name: safe, talker: a, listeners: [z], period: 1ms, payload: 100, deadline: 1ms, redundancy: 2}
  - {name: video, talker: a, listeners: [z], min_interval: 1ms, payload: 1000, frames: 2, deadline: 1ms, redundancy: 2}`

func TestFaultsInRedundancyAreCaught(t *testing.T) {
	last := func(p *model.Plan) *model.MemberEnd { return &p.Switch("s3").Replication[0].Outputs[0] }
	checkFaults(t, ring, []fault{
		{"a single point is not named", verify.Routed, func(_ *model.Network, p *model.Plan) { p.Streams[0].Redundancy.SinglePoints = nil }},
		{"a single point is made up", verify.Routed, func(n *model.Network, p *model.Plan) {
			topology, _ := n.Topology()
			p.Streams[0].Redundancy.SinglePoints = append(p.Streams[0].Redundancy.SinglePoints, topology.Cable(2))
		}},
		{"a tree is not counted", verify.Routed, func(_ *model.Network, p *model.Plan) { p.Streams[0].Redundancy.Trees = 1 }},
		{"nothing is eliminated", verify.Routed, func(_ *model.Network, p *model.Plan) { last(p).HistoryLength = 0 }},
		{"the history is too short", verify.Routed, func(_ *model.Network, p *model.Plan) { last(p).HistoryLength = 1 }},
		{"the listener gets the tag", verify.Routed, func(_ *model.Network, p *model.Plan) { last(p).Tagged = true }},
		{"nothing is numbered", verify.Routed, func(_ *model.Network, p *model.Plan) { p.Switch("s1").Replication[0].Generate = false }},
		{"a switch is not told", verify.Routed, func(_ *model.Network, p *model.Plan) { p.Switch("s1").Replication = nil }},
		{"a switch lacks the feature", verify.Fits, func(n *model.Network, _ *model.Plan) { n.Switches[2].Features = []model.Feature{"cbs", "psfp"} }},
		{"the slow copy misses the window", verify.Queued, func(n *model.Network, _ *model.Plan) { n.Links[2].Propagation = new(model.Duration(51)) }},
		{"both paths are down", verify.Routed, func(n *model.Network, _ *model.Plan) { n.Links[2].Down, n.Links[3].Down = true, true }},
		{"a listener is left out", verify.Routed, func(_ *model.Network, p *model.Plan) { p.Streams[0].CutOff = []string{"z"} }},
	})
}

func TestFaultsInPolicingAreCaught(t *testing.T) {
	filter := func(p *model.Plan, i int) *model.Filter { return &p.Switch("s1").Policing.Filters[i] }
	checkFaults(t, ring, []fault{
		{"the gate opens late", verify.Timely, func(_ *model.Network, p *model.Plan) { filter(p, 0).Gate.Phase++ }},
		{"the gate closes early", verify.Timely, func(_ *model.Network, p *model.Plan) { filter(p, 0).Gate.Length-- }},
		{"the gate closes late", verify.Isolated, func(_ *model.Network, p *model.Plan) { filter(p, 0).Gate.Length += 100 }},
		{"the gate has another cycle", verify.Fits, func(_ *model.Network, p *model.Plan) { filter(p, 0).Gate.Cycle++ }},
		{"larger frames pass", verify.Routed, func(_ *model.Network, p *model.Plan) { filter(p, 0).MaxPayload++ }},
		{"the bucket is too small", verify.Timely, func(_ *model.Network, p *model.Plan) { filter(p, 1).Meter.Burst -= 2 }},
		{"the meter is too fast", verify.Timely, func(_ *model.Network, p *model.Plan) { filter(p, 1).Meter.Rate++ }},
		{"a stream has no filter", verify.Routed, func(_ *model.Network, p *model.Plan) { p.Switch("s1").Policing.Filters = nil }},
		{"a trunk is not trusted", verify.Routed, func(_ *model.Network, p *model.Plan) { p.Switch("s2").Policing.Trusted = nil }},
		{"the table is too small", verify.Fits, func(n *model.Network, _ *model.Plan) {
			n.Profiles, n.Switches[0].Profile = []model.Profile{{Name: "small", MaxFlowMeters: new(0)}}, "small"
		}},
	})
}
