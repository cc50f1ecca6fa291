//nolint:bodyclose // clientRead closes every reply.
package cli

import (
	"fmt"
	"io"
	"net/http"
	"strings"

	"github.com/spf13/cobra"

	"cncd/api"
	"cncd/internal/model"
	"cncd/internal/render"
)

func init() { register(failureCommand) }

func failureCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "failure", Short: "List, declare and clear failed links and switches", Args: cobra.NoArgs, RunE: func(*cobra.Command, []string) error {
		return usagef("say what to do: list, declare or clear")
	}}
	cmd.Example = "  cncd failure declare sw1-sw2\n  cncd failure list\n  cncd failure clear sw1-sw2"
	list := &cobra.Command{Use: "list [DOMAIN]", Short: "Show what is down, and the streams that it hit", Example: "  cncd failure list", Args: cobra.MaximumNArgs(1)}
	declare := &cobra.Command{
		Use:   "declare PART [DOMAIN]",
		Short: "Mark a link or a switch down, and plan routes round it",
		Long: `Declare marks a switch, or a link written as A-B or node:port, down until
"cncd failure clear". The new routes wait for "cncd deploy", unless the network
has policy: {failure: deploy}.`,
		Example: `  cncd failure declare sw1-sw2 --reason "cable to be replaced"`,
		Args:    cobra.RangeArgs(1, 2),
	}
	reason := declare.Flags().String("reason", "", "`text` to show with the failure")
	lift := &cobra.Command{Use: "clear PART [DOMAIN]", Short: "Take a link or a switch back into use", Example: "  cncd failure clear sw1-sw2", Args: cobra.RangeArgs(1, 2)}
	cmd.AddCommand(
		failureRun(list, 0, func(c *api.Client, domain string, _ []string) (*http.Response, error) {
			return c.ListFailures(list.Context(), domain)
		}),
		failureRun(declare, 1, func(c *api.Client, domain string, args []string) (*http.Response, error) {
			return c.DeclareFailure(declare.Context(), domain, api.FailureDeclaration{Part: args[0], Reason: reason})
		}),
		failureRun(lift, 1, func(c *api.Client, domain string, args []string) (*http.Response, error) {
			return c.ClearFailure(lift.Context(), domain, args[0])
		}))
	return cmd
}

// failureRun has a command send a request and print the failures. The domain is the
// argument at the given place.
func failureRun(cmd *cobra.Command, place int, send func(c *api.Client, domain string, args []string) (*http.Response, error)) *cobra.Command {
	asJSON := cmd.Flags().Bool("json", false, "print the failures as JSON")
	return withClient(cmd, func(c *api.Client, args []string) error {
		domain, err := clientDomain(cmd.Context(), c, args[place:])
		if err != nil {
			return err
		}
		outage, err := clientAwait[api.Outage](cmd.ErrOrStderr(), "waiting for the daemon", func() (*http.Response, error) { return send(c, domain.Name, args) })
		if err != nil {
			return err
		} else if *asJSON {
			return writeJSON(cmd.OutOrStdout(), outage)
		}
		return failurePrint(cmd.OutOrStdout(), outage)
	})
}

func failurePrint(w io.Writer, o api.Outage) error {
	if len(o.Failures) == 0 {
		fmt.Fprintln(w, "No link or switch is down.")
	}
	for _, f := range o.Failures {
		source := "found by a check"
		if f.Source != "check" {
			source = "declared by " + clientOr(f.DeclaredBy, "an operator")
		}
		if f.Reason != nil {
			source += ": " + *f.Reason
		}
		fmt.Fprintf(w, "The %s %s is down since %s, %s. ", f.Kind, f.Part, clientTime(&f.Since), source)
		if !f.Avoided {
			fmt.Fprint(w, "No route changes for it. ")
		}
		s := f.Streams
		if err := render.Impact(w, model.Impact{Hit: s.Hit, Protected: s.Protected, Rerouted: s.Rerouted, Moved: s.Moved, Lost: s.Lost, Displaced: s.Displaced}); err != nil {
			return err
		}
	}
	if len(o.Interrupted) == 0 {
		return nil
	}
	_, err := fmt.Fprintf(w, "Not running under the deployed plan, for all or some listeners: %s\n", strings.Join(o.Interrupted, ", "))
	return err
}
