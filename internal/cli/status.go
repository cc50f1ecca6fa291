//nolint:bodyclose // clientRead closes every reply.
package cli

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"cncd/api"
	"cncd/internal/model"
	"cncd/internal/render"
)

func init() { register(statusCommand) }

func statusCommand() *cobra.Command {
	var flags clientFlags
	var asJSON, check bool
	cmd := &cobra.Command{
		Use:   "status [DOMAIN]",
		Short: "Show the streams, switches and last deployment of a domain",
		Long: `Status shows each stream's answer, what was last read back from each switch,
what is down, whether each legacy system is locked, and whether the deployed plan
has the current admissions. Without a domain it shows them all. The daemon reads
the switches at intervals; --check has it read them now.`,
		Example: `  cncd status
  cncd status --check
  cncd status line-1 --json`,
		Args: cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			c, err := flags.connect()
			if err != nil {
				return err
			}
			stop := stillBusy(cmd.ErrOrStderr(), "reading the status")
			report, err := statusGather(cmd.Context(), c, args, check)
			stop()
			if err != nil {
				return err
			}
			if asJSON {
				return writeJSON(cmd.OutOrStdout(), report)
			}
			return report.print(cmd.OutOrStdout())
		},
	}
	flags.add(cmd)
	cmd.Flags().BoolVar(&asJSON, "json", false, "print the status as JSON")
	cmd.Flags().BoolVar(&check, "check", false, "read the switches now")
	return cmd
}

type statusReport struct {
	Domains []statusDomain `json:"domains"`
}

type statusDomain struct {
	api.DomainSummary
	LastDeployment *api.Deployment `json:"last_deployment,omitempty"`
	// Undeployed names the streams that the deployed plan lacks, has otherwise,
	// or has although they are no longer admitted.
	Undeployed    []string           `json:"undeployed"`
	Streams       []model.StreamPlan `json:"streams"`
	Switches      []api.Switch       `json:"switches"`
	LegacySystems []api.LegacySystem `json:"legacy_systems"`
	api.Outage
}

func statusGather(ctx context.Context, c *api.Client, args []string, check bool) (report statusReport, err error) {
	list := api.DomainList{Domains: make([]api.DomainSummary, 1)}
	if len(args) > 0 {
		list.Domains[0], err = clientDomain(ctx, c, args)
	} else {
		list, err = clientRead[api.DomainList](c.ListDomains(ctx))
	}
	if err != nil {
		return report, err
	}
	report.Domains = make([]statusDomain, len(list.Domains))
	for i, summary := range list.Domains {
		if check {
			if _, err := clientRead[api.SwitchList](c.CheckSwitches(ctx, summary.Name)); err != nil {
				return report, fmt.Errorf("the switches were not checked: %w", err)
			}
		}
		report.Domains[i].DomainSummary = summary
		if err := report.Domains[i].gather(ctx, c); err != nil {
			return report, err
		}
	}
	return report, nil
}

func (d *statusDomain) gather(ctx context.Context, c *api.Client) error {
	current, err := clientRead[model.Plan](c.ListStreams(ctx, d.Name, nil))
	if err != nil {
		return err
	}
	switches, err := clientRead[api.SwitchList](c.ListSwitches(ctx, d.Name))
	if err != nil {
		return err
	}
	last, err := clientRead[api.DeploymentList](c.ListDeployments(ctx, d.Name, &api.ListDeploymentsParams{Limit: new(1)}))
	if err != nil {
		return err
	}
	if len(last.Deployments) > 0 {
		d.LastDeployment = &last.Deployments[0]
	}
	legacy, err := clientRead[api.LegacySystemList](c.ListLegacySystems(ctx, d.Name))
	if err != nil {
		return err
	}
	d.LegacySystems = legacy.LegacySystems
	if d.Outage, err = clientRead[api.Outage](c.ListFailures(ctx, d.Name)); err != nil {
		return err
	}
	var deployed model.Plan
	if d.DeployedPlan != nil {
		if deployed, err = clientRead[model.Plan](c.GetPlan(ctx, d.Name, *d.DeployedPlan)); err != nil {
			return err
		}
	}
	d.Streams, d.Switches, d.Undeployed = current.Streams, switches.Switches, []string{}
	model.Pair(deployed.Streams, current.Streams, func(s *model.StreamPlan) string { return s.Name }, func(was, is *model.StreamPlan) {
		if (was.Admitted || is.Admitted) && !was.Equal(is) {
			d.Undeployed = append(d.Undeployed, cmp.Or(is.Name, was.Name))
		}
	})
	return nil
}

