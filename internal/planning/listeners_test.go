package planning

import (
	"slices"
	"testing"

	"cncd/internal/model"
	"cncd/internal/netgen"
	"cncd/internal/verify"
)

// A stream that gains or loses a listener mostly stays put. When its talker is told the
// same as before, every hop that it keeps is as it was.
func TestListenersJoinAndLeaveARunningStream(t *testing.T) {
	joined, moved := 0, 0
	for seed := range uint64(60) {
		full, planner := netgen.Mixed(seed), new(Planner)
		n := withStreams(full, full.Streams)
		i := slices.IndexFunc(n.Streams, func(s model.Stream) bool { return len(s.Listeners) > 1 && s.MaxLatency == nil })
		if i < 0 {
			continue
		}
		n.Streams[i].Listeners = n.Streams[i].Listeners[1:]
		before := mustPlan(t, planner, n, Options{TimeLimit: brief})
		after := mustPlan(t, planner, full, Options{TimeLimit: brief, Keep: before})
		was, is := &before.Streams[i], &after.Streams[i]
		if !was.Admitted || !is.Admitted {
			continue
		}
		if len(is.Hops) <= len(was.Hops) || !sameWindows(was.Hops, is.Hops[:len(was.Hops)]) || was.Destination != is.Destination {
			moved++
			continue
		}
		joined++
		left := &mustPlan(t, planner, n, Options{TimeLimit: brief, Keep: after}).Streams[i]
		if changes := was.Changes(left); len(changes) > 0 {
			t.Errorf("seed %d: once the listener has left again, %s has another %v", seed, was.Name, changes)
		}
	}
	if joined < 15 || 4*moved > joined {
		t.Errorf("%d streams were extended, and %d moved", joined, moved)
	}
}

func sameWindows(a, b []model.Hop) bool {
	return slices.EqualFunc(a, b, func(x, y model.Hop) bool {
		return x.From == y.From && x.To == y.To && x.Offset == y.Offset && x.Queue == y.Queue
	})
}

func TestFaultsInArrivalsAreCaught(t *testing.T) {
	const network = `
version: 1
switches: [{name: sw1}]
stations: [{name: plc}, {name: scale, clock: free}, {name: z}]
links: [{a: plc, b: sw1}, {a: scale, b: sw1}, {a: sw1, b: z}]
streams:
  - {name: timed, talker: plc, listeners: [z], period: 1ms, earliest_offset: 100us, payload: 100, max_latency: {z: 150us}, priority: 4}
  - {name: shaped, talker: plc, listeners: [z], min_interval: 1ms, payload: 100, max_latency: {z: 1ms}}
  - {name: async, talker: scale, listeners: [z], period: 2ms, payload: 100, max_latency: {z: 1ms}}`
	faults := []fault{{"the priority is another", verify.WellFormed, func(n *model.Network, _ *model.Plan) { *n.Streams[0].Priority = 5 }}}
	for i := range 3 {
		faults = append(faults,
			fault{"the arrival is understated", verify.Timely, func(_ *model.Network, p *model.Plan) { p.Streams[i].Hops[1].Arrival -= 101 }},
			fault{"the bound is missed", verify.Timely, func(n *model.Network, p *model.Plan) { n.Streams[i].MaxLatency["z"] = p.Streams[i].Arrival("z") - 1 }})
	}
	checkFaults(t, network, faults)
}
