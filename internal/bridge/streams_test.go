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

func mac(n int) model.MAC { return model.MAC{0x91, 0xe0, 0xf0, 0, byte(n >> 8), byte(n)} }

func gatedFilter(n int) model.Filter {
	return model.Filter{
		Ingress: model.Ingress{Stream: fmt.Sprint("s", n), Port: "Gi 1/1", VLAN: 100, Destination: mac(n)}, Priority: 5, MaxPayload: 100,
		Gate: &model.StreamGate{Cycle: ms, Phase: 700, Starts: []model.Duration{0}, Length: 2000, Frames: 2},
	}
}

// streamsPlan has a stream that is gated, numbered and split (1), one that is metered (2),
// one with no room (3), one that passes through (4), and one whose copies meet (5 and 6).
func streamsPlan() *model.Plan {
	const in, a, b = "Gi 1/1", "Gi 1/2", "a<&>'b"
	plan := examplePlan()
	sw := &plan.Switches[0]
	sw.Forwarding = nil
	for i, ports := range [][]string{{a, b}, {a}, {a}, {in}, {in}, {in}} {
		sw.Forwarding = append(sw.Forwarding, model.ForwardingEntry{VLAN: 100, Destination: mac(i + 1), Ports: ports})
	}
	sw.Replication = []model.Replication{{
		VLAN: 100, Destination: mac(1), Generate: true, Inputs: []model.MemberEnd{{Port: in, Destination: mac(1)}},
		Outputs: []model.MemberEnd{{Port: a, Destination: mac(1), Tagged: true}, {Port: b, Destination: mac(7), Tagged: true}},
	}, {
		VLAN: 100, Destination: mac(5),
		Inputs:  []model.MemberEnd{{Port: a, Destination: mac(5), Tagged: true}, {Port: b, Destination: mac(6), Tagged: true}},
		Outputs: []model.MemberEnd{{Port: in, Destination: mac(5), HistoryLength: 4, ResetTimeout: 2*ms + 1}},
	}}
	metered := gatedFilter(2)
	metered.Gate, metered.Priority, metered.Meter = nil, 3, model.Meter{Rate: 2 * model.Mbps, Burst: 244}
	sw.Policing = &model.Policing{
		Protected: 1<<5 | 1<<3, Trusted: []string{a, b},
		Filters: []model.Filter{gatedFilter(1), metered}, Unpoliced: []model.Ingress{gatedFilter(3).Ingress},
	}
	plan.Streams = []model.StreamPlan{{Name: "s1", Admitted: true, VLAN: 100, Destination: mac(1), Priority: 5}}
	return plan
}

var streamsSettings = map[Setting]string{
	{What: "stream 91:e0:f0:00:00:01 in VLAN 100"}: "R-TAG at Gi 1/2; R-TAG at a<&>'b once split; in at Gi 1/1, on to Gi 1/2 and a<&>'b; numbered; " +
		"out at a<&>'b, with priority 5 as 91:e0:f0:00:00:07 in VLAN 100 once split; " +
		"passed with priority 5, SDUs up to 102 bytes, a gate open for 2us and 204 bytes at 700ns in every 1ms; split at a<&>'b",
	{What: "stream 91:e0:f0:00:00:02 in VLAN 100"}: "in at Gi 1/1; passed with priority 3, SDUs up to 102 bytes, an open gate, a meter of 2Mbps and 244 bytes",
	{What: "stream 91:e0:f0:00:00:03 in VLAN 100"}: "in at Gi 1/1, Gi 1/2 and a<&>'b; unpoliced",
	{What: "stream 91:e0:f0:00:00:04 in VLAN 100"}: "in at Gi 1/2 and a<&>'b; unpoliced",
	{What: "stream 91:e0:f0:00:00:05 in VLAN 100"}: "R-TAG at Gi 1/2; R-TAG at a<&>'b; in at Gi 1/2, on to Gi 1/1; " +
		"in at a<&>'b, on to Gi 1/1 as 91:e0:f0:00:00:06 in VLAN 100; out at Gi 1/1 as 91:e0:f0:00:00:05 in VLAN 100 once split; " +
		"passed with any priority, an open gate; recovered at Gi 1/1 with a history of 4 for 3ms; split at Gi 1/1",
	{What: "the filter for unpoliced streams"}:          "passed with any priority, an open gate",
	{What: "the filter for other frames of priority 3"}: "a closed gate",
	{What: "the filter for other frames of priority 5"}: "a closed gate",
}

