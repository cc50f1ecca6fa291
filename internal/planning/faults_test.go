package planning

import (
	"encoding/json"
	"errors"
	"slices"
	"testing"

	"cncd/internal/model"
	"cncd/internal/netfile"
	"cncd/internal/verify"
)

// A fault spoils a sound plan, or its network, in one way.
type fault struct {
	name      string
	condition verify.Condition
	spoil     func(*model.Network, *model.Plan)
}

// checkFaults requires the verifier to catch each fault in the plan of a network.
func checkFaults(t *testing.T, network string, faults []fault) {
	for _, f := range faults {
		n, err := netfile.Parse("network", []byte(network))
		if err != nil {
			t.Fatal(err)
		}
		sound := mustPlan(t, new(Planner), n, Options{})
		if sound.Refused() > 0 {
			t.Fatalf("refused: %+v", sound.Streams)
		}
		text, _ := json.Marshal(sound)
		plan, err := netfile.ParsePlan("plan", text)
		if err != nil {
			t.Fatal(err)
		}
		f.spoil(n, plan)
		violations, _ := errors.AsType[verify.Violations](verify.Plan(n, plan))
		if !slices.ContainsFunc(violations, func(v verify.Violation) bool { return v.Condition == f.condition }) {
			t.Errorf("%s: want a violation of %q, got %+v", f.name, f.condition, []verify.Violation(violations))
		}
	}
}

func TestFaultsInADAPlansAreCaught(t *testing.T) {
	checkFaults(t, `
version: 1
switches: [{name: sw1, features: [ada]}, {name: sw2, features: [ada]}]
stations: [{name: a, clock: free}, {name: plc}, {name: z}]
links: [{a: a, b: sw1}, {a: plc, b: sw1}, {a: sw1, b: sw2}, {a: sw2, b: z}]
streams:
  - {name: one, talker: a, listeners: [z], period: 2ms, payload: 100, deadline: 2ms, mechanism: ada}
  - {name: two, talker: a, listeners: [z], period: 3ms, payload: 100, deadline: 3ms, mechanism: ada}
  - {name: timed, talker: plc, listeners: [z], period: 1ms, payload: 100, deadline: 1ms, mechanism: scheduled}`, []fault{
		{"the latency is understated", verify.Timely, func(_ *model.Network, p *model.Plan) { p.Streams[0].Latency-- }},
		{"the jitter is understated", verify.Timely, func(_ *model.Network, p *model.Plan) { p.Streams[0].Jitter-- }},
		{"a mate's frames have grown", verify.Timely, func(n *model.Network, _ *model.Plan) { n.Streams[1].Payload++ }},
		{"the safety distance is overstated", verify.Exclusive, func(_ *model.Network, p *model.Plan) { p.Streams[0].SafetyDistance++ }},
		{"a hold reaches into the next window", verify.Exclusive, func(_ *model.Network, p *model.Plan) { p.Switch("sw2").ADA[0].MaxHold++ }},
		{"nothing is held", verify.Timely, func(_ *model.Network, p *model.Plan) { p.Switch("sw2").ADA = nil }},
		{"frames wait in a shared queue", verify.Isolated, func(_ *model.Network, p *model.Plan) { p.Switch("sw1").ADA = nil }},
		{"an entry is out of phase", verify.Routed, func(_ *model.Network, p *model.Plan) { p.Switch("sw1").ADA[0].Offset++ }},
		{"a switch lacks the feature", verify.Fits, func(n *model.Network, _ *model.Plan) { n.Switches[1].Features = nil }},
		{"two bursts can come for one window", verify.Exclusive, func(n *model.Network, _ *model.Plan) { n.Streams[0].ReleaseJitter = 1500 * model.Microsecond }},
		{"the next window opens too soon", verify.Queued, func(n *model.Network, _ *model.Plan) { n.Links[2].Propagation = new(model.Duration(51)) }},
	})
}
