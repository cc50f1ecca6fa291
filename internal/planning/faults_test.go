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
		n, sound := planInFull(t, network)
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

const slowLine = `
version: 1
defaults: {speed: 100Mbps}
switches: [{name: sw1}, {name: sw2}]
stations: [{name: a, features: [preemption]}, {name: b}, {name: z, features: [preemption]}]
links: [{a: a, b: sw1}, {a: b, b: sw1}, {a: sw1, b: sw2}, {a: sw2, b: z}]
streams:`

func TestFaultsInCBSPlansAreCaught(t *testing.T) {
	checkFaults(t, slowLine+`
  - {name: video, talker: a, listeners: [z], min_interval: 2ms, payload: 1000, frames: 3, deadline: 5ms, mechanism: cbs}
  - {name: audio, talker: b, listeners: [z], min_interval: 1ms, payload: 200, deadline: 5ms, mechanism: cbs}
  - {name: timed, talker: b, listeners: [z], period: 1ms, payload: 500, deadline: 1ms, mechanism: scheduled}`, []fault{
		{"the latency is understated", verify.Timely, func(_ *model.Network, p *model.Plan) { p.Streams[0].Latency-- }},
		{"the wait where two links join is understated", verify.Timely, func(_ *model.Network, p *model.Plan) { p.Streams[0].Hops[1].Delay-- }},
		{"the wait behind one link is understated", verify.Timely, func(_ *model.Network, p *model.Plan) { p.Streams[0].Hops[2].Delay-- }},
		{"the other stream has grown", verify.Timely, func(n *model.Network, _ *model.Plan) { n.Streams[1].Frames = 2 }},
		{"there is no shaper", verify.Fits, func(_ *model.Network, p *model.Plan) { p.ShapingOf("sw2")[0].Shapers[0].Class = 2 }},
		{"a slope is too low", verify.Timely, func(_ *model.Network, p *model.Plan) { p.ShapingOf("sw2")[0].Shapers[0].IdleSlope /= 2 }},
		{"a slope is too high", verify.Fits, func(_ *model.Network, p *model.Plan) { p.ShapingOf("sw2")[0].Shapers[0].IdleSlope = 80 * model.Mbps }},
		{"a switch lacks the feature", verify.Fits, func(n *model.Network, _ *model.Plan) { n.Switches[1].Features = []model.Feature{} }},
		{"a preempted frame can run into a window", verify.Exclusive, func(_ *model.Network, p *model.Plan) {
			p.Shaping[len(p.Shaping)-1].Express = p.ShapingOf("a")[0].Express
		}},
	})
}

func TestFaultsInEventPlansAreCaught(t *testing.T) {
	checkFaults(t, slowLine+`
  - {name: alarm, talker: a, listeners: [z], min_interval: 10ms, payload: 1500, deadline: 2ms, mechanism: event}
  - {name: timed, talker: b, listeners: [z], period: 4ms, payload: 1500, frames: 5, deadline: 4ms, mechanism: scheduled, share: true}`, []fault{
		{"the latency is understated", verify.Timely, func(_ *model.Network, p *model.Plan) { p.Streams[0].Latency-- }},
		{"events come too often for the reserve", verify.Exclusive, func(n *model.Network, _ *model.Plan) { n.Streams[0].MinInterval = model.Millisecond }},
		{"the reserve is too small", verify.Exclusive, func(_ *model.Network, p *model.Plan) { p.Streams[1].Hops[1].Reserve /= 4 }},
		{"preemption is off", verify.Timely, func(_ *model.Network, p *model.Plan) { p.Shaping = nil }},
		{"one end cannot preempt", verify.Fits, func(n *model.Network, _ *model.Plan) { n.Stations[0].Features = nil }},
	})
}
