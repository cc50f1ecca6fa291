package e2e

import (
	"database/sql"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	_ "github.com/jackc/pgx/v5/stdlib" // the drivers
	_ "modernc.org/sqlite"

	"cncd/api"
	"cncd/internal/emulator"
	"cncd/internal/testenv/postgres"
)

func TestStoredData(t *testing.T) {
	t.Parallel()
	server := postgres.Start(t)
	for name, test := range map[string]func(*testing.T, *postgres.Server){
		"a site moves": aSiteMoves, "a newer schema": aNewerSchemaIsRefused, "of releases": releasedDataOpens,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, server)
		})
	}
}

func (d *daemon) switchStates() (states string) {
	for _, s := range call[api.SwitchList](d, 200, "GET", "/switches", "").Switches {
		states += string(s.State) + " "
	}
	return states
}

// aSiteMoves restores a backup from the middle of a deployment, which the switches have since finished.
func aSiteMoves(t *testing.T, server *postgres.Server) {
	u, url := newUser(t, withToken), server.Database(t)
	var hold atomic.Bool
	var commits atomic.Int64
	held, resume := make(chan struct{}), make(chan struct{})
	_, switches := u.emulateWith([3]string{}, func(_, rpc string) emulator.Fault {
		if rpc == "commit" {
			commits.Add(1)
		}
		if rpc == "lock" && hold.Swap(false) {
			close(held)
			select {
			case <-resume:
			case <-t.Context().Done():
			}
		}
		return emulator.None
	})
	d := u.serve("--config", "settings.yaml", "--data", "old")
	call[api.Admission](d, 201, "PUT", "", line(pinned(switches), outputs)+"policy: {reconcile: off, check_interval: 200ms}\n")
	first, id := d.startDeployment()
	d.awaitActive(id)
	hold.Store(true)
	call[api.Admission](d, 201, "POST", "/streams", setpoint)
	second, id := d.startDeployment()
	<-held
	u.run(0, "backup site.gz --data old", "2 streams, 2 plans and 2 deployments")
	close(resume)
	d.awaitActive(id)
	if info, err := os.Stat(filepath.Join(u.home, "site.gz")); err != nil || info.Mode() != 0o600 {
		t.Errorf("the backup is not private: %v, %v", info, err)
	}
	u.run(1, "restore site.gz --data old", "another cncd is using it")
	d.kill()
	u.run(1, "restore site.gz --data old", "it holds data")

	before := commits.Load()
	u.run(0, "restore site.gz --database "+url, "plan 1 was deployed then", "deployment 2 was under way")
	u.env = []string{"HOME=" + u.home} // the token must come from the backup
	d = u.serve("--config", "settings.yaml", "--database", url)
	eventually(t, "the switches have been read", func() bool {
		states := d.switchStates()
		if strings.Contains(states, "running") {
			t.Fatalf("the switches hold another plan, and are shown as %s", states)
		}
		return !strings.Contains(states, "unknown")
	})
	if got := d.awaitEnd(id); got.State != api.DeploymentStateFailed || commits.Load() != before {
		t.Errorf("the deployment is %s, after %d more commits", got.State, commits.Load()-before)
	}
	checkRunning(t, switches, second)
	// The next deployment takes off what the interrupted one has left.
	d.awaitActive(call[api.Deployment](d, 202, "POST", "/deployments", `{"plan": 1}`).ID)
	checkRunning(t, switches, first)

	u.run(1, "restore site.gz --database "+url, "another cncd is using it")
	u.shell("set -o pipefail; cncd backup - --database '" + url + "' | cncd restore - --data new")
	d.kill()
	d = u.serve("--config", "settings.yaml", "--data", "new")
	eventually(t, "the plan is read back", func() bool { return d.switchStates() == "running running running " })
}

func aNewerSchemaIsRefused(t *testing.T, server *postgres.Server) {
	u, url := newUser(t, withToken), server.Database(t)
	for _, c := range []struct{ flag, value, driver, source string }{
		{"--data", "state", "sqlite", filepath.Join(u.home, "state", "cncd.db")}, {"--database", url, "pgx", url},
	} {
		u.serve(c.flag, c.value).kill()
		db, err := sql.Open(c.driver, c.source)
		must(t, err)
		_, err = db.ExecContext(t.Context(), `INSERT INTO schema_versions (version_id, is_applied) VALUES (9000, TRUE)`)
		must(t, err)
		must(t, db.Close())
		for _, command := range []string{"serve --listen 127.0.0.1:0", "backup site.gz"} {
			u.run(1, command+" "+c.flag+" "+c.value, "its schema is version 9000, and this cncd knows only up to", "a newer cncd")
		}
	}
}

func TestBackupAndRestoreRefuse(t *testing.T) {
	t.Parallel()
	u := newUser(t, withToken)
	u.run(1, "backup site.gz", "has no cncd.db")
	u.serve().kill()
	u.run(0, "backup site.gz --json", `"tokens": 1`)
	u.run(0, "backup site.gz")
	good, err := os.ReadFile(filepath.Join(u.home, "site.gz"))
	must(t, err)
	u.write("short.gz", string(good[:len(good)-5]))
	u.write("plant.yaml", line([3]string{}))

	u.run(1, "backup site.gz --data absent", "has no cncd.db")
	u.run(1, "backup plant.yaml", "exists and is not a backup")
	u.run(1, "backup .local", "not a regular file")
	u.run(1, "backup absent/site.gz", "write absent/site.gz")
	u.run(1, "backup site.gz --database postgres://%", "the database URL is not valid")
	u.run(2, "backup - --json", "name a file")
	u.run(2, "restore site.gz --data a --database b", "database")
	u.run(1, "restore short.gz --data absent", "short.gz: read the backup: it is cut short")
	u.run(1, "restore plant.yaml --data absent", "not a cncd backup")
	u.run(1, "restore - --data absent", "standard input: read the backup: it is empty")
	for _, pattern := range []string{"absent", ".cncd-backup-*"} {
		if left, _ := filepath.Glob(filepath.Join(u.home, pattern)); len(left) > 0 {
			t.Errorf("a failure has left %s", left)
		}
	}
	u.run(0, "restore site.gz --data new --json", `"tokens": 1`)
}
