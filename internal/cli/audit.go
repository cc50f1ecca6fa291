//nolint:bodyclose // clientRead closes every reply.
package cli

import (
	"context"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"cncd/api"
)

func init() { register(auditCommand) }

// auditPage is the most that the daemon lists at once.
const auditPage = 1000

func auditCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "audit [DOMAIN]",
		Short: "Show who changed and deployed what",
		Long: `Audit lists changes, deployments and refused requests, the newest first. The domain
may have been deleted. With none named, an admin of the whole site sees all domains
and the site's own tokens. --json adds each request and its client certificate.`,
		Example: "  cncd audit\n  cncd audit line-1 --limit 5000 --json",
		Args:    cobra.MaximumNArgs(1),
	}
	limit := cmd.Flags().Int("limit", 50, "`number` of entries to list")
	asJSON := cmd.Flags().Bool("json", false, "print the entries as JSON")
	return withClient(cmd, func(c *api.Client, args []string) error {
		if *limit < 1 {
			return usagef("--limit takes a number from 1 up")
		}
		domain, err := auditDomain(cmd.Context(), c, args)
		if err != nil {
			return err
		}
		list, err := auditRead(cmd.Context(), c, domain, *limit)
		if err != nil {
			return err
		} else if *asJSON {
			return writeJSON(cmd.OutOrStdout(), list)
		}
		return auditPrint(cmd.OutOrStdout(), list.Entries)
	})
}

// auditDomain returns no name for the whole site.
func auditDomain(ctx context.Context, c *api.Client, args []string) (string, error) {
	if len(args) > 0 {
		return args[0], nil
	}
	me, err := clientRead[api.Caller](c.GetCaller(ctx))
	if err != nil || me.Token.Domain != nil || me.Token.Role == "admin" {
		return clientOr(me.Token.Domain, ""), err
	}
	only, err := clientDomain(ctx, c, nil)
	return only.Name, err
}

func auditRead(ctx context.Context, c *api.Client, domain string, limit int) (api.AuditList, error) {
	all := api.AuditList{Entries: []api.AuditEntry{}}
	for params := (api.ListAuditParams{}); len(all.Entries) < limit; {
		params.Limit = new(min(limit-len(all.Entries), auditPage))
		var page api.AuditList
		var err error
		if domain == "" {
			page, err = clientRead[api.AuditList](c.ListSiteAudit(ctx, new(api.ListSiteAuditParams(params))))
		} else {
			page, err = clientRead[api.AuditList](c.ListAudit(ctx, domain, &params))
		}
		if all.Entries = append(all.Entries, page.Entries...); err != nil || len(page.Entries) < *params.Limit {
			return all, err
		}
		params.Before = &page.Entries[len(page.Entries)-1].ID
	}
	return all, nil
}

func auditPrint(w io.Writer, entries []api.AuditEntry) error {
	if len(entries) == 0 {
		_, err := fmt.Fprintln(w, "The audit trail is empty.")
		return err
	}
	rows := [][]string{{"TIME", "DOMAIN", "BY", "ROLE", "FROM", "RESULT", "WHAT"}}
	for _, e := range entries {
		what := strings.TrimSuffix(e.Action+": "+clientOr(e.Detail, ""), ": ")
		if e.Message != nil {
			what += " (" + *e.Message + ")"
		}
		rows = append(rows, []string{
			clientTime(&e.CreatedAt), clientOr(e.Domain, "-"), clientOr(e.Token, "cncd"), clientOr(e.Role, "-"), clientOr(e.Remote, "-"), e.Result, what,
		})
	}
	return clientTable(w, rows)
}
