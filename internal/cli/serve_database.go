package cli

import (
	"context"
	"fmt"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"cncd/internal/store"
)

// databaseFlags say which database a command opens.
type databaseFlags struct{ data, database string }

func (flags *databaseFlags) add(cmd *cobra.Command) {
	cmd.Flags().StringVar(&flags.data, "data", "", "`directory` of the embedded database (default ~/.local/state/cncd)")
	cmd.Flags().StringVar(&flags.database, "database", "", "`URL` of a PostgreSQL database to use instead")
	cmd.MarkFlagsMutuallyExclusive("data", "database")
}

// directory is the value of --data, or else its default.
func (flags *databaseFlags) directory() (string, error) {
	if flags.data != "" {
		return flags.data, nil
	} else if state := os.Getenv("XDG_STATE_HOME"); state != "" {
		return filepath.Join(state, "cncd"), nil
	}
	home, err := os.UserHomeDir()
	if err != nil {
		return "", fmt.Errorf("%w: give --data or --database", err)
	}
	return filepath.Join(home, ".local", "state", "cncd"), nil
}

func (flags *databaseFlags) location() (store.Location, error) {
	if flags.database != "" {
		return store.PostgresAt(flags.database)
	}
	dir, err := flags.directory()
	return store.SQLiteAt(dir), err
}

// open also names the file for a token that is made for the database. The name is empty
// if there is no place for one.
func (flags *databaseFlags) open(ctx context.Context) (db *store.Store, tokenFile string, err error) {
	if flags.database != "" {
		db, err = store.OpenPostgres(ctx, flags.database)
		return db, servePostgresTokenFile(flags.database), err
	}
	dir, err := flags.directory()
	if err != nil {
		return nil, "", err
	}
	db, err = store.OpenSQLite(ctx, dir)
	return db, filepath.Join(dir, "admin-token"), err
}
