//nolint:bodyclose // clientRead closes every reply.
package cli

import (
	"fmt"
	"io"
	"net/http"
	"slices"

	"github.com/spf13/cobra"

	"cncd/api"
	"cncd/internal/model"
	"cncd/internal/render"
)

// deployPreview is the result of a dry run.
type deployPreview struct {
	Plan     int64                 `json:"plan"`
	Diff     applyDiff             `json:"diff"`
	Refused  []string              `json:"refused"`
	Problems []string              `json:"problems"`
	Switches []model.SwitchPreview `json:"switches"`
}

// deployDryRun shows what a deployment would change, and fails if that would.
func deployDryRun(cmd *cobra.Command, c *api.Client, domain string, flags deployFlags) error {
	p, err := clientAwait[deployPreview](cmd.ErrOrStderr(), "reading the switches", func() (*http.Response, error) {
		return c.CreateDeployment(cmd.Context(), domain, flags.request)
	})
	if err != nil {
		return err
	}
	if flags.json {
		err = writeJSON(cmd.OutOrStdout(), p)
	} else {
		err = p.print(cmd.OutOrStdout())
	}
	if err == nil && (len(p.Problems) > 0 || slices.ContainsFunc(p.Switches, func(s model.SwitchPreview) bool { return s.Problem != "" })) {
		return fmt.Errorf("plan %d would not be deployed", p.Plan)
	}
	return err
}

func (p deployPreview) print(w io.Writer) error {
	if p.Diff.Against == 0 {
		fmt.Fprintf(w, "Plan %d, where none is deployed:\n", p.Plan)
	} else {
		fmt.Fprintf(w, "Plan %d against plan %d, which is deployed:\n", p.Plan, p.Diff.Against)
	}
	if p.Diff.Empty() && slices.ContainsFunc(p.Switches, func(s model.SwitchPreview) bool { return len(s.Changes) > 0 }) {
		fmt.Fprintln(w, "The plans do not differ. What follows was found on the switches.")
	} else if err := render.Diff(w, p.Diff.Diff); err != nil {
		return err
	}
	fmt.Fprint(w, deployRefusals(p.Refused))
	for _, problem := range p.Problems {
		fmt.Fprintf(w, "! %s\n", problem)
	}
	for _, s := range p.Switches {
		fmt.Fprintf(w, "\n%s", s.Name)
		if s.Dialect != "" {
			fmt.Fprintf(w, " (%s)", s.Dialect)
		}
		fmt.Fprintln(w, ":")
		for _, change := range s.Changes {
			fmt.Fprintf(w, "  %s\n", change)
		}
		if s.Problem != "" {
			fmt.Fprintf(w, "  ! %s\n", s.Problem)
		} else if len(s.Changes) == 0 {
			fmt.Fprintln(w, "  no change")
		}
	}
	_, err := fmt.Fprintln(w, "\nThis was a dry run. No switch was changed.")
	return err
}
