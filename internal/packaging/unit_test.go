package packaging

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"cncd/internal/settings"
	"cncd/internal/testenv"
)

const unitPath = "lib/systemd/system/cncd.service"

// unit returns the package's unit, with its paths moved into the unpacked package.
func (r release) unit(t *testing.T) string {
	return regexp.MustCompile(`(=-?|file:)/`).ReplaceAllString(read(t, r.deb, unitPath), "${1}"+r.deb+"/")
}

func values(text, pattern string) (found []string) {
	for _, match := range regexp.MustCompile("(?m)^"+pattern+"$").FindAllStringSubmatch(text, -1) {
		found = append(found, match[1])
	}
	return found
}

func (r release) testUnitFile(t *testing.T) {
	analyze, dir := testenv.Program(t, "systemd-analyze", "systemd"), t.TempDir()
	must(t, os.WriteFile(filepath.Join(dir, "cncd.service"), []byte(r.unit(t)), 0o644))
	// An unknown key is only a warning, and the host's own units may have some.
	if out := run(t, dir, nil, analyze, "verify", "./cncd.service"); strings.Contains(out, "cncd.service") {
		t.Error(out)
	}
	// The scale runs from 0, for a unit that can do nothing, to 100.
	run(t, dir, nil, analyze, "security", "--offline=true", "--threshold=20", "./cncd.service")
}

// testUnit runs the unit's command with the unit's environment and the files as shipped.
func (r release) testUnit(t *testing.T) {
	unit, address := r.unit(t), freeAddress(t)
	state, command := filepath.Join(r.deb, "var/lib", values(unit, "StateDirectory=(.*)")[0]), strings.Fields(values(unit, "ExecStart=(.*)")[0])
	must(t, os.MkdirAll(state, 0o700))
	sample := read(t, values(unit, "EnvironmentFile=-(.*)")[0])
	if set := values(sample, `(\w+=.*)`); len(set) > 0 {
		t.Errorf("the environment file sets %s", set)
	}
	daemon := start(t, "/", append(values(unit, "Environment=(.*)"), "HOME="+state, "CNCD_LISTEN="+address), command...)
	client := func(name string) *process {
		return start(t, "/", []string{"HOME=" + state}, command[0], name, "--server", "http://"+address)
	}
	eventually(t, "the daemon is ready", func() bool {
		daemon.mustBeRunning()
		return client("health").wait() == nil
	})
	client("status").succeeds()
	if read(t, state, "admin-token") == "" {
		t.Error("the token is not in the state directory")
	}
	daemon.stop()

	help := run(t, "/", nil, command[0], "serve", "--help")
	for _, name := range values(sample, `#CNCD_(\w+)=.*`) {
		if !strings.Contains(help, "CNCD_"+name) {
			contains(t, help, "--"+strings.ToLower(strings.ReplaceAll(name, "_", "-"))+" ")
		}
	}
}

func TestTheSampleSettingsHoldWithoutTheirHashes(t *testing.T) {
	path := filepath.Join(t.TempDir(), "settings.yaml")
	must(t, os.WriteFile(path, []byte(strings.ReplaceAll(read(t, testenv.Root(t), "deploy/settings.example.yaml"), "\n#  ", "\n  ")), 0o600))
	loaded, err := settings.Load(path)
	must(t, err)
	t.Setenv("LAB_PASSWORD", "a password")
	if c, err := loaded.Credential("lab"); err != nil || c.Password != "a password" {
		t.Errorf("the password is %q: %v", c.Password, err)
	}
}
