//nolint:bodyclose // clientRead closes every reply.
package cli

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"cncd/api"
)

func init() { register(healthCommand) }

func healthCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "health",
		Short: "Ask whether the daemon is ready",
		Long: `Health exits with 0 if the daemon and its database answer, and otherwise with 1.
It needs no token, and is the health check of the container image.`,
		Example: "  cncd health\n  cncd health --server http://127.0.0.1:8021 --timeout 2s",
		Args:    cobra.NoArgs,
	}
	var client clientFlags
	client.add(cmd)
	timeout := cmd.Flags().Duration("timeout", 5*time.Second, "how long to wait for the answer")
	asJSON := cmd.Flags().Bool("json", false, "print the answer as JSON")
	cmd.RunE = func(*cobra.Command, []string) error {
		if *timeout <= 0 {
			return usagef("--timeout takes a time above zero, such as 5s")
		}
		c, err := client.connect()
		if err != nil {
			return err
		}
		ctx, cancel := context.WithTimeout(cmd.Context(), *timeout)
		defer cancel()
		health, err := clientRead[api.Health](c.GetReadiness(ctx))
		switch {
		case errors.Is(err, context.DeadlineExceeded):
			return fmt.Errorf("no answer from the daemon within %v", *timeout)
		case err != nil:
			return err
		case health.Status != "ok":
			return fmt.Errorf("%s does not say that it is ready; is it a cncd?", c.Server)
		case *asJSON:
			return writeJSON(cmd.OutOrStdout(), health)
		}
		_, err = fmt.Fprintln(cmd.OutOrStdout(), "ready")
		return err
	}
	return cmd
}
