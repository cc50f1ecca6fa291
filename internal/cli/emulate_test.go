package cli

import (
	"bytes"
	"context"
	"encoding/json"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"cncd/internal/netconf"
	"cncd/internal/netfile"
)

const emulateNetwork = `version: 1
switches: [{name: sw1}, {name: sw2, credential: lab}]
links: [{a: sw1, b: sw2}]
`

func emulateFile(t *testing.T, dir, name, text string) string {
	t.Helper()
	path := filepath.Join(dir, name)
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// emulateWhile runs the command until use returns, and gives its standard error.
func emulateWhile(t *testing.T, use func(emulateResult), args ...string) string {
	t.Helper()
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	out, in := io.Pipe()
	var stderr bytes.Buffer
	status := make(chan int, 1)
	go func() {
		defer in.Close()
		status <- Run(ctx, append([]string{"emulate", "--json"}, args...), nil, in, &stderr)
	}()
	var result emulateResult
	if err := json.NewDecoder(out).Decode(&result); err != nil {
		t.Fatalf("%v: %s", err, &stderr)
	}
	go func() { _, _ = io.Copy(io.Discard, out) }()
	use(result)
	stop()
	if got := <-status; got != exitDone {
		t.Fatalf("exit status %d: %s", got, &stderr)
	}
	return stderr.String()
}

func TestEmulateServesAndWritesADeployableNetwork(t *testing.T) {
	dir := t.TempDir()
	network, written := emulateFile(t, dir, "net.yaml", emulateNetwork), filepath.Join(dir, "out.yaml")
	logsIn := func(s emulateSwitch, password string) bool {
		client, err := netconf.Dial(t.Context(), netconf.Config{
			Address: s.Address, HostKey: s.HostKey, Credential: netconf.Credential{Username: "admin", Password: password},
		})
		if err == nil {
			client.Close()
		}
		return err == nil
	}
	var firstKey string
	advice := emulateWhile(t, func(r emulateResult) {
		saved, err := netfile.Load(written)
		if err != nil {
			t.Fatal(err)
		}
		for i, s := range saved.Switches {
			if got := (emulateSwitch{s.Name, s.Address, s.HostKey, s.Credential}); got != r.Switches[i] || !logsIn(got, "anything") {
				t.Errorf("saved %v and printed %v, or cannot log in", got, r.Switches[i])
			}
		}
		firstKey = r.Switches[0].HostKey
	}, network, "--data", dir, "--write", written)
	for _, want := range []string{"Any login is accepted", `"emulator":`, `"lab":`} {
		if !strings.Contains(advice, want) {
			t.Errorf("the advice lacks %q:\n%s", want, advice)
		}
	}

	emulateFile(t, dir, "one", "first\n")
	emulateFile(t, dir, "two", "second\n")
	config := emulateFile(t, dir, "settings.yaml",
		"credentials:\n  emulator: {username: admin, password_file: one}\n  lab: {username: admin, password_file: two}\n")
	emulateWhile(t, func(r emulateResult) {
		if r.Switches[0].HostKey != firstKey || r.Switches[1].HostKey == firstKey {
			t.Errorf("got %v, want sw1 alone to keep %s", r.Switches, firstKey)
		}
		if !logsIn(r.Switches[0], "first") || !logsIn(r.Switches[1], "second") || logsIn(r.Switches[1], "first") {
			t.Error("a switch does not take exactly the credential that it names")
		}
	}, network, "--data", dir, "--config", config)
}

func TestEmulateRefusesBadInput(t *testing.T) {
	dir := t.TempDir()
	network := emulateFile(t, dir, "net.yaml", emulateNetwork)
	config := emulateFile(t, dir, "settings.yaml", "credentials:\n  other: {username: admin, password_file: one}\n")
	for want, args := range map[string][]string{
		"would overwrite": {network, "--write", network},
		"switch sw1":      {network, "--config", config},
		"--write":         {network, "--write", filepath.Join(dir, "absent", "out.yaml")},
		"absent.yaml":     {filepath.Join(dir, "absent.yaml")},
	} {
		var stdout, stderr bytes.Buffer
		status := Run(t.Context(), append([]string{"emulate", "--data", dir}, args...), nil, &stdout, &stderr)
		if status == exitDone || stdout.Len() > 0 || !strings.Contains(stderr.String(), want) {
			t.Errorf("%v: status %d and %q, want a failure with %q", args, status, &stderr, want)
		}
	}
}
