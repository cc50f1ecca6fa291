package e2e

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"cncd/api"
	"cncd/internal/model"
)

var binary string

func TestMain(m *testing.M) {
	dir, err := os.MkdirTemp("", "cncd")
	if err != nil {
		panic(err)
	}
	defer os.RemoveAll(dir)
	binary = filepath.Join(dir, "cncd")
	build := exec.Command("go", "build", "-buildvcs=false", "-o", binary, "cncd/cmd/cncd")
	build.Env = append(os.Environ(), "CGO_ENABLED=0")
	if out, err := build.CombinedOutput(); err != nil {
		panic(fmt.Sprintf("%v\n%s", err, out))
	}
	m.Run()
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func eventually(t *testing.T, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(2 * time.Minute); !done(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("gave up waiting until " + what)
		}
	}
}

// A user runs cncd in a home directory of their own, with nothing else set.
type user struct {
	t    *testing.T
	home string
	env  []string
}

func newUser(t *testing.T, env ...string) *user {
	home := t.TempDir()
	return &user{t, home, append(env, "HOME="+home)}
}

func (u *user) write(name, text string) {
	u.t.Helper()
	must(u.t, os.WriteFile(filepath.Join(u.home, name), []byte(text), 0o600))
}

func (u *user) command(args ...string) *exec.Cmd {
	cmd := exec.CommandContext(u.t.Context(), binary, args...)
	cmd.Dir, cmd.Env = u.home, u.env
	return cmd
}

// run checks a command's exit status and what it says, and returns its standard output.
func (u *user) run(status int, line string, says ...string) string {
	u.t.Helper()
	var stdout, stderr bytes.Buffer
	cmd := u.command(strings.Fields(line)...)
	cmd.Stdout, cmd.Stderr = &stdout, &stderr
	if err := cmd.Run(); !errors.As(err, new(*exec.ExitError)) {
		must(u.t, err)
	}
	output := stdout.String() + stderr.String()
	if got := cmd.ProcessState.ExitCode(); got != status {
		u.t.Fatalf("cncd %s: exit status %d, want %d\n%s", line, got, status, output)
	}
	for _, want := range says {
		if !strings.Contains(output, want) {
			u.t.Fatalf("cncd %s does not say %q:\n%s", line, want, output)
		}
	}
	return stdout.String()
}

const (
	adminToken = "a-token-for-tests"
	withToken  = "CNCD_ADMIN_TOKEN=" + adminToken
)

type daemon struct {
	t   *testing.T
	cmd *exec.Cmd
	url string
	log string
}

var listening = regexp.MustCompile(`"msg":"listening","url":"(.+?)"`)

// serve starts a daemon on a free port.
func (u *user) serve(args ...string) *daemon {
	u.t.Helper()
	log, err := os.CreateTemp(u.home, "log")
	must(u.t, err)
	defer log.Close()
	d := &daemon{t: u.t, cmd: u.command(append([]string{"serve", "--listen", "127.0.0.1:0"}, args...)...), log: log.Name()}
	d.cmd.Stderr = log
	must(u.t, d.cmd.Start())
	u.t.Cleanup(func() {
		d.kill()
		if text, _ := os.ReadFile(log.Name()); u.t.Failed() {
			u.t.Logf("the daemon's log:\n%s", text)
		}
	})
	eventually(u.t, "the daemon listens", func() bool {
		text, _ := os.ReadFile(log.Name())
		if match := listening.FindSubmatch(text); match != nil {
			d.url = string(match[1])
		} else if bytes.Contains(text, []byte("cncd: ")) {
			u.t.Fatal("the daemon did not start")
		}
		return d.url != ""
	})
	return d
}

// kill is kill -9.
func (d *daemon) kill() {
	_ = d.cmd.Process.Kill()
	_ = d.cmd.Wait()
}

// try sends a request about the domain "plant".
func try[T any](d *daemon, status int, method, path, body string) (result T, err error) {
	request, err := http.NewRequestWithContext(d.t.Context(), method, d.url+"/api/v1/domains/plant"+path, strings.NewReader(body))
	if err != nil {
		return result, err
	}
	request.Header.Set("Authorization", "Bearer "+adminToken)
	reply, err := http.DefaultClient.Do(request)
	if err != nil {
		return result, err
	}
	defer reply.Body.Close()
	text, err := io.ReadAll(reply.Body)
	if err != nil {
		return result, err
	}
	if reply.StatusCode != status {
		return result, fmt.Errorf("%s %s: got %s, want %d: %s", method, path, reply.Status, status, text)
	}
	err = json.Unmarshal(text, &result)
	return result, err
}

func call[T any](d *daemon, status int, method, path, body string) T {
	d.t.Helper()
	result, err := try[T](d, status, method, path, body)
	must(d.t, err)
	return result
}

type storedPlan struct {
	ID int64 `json:"id"`
	model.Plan
}

// startDeployment stores the current admissions as a plan and starts to deploy it.
func (d *daemon) startDeployment() (*model.Plan, int64) {
	d.t.Helper()
	plan := call[storedPlan](d, 201, "POST", "/plans", "")
	if plan.Refused() > 0 {
		d.t.Fatalf("streams were refused: %+v", plan.Streams)
	}
	return &plan.Plan, call[api.Deployment](d, 202, "POST", "/deployments", fmt.Sprintf(`{"plan": %d}`, plan.ID)).ID
}

func (d *daemon) awaitEnd(id int64) (got api.Deployment) {
	d.t.Helper()
	eventually(d.t, "the deployment ends", func() bool {
		got = call[api.Deployment](d, 200, "GET", fmt.Sprint("/deployments/", id), "")
		return got.EndedAt != nil
	})
	return got
}

func (d *daemon) awaitActive(id int64) {
	d.t.Helper()
	if got := d.awaitEnd(id); got.State != api.DeploymentStateActive {
		text, _ := json.Marshal(got)
		d.t.Fatalf("the deployment is not active: %s", text)
	}
}

// line is three switches in a row, with the given further keys for each.
func line(keys [3]string, streams ...string) string {
	return fmt.Sprintf(`version: 1
name: plant
defaults: {speed: 1Gbps, propagation: 50ns, processing: 2us, sync_error: 100ns}
switches:
  - {name: sw1, %s}
  - {name: sw2, %s}
  - {name: sw3, %s}
stations: [{name: plc}, {name: io}, {name: drive}]
links:
  - {a: plc, b: "sw1:eth1"}
  - {a: "sw1:eth2", b: "sw2:eth1"}
  - {a: "sw2:eth2", b: "sw3:eth1"}
  - {a: "sw2:eth3", b: io}
  - {a: "sw3:eth2", b: drive}
streams: [%s]
`, keys[0], keys[1], keys[2], strings.Join(streams, ", "))
}

const (
	outputs  = "{name: outputs, talker: plc, listeners: [io], period: 1ms, payload: 64, deadline: 200us}"
	setpoint = "{name: setpoint, talker: plc, listeners: [drive, io], period: 500us, payload: 200, deadline: 200us, vlan: 77}"
	feedback = "{name: feedback, talker: drive, listeners: [plc], period: 2ms, payload: 400, deadline: 300us}"
)
