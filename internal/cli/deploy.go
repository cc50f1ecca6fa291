//nolint:bodyclose // clientRead closes every reply.
package cli

import (
	"context"
	"fmt"
	"io"
	"maps"
	"net/http"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/spf13/cobra"

	"cncd/api"
	"cncd/internal/model"
)

func init() { register(deployCommand) }

const deployPollInterval = 100 * time.Millisecond

type deployFlags struct {
	clientFlags
	request              api.DeploymentRequest
	acceptHostKeys, json bool
}

func deployCommand() *cobra.Command {
	var flags deployFlags
	cmd := &cobra.Command{
		Use:   "deploy [DOMAIN]",
		Short: "Put a domain's plan on its switches",
		Long: `Deploy puts the latest admissions, or an earlier plan, on the switches. It waits
for the end, and succeeds only if the plan was read back from every switch.
The domain may be left out if the daemon has only one.

A plan that refuses a stream which is running is not deployed without --force.

A switch with no pinned host key is refused, and the key that it offers is
shown. --accept-host-keys pins such keys. It never replaces a pinned key.`,
		Example: `  cncd deploy --dry-run
  cncd deploy
  cncd deploy line-1 --accept-host-keys
  cncd deploy line-1 --plan 1`,
		Args: cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error { return deployRun(cmd, args, flags) },
	}
	flags.add(cmd, "the latest admissions")
	cmd.Flags().BoolVar(&flags.acceptHostKeys, "accept-host-keys", false, "pin the offered host key of each switch that has none")
	return cmd
}

// add adds the flags that deploy and rollback share.
func (f *deployFlags) add(cmd *cobra.Command, defaultPlan string) {
	f.clientFlags.add(cmd)
	cmd.Flags().Int64Var(&f.request.Plan, "plan", 0, "`id` of a stored plan (default: "+defaultPlan+")")
	cmd.Flags().BoolVar(&f.request.DryRun, "dry-run", false, "show what would change, and change no switch")
	cmd.Flags().BoolVar(&f.request.Force, "force", false, "go on despite a refused stream that is running, clocks out of sync or a port that is down")
	cmd.Flags().BoolVar(&f.json, "json", false, "print the result as JSON")
}

func deployRun(cmd *cobra.Command, args []string, flags deployFlags) error {
	ctx := cmd.Context()
	if cmd.Flags().Changed("plan") && flags.request.Plan < 1 {
		return usagef("--plan takes the id of a plan, from 1 up")
	}
	c, err := flags.connect()
	if err != nil {
		return err
	}
	domain, err := clientDomain(ctx, c, args)
	if err != nil {
		return err
	}
	latest := flags.request.Plan == 0 && !flags.request.Rollback
	if latest {
		if flags.request.Plan, err = deployLatestPlan(ctx, c, domain, cmd.ErrOrStderr()); err != nil {
			return err
		}
	}
	var pinned api.HostKeyList
	if flags.acceptHostKeys {
		accept := func() (*http.Response, error) { return c.AcceptHostKeys(ctx, domain.Name) }
		if pinned, err = clientAwait[api.HostKeyList](cmd.ErrOrStderr(), "reading host keys", accept); err != nil {
			return err
		}
		for _, key := range pinned.HostKeys {
			fmt.Fprintf(cmd.ErrOrStderr(), "Pinned %s for %s at %s\n", key.HostKey, key.Switch, key.Address)
		}
	}
	send := deployStart
	if flags.request.DryRun {
		send = deployDryRun
	}
	err = send(cmd, c, domain.Name, flags)
	if !latest || len(pinned.HostKeys) == 0 || !clientRefused(err, http.StatusConflict) {
		return err
	}
	// The switches have only now reported their limits, which the plan may not fit.
	if flags.request.Plan, err = deployNewPlan(ctx, c, domain.Name, cmd.ErrOrStderr()); err != nil {
		return err
	}
	fmt.Fprintf(cmd.ErrOrStderr(), "Made plan %d under the limits that the switches report\n", flags.request.Plan)
	return send(cmd, c, domain.Name, flags)
}

// deployStart starts a deployment and waits for its end.
func deployStart(cmd *cobra.Command, c *api.Client, domain string, flags deployFlags) error {
	ctx := cmd.Context()
	d, err := clientAwait[api.Deployment](cmd.ErrOrStderr(), "starting the deployment", func() (*http.Response, error) {
		return c.CreateDeployment(ctx, domain, flags.request)
	})
	if err != nil {
		return err
	}
	fmt.Fprintf(cmd.ErrOrStderr(), "Deploying plan %d of %s to %s\n", d.Plan, domain, model.Count(len(d.Switches), "switch", "switches"))
	id := d.ID
	if d, err = deployWait(ctx, c, domain, d, cmd.ErrOrStderr()); err != nil {
		return fmt.Errorf("stopped waiting for deployment %d, which the daemon will finish; \"cncd status\" shows how it ends: %w", id, err)
	}
	if flags.json {
		err = writeJSON(cmd.OutOrStdout(), d)
	} else {
		err = deployPrint(cmd.OutOrStdout(), d)
	}
	if err == nil && d.State != api.DeploymentStateActive {
		return fmt.Errorf("plan %d is not deployed%s", d.Plan, deployHostKeyAdvice(ctx, c, domain, d))
	}
	var unknown []string
	for _, s := range d.Switches {
		if s.State == api.SwitchStateUnknown {
			unknown = append(unknown, s.Name)
		}
	}
	if err == nil && len(unknown) > 0 {
		return fmt.Errorf("plan %d is not known to run on %s until the daemon's repair; \"cncd status\" shows when it does", d.Plan, model.JoinAnd(unknown))
	}
	return err
}

