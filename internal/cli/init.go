package cli

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"cncd/internal/starter"
)

func init() { register(initCommand) }

func initCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "init [DIR]",
		Short: "Write a network file and a stream table to start from",
		Long: `Init writes a commented network.yaml, a streams.csv, and the network.schema.json
that editors check the network against. The directory is the current one unless
you name another. If one of the files exists, nothing is written.`,
		Example: "  cncd init\n  cncd init line-2",
		Args:    cobra.MaximumNArgs(1),
	}
	asJSON := cmd.Flags().Bool("json", false, "print the files' paths as JSON")
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		files, err := starter.Write(append(args, ".")[0])
		if err != nil {
			return err
		} else if *asJSON {
			return writeJSON(cmd.OutOrStdout(), files)
		}
		_, err = fmt.Fprintf(cmd.OutOrStdout(), "Wrote %s, %s and %s. Try:\n\n  cncd plan %s %s\n",
			files.Network, files.Streams, files.Schema, initQuote(files.Network), initQuote(files.Streams))
		return err
	}
	return cmd
}

// initQuote keeps a path in one piece when it is pasted into a shell.
func initQuote(path string) string {
	if !strings.ContainsAny(path, " \t'\"$&;()<>|*?#`") {
		return path
	}
	return "'" + strings.ReplaceAll(path, "'", `'\''`) + "'"
}
