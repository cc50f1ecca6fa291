package bridge

import (
	"fmt"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	"cncd/internal/model"
	"cncd/internal/yang"
)

const (
	ms    = model.Millisecond
	start = 1_800_000_000*model.Second + 123
)

var (
	portNames = []string{"Gi 1/1", "Gi 1/2", "a<&>'b", "spare"}
	group     = model.MAC{0x91, 0xe0, 0xf0, 0, 0, 0x0a}
)

type failer interface {
	Helper()
	Fatal(...any)
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func topology() *model.Topology { return must(network(model.IEEE2023).Topology()) }

func network(dialect model.Dialect, habits ...model.Habit) *model.Network {
	n := &model.Network{
		Version: 1, Switches: []model.Switch{{Name: "sw", Profile: "own"}},
		Profiles: []model.Profile{{Name: "own", Dialect: dialect, Habits: habits}},
	}
	for i, port := range portNames {
		station := fmt.Sprint("s", i)
		n.Stations = append(n.Stations, model.Station{Name: station})
		n.Links = append(n.Links, model.Link{A: model.Endpoint{Node: "sw", Port: port}, B: model.Endpoint{Node: station}})
	}
	return n
}

func examplePlan() *model.Plan {
	return &model.Plan{
		Ports: []model.GateList{{Node: "sw", Port: "Gi 1/2", Cycle: ms, Phase: 700, Entries: []model.GateEntry{
			{Gates: 32, Interval: ms / 4}, {Gates: 131, Interval: 3 * ms / 4},
		}}},
		Switches: []model.SwitchPlan{{
			Node:       "sw",
			VLANs:      []model.VLANMembership{{VLAN: 100, Ports: portNames[:3]}},
			Forwarding: []model.ForwardingEntry{{VLAN: 100, Destination: group, Ports: []string{"Gi 1/2"}}},
		}},
	}
}

// bare is a switch with interfaces and no bridge.
func bare() *Switch { return bareIn(model.IEEE2023) }

func bareIn(dialect model.Dialect) *Switch {
	s := must(NewSwitch(must(network(dialect).Topology()), "sw"))
	for _, name := range portNames {
		s.config.Entry(interfaces, name).Set("type", "ethernetCsmacd")
	}
	return s
}

// inUse is a switch on which someone else has set up VLAN 7 and a static entry.
func inUse() *Switch { return inUseIn(model.IEEE2023) }

func inUseIn(dialect model.Dialect) *Switch {
	s := bareIn(dialect)
	for _, port := range s.config.List(interfaces) {
		s.writeLimits(port.Make(s.dialect.gateTable), port.Text("name"))
		s.clearSchedule(port.Get(s.dialect.gateTable), port.Text("name"))
	}
	component := s.config.Entry(bridges, "br0").Set("address", "02-00-00-00-00-01").Set("bridge-type", "customer-vlan-bridge").
		Entry("component", "c0").Set("type", "c-vlan-component")
	registration := component.Entry(registrations, "5", "7")
	registration.Entry("port-map", "1").Set(transmitted, "tagged")
	registration.Entry("port-map", "4").Set(transmitted, "untagged")
	component.Entry(staticEntries, "5", "7", "02-00-00-00-00-99").Entry("port-map", "4").Set(control, "forward")
	return s
}

// send does what a server does with a change's edit, and reads the result back.
func send(t failer, s *Switch, c *Change) {
	t.Helper()
	if edit := must(c.Edit(false)); edit != nil {
		running := must(s.config.Edit(must(s.schema.Decode(edit, yang.Strict)), yang.Merge))
		if err := s.ReadConfig(must(running.XML())); err != nil {
			t.Fatal(err)
		}
	}
	if err := c.Configured(); err != nil {
		t.Fatal(err)
	}
}

func same[T any](t failer, want, got T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Fatal("(-want +got)\n" + diff)
	}
}

func TestPlanBecomesConfiguration(t *testing.T) {
	s := inUse()
	s.PortNumbers = map[string]int{"Gi 1/1": 50, "Gi 1/2": 20}
	s.state.Entry(interfaces, "Gi 1/1").SetUint("bridge-port/port-number", 10)
	send(t, s, must(s.Change(examplePlan(), nil, start)))
	got := s.Config()
	same(t, Port{Classes: planClasses, GateEnabled: true, Admin: Schedule{
		Cycle: Seconds{1, 1000}, Base: 1_800_000_000*model.Second + 700,
		Entries: []Entry{{setGateStates, model.GateEntry{Gates: 32, Interval: 250_000}}, {setGateStates, model.GateEntry{Gates: 131, Interval: 750_000}}},
	}}, got.Ports["Gi 1/2"])
	same(t, Port{Classes: defaultClasses}, got.Ports["spare"])
	// The numbers come from the switch, the network file and the order, in turn.
	key := Key{Bridge: "br0", Component: "c0", Database: 1, VLANs: "100"}
	same(t, map[int]string{10: "tagged", 20: "tagged", 3: "tagged"}, got.VLANs[key])
	key.Address = group
	same(t, map[int]string{10: "filter", 20: "forward", 3: "filter"}, got.Forwarding[key])
}