func TestStreamTablesComeAndGo(t *testing.T) {
	s, plan := inUse(), streamsPlan()
	same(t, nil, s.ReadConfig(must(s.config.XML())))
	change := must(s.Change(plan, nil, start))
	same(t, nil, change.Validate(s.schema))
	lint(t, model.IEEE2023, "edit", must(Export(s.topology, plan, "sw")))
	lint(t, model.IEEE2023, "config", must(Export(s.topology, plan, "sw")))
	send(t, s, change)
	same(t, streamsSettings, s.Config().Settings)
	same(t, "", string(must(must(s.Change(plan, []*model.Plan{plan}, start)).Edit(true))))
	send(t, s, must(change.Undo(start)))
	same(t, map[Setting]string{}, s.Config().Settings)

	send(t, s, must(s.Change(plan, nil, start)))
	removal := must(s.Change(&model.Plan{}, nil, start))
	send(t, s, removal)
	for _, trace := range []string{identities, "<frer", "instance-table"} {
		same(t, false, strings.Contains(string(must(s.config.XML())), trace))
	}
	t.Log("A gate that comes back gets a new base time in its old phase.")
	undo := must(removal.Undo(start + model.Second))
	send(t, s, undo)
	same(t, streamsSettings, s.Config().Settings)
	same(t, start-123+model.Second+700, s.dialect.streamList(components(s.config)[0].Lookup(streamGates, "0")).timing.Base)
}

func TestNewStreamLeavesOthersGatesAlone(t *testing.T) {
	s, plan, next := inUse(), streamsPlan(), streamsPlan()
	send(t, s, must(s.Change(plan, nil, start)))
	p := next.Switches[0].Policing
	p.Filters = append([]model.Filter{gatedFilter(9)}, p.Filters...)
	before := components(s.config)[0].List(streamGates)
	change := must(s.Change(next, []*model.Plan{plan}, start+model.Second))
	same(t, 1, len(change.Describe()))
	same(t, start-123+model.Second+700, change.LastStart())
	send(t, s, change)
	component := components(s.config)[0]
	for _, gate := range before {
		same(t, true, gate.Equal(counterpart(component.Get("stream-gates"), gate)))
	}
	for id, blocks := range []bool{false, false, false, false, false, true, true} {
		same(t, blocks, component.Lookup(streamFilters, fmt.Sprint(id)).Get("wildcard") != nil)
	}
	same(t, nil, s.config.Validate())

	next.Switches[0].Replication[0].Generate = false
	same(t, []string{"change stream 91:e0:f0:00:00:01 in VLAN 100 from (numbered) to (nothing more)"}, must(s.Change(next, nil, start+model.Second)).Describe())
}

func TestStreamsThatShareAPortAreNotSplitIntoEachOther(t *testing.T) {
	s, plan := inUse(), streamsPlan()
	send(t, s, must(s.Change(plan, nil, start)))
	sw := &plan.Switches[0]
	sw.Replication = append(sw.Replication, model.Replication{
		VLAN: 100, Destination: mac(8), Generate: true, Inputs: []model.MemberEnd{{Port: "Gi 1/1", Destination: mac(8)}},
		Outputs: []model.MemberEnd{{Port: "a<&>'b", Destination: mac(9), Tagged: true}},
	})
	send(t, s, must(s.Change(plan, nil, start)))
	same(t, true, s.config.Lookup(splits, "a<&>'b", cableSide) == nil)
	same(t, "R-TAG at a<&>'b; in at Gi 1/1, on to a<&>'b; numbered; out at a<&>'b as 91:e0:f0:00:00:09 in VLAN 100; passed with any priority, an open gate",
		s.Config().Settings[Setting{What: "stream 91:e0:f0:00:00:08 in VLAN 100"}])
	same(t, nil, s.config.Validate())
}

func TestSomeoneElsesInstancesStay(t *testing.T) {
	s := inUse()
	s.config.Entry(identities, "0").SetUint("handle", 7).Set(passiveMatch+"/vlan", "7")
	s.config.Entry(taggers, "Gi 1/2", cableSide).Set("stream", "7").SetBool("active", true).Make("encapsulation/r-tag")
	component := components(s.config)[0]
	s.writePolicingLimits(component, true)
	s.policingLimits(component).writeFixedGate(component.Entry(streamGates, "0"), "open")
	component.Entry(streamFilters, "1").Set("wildcard", "").Set("priority-spec", "five").SetUint("max-sdu-size", 0).SetUint(gateRef, 0)
	before := s.config.Clone()
	change := must(s.Change(streamsPlan(), nil, start))
	same(t, []string{"stream filter 1 is not cncd's, and takes frames of a protected priority before cncd's filters do"}, change.Warnings())
	send(t, s, change)
	same(t, streamsSettings, s.Config().Settings)
	send(t, s, must(s.Change(&model.Plan{}, nil, start)))
	for _, path := range []string{identities, "frer", "bridges/bridge/component/stream-gates", "bridges/bridge/component/stream-filters"} {
		same(t, true, before.Get(path).Equal(s.config.Get(path)))
	}
	s.config.Get(taggers).SetBool("active", false)
	if _, err := s.Change(streamsPlan(), nil, start); !strings.Contains(fmt.Sprint(err), "only reads the R-TAGs") {
		t.Error(err)
	}
}

