package packaging

import (
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/compose-spec/compose-go/v2/loader"
	"github.com/compose-spec/compose-go/v2/types"

	"cncd/api"
	"cncd/internal/testenv"
)

func loadCompose(t *testing.T, dir string, env types.Mapping) (*types.Project, error) {
	files := types.ToConfigFiles([]string{filepath.Join(dir, "docker-compose.yml")})
	return loader.LoadWithContext(t.Context(), types.ConfigDetails{WorkingDir: dir, ConfigFiles: files, Environment: env})
}

// makeSecrets runs "make .env" in an empty directory.
func makeSecrets(t *testing.T) types.Mapping {
	dir := t.TempDir()
	run(t, dir, nil, testenv.Program(t, "make", "make"), "-f", filepath.Join(testenv.Root(t), "Makefile"), ".env")
	info, err := os.Stat(filepath.Join(dir, ".env"))
	must(t, err)
	if info.Mode() != 0o600 {
		t.Errorf(".env has the mode %s", info.Mode())
	}
	return types.NewMapping(strings.Fields(read(t, dir, ".env")))
}

func TestComposeHasNoSecretAndExposesNothing(t *testing.T) {
	root, secrets := testenv.Root(t), makeSecrets(t)
	for name, other := range makeSecrets(t) {
		if len(other) < 32 || other == secrets[name] {
			t.Errorf("%s was made as %q, and then as %q", name, secrets[name], other)
		}
		fewer := secrets.Clone()
		delete(fewer, name)
		if _, err := loadCompose(t, root, fewer); err == nil || !strings.Contains(err.Error(), "run make .env") {
			t.Errorf("without %s: %v", name, err)
		}
	}
	project, err := loadCompose(t, root, secrets)
	must(t, err)
	made := strings.Join(secrets.Values(), "\n") + "\n"
	for name, s := range project.Services {
		for key, value := range s.Environment {
			if regexp.MustCompile(`(PASSWORD|TOKEN)$`).MatchString(key) && !strings.Contains(made, "="+*value+"\n") {
				t.Errorf("%s has a fixed %s", name, key)
			}
		}
		for _, port := range s.Ports {
			if port.HostIP != "127.0.0.1" {
				t.Errorf("%s publishes %s on %q", name, port.Published, port.HostIP)
			}
		}
		if s.Build == nil {
			continue
		}
		if user := imageOfService(t, s).user; user != "65532:65532" || s.User != "" || !s.ReadOnly || !slices.Contains(s.CapDrop, "ALL") {
			t.Errorf("%s runs as %q, or can write to its image, or has capabilities", name, user+s.User)
		}
	}
}

func (r release) testCompose(t *testing.T) {
	project, err := loadCompose(t, r.clone, makeSecrets(t))
	must(t, err)
	s := newStack(t, project, r.archive)
	s.up()
	published := "--server=http://" + s.addresses[s.portOf("cncd", project.Services["cncd"].Ports[0].Target)]
	exec := func(args ...string) string { return s.exec("cncd", append(args, published)).succeeds() }
	exec(imageOfService(t, project.Services["cncd"]).healthCheck...)

	var status struct {
		Domains []struct {
			LastDeployment api.Deployment     `json:"last_deployment"`
			Undeployed     []string           `json:"undeployed"`
			LegacySystems  []api.LegacySystem `json:"legacy_systems"`
		}
	}
	eventually(t, "the legacy system is locked", func() bool {
		s.running["agent"].mustBeRunning()
		must(t, json.Unmarshal([]byte(exec("cncd", "status", "--json")), &status))
		return status.Domains[0].LegacySystems[0].State == api.LegacyStateLocked
	})
	plant := status.Domains[0]
	if d := plant.LastDeployment; d.State != api.DeploymentStateActive || len(d.Switches) != 3 || len(plant.Undeployed) > 0 {
		t.Errorf("the plant is not deployed: %+v", plant)
	}
	if drift := *plant.LegacySystems[0].DriftPpm; math.Abs(drift-80) > 1 {
		t.Errorf("the drift is %v ppm", drift)
	}

	tokenFile := s.local("agent", *project.Services["agent"].Environment["CNCD_TOKEN_FILE"])
	token := read(t, tokenFile)
	if s.exec("cncd", []string{"cncd", "token", "list", published, "--token", token}).wait() == nil {
		t.Error("the agent has an administrator's token")
	}
	s.start("setup").succeeds()
	if read(t, tokenFile) != token {
		t.Error("a second start took the running agent's token away")
	}
	for _, name := range []string{"agent", "cncd", "switches"} {
		s.running[name].stop()
	}
}
