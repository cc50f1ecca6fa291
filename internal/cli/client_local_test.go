package cli

import (
	"path/filepath"
	"testing"
)

func TestClientFindsOnlyRunningDaemons(t *testing.T) {
	t.Setenv("HOME", t.TempDir())
	t.Setenv("XDG_CONFIG_HOME", "")
	running := clientDaemon{Server: "http://127.0.0.1:1", Token: "one"}
	withdraw, err := running.publish()
	if err != nil {
		t.Fatal(err)
	}
	defer withdraw()
	dir, _ := clientConfigDir()
	if err := serveWriteSecret(filepath.Join(dir, "daemons", "killed.json"), []byte(`{"server": "http://127.0.0.1:2", "token": "two"}`)); err != nil {
		t.Fatal(err)
	}
	for server, want := range map[string]clientDaemon{
		"": running, running.Server: running, "http://localhost:1": running, "http://127.0.0.1:2": {}, "http://other.test:1": {},
	} {
		if got := clientFindDaemon(server); got != want {
			t.Errorf("for %q: got %+v, want %+v", server, got, want)
		}
	}
}
