package sim_test

import (
	"testing"

	"cncd/internal/model"
	"cncd/internal/netgen"
	"cncd/internal/planning"
	"cncd/internal/sim"
	"cncd/internal/verify"
)

func TestGuaranteesHoldThroughSeveralFailuresAndRepair(t *testing.T) {
	single := 0
	for seed := range *networks / 2 {
		whole := netgen.Meshed(seed)
		n, plan := whole, planned(t, whole)
		topology, _ := whole.Topology()
		for step := range 4 {
			var err error
			if link := (int(seed) + 5*step) % len(whole.Links); step < 3 {
				n, err = n.Without(topology.Cable(model.PortID(2 * link)).String())
			} else {
				n = whole
			}
			if err == nil {
				plan, err = new(planning.Planner).Plan(t.Context(), n, planning.Options{Keep: plan, Steps: searchSteps})
			}
			if err == nil {
				err = verify.Plan(n, plan)
			}
			if err != nil {
				t.Errorf("seed %d, step %d: %v", seed, step, err)
				break
			}
			for i, s := range run(t, n, plan, sim.Options{Seed: seed, Duration: 30 * model.Millisecond}).Streams {
				if s.Verdict == sim.Broken {
					t.Errorf("seed %d, step %d: %s: %v %v", seed, step, s.Name, s.Faults, s.Drops)
				} else if r := plan.Streams[i].Redundancy; r != nil && r.Trees == 1 {
					single++
				}
			}
		}
	}
	if single == 0 {
		t.Error("no redundant stream was left with a single path")
	}
}
