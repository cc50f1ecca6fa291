package sim_test

import (
	"context"
	"math/rand/v2"
	"slices"
	"testing"

	"cncd/internal/model"
	"cncd/internal/netgen"
	"cncd/internal/planning"
	"cncd/internal/sim"
	"cncd/internal/testenv"
)

// A changeover is two plans of one network, the second made round some of the
// streams of the first. The others are removed, moved or new.
type changeover struct {
	network       *model.Network
	before, after *model.Plan
	cycle         model.Duration
	scheduled     model.Gates
	dice          *rand.Rand
}

func newChangeover(t *testing.T, seed uint64) changeover {
	c := changeover{network: netgen.Random(seed), dice: rand.New(rand.NewPCG(seed, 1))}
	plan := func(keep *model.Plan, seed uint64) *model.Plan {
		n := *c.network
		n.Streams = slices.DeleteFunc(slices.Clone(n.Streams), func(model.Stream) bool { return c.dice.IntN(4) == 0 })
		p, err := new(planning.Planner).Plan(context.Background(), &n, planning.Options{Keep: keep, Seed: seed, Steps: searchSteps})
		if err != nil {
			t.Fatal(err)
		}
		for _, list := range p.Ports {
			c.cycle = max(c.cycle, list.Cycle)
		}
		return p
	}
	topology, err := c.network.Topology()
	if err != nil {
		t.Fatal(err)
	}
	c.scheduled = model.GatesOf(topology.Classes.Scheduled...)
	c.before = plan(nil, 1)
	c.after = plan(&model.Plan{Streams: slices.DeleteFunc(slices.Clone(c.before.Streams), func(model.StreamPlan) bool { return c.dice.IntN(3) == 0 })}, 2)
	return c
}

// run has the talkers of both plans send from start to end, as if none had been
// told when to stop or to start, and returns the reports of the unchanged streams.
func (c changeover) run(t *testing.T, seed uint64, changes []sim.Change) (unchanged []sim.StreamReport) {
	both, told := *c.network, &model.Plan{Version: model.Version, Switches: c.before.Switches}
	both.Streams = nil
	add := func(answer model.StreamPlan, suffix string) {
		request := c.network.Streams[slices.IndexFunc(c.network.Streams, func(s model.Stream) bool { return s.Name == answer.Name })]
		request.Name, answer.Name = request.Name+suffix, answer.Name+suffix
		if window := answer.Hops[0].Offset; window != answer.Offset { // as its gate, which is open here, would have it
			answer.Offset, request.ReleaseJitter = window, 0
		}
		both.Streams, told.Streams = append(both.Streams, request), append(told.Streams, answer)
	}
	// A talker sends an altered stream only at times at which it is free.
	send := func(answer model.StreamPlan, suffix string) {
		if answer.Guaranteed() && !slices.ContainsFunc(told.Streams, func(o model.StreamPlan) bool { return clash(answer, o) }) {
			add(answer, suffix)
		}
	}
	for _, was := range c.before.Streams {
		if is := c.after.Stream(was.Name); was.Guaranteed() && is != nil && is.Admitted && len(was.Changes(is)) == 0 {
			add(was, "")
		}
	}
	kept := len(told.Streams)
	for i, plan := range []*model.Plan{c.before, c.after} {
		for _, answer := range plan.Streams {
			send(answer, []string{" (old)", " (new)"}[i])
		}
	}
	for _, list := range c.before.Ports {
		if c.network.Switch(list.Node) != nil {
			told.Ports = append(told.Ports, list)
		}
	}
	for _, station := range c.network.Stations { // its scheduled gates are open, and it sends nothing else
		told.Ports = append(told.Ports, model.GateList{Node: station.Name, Cycle: c.cycle, Entries: []model.GateEntry{{Gates: c.scheduled, Interval: c.cycle}}})
	}
	report, err := sim.Run(t.Context(), &both, told, sim.Options{Duration: 14 * c.cycle, Seed: seed, Changes: changes})
	if err != nil {
		t.Fatal(err)
	}
	return report.Streams[:kept]
}

// clash reports whether two streams would meet on their talker's link, or cannot
// be told apart.
func clash(a, b model.StreamPlan) bool {
	if !a.Guaranteed() || a.Hops[0].From != b.Hops[0].From {
		return false
	}
	gcd := model.GCD(a.Period, b.Period)
	apart := (b.Hops[0].Offset - a.Hops[0].Offset).Mod(gcd)
	return apart < a.Hops[0].Window || gcd-apart < b.Hops[0].Window || a.Destination == b.Destination
}

// steps changes each switch at times of its own: to the first plan's forwarding,
// at least a cycle later to its lists, and when all have those, to the second
// plan's forwarding.
func (c changeover) steps(first, second *model.Plan) (changes []sim.Change) {
	within := func(from, to model.Duration) model.Duration {
		return from + model.Duration(c.dice.Int64N(int64(to-from)))
	}
	for _, s := range c.network.Switches {
		commit := within(c.cycle, 4*c.cycle)
		changes = append(changes,
			sim.Change{At: commit, Switch: s.Name, Plan: first},
			sim.Change{At: within(commit+c.cycle+10*model.Microsecond, 8*c.cycle), Switch: s.Name, Plan: first, Lists: true},
			sim.Change{At: within(8*c.cycle, 11*c.cycle), Switch: s.Name, Plan: second})
	}
	return changes
}

func TestUnchangedStreamsLoseNothingInAChange(t *testing.T) {
	protected, hurtWithoutInterim := 0, 0
	for seed := range testenv.Cases(200) {
		c := newChangeover(t, seed)
		if c.cycle == 0 || multihomed(c.network) {
			continue
		}
		interim := model.Interim(c.before, c.after)
		if interim == nil {
			interim = c.after
		}
		for _, s := range c.run(t, seed, c.steps(interim, c.after)) {
			if protected++; s.Verdict != sim.Kept {
				t.Errorf("seed %d: %s is %s: %v", seed, s.Name, s.Verdict, s.Faults)
			}
		}
		for _, s := range c.run(t, seed, c.steps(c.after, c.after)) {
			if s.Verdict == sim.Broken {
				hurtWithoutInterim++
			}
		}
	}
	if t.Logf("%d streams protected; %d hurt without the interim plan", protected, hurtWithoutInterim); protected < 100 || hurtWithoutInterim == 0 {
		t.Error("the test shows too little")
	}
}

// multihomed reports whether a station has several ports. Which one its old and
// new frames would take is up to the station.
func multihomed(n *model.Network) bool {
	t, _ := n.Topology()
	return slices.ContainsFunc(t.Nodes, func(node model.Node) bool { return !node.Switch && len(node.Ports) > 1 })
}
