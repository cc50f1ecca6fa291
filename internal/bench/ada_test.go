package bench

import (
	"bytes"
	"encoding/csv"
	"os"
	"testing"
	"time"

	"cncd/internal/model"
	"cncd/internal/netgen"
	"cncd/internal/planning"
	"cncd/internal/sim"
	"cncd/internal/testenv"
)

// adaFigures are sums over streams, in milliseconds, and over links, in per cent.
type adaFigures struct {
	streams, refused, links                          float64
	latency, jitter, promisedLatency, promisedJitter float64
	extra, worstShare                                float64
	planning                                         time.Duration
}

// add plans and simulates a network.
func (f *adaFigures) add(b *testing.B, n *model.Network) {
	start := time.Now()
	plan := must(new(planning.Planner).Plan(b.Context(), n, planning.Options{TimeLimit: 2 * time.Second}))
	f.planning += time.Since(start)
	seen := must(sim.Run(b.Context(), n, plan, sim.Options{Duration: 8 * model.Second}))
	if seen.Broken > 0 {
		b.Fatalf("%s: %d guarantees broken", n.Name, seen.Broken)
	}
	f.links += float64(len(plan.Ports))
	for i, s := range seen.Streams {
		if s.Observed == nil {
			f.refused++
			continue
		}
		answer := &plan.Streams[i]
		f.streams++
		f.latency, f.jitter = f.latency+float64(s.Observed.MaxLatency)/1e6, f.jitter+float64(s.Observed.Jitter)/1e6
		f.promisedLatency, f.promisedJitter = f.promisedLatency+float64(answer.Latency)/1e6, f.promisedJitter+float64(answer.Jitter)/1e6
		f.worstShare = max(f.worstShare, float64(answer.Latency)/float64(s.Deadline))
		for _, h := range answer.Hops {
			f.extra += 100 * float64(h.Window) * (1/float64(answer.SchedulingPeriod) - 1/float64(answer.Period))
		}
	}
}

func (f *adaFigures) report(b *testing.B) {
	report(b, map[string]float64{
		"latency-ms": f.latency / f.streams, "jitter-ms": f.jitter / f.streams, "refused": f.refused,
		"promised-latency-ms": f.promisedLatency / f.streams, "promised-jitter-ms": f.promisedJitter / f.streams,
		"extra-%": f.extra / f.links, "worst-deadline-share": f.worstShare, "plan-ms": milliseconds(f.planning),
	})
}

// adaFleets are the kinds of switch that the benchmarks compare.
var adaFleets = []struct {
	name string
	set  func(*model.Network)
}{
	{"ada", func(*model.Network) {}},
	{"full-hold", func(n *model.Network) { n.ADA.Hold = model.HoldFull }},
	{"plain", func(n *model.Network) {
		for i := range n.Switches {
			n.Switches[i].Features = nil
		}
	}},
}

const adaDraws = 5

func BenchmarkADA(b *testing.B) {
	for _, fleet := range adaFleets {
		for _, least := range []model.Duration{500 * model.Microsecond, 250 * model.Microsecond, 125 * model.Microsecond} {
			b.Run(fleet.name+"/"+least.String(), func(b *testing.B) {
				var f adaFigures
				for seed := range uint64(adaDraws) {
					for _, n := range netgen.PaperADA(seed) {
						n.ADA.MinSchedulingPeriod = &least
						fleet.set(n)
						f.add(b, n)
					}
				}
				f.report(b)
			})
		}
	}
}

// BenchmarkADABaseline gives each stream one window a period. Its talker's clock is
// 1 % slow, and so passes through every phase.
func BenchmarkADABaseline(b *testing.B) {
	var latency, jitter, streams float64
	for seed := range uint64(adaDraws) {
		for _, n := range netgen.PaperADA(seed) {
			for i := range n.Stations {
				n.Stations[i].Clock = model.ClockTSN
			}
			for _, s := range n.Streams {
				alone := *n
				s.Mechanism = model.MechanismScheduled
				alone.Streams = []model.Stream{s}
				plan := must(new(planning.Planner).Plan(b.Context(), &alone, planning.Options{}))
				plan.Streams[0].Period += s.Period / 100
				plan.Ports = plan.Ports[:len(plan.Ports)-1] // the talker's
				o := must(sim.Run(b.Context(), &alone, plan, sim.Options{Duration: 400 * s.Period, NoBestEffort: true})).Streams[0].Observed
				latency, jitter, streams = latency+float64(o.MaxLatency)/1e6, jitter+float64(o.Jitter)/1e6, streams+1
			}
		}
	}
	report(b, map[string]float64{"latency-ms": latency / streams, "jitter-ms": jitter / streams})
}

func BenchmarkADAOrion(b *testing.B) {
	var links [][2]string
	for _, row := range must(csv.NewReader(bytes.NewReader(must(os.ReadFile(testenv.Shared(b, "bench", "orion-links.csv"))))).ReadAll())[1:] {
		links = append(links, [2]string(row))
	}
	for _, fleet := range adaFleets {
		b.Run(fleet.name, func(b *testing.B) {
			var f adaFigures
			n := netgen.WithFreeTalkers(1, links, 100)
			fleet.set(n)
			f.add(b, n)
			f.report(b)
		})
	}
}
