package bench

import (
	"cmp"
	"flag"
	"fmt"
	"os"
	"slices"
	"testing"
	"time"

	"cncd/internal/classify"
	"cncd/internal/model"
	"cncd/internal/netgen"
	"cncd/internal/planning"
	"cncd/internal/render"
	"cncd/internal/sim"
)

func plan(b *testing.B, n *model.Network, limit time.Duration, keep *model.Plan) *model.Plan {
	return must(new(planning.Planner).Plan(b.Context(), n, planning.Options{TimeLimit: limit, Keep: keep}))
}

// A carrier plans a network whose last stream is an event, in one of three ways.
type carrier func(*testing.B, *model.Network) *model.Plan

const eventLimit = 500 * time.Millisecond

// asEvent asks for the first of ever longer deadlines that can be proved. A window's
// reserve must allow for events that bunch by as much as their deadline.
func asEvent(b *testing.B, n *model.Network) *model.Plan {
	event := &n.Streams[len(n.Streams)-1]
	for event.Deadline = 500 * model.Microsecond; ; {
		if p := plan(b, n, eventLimit, nil); p.Refused() == 0 || event.Deadline > 2*event.MinInterval {
			return p
		}
		event.Deadline += event.Deadline / 4
	}
}

// asCBS has no deadline to meet, and three quarters of each link as its idle slope.
func asCBS(b *testing.B, n *model.Network) *model.Plan {
	event := &n.Streams[len(n.Streams)-1]
	event.Mechanism, event.Deadline = model.MechanismCBS, model.Second
	return plan(b, n, eventLimit, nil)
}

// asReservedCBS has the idle slope that IEEE 802.1Q reserves: the stream's own rate,
// over the share of the time in which its gate is open.
func asReservedCBS(b *testing.B, n *model.Network) *model.Plan {
	p, event := *asCBS(b, n), &n.Streams[len(n.Streams)-1]
	bits := 8 * float64(model.FramingEthernet.Held(event.Payload)) * float64(event.FrameCount())
	p.Streams, p.Shaping = slices.Clone(p.Streams), slices.Clone(p.Shaping)
	p.Streams[len(p.Streams)-1].Latency, p.Streams[len(p.Streams)-1].Jitter = model.Second, model.Second
	for i, s := range p.Shaping {
		if len(s.Shapers) == 0 {
			continue
		}
		shaper, open := s.Shapers[0], 1.0
		for _, list := range p.Ports {
			for _, e := range list.Entries {
				if list.Endpoint() == s.Endpoint() && !e.Gates.Open(shaper.Class) {
					open -= float64(e.Interval) / float64(list.Cycle)
				}
			}
		}
		shaper.IdleSlope = min(shaper.IdleSlope, model.Speed(bits*float64(model.Second)/float64(event.MinInterval)/open)+1)
		p.Shaping[i].Shapers = []model.Shaper{shaper}
	}
	return &p
}

// inOwnSlots gives the event a queue of its own, and one window in each of its
// intervals in which it waits nowhere. Its talker then sends at any time.
func inOwnSlots(b *testing.B, n *model.Network) *model.Plan {
	last := len(n.Streams) - 1
	event := &n.Streams[last]
	event.Mechanism, event.Period, event.MinInterval, event.Deadline = model.MechanismScheduled, event.MinInterval, 0, model.Second
	alone := *n
	alone.Streams, alone.Classes = n.Streams[last:], &model.Classes{Scheduled: []model.Priority{1}}
	n.Classes.Scheduled = append(n.Classes.Scheduled, 1)
	p := *plan(b, n, eventLimit, plan(b, &alone, eventLimit, nil))
	p.Streams = slices.Clone(p.Streams)
	p.Streams[last].Mechanism, p.Streams[last].Latency, p.Streams[last].Jitter = model.MechanismADA, model.Second, model.Second
	if slices.ContainsFunc(p.Streams[:last], func(s model.StreamPlan) bool { return s.Priority == 1 }) {
		p.Streams[last].Admitted = false // its queue is not its own, so this draw is left out
	}
	return &p
}

// eventFigures holds sums over runs, in microseconds.
type eventFigures struct{ mean, worst, jitter, bound, runs float64 }

// measure runs each carrier on each network that they all plan in full.
func measure(b *testing.B, networks func(yield func(func() *model.Network) bool), carriers ...carrier) (figures []eventFigures, skipped float64) {
	figures = make([]eventFigures, len(carriers))
next:
	for network := range networks {
		var seen []sim.StreamReport
		for _, carry := range carriers {
			n := network()
			p := carry(b, n)
			if p.Refused() > 0 {
				skipped++
				continue next
			}
			r := must(sim.Run(b.Context(), n, p, sim.Options{Duration: 6 * model.Second, Fair: true}))
			if r.Broken > 0 {
				b.Fatalf("%d guarantees broken", r.Broken)
			}
			seen = append(seen, r.Streams[len(r.Streams)-1])
		}
		for i, s := range seen {
			f, o := &figures[i], s.Observed
			f.mean, f.worst, f.jitter = f.mean+float64(o.MeanLatency)/1e3, f.worst+float64(o.MaxLatency)/1e3, f.jitter+float64(o.Jitter)/1e3
			f.bound, f.runs = f.bound+float64(s.Guarantee.Latency)/1e3, f.runs+1
		}
	}
	return figures, skipped
}

