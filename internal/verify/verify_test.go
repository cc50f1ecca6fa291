package verify

import (
	"errors"
	"go/build"
	"slices"
	"strings"
	"testing"

	"cncd/internal/model"
	"cncd/internal/netfile"
)

const network = `
version: 1
switches: [{name: sw}]
stations: [{name: a}, {name: b}, {name: z}, {name: bystander}]
links:
  - {a: a, b: "sw:eth1"}
  - {a: b, b: "sw:eth2"}
  - {a: "sw:eth3", b: z}
  - {a: "sw:eth4", b: bystander}
streams:
  - {name: one, talker: a, listeners: [z], period: 100us, payload: 83, deadline: 5us, jitter: 400ns}
  - {name: two, talker: b, listeners: [z], period: 100us, payload: 83, deadline: 5us}
`

const (
	idle  = model.Gates(0b11001111)
	five  = model.Gates(1 << 5)
	cycle = 100 * model.Microsecond
)

// A case is a network and its plan, worked out on paper with no slack at all.
//
// A frame holds a link for 1,000 ns, and its last bit is in after 904 + 50 ns.
// With 2,000 ns in the switch and two clocks off by 100 ns each, it is queued
// 2,754 to 3,154 ns after it starts. So the second stream can start no sooner
// than 1,400 ns after the first.
type testCase struct {
	*model.Network
	plan *model.Plan
}

func newCase(t *testing.T) testCase {
	t.Helper()
	n, err := netfile.Parse("network", []byte(network))
	if err != nil {
		t.Fatal(err)
	}
	stream := func(name, talker string, id byte, offset model.Duration) model.StreamPlan {
		return model.StreamPlan{
			Name: name, Admitted: true, Mechanism: model.MechanismScheduled, Priority: 5, VLAN: 100,
			Destination: model.MAC{3, 0, 0, 0, 0, id}, Period: cycle, Offset: offset, Latency: 4308, Jitter: 400,
			Hops: []model.Hop{
				{From: talker, To: "sw", Queue: 5, Offset: offset},
				{From: "sw", Port: "eth3", To: "z", Queue: 5, Offset: offset + 3154},
			},
		}
	}
	return testCase{n, &model.Plan{
		Version: 1,
		Streams: []model.StreamPlan{stream("one", "a", 1, 0), stream("two", "b", 2, 1400)},
		Ports: []model.GateList{
			{Node: "sw", Port: "eth3", To: "z", Cycle: cycle, Entries: entries(idle, 3154, five, 1000, idle, 400, five, 1000, idle, 94446)},
			{Node: "a", To: "sw", Cycle: cycle, Entries: entries(five, 1000, idle, 99000)},
			{Node: "b", To: "sw", Cycle: cycle, Phase: 1400, Entries: entries(five, 1000, idle, 99000)},
		},
		Switches: []model.SwitchPlan{{
			Node:  "sw",
			VLANs: []model.VLANMembership{{VLAN: 100, Ports: []string{"eth1", "eth2", "eth3"}}},
			Forwarding: []model.ForwardingEntry{
				{VLAN: 100, Destination: model.MAC{3, 0, 0, 0, 0, 1}, Ports: []string{"eth3"}},
				{VLAN: 100, Destination: model.MAC{3, 0, 0, 0, 0, 2}, Ports: []string{"eth3"}},
			},
		}},
	}}
}

// entries takes gates and intervals in turn.
func entries(pairs ...any) (list []model.GateEntry) {
	for pair := range slices.Chunk(pairs, 2) {
		list = append(list, model.GateEntry{Gates: pair[0].(model.Gates), Interval: model.Duration(pair[1].(int))})
	}
	return list
}

func (c testCase) egress() *model.GateList { return &c.plan.Ports[0] }

func (c testCase) profile(p model.Profile) {
	p.Name = "odd"
	c.Profiles, c.Switches[0].Profile = []model.Profile{p}, p.Name
}

