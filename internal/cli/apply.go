//nolint:bodyclose // clientRead closes every reply.
package cli

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"strings"

	"github.com/spf13/cobra"

	"cncd/api"
	"cncd/internal/model"
	"cncd/internal/netfile"
	"cncd/internal/render"
)

func init() { register(applyCommand) }

type applyFlags struct {
	clientFlags
	domain       string
	replan, json bool
}

func applyCommand() *cobra.Command {
	var flags applyFlags
	cmd := &cobra.Command{
		Use:   "apply NETWORK [STREAMS...]",
		Short: "Store a network and its streams in the daemon, and make a plan",
		Long: `Apply replaces a domain's network and all its streams by those in the files,
and prints the new plan. No switch changes until "cncd deploy".

Admitted streams that are unchanged stay as they are, unless --replan is given.
A switch with no host_key in the file keeps the one pinned for its address.`,
		Example: `  cncd apply network.yaml streams.csv
  cncd apply network.yaml streams.csv --domain line-1 --replan`,
		Args: cobra.MinimumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error { return applyRun(cmd, args, flags) },
	}
	flags.add(cmd)
	cmd.Flags().StringVar(&flags.domain, "domain", "", "`name` of the domain (default: the network's name)")
	cmd.Flags().BoolVar(&flags.replan, "replan", false, "plan from scratch; admitted streams may move")
	cmd.Flags().BoolVar(&flags.json, "json", false, "print the plan as JSON")
	return cmd
}

// applyPlan is a stored plan.
type applyPlan struct {
	api.PlanSummary
	model.Plan
}

// applyDiff is how a plan differs from the deployed one.
type applyDiff struct {
	Plan    int64 `json:"plan"`
	Against int64 `json:"against,omitempty"`
	model.Diff
}

func applyRun(cmd *cobra.Command, args []string, flags applyFlags) error {
	ctx := cmd.Context()
	network, err := netfile.Load(args[0], args[1:]...)
	if err != nil {
		return err
	}
	domain := cmp.Or(flags.domain, network.Name)
	if domain == "" {
		return usagef("%s has no name: give it one, or pass --domain", args[0])
	}
	c, err := flags.connect()
	if err != nil {
		return err
	}
	if err := applyStore(ctx, c, domain, network, flags.replan, cmd.ErrOrStderr()); err != nil {
		return err
	}
	plan, err := clientAwait[applyPlan](cmd.ErrOrStderr(), "storing the plan", func() (*http.Response, error) {
		return c.CreatePlan(ctx, domain, nil, api.PlanRequest{})
	})
	if err != nil {
		return err
	}
	if flags.json {
		err = writeJSON(cmd.OutOrStdout(), plan)
	} else {
		err = applyPrint(ctx, c, domain, plan, cmd.OutOrStdout())
	}
	if err == nil && plan.PlanSummary.Refused > 0 {
		return errRefused
	}
	return err
}

// applyStore replaces the domain's document, and says what that costs the
// streams that were there.
func applyStore(ctx context.Context, c *api.Client, domain string, network *model.Network, replan bool, notes io.Writer) error {
	old, params, err := applyCurrent(ctx, c, domain)
	if err != nil {
		return err
	}
	applyKeepHostKeys(old, network)
	text, err := netfile.MarshalJSON(network)
	if err != nil {
		return err
	}
	params.Replan = &replan
	result, err := clientAwait[api.Admission](notes, "the daemon is planning", func() (*http.Response, error) {
		return c.PutDomainWithBody(ctx, domain, params, "application/json", bytes.NewReader(text))
	})
	if clientRefused(err, http.StatusPreconditionFailed) {
		return fmt.Errorf("someone else changed %q just now, so nothing was stored: apply again", domain)
	} else if err != nil {
		return err
	}
	var removed []string
	kept := map[string]bool{}
	for _, s := range result.Streams {
		kept[s.Name] = true
	}
	for i := range old.Streams {
		if name := old.Streams[i].Name; !kept[name] {
			removed = append(removed, name)
		}
	}
	note := func(what string, names []string) {
		if len(names) > 0 {
			fmt.Fprintf(notes, "%s: %s\n", what, strings.Join(names, ", "))
		}
	}
	note("Removed, since the files do not have them", removed)
	note("Moved", result.Moved)
	note("No longer admitted", result.Displaced)
	outage, err := clientRead[api.Outage](c.ListFailures(ctx, domain))
	var down []string
	for _, f := range outage.Failures {
		if f.Avoided {
			down = append(down, f.Part)
		}
	}
	note(`Marked down, so routes avoid them (see "cncd failure list")`, down)
	return err
}

// applyCurrent returns the stored document, which is empty for a new domain,
// and the condition that it is still the same.
func applyCurrent(ctx context.Context, c *api.Client, domain string) (*model.Network, *api.PutDomainParams, error) {
	reply, err := c.GetDomain(ctx, domain)
	text, err := clientRead[json.RawMessage](reply, err)
	if clientRefused(err, http.StatusNotFound) {
		return &model.Network{}, &api.PutDomainParams{IfNoneMatch: new("*")}, nil
	} else if err != nil {
		return nil, nil, err
	}
	network, err := netfile.Parse("the daemon's document", text)
	return network, &api.PutDomainParams{IfMatch: new(reply.Header.Get("ETag"))}, err
}

// applyKeepHostKeys carries pinned keys over. If they were dropped, the next
// --accept-host-keys would accept a key that has changed.
func applyKeepHostKeys(old, network *model.Network) {
	pinned := map[string]string{}
	for _, s := range old.Switches {
		pinned[s.Address] = s.HostKey
	}
	for i := range network.Switches {
		if s := &network.Switches[i]; s.Address != "" {
			s.HostKey = cmp.Or(s.HostKey, pinned[s.Address])
		}
	}
}

func applyPrint(ctx context.Context, c *api.Client, domain string, plan applyPlan, w io.Writer) error {
	diff, err := clientRead[applyDiff](c.DiffPlan(ctx, domain, plan.ID, nil))
	if err != nil {
		return err
	}
	if err := render.Plan(w, &plan.Plan); err != nil {
		return err
	}
	if diff.Against != 0 {
		fmt.Fprintf(w, "\nAgainst plan %d, which is deployed:\n", diff.Against)
		if err := render.Diff(w, diff.Diff); err != nil {
			return err
		}
	}
	_, err = fmt.Fprintf(w, "\nStored as plan %d of %s. \"cncd deploy\" puts it on the switches.\n", plan.ID, domain)
	return err
}
