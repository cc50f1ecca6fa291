package packaging

import (
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func contains(t *testing.T, text string, wanted ...string) {
	t.Helper()
	for _, want := range wanted {
		if !strings.Contains(text, want) {
			t.Errorf("%q is not in:\n%s", want, text)
		}
	}
}

func read(t *testing.T, path ...string) string {
	t.Helper()
	text, err := os.ReadFile(filepath.Join(path...))
	must(t, err)
	return string(text)
}

func eventually(t *testing.T, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(2 * time.Minute); !done(); time.Sleep(100 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("gave up waiting until " + what)
		}
	}
}

var handedOut sync.Map

// freeAddress returns a port on 127.0.0.2, where other packages' servers and clients do not take it.
func freeAddress(t *testing.T) string {
	for {
		listener, err := net.Listen("tcp", "127.0.0.2:0")
		must(t, err)
		must(t, listener.Close())
		if _, taken := handedOut.LoadOrStore(listener.Addr().String(), true); !taken {
			return listener.Addr().String()
		}
	}
}

type process struct {
	t     *testing.T
	cmd   *exec.Cmd
	log   string
	ended chan struct{}
	err   error
}

// start runs a command, and its children, until the test ends at the latest.
func start(t *testing.T, dir string, env []string, args ...string) *process {
	t.Helper()
	log, err := os.Create(filepath.Join(t.TempDir(), "log"))
	must(t, err)
	defer log.Close()
	cmd := exec.CommandContext(t.Context(), args[0], args[1:]...)
	cmd.Dir, cmd.Env, cmd.Stdout, cmd.Stderr = dir, env, log, log
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	cmd.Cancel = func() error { return syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) }
	must(t, cmd.Start())
	p := &process{t: t, cmd: cmd, log: log.Name(), ended: make(chan struct{})}
	go func() {
		defer close(p.ended)
		p.err = cmd.Wait()
	}()
	t.Cleanup(func() { <-p.ended })
	return p
}

func (p *process) output() string { return read(p.t, p.log) }

func (p *process) wait() error {
	<-p.ended
	return p.err
}

// succeeds waits for the exit status 0, and returns the output.
func (p *process) succeeds() string {
	p.t.Helper()
	if err := p.wait(); err != nil {
		p.t.Fatalf("%s: %v\n%s", p.cmd, err, p.output())
	}
	return p.output()
}

func (p *process) mustBeRunning() {
	p.t.Helper()
	select {
	case <-p.ended:
		p.t.Fatalf("%s has ended: %v\n%s", p.cmd, p.err, p.output())
	default:
	}
}

// stop does what systemd and Docker do, and expects a clean end.
func (p *process) stop() {
	p.t.Helper()
	p.mustBeRunning()
	must(p.t, p.cmd.Process.Signal(syscall.SIGTERM))
	p.succeeds()
}

func run(t *testing.T, dir string, env []string, args ...string) string {
	t.Helper()
	return start(t, dir, env, args...).succeeds()
}

// git runs with none of the user's settings.
func git(t *testing.T, dir string, args ...string) string {
	t.Helper()
	env := []string{"PATH=" + os.Getenv("PATH"), "GIT_CONFIG_NOSYSTEM=1"}
	return strings.TrimSpace(run(t, dir, env, append([]string{"git", "-c", "user.name=test", "-c", "user.email=test@localhost"}, args...)...))
}
