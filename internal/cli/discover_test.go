package cli

import (
	"bytes"
	"encoding/json"
	"io"
	"path/filepath"
	"strings"
	"testing"

	"cncd/internal/discovery"
	"cncd/internal/netfile"
)

func TestDiscoverWithoutADaemon(t *testing.T) {
	dir := t.TempDir()
	emulateFile(t, dir, "password", "secret\n")
	config := emulateFile(t, dir, "settings.yaml", "credentials:\n  lab: {username: admin, password_file: password}\n")
	found := filepath.Join(dir, "found.yaml")
	run := func(status int, wantErr string, args ...string) []byte {
		t.Helper()
		var stdout, stderr bytes.Buffer
		got := Run(t.Context(), append([]string{"discover", "--config", config}, args...), nil, &stdout, &stderr)
		if got != status || !strings.Contains(stderr.String(), wantErr) {
			t.Errorf("%v: status %d and %q, want %d and %q", args, got, &stderr, status, wantErr)
		}
		return stdout.Bytes()
	}
	emulateWhile(t, func(r emulateResult) {
		one, two := r.Switches[0], r.Switches[1]
		if out := run(exitFailed, one.HostKey, one.Address, "--credential", "lab"); len(out) > 0 {
			t.Errorf("with an unknown host key it printed %s", out)
		}
		run(exitFailed, "has changed", one.Address, "--credential", "lab", "--accept-host-keys", "--host-key", one.Address+"="+two.HostKey)
		run(exitDone, "accepted its host key", one.Address, two.Address, "--credential", "lab", "--accept-host-keys", "--out", found)
		if n, err := netfile.Parse("output", run(exitDone, "No difference", "--against", found)); err != nil || len(n.Links) != 1 {
			t.Errorf("got %v, %v", n, err)
		}
		var reply discoverReply
		if err := json.Unmarshal(run(exitDone, "", "--against", found, "--json"), &reply); err != nil || len(reply.Switches) != 2 {
			t.Errorf("got %v, %v", reply, err)
		}
	}, emulateFile(t, dir, "net.yaml", emulateNetwork), "--data", dir)
	run(exitUsage, "addresses")
	run(exitUsage, "overwrite", "--against", found, "--out", found)
}

func TestDiscoverAsksOnlyAboutUnknownKeys(t *testing.T) {
	var request discovery.Request
	result := discovery.Result{Switches: []discovery.SwitchResult{
		{Address: "changed", Error: "the host key has changed", OfferedHostKey: "SHA256:a"},
		{Address: "accepted", Error: "its host key is unknown", OfferedHostKey: "SHA256:b"},
		{Address: "declined", Error: "its host key is unknown", OfferedHostKey: "SHA256:c"},
	}}
	if !discoverAsk(strings.NewReader("y\n\n"), io.Discard, result, &request) || len(request.HostKeys) != 1 || request.HostKeys["accepted"] != "SHA256:b" {
		t.Errorf("accepted %v", request.HostKeys)
	}
}