func BenchmarkETSNSmall(b *testing.B) {
	c := netgen.EventCase{Switches: 2, Stations: 4, Streams: 10, Periods: []model.Duration{4e6, 8e6, 16e6}, Load: 75, Frames: 1, Interval: 16e6}
	for _, preempts := range []bool{true, false} {
		b.Run(fmt.Sprint("preemption=", preempts), func(b *testing.B) {
			var draws []eventFigures
			under := 0.0
			for seed := range uint64(20) {
				figures, skipped := measure(b, func(yield func(func() *model.Network) bool) {
					yield(func() *model.Network {
						n := c.Network(seed)
						for i := 0; !preempts && i < len(n.Switches); i++ {
							n.Switches[i].Features = []model.Feature{}
						}
						return n
					})
				}, asEvent)
				if skipped > 0 {
					continue
				}
				if draws = append(draws, figures[0]); figures[0].bound < 515 {
					under++
				}
			}
			slices.SortFunc(draws, func(x, y eventFigures) int { return cmp.Compare(x.worst, y.worst) })
			median := draws[len(draws)/2]
			report(b, map[string]float64{
				"mean-us": median.mean, "worst-us": median.worst, "bound-us": median.bound,
				"draws": float64(len(draws)), "proved-under-515us": under, "worst-draw-us": draws[len(draws)-1].worst,
			})
		})
	}
}

func BenchmarkETSNLarge(b *testing.B) {
	figures, skipped := measure(b, func(yield func(func() *model.Network) bool) {
		for _, load := range []int{25, 50, 75} {
			for frames := 1; frames <= 5; frames++ {
				c := netgen.EventCase{Switches: 4, Stations: 12, Streams: 40, Periods: []model.Duration{5e6, 10e6, 20e6}, Load: load, Frames: frames, Interval: 10e6}
				for seed := range uint64(2) {
					yield(func() *model.Network { return c.Network(seed) })
				}
			}
		}
	}, asEvent, inOwnSlots, asReservedCBS, asCBS)
	ours := figures[0]
	all := map[string]float64{"runs": ours.runs, "skipped": skipped, "mean-us": ours.mean / ours.runs, "worst-us": ours.worst / ours.runs}
	for i, name := range []string{"slots", "cbs", "fast-cbs"} {
		theirs := figures[i+1]
		all["mean-%<"+name], all["worst-%<"+name] = 100*(1-ours.mean/theirs.mean), 100*(1-ours.worst/theirs.worst)
		all["jitter-%<"+name] = 100 * (1 - ours.jitter/theirs.jitter)
	}
	report(b, all)
}

// BenchmarkBoundTightness holds the worst simulated latency against the bound, over
// random networks that mix every mechanism.
func BenchmarkBoundTightness(b *testing.B) {
	shares := map[model.Mechanism][]time.Duration{}
	for seed := range uint64(200) {
		n := netgen.Mixed(seed)
		p := plan(b, n, 20*time.Millisecond, nil)
		for i, s := range must(sim.Run(b.Context(), n, p, sim.Options{Seed: seed, Duration: model.Second})).Streams {
			if m := p.Streams[i].Mechanism; s.Observed != nil && classify.Class(m) == model.ClassAVB {
				shares[m] = append(shares[m], time.Duration(100*s.Observed.MaxLatency/s.Guarantee.Latency))
			}
		}
	}
	figures := map[string]float64{}
	for m, all := range shares {
		figures[string(m)+"-median-%"], figures[string(m)+"-most-%"] = float64(quantile(all, 0.5)), float64(quantile(all, 1))
	}
	report(b, figures)
}

var plot = flag.String("plot", "", "where BenchmarkLETRA draws its curves, as SVG")

// mappings give each stream a mechanism, or leave that to the planner.
var mappings = []struct {
	name string
	of   func(*model.Stream)
}{
	{"intuitive", func(s *model.Stream) {
		if s.Mechanism = model.MechanismScheduled; s.Period == 0 {
			s.Mechanism, s.Deadline = model.MechanismCBS, cmp.Or(s.Deadline, model.Second)
		}
	}},
	{"LETRA", func(s *model.Stream) {
		order, _ := classify.Mechanisms(s, model.ClockTSN)
		s.Mechanism = order[0]
	}},
	{"cncd", func(*model.Stream) {}},
}

func BenchmarkLETRA(b *testing.B) {
	const networks = 100
	var charts []render.Curves
	for _, switches := range []int{1, 3} {
		b.Run(fmt.Sprint(switches, "-switches"), func(b *testing.B) {
			chart := render.Curves{Title: model.Count(switches, "switch", "switches"), Note: "schedulable networks (%) against load (%)"}
			total, behind := make([]float64, len(mappings)), 0.0
			for _, m := range mappings {
				chart.Curves = append(chart.Curves, render.Curve{Name: m.name})
			}
			for load := 10; load <= 90; load += 5 {
				fit := make([]int, len(mappings))
				for seed := range uint64(networks) {
					for i, m := range mappings {
						n := netgen.LETRA(seed*100+uint64(load), switches, load)
						for k := range n.Streams {
							m.of(&n.Streams[k])
						}
						if plan(b, n, 15*time.Millisecond, nil).Refused() == 0 {
							fit[i]++
						}
					}
				}
				for i, count := range fit {
					total[i], chart.Curves[i].Points = total[i]+float64(count), append(chart.Curves[i].Points, [2]int{load, count})
				}
				if fit[2] < max(fit[0], fit[1]) {
					behind++
				}
			}
			charts = append(charts, chart)
			report(b, map[string]float64{
				"intuitive": total[0], "letra": total[1], "cncd": total[2], "loads-behind": behind,
				"letra-gain-%": 100 * (total[1]/total[0] - 1), "cncd-gain-%": 100 * (total[2]/total[0] - 1),
			})
		})
	}
	if *plot != "" {
		if err := os.WriteFile(*plot, must(render.CurvePlot(charts)), 0o600); err != nil {
			b.Fatal(err)
		}
	}
}
