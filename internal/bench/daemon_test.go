package bench

import (
	"bufio"
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"testing"
	"time"

	"cncd/api"
	"cncd/internal/emulator"
	"cncd/internal/model"
	"cncd/internal/netconf"
	"cncd/internal/netfile"
)

const (
	benchSecret = "a-secret-for-benchmarks-only"
	plantPath   = "/api/v1/domains/plant"
)

// A replica is the daemon as a process of its own.
type replica struct {
	*exec.Cmd
	url    string
	client *http.Client
}

var listening = regexp.MustCompile(`"msg":"listening","url":"(.+?)"`)

// serve starts a daemon that can log in to the switches of [emulate].
func (p program) serve(b *testing.B, args ...string) replica {
	home := b.TempDir()
	settings := filepath.Join(home, "settings.yaml")
	if err := os.WriteFile(settings, []byte("credentials: {lab: {username: admin, password_env: CNCD_ADMIN_TOKEN}}"), 0o600); err != nil {
		b.Fatal(err)
	}
	r := replica{
		Cmd:    exec.Command(string(p), append([]string{"serve", "--listen", "127.0.0.1:0", "--config", settings}, args...)...),
		client: &http.Client{Transport: &http.Transport{MaxIdleConnsPerHost: 64}},
	}
	r.Env = []string{"HOME=" + home, "CNCD_ADMIN_TOKEN=" + benchSecret}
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
			r.url = match[1]
		}
	}
	go func() { _, _ = io.Copy(io.Discard, log) }()
	return r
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

// send makes a request that must succeed, and copies the reply.
func (r replica) send(method, path string, body []byte, to io.Writer) {
	request := must(http.NewRequest(method, r.url+path, bytes.NewReader(body)))
	request.Header.Set("Authorization", "Bearer "+benchSecret)
	reply := must(r.client.Do(request)) //nolint:bodyclose // The linter does not see through must.
	defer reply.Body.Close()
	if reply.StatusCode >= http.StatusMultipleChoices {
		panic(fmt.Sprintf("%s %s: %s: %.1000s", method, path, reply.Status, must(io.ReadAll(reply.Body))))
	}
	must(io.Copy(to, reply.Body))
}

func ask[T any](r replica, method, path string, body []byte) (result T) {
	var text bytes.Buffer
	r.send(method, path, body, &text)
	if err := json.Unmarshal(text.Bytes(), &result); err != nil {
		panic(err)
	}
	return result
}

// metric returns one of the daemon's metrics, given with its labels.
func (r replica) metric(name string) float64 {
	var text bytes.Buffer
	r.send("GET", "/metrics", nil, &text)
	return must(strconv.ParseFloat(regexp.MustCompile(`(?m)^` + regexp.QuoteMeta(name) + ` (.+)$`).FindStringSubmatch(text.String())[1], 64))
}

// order starts to deploy the domain as it stands.
func (r replica) order() int64 {
	plan := ask[api.PlanSummary](r, "POST", plantPath+"/plans", nil)
	return ask[api.Deployment](r, "POST", plantPath+"/deployments", fmt.Appendf(nil, `{"plan": %d}`, plan.ID)).ID
}

// await waits for a deployment to be active.
func (r replica) await(id int64) {
	for ; ; time.Sleep(20 * time.Millisecond) {
		switch d := ask[api.Deployment](r, "GET", fmt.Sprint(plantPath, "/deployments/", id), nil); {
		case d.State == api.DeploymentStateActive:
			return
		case d.EndedAt != nil:
			panic(string(must(json.Marshal(d))))
		}
	}
}
