package planning

import (
	"testing"

	"cncd/internal/model"
)

const exactStations = `
version: 1
classes: {scheduled: [7], best_effort: [0]}
defaults: {processing: 0ns, propagation: 0ns, sync_error: 0ns}
stations: [{name: a}, {name: b}, {name: x}]`

func gateOf(t *testing.T, plan *model.Plan, stream string) *model.StreamGate {
	t.Helper()
	for _, f := range plan.Switch("sw").Policing.Filters {
		if f.Stream == stream && f.Gate != nil {
			return f.Gate
		}
	}
	t.Fatalf("%s has no stream gate", stream)
	return nil
}

func TestTheEarliestFrameThatAGatePassesMeetsNoOtherWindow(t *testing.T) {
	_, plan := planInFull(t, exactStations+`
switches: [{name: sw, min_interval: 8us}]
links: [{a: a, b: sw}, {a: b, b: sw}, {a: sw, b: x}]
streams:
  - {name: ahead, talker: a, listeners: [x], period: 100us, payload: 100, deadline: 20us, latest_offset: 0ns}
  - {name: next, talker: b, listeners: [x], period: 100us, payload: 1000, min_payload: 42, deadline: 100us, earliest_offset: 9us, latest_offset: 30us}`)
	const shortest = 576 * model.Nanosecond // 72 bytes at 1 Gb/s
	ahead := plan.Stream("ahead").Hops[1]
	// The plan leaves no room for the one nanosecond that any opening takes.
	if queued := gateOf(t, plan, "next").Phase + shortest; queued+1 < ahead.Offset+ahead.Window {
		t.Errorf("a frame can be queued at %s, and the window before it lasts until %s", queued, ahead.Offset+ahead.Window)
	}
}

func TestTheLatestBurstThatAGatePassesMakesItsWindow(t *testing.T) {
	_, plan := planInFull(t, exactStations+`
switches: [{name: sw}]
links: [{a: a, b: sw, speed: 2.5Gbps}, {a: b, b: sw}, {a: sw, b: x}]
streams: [{name: burst, talker: a, listeners: [x], period: 100us, payload: 225, frames: 4, deadline: 100us}]`)
	// In tenths of a nanosecond: a frame and its gap take 854.4ns, and the frame alone 816ns.
	const pitch, frame = 8544, 8160
	gate, window := gateOf(t, plan, "burst"), plan.Stream("burst").Hops[1].Offset
	if queued := 10*(gate.Phase+gate.Length) - 3*pitch + frame; queued > 10*window {
		t.Errorf("its first frame can be queued at %.1fns, and its window opens at %s", float64(queued)/10, window)
	}
}
