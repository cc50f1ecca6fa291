package cli

import (
	"cmp"
	"fmt"

	"github.com/spf13/cobra"

	"cncd/internal/model"
	"cncd/internal/netfile"
	"cncd/internal/planning"
	"cncd/internal/render"
)

func init() { register(planCommand) }

func planCommand() *cobra.Command {
	var (
		offline  offlineFlags
		exports  exportFlags
		failures failureFlags
		asJSON   bool
	)
	cmd := &cobra.Command{
		Use:   "plan NETWORK [STREAMS...]",
		Short: "Route, schedule and verify a network's streams, with no daemon",
		Long: `Plan routes and schedules the streams of a network file, and of any further
stream files or IEEE 802.1Qdj documents, proves the result and prints it.
The exit status is 3 if a stream is refused; the plan says why.`,
		Example: `  cncd plan network.yaml streams.csv
  cncd plan network.yaml streams.csv --json > plan.json
  cncd plan network.yaml streams.csv --keep plan.json
  cncd plan network.yaml streams.csv --export xml,taprio --out configs
  cncd plan network.yaml streams.csv --without sw1-sw2
  cncd plan --from tsnkit topo.csv task.csv --export tsnkit --out results`,
		Args: cobra.MinimumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := exports.check(); err != nil {
				return err
			}
			network, err := offline.load(cmd, args)
			if err != nil {
				return err
			}
			plan, kept, err := offline.plan(cmd, network)
			if err != nil {
				return err
			}
			search := planning.Options{Seed: offline.seed, TimeLimit: offline.timeLimit}
			if network, plan, err = failures.apply(cmd, network, plan, search); err != nil {
				return err
			} else if failures.each {
				return cmp.Or(failureReport(cmd, network, plan, search, asJSON), refusals(plan))
			}
			sets := exports.prepare(network, plan)
			if asJSON {
				err = netfile.WritePlan(cmd.OutOrStdout(), plan)
			} else {
				err = render.Plan(cmd.OutOrStdout(), plan)
			}
			if err != nil {
				return err
			}
			if kept != nil {
				fmt.Fprintf(cmd.ErrOrStderr(), "Against %s:\n", offline.keep)
				if err := render.Diff(cmd.ErrOrStderr(), model.Compare(kept, plan)); err != nil {
					return err
				}
			}
			if err := exports.write(cmd.ErrOrStderr(), sets); err != nil {
				return err
			}
			if offline.partial {
				return errRefused
			}
			return refusals(plan)
		},
	}
	offline.add(cmd)
	exports.add(cmd)
	failures.add(cmd)
	cmd.MarkFlagsMutuallyExclusive("failure-report", "export")
	cmd.Flags().BoolVar(&asJSON, "json", false, "print the plan as JSON")
	return cmd
}

// refusals turns a plan that refuses a stream into the exit status for that.
func refusals(plan *model.Plan) error {
	if plan.Refused() > 0 {
		return errRefused
	}
	return nil
}
