//nolint:bodyclose // clientRead closes every reply.
package cli

import (
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"cncd/api"
)

func init() { register(historyCommand) }

func historyCommand() *cobra.Command {
	var flags clientFlags
	var limit int
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "history [DOMAIN]",
		Short: "List a domain's deployments",
		Long: `History lists the deployments, the newest first, with what started each: an
operator, a rollback, a CUC's request, or the daemon's repair of a switch.`,
		Example: `  cncd history
  cncd history line-1 --limit 100 --json`,
		Args: cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if limit < 1 || limit > 1000 {
				return usagef("--limit takes a number from 1 to 1000")
			}
			c, err := flags.connect()
			if err != nil {
				return err
			}
			domain, err := clientDomain(cmd.Context(), c, args)
			if err != nil {
				return err
			}
			list, err := clientRead[api.DeploymentList](c.ListDeployments(cmd.Context(), domain.Name, &api.ListDeploymentsParams{Limit: &limit}))
			if err != nil {
				return err
			}
			if asJSON {
				return writeJSON(cmd.OutOrStdout(), list)
			}
			return historyPrint(cmd.OutOrStdout(), list.Deployments)
		},
	}
	flags.add(cmd)
	cmd.Flags().IntVar(&limit, "limit", 20, "`number` of deployments to list")
	cmd.Flags().BoolVar(&asJSON, "json", false, "print the deployments as JSON")
	return cmd
}

func historyPrint(w io.Writer, deployments []api.Deployment) error {
	if len(deployments) == 0 {
		_, err := fmt.Fprintln(w, "Nothing has been deployed yet.")
		return err
	}
	rows := [][]string{{"ID", "STARTED", "PLAN", "CAUSE", "BY", "STATE", "NOTE"}}
	for _, d := range deployments {
		var notes []string
		if d.Forced != nil {
			notes = append(notes, "forced")
		}
		if d.Cause == "repair" {
			var names []string
			for _, s := range d.Switches {
				names = append(names, s.Name)
			}
			notes = append(notes, "on "+strings.Join(names, ", "))
		}
		if d.Message != nil {
			notes = append(notes, *d.Message)
		}
		rows = append(rows, []string{
			fmt.Sprint(d.ID), clientTime(&d.CreatedAt), fmt.Sprint(d.Plan), d.Cause, clientOr(d.StartedBy, "cncd"), string(d.State), strings.Join(notes, "; "),
		})
	}
	return clientTable(w, rows)
}
