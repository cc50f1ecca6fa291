package bench

import (
	"math/rand/v2"
	"slices"
	"testing"

	"cncd/internal/drift"
	"cncd/internal/driftsim"
	"cncd/internal/model"
	"cncd/internal/netfile"
)

const (
	day     = 24 * model.Hour
	percent = 10_000 * model.PPM
)

// machine is a legacy talker two switches from its listener.
func machine(system, stream string) *model.Network {
	return must(netfile.Parse("machine", []byte(`
version: 1
defaults: {profile: roomy}
classes: {scheduled: [5], best_effort: [0]}
profiles: [{name: roomy, max_cycle: 2s}]
switches: [{name: sw1}, {name: sw2}]
legacy_systems: [{name: machine, `+system+`}]
stations: [{name: talker, clock: machine}, {name: listener}]
links: [{a: talker, b: sw1}, {a: sw1, b: sw2}, {a: sw2, b: listener}]
streams: [{name: s, talker: talker, listeners: [listener], payload: 100, `+stream+`}]`)))
}

func follow(b *testing.B, n *model.Network, s func() driftsim.Scenario, modes ...driftsim.Mode) {
	for _, mode := range modes {
		b.Run(string(mode), func(b *testing.B) {
			scenario := s()
			scenario.System = "machine"
			r := must(driftsim.Run(b.Context(), n, mode, scenario))
			report(b, map[string]float64{
				"sent": float64(r.Sent), "lost": float64(r.Lost), "empty": float64(r.EmptyWindows), "late": float64(r.Late),
				"skew-ms": float64(r.Skew) / 1e6, "worst-ms": float64(r.MaxLatency) / 1e6,
				"corrections/h": float64(r.Corrections) * float64(model.Hour) / float64(scenario.Duration), "busiest-hour": float64(r.BusiestHour),
			})
		})
	}
}

const paperStream = "period: 1s, release_jitter: 70ms, deadline: 1s"

func BenchmarkTALESSYear(b *testing.B) {
	for name, to := range map[string]model.Drift{"slower": 10 * percent, "faster": -10 * percent} {
		b.Run(name, func(b *testing.B) {
			follow(b, machine("max_drift: 11%, margin: 100ms, holdover_after: 1min", paperStream), func() driftsim.Scenario {
				return driftsim.Scenario{Drift: driftsim.Ramp(0, to, 365*day), Duration: 365 * day, ReportEvery: 20 * model.Second, Window: 2000}
			}, driftsim.Scheduled, driftsim.TALESS)
		})
	}
}

// BenchmarkTALESSSteps has the drift of two systems step by 5 % every 100 frames,
// in opposite directions, to 10 % and back.
func BenchmarkTALESSSteps(b *testing.B) {
	for name, sign := range map[string]model.Drift{"slower": 1, "faster": -1} {
		b.Run(name, func(b *testing.B) {
			follow(b, machine("max_drift: 15%, margin: 300ms", paperStream), func() driftsim.Scenario {
				return driftsim.Scenario{Duration: 2000 * model.Second, Window: 100, Drift: func(elapsed model.Duration) model.Drift {
					return sign * []model.Drift{0, 5, 10, 5}[elapsed/(100*model.Second)%4] * percent
				}}
			}, driftsim.Scheduled, driftsim.TALESS)
		})
	}
}

func BenchmarkTALESSCrystal(b *testing.B) {
	follow(b, machine("max_drift: 100ppm, margin: 25us", "period: 1ms, release_jitter: 2us, deadline: 1ms"), func() driftsim.Scenario {
		return driftsim.Scenario{Drift: driftsim.Crystal(50*model.PPM, 20*model.PPM, 2, 1), Duration: 2 * day}
	}, driftsim.RateOnly, driftsim.TALESS)
}

// BenchmarkTALESSDetection watches a 1 s stream with 70 ms of jitter. It reports
// the frames after which half of all runs see a drift of 1 ppm, and how often a
// clock with no drift seems to have one after as many.
func BenchmarkTALESSDetection(b *testing.B) {
	const runs, most, step, width = 400, 6000, 50, 70e6
	for name, jitter := range map[string]func(*rand.Rand) float64{
		"uniform": func(dice *rand.Rand) float64 { return dice.Float64() * width },
		"normal":  func(dice *rand.Rand) float64 { return dice.NormFloat64() * width / 6 },
	} {
		for _, method := range []drift.Method{drift.Regression, drift.TTest} {
			b.Run(name+"/"+string(method), func(b *testing.B) {
				// alarms counts, for each number of frames, the runs that say "drifting".
				alarms := func(period model.Duration) []int {
					count, dice := make([]int, most/step), rand.New(rand.NewPCG(1, uint64(period)))
					for range runs {
						d := must(drift.NewDetector(drift.DetectorOptions{Period: model.Second, Method: method}))
						for i := range model.Duration(most) {
							if d.Add(i*period + model.Duration(jitter(dice))); i%step == step-1 {
								if e, _ := d.Estimate(); e.Drifting {
									count[i/step]++
								}
							}
						}
					}
					return count
				}
				frames, at := 0, most/step-1
				if i := slices.IndexFunc(alarms(model.Second+model.Microsecond), func(n int) bool { return 2*n >= runs }); i >= 0 {
					frames, at = (i+1)*step, i
				}
				report(b, map[string]float64{"frames": float64(frames), "false-alarm-%": 100 * float64(alarms(model.Second)[at]) / runs})
			})
		}
	}
}
