package sim_test

import (
	"slices"
	"testing"

	"cncd/internal/model"
	"cncd/internal/netgen"
	"cncd/internal/sim"
)

func TestRedundantStreamsSurviveEachSingleLinkFailure(t *testing.T) {
	survived := map[model.Mechanism]int{}
	for seed := range *networks / 2 {
		n := netgen.Meshed(seed)
		plan := planned(t, n)
		topology, _ := n.Topology()
		for link := range len(topology.Ports) / 2 {
			cable := topology.Cable(model.PortID(2 * link))
			protects := func(s model.StreamPlan) bool {
				return s.Redundancy != nil && !slices.Contains(s.Redundancy.SinglePoints, cable) && slices.ContainsFunc(s.Hops, func(h model.Hop) bool {
					return topology.Cable(topology.Port(h.From, h.Port).ID) == cable
				})
			}
			if !slices.ContainsFunc(plan.Streams, protects) {
				continue
			}
			for i, s := range run(t, n, plan, sim.Options{Seed: seed, Cut: []string{cable.String()}, Duration: 60 * model.Millisecond}).Streams {
				if s.Verdict == sim.Broken || protects(plan.Streams[i]) && s.Delivered != s.Sent*int64(s.Listeners) {
					t.Fatalf("seed %d without %s: %s got %d of %d: %v %v", seed, cable, s.Name, s.Delivered, s.Sent, s.Faults, s.Drops)
				} else if protects(plan.Streams[i]) {
					survived[plan.Streams[i].Mechanism]++
				}
			}
		}
	}
	if t.Logf("survived: %v", survived); survived[model.MechanismScheduled] == 0 || survived[model.MechanismCBS] == 0 || survived[model.MechanismEvent] == 0 {
		t.Error("too little was exercised")
	}
}

func TestCopiesMakeUpForLostFrames(t *testing.T) {
	for _, seed := range seeds(*networks/2, 2300027) { // there, all copies of a frame are lost, and the next must pass
		n := netgen.Meshed(seed)
		for _, s := range run(t, n, planned(t, n), sim.Options{Seed: seed, LinkLoss: 0.05 * float64(seed%2)}).Streams {
			if s.Verdict == sim.Broken {
				t.Errorf("seed %d: %s: %v %v", seed, s.Name, s.Faults, s.Drops)
			}
		}
	}
}

// policed reports whether a stream's first switch holds it to its plan. A legacy
// stream's gate is idle until its phase is known.
func policed(plan *model.Plan, s model.StreamPlan) bool {
	return s.Guaranteed() && s.System == "" && slices.ContainsFunc(plan.Switches, func(sw model.SwitchPlan) bool {
		return sw.Policing != nil && slices.ContainsFunc(sw.Policing.Filters, func(f model.Filter) bool {
			return f.Stream == s.Name && (f.Gate != nil || s.Mechanism != model.MechanismScheduled)
		})
	})
}

func TestPolicingKeepsABabblerFromHurtingOthers(t *testing.T) {
	hurt := map[sim.Babble]int{}
	for _, seed := range seeds(*networks, 1100040) { // there, the babbler's bursts grow by their redundancy tags
		n := netgen.Meshed(seed)
		plan := planned(t, n)
		babblers := slices.DeleteFunc(slices.Clone(plan.Streams), func(s model.StreamPlan) bool { return !policed(plan, s) })
		if len(babblers) == 0 {
			continue
		}
		how, babbler := sim.Babbles[seed%4], babblers[int(seed/4)%len(babblers)]
		options := sim.Options{Seed: seed, Babble: map[string]sim.Babble{babbler.Name: how}, Duration: 50 * model.Millisecond}
		for _, s := range run(t, n, plan, options).Streams {
			if s.Verdict == sim.Broken {
				t.Errorf("seed %d: %s, which is %s, babbles in %s and breaks %s: %v", seed, babbler.Name, babbler.Mechanism, how, s.Name, s.Faults)
			}
		}
		options.NoPolicing = true
		hurt[how] += run(t, n, plan, options).Broken
	}
	if t.Logf("broken with policing off: %v", hurt); slices.ContainsFunc(sim.Babbles, func(how sim.Babble) bool { return hurt[how] == 0 }) {
		t.Error("some kind of babbling does no harm even without policing")
	}
}
