package cli

import (
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"cncd/internal/model"
	"cncd/internal/store"
)

func init() { register(restoreCommand) }

func restoreCommand() *cobra.Command {
	var flags backupFlags
	cmd := &cobra.Command{
		Use:   "restore FILE",
		Short: "Fill an empty database from a backup",
		Long: `Restore puts a backup, from either engine and from this or an earlier release, into
a database that holds no data and that no daemon is using. It restores all or
nothing. The file "-" is standard input.

The switches may have changed since the backup, so each is unknown until the daemon
has read it. A deployment that was under way is ended as failed.`,
		Example: `  cncd restore site.gz --data /var/lib/cncd
  cncd restore site.gz --database postgres://cncd@localhost/cncd`,
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error { return restoreRun(cmd, flags, args[0]) },
	}
	flags.add(cmd)
	return cmd
}

func restoreRun(cmd *cobra.Command, flags backupFlags, path string) error {
	into, err := flags.location()
	if err != nil {
		return err
	}
	in := cmd.InOrStdin()
	if path != "-" {
		file, err := os.Open(path)
		if err != nil {
			return err
		}
		defer file.Close()
		in = file
	} else if path = "standard input"; backupIsTerminal(in) {
		return usagef("standard input is a terminal: name a file, or redirect one")
	}
	stop := stillBusy(cmd.ErrOrStderr(), "restoring")
	restored, err := store.Restore(cmd.Context(), in, into)
	stop()
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	} else if flags.asJSON {
		return writeJSON(cmd.OutOrStdout(), restored)
	}
	return restorePrint(cmd.OutOrStdout(), into, restored)
}

func restorePrint(w io.Writer, into store.Location, restored store.Restored) error {
	var text strings.Builder
	fmt.Fprintf(&text, "Restored the backup of %s into %s: %s.\n", restored.Created.Format(time.RFC3339), into, backupSummary(restored.Contents))
	for _, d := range restored.Domains {
		if d.DeployedPlan != 0 {
			fmt.Fprintf(&text, "%s: plan %d was deployed then. The daemon will read whether the switches still hold it.\n", d.Name, d.DeployedPlan)
		}
		if d.Interrupted != 0 {
			fmt.Fprintf(&text, "%s: deployment %d was under way. It is recorded as failed, and will not be resumed.\n", d.Name, d.Interrupted)
		}
		if len(d.Unasked) > 0 {
			fmt.Fprintf(&text, "%s: the daemon may change the switches unasked, because of %s. To look first, start it with no credentials in its settings.\n", d.Name, model.JoinAnd(d.Unasked))
		}
	}
	text.WriteString("Tokens are as they were then: revoke again any that were revoked since.\n")
	_, err := io.WriteString(w, text.String())
	return err
}