func TestSomeoneElsesVLANKeepsItsMembers(t *testing.T) {
	s, plan := inUse(), examplePlan()
	plan.Switches[0].VLANs[0].VLAN, plan.Switches[0].Forwarding[0].VLAN = 7, 7
	send(t, s, must(s.Change(plan, nil, start)))
	key := Key{Bridge: "br0", Component: "c0", Database: 5, VLANs: "7", Address: group}
	same(t, map[int]string{1: "filter", 2: "forward", 3: "filter", 4: "filter"}, s.Config().Forwarding[key])
	send(t, s, must(s.Change(&model.Plan{}, []*model.Plan{plan}, start)))
	same(t, inUse().Config().Forwarding, s.Config().Forwarding)
	key.Address = model.MAC{}
	same(t, map[int]string{1: "tagged", 2: "tagged", 3: "tagged", 4: "untagged"}, s.Config().VLANs[key])
}

func TestRefusals(t *testing.T) {
	table := func(s *Switch) *yang.Node { return s.config.Lookup(interfaces, "Gi 1/2").Make(s.dialect.gateTable) }
	for want, spoil := range map[string]func(*Switch, *model.Plan){
		"2 entries and the switch takes 1": func(s *Switch, _ *model.Plan) { table(s).SetUint("supported-list-max", 1) },
		"set tick": func(s *Switch, _ *model.Plan) {
			s.state.Entry(interfaces, "Gi 1/2").Make(s.dialect.gateTable).SetUint("tick-granularity", 3200)
		},
		"2 static forwarding entries, and it holds 1": func(s *Switch, _ *model.Plan) { s.node.Profile.MaxForwardingEntries = new(1) },
		"set max_interval":                            func(s *Switch, _ *model.Plan) { table(s).SetUint("supported-interval-max", 749_999) },
		"set max_cycle":                               func(s *Switch, _ *model.Plan) { writeSeconds(table(s).Make("supported-cycle-max"), Seconds{1, 1001}) },
		`no interface "Gi 1/2"`:                       func(s *Switch, _ *model.Plan) { s.config.Lookup(interfaces, "Gi 1/2").Delete() },
		"network does not have":                       func(_ *Switch, p *model.Plan) { p.Ports[0].Port = "eth9" },
		"would both be number 2":                      func(s *Switch, _ *model.Plan) { s.PortNumbers = map[string]int{"spare": 2} },
		"untagged member of VLAN 7": func(_ *Switch, p *model.Plan) {
			p.Switches[0].VLANs[0] = model.VLANMembership{VLAN: 7, Ports: []string{"spare"}}
		},
		"is not in component": func(s *Switch, _ *model.Plan) {
			for _, name := range portNames {
				s.config.Lookup(interfaces, name).Set("bridge-port/component-name", name)
			}
		},
	} {
		s, plan := inUse(), examplePlan()
		spoil(s, plan)
		if _, err := s.Change(plan, nil, start); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestReadBackCatchesEveryKindOfDifference(t *testing.T) {
	const gates, database = "bridge-port/gate-parameter-table/", "bridges/bridge/component/filtering-database/"
	for want, spoil := range map[string]func(root, port *yang.Node){
		"has 1 entry, not 2": func(_, port *yang.Node) { port.Get(gates + "admin-control-list/gate-control-entry").Delete() },
		"as entry 0": func(_, port *yang.Node) {
			port.Get(gates+"admin-control-list/gate-control-entry").Set("gate-states-value", "1")
		},
		"cycle of 1/999 s":      func(_, port *yang.Node) { port.Set(gates+"admin-cycle-time/denominator", "999") },
		"1ns out of phase":      func(_, port *yang.Node) { port.Set(gates+"admin-base-time/nanoseconds", "701") },
		"gate-enabled false":    func(_, port *yang.Node) { port.Get(gates + "gate-enabled").Delete() },
		"maps priorities":       func(_, port *yang.Node) { port.Get("bridge-port/traffic-class").Delete() },
		"VLAN 100 is missing":   func(root, _ *yang.Node) { root.Get(database + "vlan-registration-entry").Delete() },
		"in VLAN 100 has ports": func(root, _ *yang.Node) { root.Get(database + "filtering-entry/port-map").Delete() },
		"VLAN 9 should not be": func(root, _ *yang.Node) {
			root.Get(database[:len(database)-1]).Entry("vlan-registration-entry", "1", "9")
		},
		"port Gi 1/2 is missing": func(_, port *yang.Node) { port.Delete() },
	} {
		s := bare()
		change := must(s.Change(examplePlan(), nil, start))
		send(t, s, change)
		spoil(s.config, s.config.Lookup(interfaces, "Gi 1/2"))
		if err := change.Configured(); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func drawPlan(t *rapid.T) *model.Plan {
	ports := rapid.SliceOfNDistinct(rapid.SampledFrom(portNames), 0, 4, rapid.ID)
	plan := &model.Plan{Switches: []model.SwitchPlan{{Node: "sw"}}}
	for _, port := range ports.Draw(t, "gated") {
		list := model.GateList{Node: "sw", Port: port, Phase: model.Duration(rapid.IntRange(0, 2).Draw(t, "phase"))}
		for _, n := range rapid.SliceOfN(rapid.IntRange(1, 3), 1, 4).Draw(t, "entries") {
			list.Entries = append(list.Entries, model.GateEntry{Gates: model.Gates(n), Interval: model.Duration(n) * 333})
			list.Cycle += model.Duration(n) * 333
		}
		plan.Ports = append(plan.Ports, list)
	}
	sw := &plan.Switches[0]
	for _, vlan := range []model.VLAN{100, 200} {
		members := ports.Draw(t, "members")
		if len(members) == 0 {
			continue
		}
		sw.VLANs = append(sw.VLANs, model.VLANMembership{VLAN: vlan, Ports: members})
		for i := range rapid.IntRange(0, len(members)).Draw(t, "streams") {
			sw.Forwarding = append(sw.Forwarding, model.ForwardingEntry{VLAN: vlan, Destination: model.MAC{0x91, 0xab, 5: byte(i)}, Ports: members[i:]})
		}
	}
	return plan
}

func TestAnyPlanFollowsAnyOther(t *testing.T) {
	same(t, nil, inUse().config.Validate())
	rapid.Check(t, func(t *rapid.T) {
		kind := rapid.SampledFrom([]func(model.Dialect) *Switch{bareIn, inUseIn}).Draw(t, "switch")
		dialect := dialects[rapid.IntRange(0, len(dialects)-1).Draw(t, "dialect")].name
		fresh := func() *Switch { return kind(dialect) }
		first, second := drawPlan(t), drawPlan(t)
		s, direct := fresh(), fresh()
		send(t, s, must(s.Change(first, nil, start)))
		before := s.Config()
		change := must(s.Change(second, []*model.Plan{first}, start+model.Second))
		send(t, s, change)
		if err := s.config.Validate(); err != nil && fresh().config.Validate() == nil {
			t.Fatal(err)
		}

		// Only the priority map may show that the first plan was ever there.
		send(t, direct, must(direct.Change(second, nil, start)))
		want, got := direct.Config(), s.Config()
		for name, port := range want.Ports {
			port.Classes = got.Ports[name].Classes
			want.Ports[name] = port
		}
		same(t, nil, want.Differences(got))

		again := must(s.Change(second, []*model.Plan{second, first}, start+2*model.Second))
		same(t, "", string(must(again.Edit(true))))

		later := start + 3*model.Second
		send(t, s, must(change.Undo(later)))
		same(t, nil, before.Differences(s.Config()))
		for name, port := range s.Config().Ports {
			if port.GateEnabled && got.Ports[name].Admin.differs(port.Admin) != "" && port.Admin.Base < later {
				t.Fatalf("port %s is put back with a base time in the past", name)
			}
		}
	})
}

func FuzzReplies(f *testing.F) {
	for _, d := range dialects {
		f.Add(must(Export(must(network(d.name).Topology()), examplePlan(), "sw")))
	}
	f.Fuzz(func(t *testing.T, reply []byte) {
		s := bare()
		if s.ReadConfig(reply) != nil || s.ReadState(reply) != nil {
			return
		}
		same(t, nil, s.Config().Differences(s.Config()))
		if change, err := s.Change(examplePlan(), []*model.Plan{examplePlan()}, start); err == nil {
			_, _, _, _ = change.Describe(), s.LLDP(), s.Sync(), s.Limits()
			_ = change.Validate(s.schema)
			_, _ = change.Edit(true)
			_, _ = change.Undo(start)
		}
	})
}

func FuzzListedModules(f *testing.F) {
	f.Add("urn:a?module=a&revision=2020-01-01", []byte(`<modules-state><module><name>b</name></module></modules-state>`))
	f.Add("?module=%zz;", []byte(`<module><module/>`))
	f.Fuzz(func(t *testing.T, capability string, library []byte) {
		both, err := ListedModules([]string{capability}, library)
		if err != nil {
			return
		}
		for name, revision := range must(ListedModules(nil, library)) {
			if got, listed := both[name]; !listed || got != revision {
				t.Fatalf("the library has %q at %q, but with the hello it is at %q", name, revision, got)
			}
		}
	})
}
