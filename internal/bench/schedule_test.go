package bench

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"cncd/internal/model"
	"cncd/internal/netfile"
	"cncd/internal/netgen"
	"cncd/internal/planning"
)

// solve plans and verifies each network, and reports how many are scheduled in full.
func solve(b *testing.B, networks []*model.Network, limit time.Duration) {
	var times []time.Duration
	solved := 0
	for _, n := range networks {
		start := time.Now()
		plan := must(new(planning.Planner).Plan(b.Context(), n, planning.Options{TimeLimit: limit}))
		if times = append(times, time.Since(start)); plan.Refused() == 0 {
			solved++
		} else {
			b.Logf("%s: %d streams refused", n.Name, plan.Refused())
		}
	}
	report(b, map[string]float64{
		"instances": float64(len(networks)), "solved": float64(solved),
		"median-ms": milliseconds(quantile(times, 0.5)), "worst-ms": milliseconds(quantile(times, 1)),
	})
}

func BenchmarkTSNBench(b *testing.B) {
	for _, set := range []string{"unicast-high", "multicast-high", "unicast-low", "multicast-low"} {
		b.Run(set, func(b *testing.B) {
			var networks []*model.Network
			for _, file := range files(b, "*.json", "tsnbench", set) {
				networks = append(networks, must(netfile.Load(file)))
			}
			solve(b, networks, 10*time.Second)
		})
	}
}

func topologyOf(taskFile string) string {
	return strings.TrimSuffix(taskFile, "_task.csv") + "_topo.csv"
}

func BenchmarkTSNKitOpen(b *testing.B) {
	var networks []*model.Network
	for _, file := range files(b, "*_task.csv", "tsnkit", "open") {
		networks = append(networks, must(netfile.LoadTSNKit(topologyOf(file), file)))
	}
	solve(b, networks, 5*time.Second)
}

const repeats = 7

// BenchmarkTSNKitScale times the whole process, from its start to its written results.
func BenchmarkTSNKitScale(b *testing.B) {
	cncd := build(b)
	for _, file := range files(b, "*_task.csv", "tsnkit", "scale") {
		b.Run(strings.TrimSuffix(filepath.Base(file), "_task.csv"), func(b *testing.B) {
			times := make([]time.Duration, repeats)
			for i := range times {
				times[i], _ = cncd.run(b, "plan", "--from", "tsnkit", topologyOf(file), file, "--export", "tsnkit", "--out", b.TempDir())
			}
			report(b, map[string]float64{"median-ms": milliseconds(quantile(times, 0.5))})
		})
	}
}

// BenchmarkPlant plans a small and a large plant in turn: in process, and as a
// whole process that reads YAML and prints JSON.
func BenchmarkPlant(b *testing.B) {
	cncd, plants := build(b), []*model.Network{netgen.Plant(1, 25, 1000), netgen.Plant(1, 250, 10_000)}
	var inProcess, whole [2][]time.Duration
	var memory float64
	for range repeats {
		for i, n := range plants {
			file := filepath.Join(b.TempDir(), "plant.yaml")
			if err := os.WriteFile(file, must(netfile.MarshalYAML(n)), 0o600); err != nil {
				b.Fatal(err)
			}
			took, megabytes := cncd.run(b, "plan", file, "--json")
			whole[i], memory = append(whole[i], took), max(memory, megabytes)

			start := time.Now()
			must(new(planning.Planner).Plan(b.Context(), n, planning.Options{}))
			inProcess[i] = append(inProcess[i], time.Since(start))
		}
	}
	median := func(times []time.Duration) float64 { return milliseconds(quantile(times, 0.5)) }
	report(b, map[string]float64{
		"process-ms": median(whole[1]), "process-MB": memory, "process-ratio": median(whole[1]) / median(whole[0]),
		"plan-ms": median(inProcess[1]), "plan-ratio": median(inProcess[1]) / median(inProcess[0]),
	})
}

// BenchmarkAdmission adds streams to the large plant one by one. Each time is for
// a whole, verified plan.
func BenchmarkAdmission(b *testing.B) {
	const running, added = 10_000, 1000
	all := netgen.Plant(1, 250, running+added)
	var planner planning.Planner
	var plan *model.Plan
	var times []time.Duration
	for count := running; count <= running+added; count++ {
		n := *all
		n.Streams = all.Streams[:count]
		start := time.Now()
		plan = must(planner.Plan(b.Context(), &n, planning.Options{Keep: plan}))
		times = append(times, time.Since(start))
	}
	report(b, map[string]float64{
		"median-ms": milliseconds(quantile(times[1:], 0.5)), "p99-ms": milliseconds(quantile(times[1:], 0.99)), "refused": float64(plan.Refused()),
	})
}

// BenchmarkReroute fails, in turn, each link between switches of a plant with 1,000
// streams. Each time is for a whole, verified plan.
func BenchmarkReroute(b *testing.B) {
	n := netgen.Plant(1, 25, 1000)
	t, before := must(n.Topology()), must(new(planning.Planner).Plan(b.Context(), n, planning.Options{}))
	var times []time.Duration
	figures := map[string]float64{}
	for _, p := range t.Ports {
		if p.ID < p.Opposite && t.Nodes[p.Node].Switch && t.Nodes[p.Peer].Switch {
			start := time.Now()
			impact := must(planning.Without(b.Context(), n, before, planning.Options{}, t.Cable(p.ID).String())).Impact
			times = append(times, time.Since(start))
			for unit, names := range map[string][]string{"hit": impact.Hit, "rerouted": impact.Rerouted, "moved": impact.Moved, "lost": impact.Lost} {
				figures[unit] += float64(len(names))
			}
		}
	}
	figures["links"], figures["median-ms"], figures["worst-ms"] = float64(len(times)), milliseconds(quantile(times, 0.5)), milliseconds(quantile(times, 1))
	report(b, figures)
}
