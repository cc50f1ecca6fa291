package sim_test

import (
	"testing"

	"cncd/internal/model"
	"cncd/internal/sim"
)

const (
	period = 100 * model.Microsecond
	class  = 5
)

var (
	scheduled   = model.GatesOf(class)
	unscheduled = model.AllGates &^ model.GatesOf(5, 4)
)

// A cell is a network and a plan for it, worked out on paper.
type cell struct {
	*model.Network
	plan *model.Plan
	opts sim.Options
}

// newCell has one stream from a through sw to b, with the default delays.
//
// Its 100 bytes are 130 on the wire: they take 1040ns and hold a port for
// 1136ns. They are in sw's queue after 1040+50+2000 = 3090ns, and the window
// opens two clock errors later, at 3290ns. So they are at b after
// 3290+1040+50 = 4380ns, give or take 200ns.
func newCell() *cell {
	link := func(station string) model.Link {
		return model.Link{A: model.Endpoint{Node: station}, B: model.Endpoint{Node: "sw", Port: station}}
	}
	c := &cell{
		Network: &model.Network{
			Version: model.Version, Switches: []model.Switch{{Name: "sw"}},
			Stations: []model.Station{{Name: "a"}, {Name: "b"}, {Name: "c"}},
			Links:    []model.Link{link("a"), link("b"), link("c")},
		},
		plan: &model.Plan{
			Ports:    []model.GateList{window("a", "", 0, 1136), window("sw", "b", 3290, 1136)},
			Switches: []model.SwitchPlan{{Node: "sw", VLANs: []model.VLANMembership{{VLAN: 100, Ports: []string{"a", "b", "c"}}}}},
		},
	}
	c.addStream("a")
	return c
}

func (c *cell) addStream(talker string) {
	to := model.MAC{3, 5: byte(len(c.Streams))}
	c.Streams = append(c.Streams, model.Stream{Name: to.String(), Talker: talker, Listeners: []string{"b"}, Period: period, Payload: 100})
	c.plan.Streams = append(c.plan.Streams, model.StreamPlan{
		Name: to.String(), Admitted: true, Mechanism: model.MechanismScheduled,
		Priority: class, VLAN: 100, Destination: to, Period: period, Latency: 4580, Jitter: 400,
	})
	sw := &c.plan.Switches[0]
	sw.Forwarding = append(sw.Forwarding, model.ForwardingEntry{VLAN: 100, Destination: to, Ports: []string{"b"}})
}

func window(node, port string, open, length model.Duration) model.GateList {
	return model.GateList{Node: node, Port: port, Cycle: period, Phase: open, Entries: []model.GateEntry{
		{Gates: scheduled, Interval: length}, {Gates: unscheduled, Interval: period - length},
	}}
}

// windows gives the talker and the switch a window each.
func (c *cell) windows(talkerLength, open, length model.Duration) {
	c.plan.Ports[0], c.plan.Ports[1] = window("a", "", 0, talkerLength), window("sw", "b", open, length)
}

// guard shuts all of the switch's gates for a time before its window.
func (c *cell) guard(length model.Duration) {
	list := &c.plan.Ports[1]
	list.Entries[1].Interval -= length
	list.Entries = append(list.Entries, model.GateEntry{Interval: length})
}

func (c *cell) profile(p model.Profile) {
	p.Name = "odd"
	c.Profiles, c.Switches[0].Profile = []model.Profile{p}, p.Name
}

// open takes away every gate list and all other traffic.
func (c *cell) open() { c.plan.Ports, c.opts.NoBestEffort = nil, true }

func (c *cell) run(t *testing.T) *sim.Report {
	t.Helper()
	return run(t, c.Network, c.plan, c.opts)
}
