package cli

import (
	"github.com/spf13/cobra"

	"cncd/api"
)

func init() { register(rollbackCommand) }

func rollbackCommand() *cobra.Command {
	flags := deployFlags{request: api.DeploymentRequest{Rollback: true}}
	cmd := &cobra.Command{
		Use:   "rollback [DOMAIN]",
		Short: "Go back to the plan that was deployed before",
		Long: `Rollback deploys the plan that was active before the deployed one, or the one
that --plan names. A second rollback undoes the first.

No request is lost. The plan's streams get their places back in the admissions,
and streams that were added or edited since are admitted around them. Those wait
for the next "cncd deploy"; "cncd status" names them.`,
		Example: `  cncd rollback --dry-run
  cncd rollback
  cncd rollback line-1 --plan 1`,
		Args: cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error { return deployRun(cmd, args, flags) },
	}
	flags.add(cmd, "the one that was active before the deployed one")
	return cmd
}