var faults = []struct {
	name      string
	condition Condition
	// inPlan is set where the topology stays as it is.
	inPlan bool
	make   func(c testCase)
}{
	{"windows overlap", Exclusive, true, func(c testCase) {
		two := &c.plan.Streams[1]
		two.Offset, two.Hops[0].Offset, two.Hops[1].Offset, c.plan.Ports[2].Phase = 0, 0, 3154, 0
	}},
	{"best effort may send in a window", Exclusive, true, func(c testCase) { c.egress().Entries[1].Gates |= 1 }},
	{"a window is a nanosecond short", Exclusive, true, func(c testCase) {
		c.egress().Entries = entries(idle, 3154, five, 1000, idle, 400, five, 999, idle, 94447)
	}},
	{"a talker has no list", Exclusive, true, func(c testCase) { c.plan.Ports = c.plan.Ports[:2] }},
	{"a list is out of phase", Exclusive, true, func(c testCase) { c.plan.Ports[2].Phase++ }},
	{"the talker may be late", Exclusive, true, func(c testCase) { c.Streams[1].ReleaseJitter = 1 }},
	{"no guard band where hardware needs one", Exclusive, false, func(c testCase) { c.profile(model.Profile{LookAhead: model.LookAheadNone}) }},
	{"no room for the hardware's own guard band", Exclusive, false, func(c testCase) { c.profile(model.Profile{LookAhead: model.LookAheadFullFrame}) }},

	{"a window opens a nanosecond early", Queued, true, func(c testCase) {
		c.plan.Streams[0].Hops[1].Offset--
		c.egress().Entries = entries(idle, 3153, five, 1000, idle, 401, five, 1000, idle, 94446)
	}},
	{"the switch is a nanosecond slower", Queued, false, func(c testCase) {
		c.Switches[0].Processing = new(model.Duration(2001))
	}},

	{"a short frame arrives in the window before its own", Isolated, true, func(c testCase) {
		c.Streams[1].MinPayload, c.plan.Streams[1].Jitter = new(model.Bytes(82)), 408
	}},
	{"the gate stays open between two windows", Isolated, true, func(c testCase) { c.egress().Entries[2].Gates = five }},
	{"cut-through brings a frame early", Isolated, false, func(c testCase) { c.Switches[0].CutThrough = new(model.Bytes(24)) }},
	{"a hop claims a queue that the priority does not give", Isolated, true, func(c testCase) { c.plan.Streams[1].Hops[1].Queue = 4 }},

	{"the deadline is missed", Timely, true, func(c testCase) { c.Streams[0].Deadline = 4307 }},
	{"the latency is understated", Timely, true, func(c testCase) { c.plan.Streams[0].Latency-- }},
	{"the jitter bound is missed", Timely, true, func(c testCase) { c.Streams[0].Jitter = new(model.Duration(399)) }},
	{"the jitter is understated", Timely, true, func(c testCase) { c.plan.Streams[1].Jitter-- }},
	{"the offset is too early", Timely, true, func(c testCase) { c.Streams[1].EarliestOffset = 1401 }},
	{"the offset is too late", Timely, true, func(c testCase) { c.Streams[1].LatestOffset = new(model.Duration(1399)) }},

	{"too many entries", Fits, false, func(c testCase) { c.Switches[0].MaxEntries = new(4) }},
	{"too long a cycle", Fits, false, func(c testCase) { c.Switches[0].MaxCycle = new(cycle - 1) }},
	{"an interval is off the tick", Fits, false, func(c testCase) { c.Switches[0].Tick = new(model.Duration(8)) }},
	{"an interval is too short", Fits, false, func(c testCase) { c.Switches[0].MinInterval = new(model.Duration(401)) }},
	{"an interval is too long", Fits, false, func(c testCase) { c.Switches[0].MaxInterval = new(model.Duration(94445)) }},
	{"the shared table is too small", Fits, false, func(c testCase) { c.profile(model.Profile{SharedEntries: new(9)}) }},
	{"the forwarding table is too small", Fits, false, func(c testCase) { c.profile(model.Profile{MaxForwardingEntries: new(1)}) }},
	{"the entries do not fill the cycle", Fits, true, func(c testCase) { c.egress().Entries[4].Interval-- }},
	{"the cycle is no multiple of the period", Fits, true, func(c testCase) { c.egress().Entries[4].Interval++; c.egress().Cycle++ }},

	{"the control gate never opens", ControlRoom, true, func(c testCase) { c.egress().Entries[4].Gates = 1 }},
	{"the control gate opens too seldom", ControlRoom, true, func(c testCase) {
		c.plan.Ports = append(c.plan.Ports, model.GateList{
			Node: "sw", Port: "eth4", To: "bystander", Cycle: 20e6, Entries: entries(idle, 5_000_000, five, 9_987_665, idle, 5_012_335),
		})
	}},

	{"a forwarding entry is missing", Routed, true, func(c testCase) { c.plan.Switches[0].Forwarding = c.plan.Switches[0].Forwarding[:1] }},
	{"an entry leaks to another port", Routed, true, func(c testCase) { c.plan.Switches[0].Forwarding[0].Ports = []string{"eth3", "eth2"} }},
	{"an entry is left over", Routed, true, func(c testCase) { c.plan.Streams[1] = model.StreamPlan{Name: "two"} }},
	{"the ingress port is not in the VLAN", Routed, true, func(c testCase) { c.plan.Switches[0].VLANs[0].Ports = []string{"eth2", "eth3"} }},
	{"a listener is not reached", Routed, true, func(c testCase) { c.Streams[0].Listeners = []string{"z", "bystander"} }},
	{"a hop uses no link", Routed, true, func(c testCase) { c.plan.Streams[0].Hops[1].Port = "eth4" }},
	{"two streams share an address", Routed, true, func(c testCase) { c.plan.Streams[1].Destination[5] = 1 }},

	{"a stream has no answer", WellFormed, true, func(c testCase) { c.plan.Streams = c.plan.Streams[:1] }},
	{"the talker has no gPTP", WellFormed, false, func(c testCase) { c.Stations[0].Clock = model.ClockFree }},
}