// deployLatestPlan returns a plan of the current admissions, which it stores if
// there is none yet.
func deployLatestPlan(ctx context.Context, c *api.Client, domain api.DomainSummary, progress io.Writer) (int64, error) {
	latest, err := clientRead[api.PlanList](c.ListPlans(ctx, domain.Name, &api.ListPlansParams{Limit: new(1)}))
	if err != nil {
		return 0, err
	}
	if len(latest.Plans) > 0 && latest.Plans[0].Revision == domain.Revision {
		return latest.Plans[0].ID, nil
	}
	return deployNewPlan(ctx, c, domain.Name, progress)
}

func deployNewPlan(ctx context.Context, c *api.Client, domain string, progress io.Writer) (int64, error) {
	plan, err := clientAwait[api.PlanSummary](progress, "the daemon is planning", func() (*http.Response, error) {
		return c.CreatePlan(ctx, domain, nil, api.PlanRequest{})
	})
	return plan.ID, err
}

func deployWait(ctx context.Context, c *api.Client, domain string, started api.Deployment, progress io.Writer) (api.Deployment, error) {
	var latest atomic.Pointer[api.Deployment]
	latest.Store(&started)
	defer everySecond(progress, func(elapsed time.Duration) string { return deployProgress(latest.Load(), elapsed) })()
	for {
		d, err := clientRead[api.Deployment](c.GetDeployment(ctx, domain, started.ID))
		if err != nil || model.DeploymentState(d.State).Ended() {
			return d, err
		}
		latest.Store(&d)
		select {
		case <-ctx.Done():
			return d, ctx.Err()
		case <-time.After(deployPollInterval):
		}
	}
}

func deployProgress(d *api.Deployment, elapsed time.Duration) string {
	count := map[string]int{}
	for _, s := range d.Switches {
		state := string(s.State)
		if step := clientOr(s.Message, ""); step != "" && s.State == api.SwitchStatePending {
			state += " (" + step + ")"
		}
		count[state]++
	}
	var parts []string
	for _, state := range slices.Sorted(maps.Keys(count)) {
		parts = append(parts, fmt.Sprintf("%d %s", count[state], state))
	}
	return fmt.Sprintf("deploying: %s after %s", strings.Join(parts, ", "), elapsed)
}

func deployPrint(w io.Writer, d api.Deployment) error {
	rows := [][]string{{"SWITCH", "STATE", "NOTE"}}
	for _, s := range d.Switches {
		note := clientOr(s.Message, "")
		if key := clientOr(s.OfferedHostKey, ""); !strings.Contains(note, key) {
			note += " (it offers " + key + ")"
		}
		rows = append(rows, []string{s.Name, string(s.State), note})
	}
	if err := clientTable(w, rows); err != nil {
		return err
	}
	_, err := fmt.Fprintf(w, "\n%s\n%s", deploySummary(d), deployRefusals(clientList(d.Refused)))
	return err
}

func deployRefusals(names []string) string {
	if len(names) == 0 {
		return ""
	}
	return fmt.Sprintf("The plan refuses %s, which it does not carry: %s\n", model.Count(len(names), "stream", "streams"), strings.Join(names, ", "))
}

func deploySummary(d api.Deployment) string {
	cause := ""
	if d.Cause != "operator" {
		cause = " (" + d.Cause + ")"
	}
	text := fmt.Sprintf("Deployment %d%s, of plan %d: %s", d.ID, cause, d.Plan, d.State)
	if d.Message != nil {
		text += ": " + *d.Message
	}
	return text
}

// deployHostKeyAdvice says what to do about refused host keys, if there are any.
func deployHostKeyAdvice(ctx context.Context, c *api.Client, domain string, d api.Deployment) (advice string) {
	list, err := clientRead[api.SwitchList](c.ListSwitches(ctx, domain))
	if err != nil {
		return ""
	}
	pinned := map[string]bool{}
	for _, s := range list.Switches {
		pinned[s.Name] = s.HostKey != nil
	}
	refused := map[bool][]string{}
	for _, s := range d.Switches {
		if s.OfferedHostKey != nil {
			refused[pinned[s.Name]] = append(refused[pinned[s.Name]], s.Name)
		}
	}
	if names := refused[false]; len(names) > 0 {
		advice += "\nNo host key is pinned for " + model.JoinAnd(names) + ". Check the fingerprints above, then deploy with --accept-host-keys."
	}
	if names := refused[true]; len(names) > 0 {
		advice += "\nThe host key of " + model.JoinAnd(names) + " has changed. If you know why, write the new host_key in the network file and apply it."
	}
	return advice
}
