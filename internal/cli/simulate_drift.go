package cli

import (
	"cmp"
	"fmt"
	"os"
	"strings"
	"sync/atomic"
	"time"

	"github.com/spf13/cobra"

	"cncd/internal/driftsim"
	"cncd/internal/model"
	"cncd/internal/render"
)

// driftPeriods is how many of the watched stream's periods a comparison lasts by default.
const driftPeriods = 200_000

// driftFlags are the flags of "cncd simulate" that compare ways to carry a legacy stream.
type driftFlags struct {
	clocks []string
	plot   string
}

func (f *driftFlags) add(cmd *cobra.Command) {
	cmd.Flags().StringArrayVar(&f.clocks, "drift", nil, "give a legacy system a drift, `SYSTEM=50ppm`, or one that ramps, SYSTEM=0ppm..10%")
	cmd.Flags().StringVar(&f.plot, "plot", "", "with --drift, draw the latencies in this `FILE.svg`")
}

// compare runs each system that has a drift in every mode.
func (f *simulateFlags) compare(cmd *cobra.Command, network *model.Network) error {
	if len(f.drift.clocks) == 0 {
		return usagef("--plot goes with --drift")
	}
	var progress atomic.Pointer[string]
	progress.Store(new("planning"))
	defer everySecond(cmd.ErrOrStderr(), func(time.Duration) string { return "simulating: " + *progress.Load() })()
	var all []driftsim.Comparison
	for _, clock := range f.drift.clocks {
		scenario, err := f.scenario(network, clock)
		if err != nil {
			return err
		}
		comparison, err := driftsim.Compare(cmd.Context(), network, scenario, func(mode driftsim.Mode, elapsed model.Duration) {
			progress.Store(new(fmt.Sprintf("%s, %s, %d%%", scenario.System, mode, elapsed/(scenario.Duration/100+1))))
		})
		if err != nil {
			return err
		}
		all = append(all, comparison)
	}
	if f.drift.plot != "" {
		picture, err := render.DriftPlot(all)
		if err == nil {
			err = os.WriteFile(f.drift.plot, picture, 0o666)
		}
		if err != nil {
			return err
		}
	}
	if f.asJSON {
		return writeJSON(cmd.OutOrStdout(), map[string][]driftsim.Comparison{"legacy_systems": all})
	}
	return render.Comparisons(cmd.OutOrStdout(), all)
}

// simulateMostDrift bounds --drift both ways.
const simulateMostDrift = 500_000 * model.PPM

// simulateClock reads SYSTEM=DRIFT, or SYSTEM=FIRST..LAST.
func simulateClock(clock string) (system string, ends [2]model.Drift, err error) {
	system, values, _ := strings.Cut(clock, "=")
	first, last, _ := strings.Cut(values, "..")
	for i, text := range []string{first, cmp.Or(last, first)} {
		if ends[i], err = model.ParseDrift(text); err != nil {
			return "", ends, usagef("--drift %s: %w", clock, err)
		} else if ends[i] < -simulateMostDrift || ends[i] > simulateMostDrift {
			return "", ends, usagef("--drift %s: the most is 50%%", clock)
		}
	}
	return system, ends, nil
}

func (f *simulateFlags) scenario(network *model.Network, clock string) (s driftsim.Scenario, err error) {
	system, ends, err := simulateClock(clock)
	if err != nil {
		return s, err
	}
	watched, err := driftsim.Watched(network, system)
	if err != nil {
		return s, err
	}
	duration := cmp.Or(f.options.Duration, driftPeriods*min(watched.Period, model.Hour))
	return driftsim.Scenario{
		System: system, Drift: driftsim.Ramp(ends[0], ends[1], duration), Duration: duration, Seed: f.options.Seed, QueueSize: f.options.QueueSize,
	}, nil
}
