package sim_test

import (
	"flag"
	"slices"
	"strings"
	"testing"

	"cncd/internal/drift"
	"cncd/internal/model"
	"cncd/internal/netgen"
	"cncd/internal/planning"
	"cncd/internal/sim"
	"cncd/internal/testenv"
)

var networks = flag.Uint64("networks", testenv.Cases(120), "how many random networks to plan and simulate")

// searchSteps keeps planning short: these tests need many plans, and not the fullest.
const searchSteps = 100_000

func planned(tb testing.TB, n *model.Network) *model.Plan {
	tb.Helper()
	plan, err := new(planning.Planner).Plan(tb.Context(), n, planning.Options{Steps: searchSteps})
	if err != nil {
		tb.Fatalf("%s: %v", n.Name, err)
	}
	return plan
}

// seeds returns the first so many, and those of rare cases.
func seeds(first uint64, rare ...uint64) []uint64 {
	for seed := range first {
		rare = append(rare, seed)
	}
	return rare
}

func TestNoVerifiedPlanBreaksAGuarantee(t *testing.T) {
	var kept, tight uint64
	var hops, injected int64
	for seed := range *networks {
		n := netgen.Random(seed)
		plan := planned(t, n)
		for i := range plan.Streams {
			plan.Streams[i].Hops = nil // no device is told them
		}
		for _, opts := range []sim.Options{{Seed: seed}, {Seed: seed, TalkerLoss: 0.2, LinkLoss: 0.05}} {
			report := run(t, n, plan, opts)
			hops += report.FrameHops
			for _, s := range report.Streams {
				injected += s.InjectedLoss
				switch lossless := opts.TalkerLoss == 0; {
				case s.Verdict == sim.Broken:
					t.Errorf("seed %d, talker loss %v: %s: %v %v", seed, opts.TalkerLoss, s.Name, s.Faults, s.Drops)
				case lossless && s.Guarantee != nil && (s.Verdict != sim.Kept || s.Delivered != s.Sent*int64(s.Listeners)):
					t.Errorf("seed %d: %s was not exercised: %+v", seed, s.Name, s)
				case lossless && s.Verdict == sim.Kept:
					kept++
					if s.Observed.MaxLatency == s.Guarantee.Latency {
						tight++
					}
				}
			}
		}
	}
	t.Logf("%d streams kept, %d reached their latency, %d frame-hops", kept, tight, hops)
	if kept < *networks || tight < kept/2 || injected == 0 {
		t.Errorf("too little was exercised: %d streams kept, %d reached their latency, %d losses injected", kept, tight, injected)
	}
}

// Each legacy talker runs at the rate of its resized lists, anywhere in its margin.
func TestNoResizedPlanBreaksAGuarantee(t *testing.T) {
	var kept uint64
	for seed := range *networks / 2 {
		n := netgen.Legacy(seed)
		topology, _ := n.Topology()
		nominal := planned(t, n)
		var corrections []model.Correction
		for i, system := range topology.Systems {
			if g, _ := drift.NewGrid(topology, nominal, system.Name); g != nil {
				corrections = append(corrections, g.Correction(system.MaxDrift*model.Drift((int(seed)+i)%3-1), model.Duration(seed)*model.Hour))
			}
		}
		plan, err := drift.Resize(topology, nominal, corrections...)
		if err != nil {
			t.Fatal(err)
		}
		for _, s := range run(t, n, plan, sim.Options{Seed: seed, LinkLoss: 0.02}).Streams {
			if s.Verdict == sim.Broken {
				t.Errorf("seed %d: %s: %v %v", seed, s.Name, s.Faults, s.Drops)
			} else if s.Verdict == sim.Kept && plan.Stream(s.Name).System != "" {
				kept++
			}
		}
	}
	if kept < *networks/2 {
		t.Errorf("only %d legacy streams were exercised", kept)
	}
}

func TestNoADAPlanBreaksAGuarantee(t *testing.T) {
	var held, plain, fellBack int
	for _, seed := range seeds(*networks, 1500081) { // there, a talker's next stream would lengthen a full list
		n := netgen.Async(seed)
		plan := planned(t, n)
		for i, s := range run(t, n, plan, sim.Options{Seed: seed, TalkerLoss: 0.1 * float64(seed%2)}).Streams {
			switch answer := &plan.Streams[i]; {
			case s.Verdict == sim.Broken:
				t.Errorf("seed %d: %s, which is %s: %v %v", seed, s.Name, answer.Mechanism, s.Faults, s.Drops)
			case s.Verdict != sim.Kept || answer.Mechanism != model.MechanismADA:
			case strings.Contains(answer.Why, model.FellBack):
				fellBack++
			case answer.SafetyDistance > 0:
				held++
			default:
				plain++
			}
		}
	}
	if t.Logf("ADA streams kept: %d held, %d not held, %d that fell back", held, plain, fellBack); min(held, plain, fellBack) < int(*networks)/20 {
		t.Error("too little was exercised")
	}
}

func TestNoMixOfMechanismsBreaksAGuarantee(t *testing.T) {
	kept, shared, preempting := map[model.Mechanism]int{}, 0, 0
	for seed := range *networks {
		n := netgen.Mixed(seed)
		plan := planned(t, n)
		for i, s := range run(t, n, plan, sim.Options{Seed: seed, TalkerLoss: 0.1 * float64(seed%2)}).Streams {
			if answer := &plan.Streams[i]; s.Verdict == sim.Broken {
				t.Errorf("seed %d: %s, which is %s: %v %v", seed, s.Name, answer.Mechanism, s.Faults, s.Drops)
			} else if s.Verdict == sim.Kept {
				if kept[answer.Mechanism]++; slices.ContainsFunc(answer.Hops, func(h model.Hop) bool { return h.Reserve > 0 }) {
					shared++
				}
			}
		}
		if slices.ContainsFunc(plan.Shaping, func(s model.Shaping) bool { return s.Express != 0 }) {
			preempting++
		}
	}
	if t.Logf("kept: %v, of which %d share; %d networks preempt", kept, shared, preempting); len(kept) < 5 || min(shared, preempting) < int(*networks)/10 {
		t.Error("too little was exercised")
	}
}

func BenchmarkPlant(b *testing.B) {
	for _, size := range [][2]int{{25, 1000}, {250, 10_000}} {
		n := netgen.Plant(1, size[0], size[1])
		plan := planned(b, n)
		b.Run(n.Name, func(b *testing.B) {
			b.ReportAllocs()
			var hops int64
			for b.Loop() {
				report := run(b, n, plan, sim.Options{})
				if hops += report.FrameHops; report.Broken > 0 {
					b.Fatalf("%d guarantees broken", report.Broken)
				}
			}
			b.ReportMetric(float64(hops)/b.Elapsed().Seconds(), "hops/s")
		})
	}
}

func run(tb testing.TB, n *model.Network, plan *model.Plan, opts sim.Options) *sim.Report {
	tb.Helper()
	report, err := sim.Run(tb.Context(), n, plan, opts)
	if err != nil {
		tb.Fatalf("%s: %v", n.Name, err)
	}
	return report
}
