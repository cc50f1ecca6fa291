// Package cli is the command line: one file for each command, each a thin
// front end to the packages that do the work. Results go to standard output;
// progress and errors go to standard error.
package cli

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"cncd/internal/model"
)

// Exit statuses.
const (
	exitDone    = 0
	exitFailed  = 1
	exitUsage   = 2
	exitRefused = 3
)

// errRefused ends a command that printed a valid plan in which some stream
// was refused. The plan has said why, so nothing more is printed.
var errRefused = errors.New("some stream was refused")

// usageError is a mistake in how a command was called.
type usageError struct{ error }

func usagef(format string, args ...any) error {
	return usageError{fmt.Errorf(format, args...)}
}

var commands []func() *cobra.Command

// register adds a command to cncd. Each command's file calls it from init.
func register(command func() *cobra.Command) { commands = append(commands, command) }

// newRoot builds the tree of commands.
func newRoot(stdout io.Writer) *cobra.Command {
	root := &cobra.Command{
		Use:   "cncd",
		Short: "Centralized network configuration for Time-Sensitive Networking",
		Long: `cncd routes and schedules time-sensitive streams, proves the result, and
deploys it to switches over NETCONF. Try "cncd demo", or start a network of your
own with "cncd init". The examples in this help use the files that it writes.

Every flag can also be set in the environment: --time-limit is CNCD_TIME_LIMIT.
Exit status: 0 done, 1 failed or bad input, 2 bad usage, 3 a valid plan in which
some stream was refused.`,
		Example: `  cncd demo
  cncd init
  cncd plan network.yaml streams.csv`,
		Version:       versionOfBuild().String(),
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.SetVersionTemplate("{{.Version}}\n")
	root.SetOut(stdout)
	for _, command := range commands {
		root.AddCommand(command())
	}
	addCompletion(root)
	explainArguments(root)
	return root
}

// Run carries out one command line and returns its exit status.
func Run(ctx context.Context, args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	root, started := newRoot(stdout), false
	root.PersistentPreRunE = func(cmd *cobra.Command, _ []string) error {
		err := errors.Join(flagsFromEnvironment(cmd.Flags()), cmd.ValidateRequiredFlags(), cmd.ValidateFlagGroups())
		started = err == nil
		return err
	}
	root.SetArgs(args)
	root.SetIn(stdin)
	root.SetErr(stderr)

	cmd, err := root.ExecuteContextC(ctx)
	switch {
	case err == nil:
		return exitDone
	case errors.Is(err, errRefused):
		return exitRefused
	case !started || errors.As(err, &usageError{}):
		fmt.Fprintf(stderr, "cncd: %v\nSee \"%s --help\".\n", err, cmd.CommandPath())
		return exitUsage
	}
	fmt.Fprintf(stderr, "cncd: %v\n", err)
	return exitFailed
}

// explainArguments has a wrong number of arguments answered with the usage line.
func explainArguments(cmd *cobra.Command) {
	for _, sub := range cmd.Commands() {
		explainArguments(sub)
	}
	if check := cmd.Args; check != nil && !cmd.HasSubCommands() {
		cmd.Args = func(cmd *cobra.Command, args []string) error {
			if check(cmd, args) == nil {
				return nil
			}
			_, wanted, _ := strings.Cut(cmd.Use, " ")
			return usagef("%s takes %s, but was given %s", cmd.Name(), cmp.Or(wanted, "only flags"), model.Count(len(args), "argument", "arguments"))
		}
	}
}

// flagsFromEnvironment gives each flag that was not set its CNCD_<FLAG> value.
func flagsFromEnvironment(flags *pflag.FlagSet) error {
	var errs []error
	flags.VisitAll(func(f *pflag.Flag) {
		name := "CNCD_" + strings.ToUpper(strings.ReplaceAll(f.Name, "-", "_"))
		if value := os.Getenv(name); value != "" && !f.Changed {
			if err := flags.Set(f.Name, value); err != nil {
				errs = append(errs, fmt.Errorf("%s: %w", name, err))
			}
		}
	})
	return errors.Join(errs...)
}

// writeJSON prints a result for programs to read.
func writeJSON[T any](w io.Writer, result T) error {
	enc := json.NewEncoder(w)
	enc.SetEscapeHTML(false)
	enc.SetIndent("", " ")
	return enc.Encode(result)
}
