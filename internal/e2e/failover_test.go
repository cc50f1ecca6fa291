package e2e

import (
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/google/go-cmp/cmp"

	"cncd/api"
	"cncd/internal/emulator"
	"cncd/internal/model"
	"cncd/internal/netconf"
	"cncd/internal/netfile"
	"cncd/internal/testenv/postgres"
	"cncd/internal/verify"
)

func (d *daemon) awaitLog(message string) {
	d.t.Helper()
	eventually(d.t, "the daemon logs "+message, func() bool {
		text, _ := os.ReadFile(d.log)
		return strings.Contains(string(text), message)
	})
}

func (d *daemon) status(path string) int {
	d.t.Helper()
	request, err := http.NewRequestWithContext(d.t.Context(), http.MethodGet, d.url+path, nil)
	must(d.t, err)
	reply, err := http.DefaultClient.Do(request)
	must(d.t, err)
	reply.Body.Close()
	return reply.StatusCode
}

// midDeployment is an owner that has changed two switches, and waits for the third.
type midDeployment struct {
	owner    *daemon
	replica  func() *daemon
	relay    *postgres.Relay
	switches [3]netconf.Config
	plan     *model.Plan
	id       int64
	// changes counts the requests to change a switch, since the third one stalled.
	changes atomic.Int64
}

func startMidDeployment(t *testing.T, server *postgres.Server) *midDeployment {
	t.Parallel()
	u, url, m := newUser(t, withToken), server.Database(t), &midDeployment{}
	var stalled atomic.Bool
	_, m.switches = u.emulateWith([3]string{}, func(name, rpc string) emulator.Fault {
		if name == "sw3" && rpc == "commit" && !stalled.Swap(true) {
			return emulator.Hang
		} else if rpc == "edit-config" && stalled.Load() {
			m.changes.Add(1)
		}
		return emulator.None
	})
	m.relay = server.Relay(t, url)
	m.owner = u.serve("--config", "settings.yaml", "--database", m.relay.URL, "--switch-timeout", "10m")
	m.replica = func() *daemon { return u.serve("--config", "settings.yaml", "--database", url) }
	call[api.Admission](m.owner, 201, "PUT", "", line(pinned(m.switches), outputs, setpoint, feedback))
	m.plan, m.id = m.owner.startDeployment()
	watch := dial(t, m.switches[0])
	eventually(t, "the first switch is changed", func() bool { return stalled.Load() && len(readRunning(t, watch).Lists) > 0 })
	return m
}

func TestFailover(t *testing.T) {
	t.Parallel()
	server := postgres.Start(t)

	t.Run("the owner is killed", func(t *testing.T) {
		m := startMidDeployment(t, server)
		other := m.replica()
		m.owner.kill()
		other.awaitActive(m.id)
		checkRunning(t, m.switches, m.plan)
	})

	// Its sessions stay open, with the switches' locks, as after a loss of power.
	t.Run("the owner freezes, and wakes too late", func(t *testing.T) {
		m := startMidDeployment(t, server)
		other := m.replica()
		must(t, m.owner.cmd.Process.Signal(syscall.SIGSTOP))
		other.awaitActive(m.id)
		made := m.changes.Load()
		must(t, m.owner.cmd.Process.Signal(syscall.SIGCONT))
		m.owner.awaitLog("deployment interrupted")
		m.owner.awaitActive(m.id)
		checkRunning(t, m.switches, m.plan)
		if late := m.changes.Load() - made; late > 0 {
			t.Errorf("the old owner sent %d changes", late)
		}
	})

	t.Run("the only replica loses the database", func(t *testing.T) {
		m := startMidDeployment(t, server)
		m.relay.Cut()
		m.owner.awaitLog("deployment interrupted")
		if ready, alive := m.owner.status("/readyz"), m.owner.status("/healthz"); ready != 503 || alive != 200 {
			t.Errorf("/readyz is %d and /healthz %d, want 503 and 200", ready, alive)
		}
		call[api.Problem](m.owner, 503, "GET", "/streams", "")
		if sent := m.changes.Load(); sent > 0 {
			t.Errorf("it sent %d changes without the database", sent)
		}
		m.relay.Mend()
		eventually(t, "it is ready", func() bool { return m.owner.status("/readyz") == 200 })
		m.owner.awaitActive(m.id)
		checkRunning(t, m.switches, m.plan)
	})

	t.Run("the owner is stopped, and finishes first", func(t *testing.T) {
		t.Parallel()
		u := newUser(t, withToken)
		args, switches := []string{"--config", "settings.yaml", "--database", server.Database(t)}, u.emulate()
		owner := u.serve(args...)
		call[api.Admission](owner, 201, "PUT", "", line(pinned(switches), outputs))
		owner.awaitLog("took a domain")
		other := u.serve(args...)
		plan, id := other.startDeployment()
		owner.awaitLog("deployment started")
		must(t, owner.cmd.Process.Signal(syscall.SIGTERM))
		must(t, owner.cmd.Wait())
		if got := call[api.Deployment](other, 200, "GET", fmt.Sprint("/deployments/", id), ""); got.State != api.DeploymentStateActive {
			t.Errorf("the owner left its deployment %s", got.State)
		}
		checkRunning(t, switches, plan)
		other.awaitLog("took a domain")
	})
}

