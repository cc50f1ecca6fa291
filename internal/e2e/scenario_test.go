package e2e

import (
	"bufio"
	"path/filepath"
	"regexp"
	"testing"

	"cncd/internal/testenv"
)

// emulateFile runs "cncd emulate" on a network that has no addresses, and leaves
// the network to deploy in emulated.yaml and its settings in settings.yaml.
func (u *user) emulateFile(network string, args ...string) {
	u.t.Helper()
	cmd := u.command(append([]string{"emulate", network, "--write", "emulated.yaml"}, args...)...)
	out, err := cmd.StdoutPipe()
	must(u.t, err)
	must(u.t, cmd.Start())
	u.t.Cleanup(func() { _ = cmd.Wait() })
	_, err = bufio.NewReader(out).ReadString('\n') // it prints once all switches listen
	must(u.t, err)
	u.write("password", "any")
	u.write("settings.yaml", "credentials: {emulator: {username: admin, password_file: password}}")
}

func TestABenchmarkScenarioRunsOnEmulatedSwitches(t *testing.T) {
	t.Parallel()
	scenarios, _ := filepath.Glob(filepath.Join(testenv.Shared(t, "bench", "tsnbench", "multicast-low"), "*ring12*.json"))
	if len(scenarios) == 0 {
		t.Fatal("there is no scenario on a ring of 12")
	}
	u := newUser(t)
	u.emulateFile(scenarios[0])
	u.serve("--config", "settings.yaml")
	u.run(0, "apply emulated.yaml", "70 of 70 streams admitted")
	out := u.run(0, "deploy", "active")
	if running := regexp.MustCompile(`(?m)^n\d+ +running$`).FindAllString(out, -1); len(running) != 12 {
		t.Fatalf("want 12 switches running:\n%s", out)
	}
}
