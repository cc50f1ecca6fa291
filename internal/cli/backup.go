package cli

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/mattn/go-isatty"
	"github.com/spf13/cobra"

	"cncd/internal/model"
	"cncd/internal/store"
)

func init() { register(backupCommand) }

// backupFlags are those of backup and of restore.
type backupFlags struct {
	databaseFlags
	asJSON bool
}

func (flags *backupFlags) add(cmd *cobra.Command) {
	flags.databaseFlags.add(cmd)
	cmd.Flags().BoolVar(&flags.asJSON, "json", false, "print what the backup holds as JSON")
}

func backupCommand() *cobra.Command {
	var flags backupFlags
	cmd := &cobra.Command{
		Use:   "backup FILE",
		Short: "Save the daemon's database to a file",
		Long: `Backup writes everything in the database, as it is at one moment, to a compressed
file that "cncd restore" reads into either engine. The daemon may go on running.
The file "-" is standard output. The settings file is no part of a backup.`,
		Example: `  cncd backup site.gz
  cncd backup site.gz --data /var/lib/cncd
  cncd backup - --database postgres://cncd@localhost/cncd > site.gz`,
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error { return backupRun(cmd, flags, args[0]) },
	}
	flags.add(cmd)
	return cmd
}

func backupRun(cmd *cobra.Command, flags backupFlags, path string) error {
	from, err := flags.location()
	if err != nil {
		return err
	}
	var contents store.Contents
	write := func(w io.Writer) (err error) {
		defer stillBusy(cmd.ErrOrStderr(), "backing up")()
		contents, err = store.Backup(cmd.Context(), from, w)
		return err
	}
	out := cmd.OutOrStdout()
	switch {
	case path != "-":
		err = backupWriteFile(path, write)
	case flags.asJSON:
		return usagef("the backup and --json cannot both go to standard output: name a file")
	case backupIsTerminal(out):
		return usagef("a backup is compressed, and standard output is a terminal: name a file, or redirect it")
	default:
		err, out = write(out), cmd.ErrOrStderr()
	}
	if err != nil {
		return err
	} else if flags.asJSON {
		return writeJSON(out, contents)
	}
	_, err = fmt.Fprintf(out, "Backed up %s: %s.\n", from, backupSummary(contents))
	return err
}

func backupIsTerminal[T any](stream T) bool {
	file, ok := any(stream).(*os.File)
	return ok && isatty.IsTerminal(file.Fd())
}

func backupSummary(c store.Contents) string {
	return fmt.Sprintf("%s, %s and %s, in %s", model.Count(c.Rows["streams"], "stream", "streams"), model.Count(c.Rows["plans"], "plan", "plans"),
		model.Count(c.Rows["deployments"], "deployment", "deployments"), model.Count(c.Total(), "row", "rows"))
}

// backupWriteFile makes a file that only its owner can read. It appears, or takes the
// place of an earlier backup, only once it is whole and on disk.
func backupWriteFile(path string, write func(io.Writer) error) error {
	if err := backupMayReplace(path); err != nil {
		return err
	}
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	dir, err := os.Open(filepath.Dir(path))
	if err != nil {
		return fmt.Errorf("write %s: %w", path, err)
	}
	defer dir.Close()
	file, err := os.CreateTemp(dir.Name(), ".cncd-backup-")
	if err != nil {
		return fmt.Errorf("write %s: %w", path, err)
	}
	defer os.Remove(file.Name())
	if err := errors.Join(write(file), file.Sync(), file.Close()); err != nil {
		return err
	}
	if err := os.Rename(file.Name(), path); err != nil {
		return err
	}
	return dir.Sync()
}

// backupMayReplace keeps a slip from destroying a device, a network file or the database itself.
func backupMayReplace(path string) error {
	info, err := os.Stat(path)
	switch {
	case errors.Is(err, os.ErrNotExist):
		return nil
	case err != nil:
		return err
	case !info.Mode().IsRegular():
		return fmt.Errorf("%s is not a regular file: name one, or - for standard output", path)
	case info.Size() == 0:
		return nil
	}
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	if !store.IsBackup(file) {
		return fmt.Errorf("%s exists and is not a backup: remove it, or choose another name", path)
	}
	return nil
}