// Fifty clients on two replicas ask for windows on the same ports, and PostgreSQL crashes under them.
func TestNothingAcknowledgedIsLostOrOverlaps(t *testing.T) {
	t.Parallel()
	const clients, each = 50, 6
	server, u := postgres.Start(t), newUser(t, withToken)
	url := server.Database(t)
	replicas := []*daemon{u.serve("--database", url), u.serve("--database", url)}
	const roomy = "max_entries: 2048"
	call[api.Admission](replicas[0], 201, "PUT", "", line([3]string{roomy, roomy, roomy}))

	var mu sync.Mutex
	var acknowledged []model.StreamPlan
	var failures atomic.Int64
	var all sync.WaitGroup
	crash := make(chan struct{})
	for client := range clients {
		all.Go(func() {
			for i, tries := 0, 0; i < each && t.Context().Err() == nil; tries++ {
				// A write whose answer was lost may have been made, so each try has a name of its own.
				answer, err := try[model.StreamPlan](replicas[client%2], 201, "PUT", fmt.Sprintf("/streams/s%d-%d", client, tries),
					"{talker: plc, listeners: [drive], period: 4ms, payload: 200, deadline: 1ms}")
				if err != nil {
					if failures.Add(1); !strings.Contains(err.Error(), "got 503") {
						t.Errorf("while the database is away: %v", err)
						return
					}
					eventually(t, "the database is back", func() bool { return replicas[client%2].status("/readyz") == 200 })
					continue
				}
				mu.Lock()
				if acknowledged = append(acknowledged, answer); len(acknowledged) == clients {
					close(crash)
				}
				mu.Unlock()
				i++
			}
		})
	}
	<-crash
	server.Crash()
	server.Resume(t)
	all.Wait()
	if failures.Load() == 0 {
		t.Fatal("no client met the crash")
	}

	for _, d := range replicas {
		plan := call[model.Plan](d, 201, "POST", "/plans", "")
		for _, answer := range acknowledged {
			if diff := cmp.Diff(&answer, plan.Stream(answer.Name)); diff != "" || !answer.Admitted {
				t.Fatalf("%s was refused (%+v), lost or changed:\n%s", answer.Name, answer.Reason, diff)
			}
		}
		network, err := netfile.Parse("", call[json.RawMessage](d, 200, "GET", "", ""))
		must(t, err)
		must(t, verify.Plan(network, &plan))
	}
	// By the answers alone: 200 bytes, tagged and framed, take 1,936 ns at 1 Gb/s.
	for hop := range acknowledged[0].Hops {
		var starts []model.Duration
		for _, answer := range acknowledged {
			starts = append(starts, answer.Hops[hop].Offset%(4*model.Millisecond))
		}
		slices.Sort(starts)
		for i := 1; i < len(starts); i++ {
			if starts[i]-starts[i-1] < 1936 {
				t.Fatalf("on hop %d, windows start at %v and at %v", hop, starts[i-1], starts[i])
			}
		}
	}
}