func conditions(err error) (found []Condition) {
	violations, _ := errors.AsType[Violations](err)
	for _, v := range violations {
		found = append(found, v.Condition)
	}
	return found
}

func TestTheSoundPlanPasses(t *testing.T) {
	c := newCase(t)
	if err := Plan(c.Network, c.plan); err != nil {
		t.Fatal(err)
	}
	// Room for a control frame exactly every 10 ms is enough.
	c.plan.Ports = append(c.plan.Ports, model.GateList{
		Node: "sw", Port: "eth4", To: "bystander", Cycle: 20e6, Entries: entries(idle, 5_000_000, five, 9_987_664, idle, 5_012_336),
	})
	if err := Plan(c.Network, c.plan); err != nil {
		t.Fatal(err)
	}
}

func TestEachFaultIsCaught(t *testing.T) {
	for _, fault := range faults {
		t.Run(fault.name, func(t *testing.T) {
			c := newCase(t)
			fault.make(c)
			if err := Plan(c.Network, c.plan); !slices.Contains(conditions(err), fault.condition) {
				t.Fatalf("want a violation of %q, got: %v", fault.condition, err)
			}
		})
	}
}

// A verifier that looks only at what changed must see every change.
func TestEachFaultIsCaughtAfterASoundPlan(t *testing.T) {
	for _, fault := range faults {
		if !fault.inPlan {
			continue
		}
		sound, broken := newCase(t), newCase(t)
		fault.make(broken)
		topology, err := sound.Topology()
		if err != nil {
			t.Fatal(err)
		}
		v := New(topology)
		if err := v.Apply(changes(testCase{&model.Network{}, &model.Plan{}}, sound)); err != nil {
			t.Fatal(err)
		}
		if err := v.Apply(changes(sound, broken)); !slices.Contains(conditions(err), fault.condition) {
			t.Errorf("%s: want a violation of %q, got: %v", fault.name, fault.condition, err)
		}
	}
}

// changes returns only what differs from one case to the next.
func changes(from, to testCase) (edit model.Edit, patch model.Patch) {
	for i, s := range to.Streams {
		edited := i >= len(from.Streams) || !s.Equal(&from.Streams[i]) || i >= len(to.plan.Streams)
		if edited {
			edit.Put = append(edit.Put, s)
		}
		if i < len(to.plan.Streams) && (edited || !to.plan.Streams[i].Equal(&from.plan.Streams[i])) {
			patch.Streams = append(patch.Streams, to.plan.Streams[i])
		}
	}
	model.Pair(from.plan.Ports, to.plan.Ports, (*model.GateList).Endpoint, func(old, now *model.GateList) {
		if now.Node == "" {
			patch.Ports = append(patch.Ports, model.GateList{Node: old.Node, Port: old.Port, To: old.To})
		} else if !old.Equal(now) {
			patch.Ports = append(patch.Ports, *now)
		}
	})
	if from.plan.Switches == nil || !from.plan.Switches[0].Equal(&to.plan.Switches[0]) {
		patch.Switches = to.plan.Switches
	}
	return edit, patch
}

func TestOnlyTheModelIsShared(t *testing.T) {
	pkg, err := build.ImportDir(".", 0)
	if err != nil {
		t.Fatal(err)
	}
	for _, path := range pkg.Imports {
		if strings.HasPrefix(path, "cncd/") && path != "cncd/internal/model" {
			t.Errorf("the verifier imports %s", path)
		}
	}
}
