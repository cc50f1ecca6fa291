package planning

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"cncd/internal/model"
	"cncd/internal/verify"
)

// graph returns a random tree of switches with some more links, and one redundant stream.
func graph(seed uint64, homes int) *model.Network {
	d := rand.New(rand.NewPCG(seed, 9))
	n := &model.Network{Version: model.Version}
	link := func(a, b string) {
		n.Links = append(n.Links, model.Link{
			A: model.Endpoint{Node: a}, B: model.Endpoint{Node: b}, Timing: model.Timing{Propagation: new(model.Duration(d.IntN(5000)))},
		})
	}
	among := func(count int) string { return fmt.Sprint("sw", d.IntN(count)) }
	size := 3 + d.IntN(8)
	for i := range size {
		if n.Switches = append(n.Switches, model.Switch{Name: fmt.Sprint("sw", i)}); i > 0 {
			link(among(i), n.Switches[i].Name)
		}
	}
	for range 1 + d.IntN(size) {
		if a, b := among(size), among(size); a != b {
			link(a, b)
		}
	}
	s := model.Stream{Name: "safe", Talker: "es0", Period: model.Millisecond, Payload: 100, Deadline: model.Millisecond, Redundancy: 2 + d.IntN(2)}
	for i := range 2 + d.IntN(4)*(2-homes) {
		name := fmt.Sprint("es", i)
		if n.Stations = append(n.Stations, model.Station{Name: name}); i > 0 {
			s.Listeners = append(s.Listeners, name)
		}
		for range homes {
			link(name, among(size))
		}
	}
	n.Streams = []model.Stream{s}
	return n
}

// joined reports whether the links between switches, but for one, lead from a to b.
func joined(n *model.Network, a, b string, but int) bool {
	reached := map[string]bool{a: true}
	for range n.Switches {
		for i, l := range n.Links {
			if i != but && n.Switch(l.A.Node) != nil && (reached[l.A.Node] || reached[l.B.Node]) {
				reached[l.A.Node], reached[l.B.Node] = true, true
			}
		}
	}
	return reached[b]
}

// cutLinks returns those that two switches cannot do without, and whether they have a second path.
func cutLinks(n *model.Network, a, b string) (cuts []int, second bool) {
	rest := *n
	rest.Links = slices.Clone(n.Links)
	for i, l := range n.Links {
		if joined(n, a, b, i) {
			rest.Links[i].A.Node = "es0"
		} else if n.Switch(l.A.Node) != nil {
			cuts = append(cuts, i)
		}
	}
	return cuts, !joined(&rest, a, b, -1)
}

func homesOf(n *model.Network, station string) (switches []string) {
	for _, l := range n.Links {
		if l.A.Node == station {
			switches = append(switches, l.B.Node)
		}
	}
	return switches
}

// weakTrunks returns a stream's single points of failure between switches.
func weakTrunks(n *model.Network, s *model.StreamPlan) (links []int) {
	topology, _ := n.Topology()
	for i, l := range n.Links {
		if n.Switch(l.A.Node) != nil && slices.Contains(s.Redundancy.SinglePoints, topology.Cable(model.PortID(2*i))) {
			links = append(links, i)
		}
	}
	return links
}

func TestSinglePointsAreTheCutLinksOfTheNetwork(t *testing.T) {
	for seed := range uint64(400) {
		n, possible := graph(seed, 1), false
		var want []int
		for _, listener := range n.Streams[0].Listeners {
			cuts, second := cutLinks(n, homesOf(n, "es0")[0], homesOf(n, listener)[0])
			want, possible = append(want, cuts...), possible || second
		}
		slices.Sort(want)
		if s := &mustPlan(t, new(Planner), n, Options{TimeLimit: brief}).Streams[0]; s.Admitted != possible {
			t.Errorf("seed %d: a second path exists is %t, and the refusal %+v", seed, possible, s.Reason)
		} else if want = slices.Compact(want); s.Admitted && !slices.Equal(weakTrunks(n, s), want) {
			t.Errorf("seed %d: the single points are links %v, and the cut links %v", seed, weakTrunks(n, s), want)
		}
	}
}

func TestDualHomedStationsGetThePortsWithFewestSinglePoints(t *testing.T) {
	for seed := range uint64(200) {
		n, fewest := graph(seed, 2), -1
		for _, a := range homesOf(n, "es0") {
			for _, b := range homesOf(n, "es1") {
				if cuts, second := cutLinks(n, a, b); second && (fewest < 0 || len(cuts) < fewest) {
					fewest = len(cuts)
				}
			}
		}
		if s := &mustPlan(t, new(Planner), n, Options{TimeLimit: brief}).Streams[0]; s.Admitted != (fewest >= 0) {
			t.Errorf("seed %d: the best ports leave %d cut links, and the refusal is %+v", seed, fewest, s.Reason)
		} else if s.Admitted && len(weakTrunks(n, s)) != fewest {
			t.Errorf("seed %d: the single points are links %v, and %d would do", seed, weakTrunks(n, s), fewest)
		}
	}
}

func TestARedundantStreamRunsWhileAnyPathIsUp(t *testing.T) {
	trees := map[int]int{}
	for seed := range uint64(150) {
		n := graph(seed, 1)
		before := mustPlan(t, new(Planner), n, Options{TimeLimit: brief})
		was, down, plan := &before.Streams[0], n, before
		// Links fail one by one, each on the current route, for as long as a path is left.
		for failed := was.Admitted; failed; {
			failed = false
			for _, h := range plan.Streams[0].Hops {
				now, _ := down.Topology()
				part := now.Cable(now.Port(h.From, h.Port).ID).String()
				next, _ := down.Without(part)
				then, _ := next.Topology()
				if now.Port(h.From, h.Port).Down || slices.ContainsFunc(n.Streams[0].Listeners, func(l string) bool { return !then.Connected("es0", l) }) {
					continue
				}
				r, err := Without(t.Context(), down, plan, Options{TimeLimit: brief}, part)
				if err == nil {
					err = verify.Plan(r.Network, r.Plan)
				}
				if err != nil || len(r.Impact.Protected)+len(r.Impact.Rerouted) != 1 {
					t.Fatalf("seed %d without %s: %+v, %v", seed, part, r.Impact, err)
				}
				down, plan, failed = r.Network, r.Plan, true
				trees[min(plan.Streams[0].Redundancy.Trees, 2)] += len(r.Impact.Rerouted)
				break
			}
		}
		back := &mustPlan(t, new(Planner), n, Options{TimeLimit: brief, Keep: plan}).Streams[0]
		if was.Admitted && (!back.Admitted || back.Redundancy.Trees < 2 || back.Offset != was.Offset || back.Destination != was.Destination) {
			t.Errorf("seed %d: with all links back, %+v becomes %+v", seed, was, back)
		}
	}
	if trees[1] == 0 || trees[2] == 0 {
		t.Errorf("too little was exercised: reroutings by number of trees are %v", trees)
	}
}
