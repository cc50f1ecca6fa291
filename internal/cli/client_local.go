package cli

import (
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/gofrs/flock"
)

// clientDaemon is the note that a daemon leaves, while it runs, for the client
// commands of the same user. Token is empty unless the daemon made it.
type clientDaemon struct {
	Server string `json:"server"`
	Token  string `json:"token,omitempty"`
	// Identity is empty unless the daemon speaks TLS. See [serveLocalIdentity].
	Identity string `json:"identity,omitempty"`
}

func clientConfigDir() (string, error) {
	dir, err := os.UserConfigDir()
	return filepath.Join(dir, "cncd"), err
}

// publish leaves the note, and holds a lock on it until withdraw. The note of a
// daemon that was killed is known by its free lock.
func (d clientDaemon) publish() (withdraw func(), err error) {
	dir, err := clientConfigDir()
	if err != nil {
		return nil, err
	}
	text, err := json.Marshal(d)
	if err != nil {
		return nil, err
	}
	_, address, _ := strings.Cut(d.Server, "://")
	path := filepath.Join(dir, "daemons", url.QueryEscape(address)+".json")
	if err := serveWriteSecret(path, text); err != nil {
		return nil, err
	}
	if err := serveWriteSecret(filepath.Join(dir, clientLastFile), []byte(d.Server)); err != nil {
		return nil, errors.Join(err, os.Remove(path))
	}
	lock := flock.New(path)
	return func() {
		_ = os.Remove(path)
		lock.Close()
	}, lock.Lock()
}

// clientLastFile has the URL of the daemon that started last. It outlasts the note.
const clientLastFile = "last-daemon"

func clientLastDaemon() string {
	dir, err := clientConfigDir()
	if err != nil {
		return ""
	}
	text, _ := os.ReadFile(filepath.Join(dir, clientLastFile))
	return string(text)
}

// clientFallback sends to the default address while no daemon of this user runs.
// If nothing listens there, its error names the daemon that the user last had.
type clientFallback struct{ last string }

func (f clientFallback) Do(r *http.Request) (*http.Response, error) {
	reply, err := http.DefaultClient.Do(r)
	if failed, ok := errors.AsType[*net.OpError](err); ok && failed.Op == "dial" && f.last != "" && r.Context().Err() == nil {
		err = &url.Error{Op: r.Method, URL: f.last, Err: fmt.Errorf("the one that you started last, at %s, is no longer running", f.last)}
	}
	return reply, err
}

func clientDaemonRuns(note string) bool {
	lock := flock.New(note, flock.SetFlag(os.O_RDONLY))
	defer lock.Close()
	free, err := lock.TryRLock()
	return err == nil && !free
}

// clientFindDaemon returns the note of the daemon at a URL or, given none, of
// the one that started last. A saved token thus goes to no other server.
func clientFindDaemon(server string) (found clientDaemon) {
	dir, err := clientConfigDir()
	if err != nil {
		return found
	}
	dir = filepath.Join(dir, "daemons")
	server = strings.Replace(server, "://localhost:", "://127.0.0.1:", 1)
	entries, _ := os.ReadDir(dir)
	var latest time.Time
	for _, entry := range entries {
		var d clientDaemon
		info, err := entry.Info()
		note := filepath.Join(dir, entry.Name())
		text, _ := os.ReadFile(note)
		if err != nil || json.Unmarshal(text, &d) != nil || !clientDaemonRuns(note) {
			continue
		}
		if (server == "" || server == d.Server) && info.ModTime().After(latest) {
			found, latest = d, info.ModTime()
		}
	}
	return found
}
