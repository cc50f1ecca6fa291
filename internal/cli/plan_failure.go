package cli

import (
	"fmt"
	"strings"
	"sync/atomic"
	"time"

	"github.com/spf13/cobra"

	"cncd/internal/model"
	"cncd/internal/planning"
	"cncd/internal/render"
)

// failureFlags ask what would happen if parts of the network failed.
type failureFlags struct {
	without []string
	each    bool
}

func (f *failureFlags) add(cmd *cobra.Command) {
	cmd.Flags().StringArrayVar(&f.without, "without", nil, "show the plan after a link (`A-B` or node:port) or a switch has failed; may be repeated")
	cmd.Flags().BoolVar(&f.each, "failure-report", false, "print, in place of the plan, what the failure of each single link would do")
}

// apply returns the network and the plan as the failures leave them, and says what they hit.
func (f *failureFlags) apply(cmd *cobra.Command, network *model.Network, plan *model.Plan, options planning.Options) (*model.Network, *model.Plan, error) {
	if len(f.without) == 0 {
		return network, plan, nil
	}
	r, err := planning.Without(cmd.Context(), network, plan, options, f.without...)
	if err != nil {
		return nil, nil, fmt.Errorf("--without: %w", err)
	}
	fmt.Fprintf(cmd.ErrOrStderr(), "Without %s, ", strings.Join(f.without, " and "))
	return r.Network, r.Plan, render.Impact(cmd.ErrOrStderr(), r.Impact)
}

func failureReport(cmd *cobra.Command, network *model.Network, plan *model.Plan, options planning.Options, asJSON bool) error {
	var done atomic.Int64
	stop := everySecond(cmd.ErrOrStderr(), func(time.Duration) string {
		return fmt.Sprintf("%d of %d links tried", done.Load(), len(network.Links))
	})
	links, err := planning.WithoutEachLink(cmd.Context(), network, plan, options, func() { done.Add(1) })
	if stop(); err != nil {
		return err
	} else if asJSON {
		return writeJSON(cmd.OutOrStdout(), struct {
			Links []model.LinkImpact `json:"links"`
		}{links})
	}
	return render.Impacts(cmd.OutOrStdout(), links)
}