func TestTamperingIsFoundAndRepaired(t *testing.T) {
	const component = "bridges/bridge/component/"
	for name, tamper := range map[string]func(*yang.Node){
		"identity": func(n *yang.Node) { n.Get(identities).Delete() },
		"filter":   func(n *yang.Node) { n.Get(component + streamFilters).Delete() },
		"interval": func(n *yang.Node) {
			n.Get(component+streamGates).Lookup(streamEntries, "1").Set("gate-state-value", "open")
		},
		"meter":   func(n *yang.Node) { n.Get(component+flowMeters).Set("excess-burst-size", "1") },
		"history": func(n *yang.Node) { n.Get(recoveries).Set("history-length", "2") },
		"tag":     func(n *yang.Node) { n.Lookup(taggers, "Gi 1/2", cableSide).SetBool("active", false) },
		"split":   func(n *yang.Node) { n.Get(splits).Delete() },
	} {
		s, plan := inUse(), streamsPlan()
		send(t, s, must(s.Change(plan, nil, start)))
		tamper(s.config)
		repair := must(s.Change(plan, []*model.Plan{plan}, start))
		if len(repair.Differences()) == 0 {
			t.Errorf("a changed %s is not noticed", name)
		}
		send(t, s, repair)
		same(t, streamsSettings, s.Config().Settings)
		same(t, 3, len(s.config.List(component+streamGates)))
	}
}

func TestStreamGateLists(t *testing.T) {
	f, limits := gatedFilter(1), policingLimits{entries: 5, interval: ms / 2, cycle: Seconds{1, 1}}
	f.Gate.Starts = []model.Duration{0, 1500}
	same(t, "[{open null 1500 204} {open null 2000 204} {closed null 500000 -1} {closed null 496500 -1}]", fmt.Sprint(must(limits.listOf(&f)).entries))
	for says, l := range map[string]policingLimits{
		"more entries than the 3": {entries: 3, interval: ms / 2, cycle: Seconds{1, 1}},
		"is open for 2us":         {entries: 9, interval: 1999, cycle: Seconds{1, 1}},
		"has a cycle of 1ms":      {entries: 9, interval: ms, cycle: Seconds{1, 1001}},
	} {
		if _, err := l.listOf(&f); !strings.Contains(fmt.Sprint(err), says) || !strings.Contains(fmt.Sprint(err), "max_stream_gates") {
			t.Errorf("got %v, want %q", err, says)
		}
	}
	f.Gate.Idle = true
	same(t, 0, len(must(limits.listOf(&f)).entries))
}

func TestEmulatedTableSizesHold(t *testing.T) {
	for says, limit := range map[string]func(*model.Profile){
		"max_stream_filters to 5":                      func(p *model.Profile) { p.MaxStreamFilters = new(5) },
		"max_stream_gates to 2":                        func(p *model.Profile) { p.MaxStreamGates = new(2) },
		"max_flow_meters to 0":                         func(p *model.Profile) { p.MaxFlowMeters = new(0) },
		"does not list the module ieee802-dot1cb-frer": func(p *model.Profile) { p.Features = []model.Feature{model.FeaturePSFP} },
		"": func(p *model.Profile) { p.MaxStreamFilters, p.MaxStreamGates, p.MaxFlowMeters = new(6), new(3), new(1) },
	} {
		n := network(model.IEEE2023)
		limit(&n.Profiles[0])
		r := rigOf(t, emulator.Options{}, n)
		if _, err := r.Change(streamsPlan(), nil, start); (err == nil) != (says == "") || !strings.Contains(fmt.Sprint(err), says) {
			t.Errorf("got %v, want %q", err, says)
		}
		// A client that knows nothing of the sizes is refused by the switch.
		blind := must(NewSwitch(r.topology, "sw"))
		blind.config = r.config.Clone()
		components(blind.config)[0].Get(metersMax).Delete()
		edit := must(must(blind.Change(streamsPlan(), nil, start)).Edit(true))
		if err := r.client.EditConfig(t.Context(), netconf.Running, edit); (err == nil) != (says == "") {
			t.Errorf("%q: the switch answers %v", says, err)
		}
	}
}

func BenchmarkPolicedChange(b *testing.B) {
	plan := streamsPlan()
	sw := &plan.Switches[0]
	for n := 10; n < 510; n++ {
		sw.Forwarding = append(sw.Forwarding, model.ForwardingEntry{VLAN: 100, Destination: mac(n), Ports: []string{"Gi 1/2"}})
		sw.Policing.Filters = append(sw.Policing.Filters, gatedFilter(n))
	}
	for b.Loop() {
		s := inUse()
		same(b, nil, s.ReadConfig(must(s.config.XML())))
		change := must(s.Change(plan, nil, start))
		same(b, nil, change.Validate(s.schema))
		send(b, s, change)
		same(b, 0, len(must(s.Change(plan, []*model.Plan{plan}, start)).Differences()))
	}
}
