package cli

import (
	"fmt"
	"sync/atomic"
	"time"

	"github.com/spf13/cobra"

	"cncd/internal/model"
	"cncd/internal/netfile"
	"cncd/internal/render"
	"cncd/internal/sim"
	"cncd/internal/verify"
)

func init() { register(simulateCommand) }

type simulateFlags struct {
	babble   map[string]string
	offline  offlineFlags
	planFile string
	duration string
	asJSON   bool
	options  sim.Options
	drift    driftFlags
}

func simulateCommand() *cobra.Command {
	var f simulateFlags
	cmd := &cobra.Command{
		Use:   "simulate NETWORK [STREAMS...]",
		Short: "Run frames through a plan, and hold what happens against its guarantees",
		Long: `Simulate plans a network, or takes a plan, and runs every frame through the
queues, gates and forwarding entries that the devices would be given, with
clocks at their worst and best-effort traffic on every port. The exit status is
1 if a guarantee is broken, and otherwise 3 if a stream is refused.

With --drift it instead follows one stream of a legacy system for a long time,
and compares free, scheduled and TALESS transmission.`,
		Example: `  cncd simulate network.yaml streams.csv
  cncd simulate network.yaml streams.csv --plan plan.json --duration 100ms --json
  cncd simulate network.yaml streams.csv --talker-loss 0.1 --link-loss 0.001
  cncd simulate examples/plant.yaml --drift palletiser=80ppm --plot drift.svg`,
		Args: cobra.MinimumNArgs(1),
		RunE: f.run,
	}
	f.offline.add(cmd)
	flags := cmd.Flags()
	flags.Lookup("seed").Usage = "pick another plan, and other clock errors, frame sizes and losses"
	flags.StringVar(&f.planFile, "plan", "", "simulate this `PLAN.json` instead of planning")
	flags.StringVar(&f.duration, "duration", "", "the `time` to simulate, such as 500ms (default: 64 of the longest cycles, or two million frames)")
	flags.BoolVar(&f.asJSON, "json", false, "print the report as JSON")
	flags.Float64Var(&f.options.TalkerLoss, "talker-loss", 0, "the `chance`, from 0 to 1, that a talker leaves a frame out")
	flags.Float64Var(&f.options.LinkLoss, "link-loss", 0, "the `chance`, from 0 to 1, that a frame is lost on each link")
	flags.BoolVar(&f.options.NoBestEffort, "no-best-effort", false, "send nothing but the streams")
	flags.IntVar(&f.options.QueueSize, "queue-size", 0, "the `frames` that a queue holds (default: 1024 and two bursts)")
	flags.StringArrayVar(&f.options.Cut, "cut", nil, "fail this link (`A-B` or node:port) a third of the way through each round; may be repeated")
	flags.StringToStringVar(&f.babble, "babble", nil, "have a talker break the plan, as `STREAM=HOW`: rate, size, timing or priority")
	flags.BoolVar(&f.options.NoPolicing, "no-policing", false, "have the switches ignore their stream filters")
	f.drift.add(cmd)
	cmd.MarkFlagsMutuallyExclusive("plan", "keep", "drift")
	return cmd
}

func (f *simulateFlags) run(cmd *cobra.Command, args []string) error {
	if err := f.check(); err != nil {
		return err
	}
	network, err := f.offline.load(cmd, args)
	if err != nil {
		return err
	}
	if len(f.drift.clocks) > 0 || f.drift.plot != "" {
		return f.compare(cmd, network)
	}
	plan, err := f.plan(cmd, network)
	if err != nil {
		return err
	}
	report, err := f.simulate(cmd, network, plan)
	if err != nil {
		return err
	}
	if f.asJSON {
		err = writeJSON(cmd.OutOrStdout(), report)
	} else {
		err = render.Simulation(cmd.OutOrStdout(), report)
	}
	switch {
	case err != nil:
		return err
	case report.Broken > 0:
		return fmt.Errorf("%s broken", model.Count(report.Broken, "guarantee was", "guarantees were"))
	case report.Count(sim.Refused) > 0:
		return errRefused
	}
	return nil
}

// check completes the options from the other flags.
func (f *simulateFlags) check() error {
	f.options.Seed, f.options.Babble = f.offline.seed, map[string]sim.Babble{}
	for stream, how := range f.babble {
		f.options.Babble[stream] = sim.Babble(how)
	}
	if f.duration != "" {
		d, err := model.ParseDuration(f.duration)
		if err != nil {
			// The other commands' flags take Go's forms, such as 1m30s.
			other, otherErr := time.ParseDuration(f.duration)
			if otherErr != nil {
				return usagef("--duration: %w", err)
			}
			d = model.Duration(other)
		}
		if d <= 0 {
			return usagef("--duration must be more than zero")
		}
		f.options.Duration = d
	}
	if err := f.options.Validate(); err != nil {
		return usageError{err}
	}
	return nil
}

func (f *simulateFlags) plan(cmd *cobra.Command, network *model.Network) (*model.Plan, error) {
	if f.planFile == "" {
		plan, _, err := f.offline.plan(cmd, network)
		return plan, err
	}
	plan, err := netfile.LoadPlan(f.planFile)
	if err != nil {
		return nil, err
	}
	if err := verify.Plan(network, plan); err != nil {
		fmt.Fprintf(cmd.ErrOrStderr(), "warning: %s fails verification, so do not deploy it, whatever this run shows: %v\n", f.planFile, err)
	}
	return plan, nil
}

func (f *simulateFlags) simulate(cmd *cobra.Command, network *model.Network, plan *model.Plan) (*sim.Report, error) {
	var percent atomic.Int64
	f.options.Progress = func(done, total model.Duration) { percent.Store(int64(100 * done / max(total, 1))) }
	defer everySecond(cmd.ErrOrStderr(), func(elapsed time.Duration) string {
		return fmt.Sprintf("simulating: %d%% after %s", percent.Load(), elapsed)
	})()
	return sim.Run(cmd.Context(), network, plan, f.options)
}
