package cli

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"strings"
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

func TestADaemonThatIsGoneIsNamed(t *testing.T) {
	t.Setenv("HOME", t.TempDir())
	t.Setenv("XDG_CONFIG_HOME", "")
	gone, fallback := httptest.NewServer(nil), httptest.NewServer(nil)
	withdraw, err := clientDaemon{Server: gone.URL}.publish()
	if err != nil {
		t.Fatal(err)
	}
	withdraw()
	gone.Close()
	c, err := new(clientFlags).connect()
	if err != nil {
		t.Fatal(err)
	}
	c.Server = fallback.URL // stands in for the default address
	ask := func() string {
		_, err := clientDomain(t.Context(), c, nil)
		return fmt.Sprint(err)
	}
	if got := ask(); !strings.Contains(got, "answered 404") {
		t.Errorf("a server at the default address is not asked: %s", got)
	}
	fallback.Close()
	http.DefaultClient.CloseIdleConnections()
	if got := ask(); !strings.Contains(got, gone.URL+", is no longer running") || strings.Contains(got, fallback.Listener.Addr().String()) {
		t.Errorf("want an error that names only %s: %s", gone.URL, got)
	}
}