func (r statusReport) print(w io.Writer) error {
	if len(r.Domains) == 0 {
		_, err := fmt.Fprintln(w, `The daemon has no domain yet. Store one with "cncd apply NETWORK".`)
		return err
	}
	for i := range r.Domains {
		if i > 0 {
			fmt.Fprintln(w)
		}
		if err := r.Domains[i].print(w); err != nil {
			return err
		}
	}
	return nil
}

func (d *statusDomain) print(w io.Writer) error {
	fmt.Fprintf(w, "Domain %s: %s admitted, %d refused\n", d.Name, model.Count(d.Admitted, "stream", "streams"), d.Refused)
	switch {
	case d.DeployedPlan == nil:
		fmt.Fprintln(w, "No plan is deployed, so no guarantee below is in force.")
	case len(d.Undeployed) > 0:
		fmt.Fprintf(w, "Plan %d was deployed last. Changed since, and not yet deployed: %s\n", *d.DeployedPlan, model.JoinAnd(d.Undeployed))
	default:
		fmt.Fprintf(w, "Plan %d was deployed last, and has the current admissions.\n", *d.DeployedPlan)
	}
	var doubtful []string
	for _, s := range d.Switches {
		if d.DeployedPlan != nil && s.Address != nil && s.State != api.SwitchStatePending && clientOr(s.Plan, "") != fmt.Sprint(*d.DeployedPlan) {
			doubtful = append(doubtful, s.Name)
		}
	}
	if len(doubtful) > 0 {
		fmt.Fprintf(w, "It is not known to run on %s, so streams there have no guarantee.\n", model.JoinAnd(doubtful))
	}
	if d.LastDeployment != nil {
		fmt.Fprintln(w, deploySummary(*d.LastDeployment))
	}
	if len(d.Failures)+len(d.Interrupted) > 0 {
		fmt.Fprintln(w)
		if err := failurePrint(w, d.Outage); err != nil {
			return err
		}
	}
	fmt.Fprintln(w)
	rows := [][]string{{"SWITCH", "ADDRESS", "STATE", "PLAN", "LAST READ", "NOTE"}}
	for _, s := range d.Switches {
		rows = append(rows, []string{s.Name, clientOr(s.Address, "-"), string(s.State), clientOr(s.Plan, "-"), clientTime(s.ReadAt), statusNote(s)})
	}
	if err := clientTable(w, rows); err != nil {
		return err
	}
	for _, s := range d.Switches {
		if s.Differences != nil {
			fmt.Fprintf(w, "\n%s differs from the deployed plan:\n  %s\n", s.Name, strings.Join(*s.Differences, "\n  "))
		}
	}
	if err := statusLegacy(w, d.LegacySystems); err != nil {
		return err
	}
	if len(d.Streams) == 0 {
		return nil
	}
	fmt.Fprintln(w)
	return render.Streams(w, d.Streams)
}

func statusNote(s api.Switch) string {
	if s.Message != nil {
		return *s.Message
	}
	var notes []string
	if clientOr(s.Sync, "") == string(model.SyncOutOfSync) {
		notes = append(notes, "gPTP is out of sync")
	}
	if s.DownPorts != nil {
		notes = append(notes, "down: "+strings.Join(*s.DownPorts, ", "))
	}
	return strings.Join(notes, "; ")
}
