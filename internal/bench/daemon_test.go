package bench

import (
	"bufio"
	"io"
	"net/http/httptest"
	"os/exec"
	"regexp"
	"testing"

	"go.uber.org/zap"

	"cncd/internal/control"
	"cncd/internal/emulator"
	"cncd/internal/model"
	"cncd/internal/netconf"
	"cncd/internal/netfile"
	"cncd/internal/rollout"
	"cncd/internal/server"
	"cncd/internal/store"
)

const (
	benchSecret = "a-secret-for-benchmarks-only"
	plantPath   = "/api/v1/domains/plant"
)

// A replica is the daemon as a process of its own.
type replica struct {
	*exec.Cmd
	client
}

var listening = regexp.MustCompile(`"msg":"listening","url":"(.+?)"`)

// serve starts a daemon that can log in to the switches of [emulate].
func (p program) serve(b *testing.B, args ...string) replica {
	settings := writeIn(b, "settings.yaml", []byte("credentials: {lab: {username: admin, password_env: CNCD_ADMIN_TOKEN}}"))
	r := replica{Cmd: exec.Command(string(p), append([]string{"serve", "--listen", "127.0.0.1:0", "--config", settings}, args...)...)}
	r.Env = []string{"HOME=" + b.TempDir(), "CNCD_ADMIN_TOKEN=" + benchSecret}
	log := bufio.NewReader(must(r.StderrPipe()))
	if err := r.Start(); err != nil {
		b.Fatal(err)
	}
	b.Cleanup(func() {
		_ = r.Process.Kill()
		_ = r.Wait()
	})
	for r.url == "" {
		if match := listening.FindStringSubmatch(must(log.ReadString('\n'))); match != nil {
			r.client = newClient(match[1])
		}
	}
	go func() { _, _ = io.Copy(io.Discard, log) }()
	return r
}

// serveWithin starts a daemon in this process, for a benchmark that looks inside it. It closes db in the end.
func serveWithin(b *testing.B, db *store.Store, credentials control.Credentials) (*control.Control, client) {
	b.Cleanup(func() { db.Close() })
	must(0, db.SetToken(b.Context(), store.Token{Name: "admin", Role: store.RoleAdmin}, benchSecret))
	c := control.Start(db, &rollout.Deployer{Credential: credentials}, credentials, zap.NewNop())
	b.Cleanup(c.Close)
	web := httptest.NewServer(server.Handler(c, zap.NewNop()))
	b.Cleanup(web.Close)
	b.Cleanup(web.CloseClientConnections)
	return c, newClient(web.URL)
}

// emulate starts a network's switches, and returns the document that reaches them.
func emulate(b *testing.B, network *model.Network, fault func(name, rpc string) emulator.Fault) []byte {
	fleet := must(emulator.Start(network, emulator.Options{Fault: fault, Credential: func(string) (netconf.Credential, error) {
		return netconf.Credential{Username: "admin", Password: benchSecret}, nil
	}}))
	b.Cleanup(fleet.Close)
	network = fleet.Network()
	for i := range network.Switches {
		network.Switches[i].Credential = "lab"
	}
	return must(netfile.MarshalJSON(network))
}
