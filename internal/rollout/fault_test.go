package rollout

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"runtime/debug"
	"slices"
	"sync"
	"testing"
	"time"

	"cncd/internal/emulator"
	"cncd/internal/model"
	"cncd/internal/testenv"
)

// mixed is a fleet with a candidate, without one, and with neither operational
// state nor patience for a second change.
func mixed() *model.Network {
	n := line(3)
	n.Switches[1].Profile = "soce-rely"
	n.Switches[2].Profile, n.Switches[2].Dialect = "nxp-ls1028a", model.Draft2018
	return n
}

// unlikePair has the habits of mixed in two switches, which halves a sweep's cost.
func unlikePair() *model.Network {
	n := line(2)
	n.Profiles = []model.Profile{{Name: "awkward", Dialect: model.Draft2018, Habits: []model.Habit{
		model.HabitRunningOnly, model.HabitRefusesWhilePending, model.HabitNoOperationalState, model.HabitResetsConfigChange,
	}}}
	n.Switches[1].Profile = "awkward"
	return n
}

// A mishap is what strikes a request: a fault of the switch, or the daemon's death.
type mishap struct {
	fault emulator.Fault
	kill  bool
}

func (m mishap) String() string {
	if m.kill {
		return "killed"
	}
	return m.fault.String()
}

// A trial is one deployment from an old plan to a new one, in which a mishap
// strikes the nth request to one switch.
type trial struct {
	victim string
	nth    int
	mishap mishap
	// refuser, if set, refuses its second commit, so that the mishap can strike an undo.
	refuser string
	// schemas spares each trial the compiling of modules. A cold one meets the
	// switches for the first time.
	schemas map[string]*sharedSchema
	cold    bool

	mu       sync.Mutex
	armed    bool
	requests map[string][]string
	struck   bool
	die      context.CancelCauseFunc
}

func (tr *trial) fault(name, rpc string) emulator.Fault {
	tr.mu.Lock()
	defer tr.mu.Unlock()
	if !tr.armed {
		return emulator.None
	}
	tr.requests[name] = append(tr.requests[name], rpc)
	if name == tr.victim && len(tr.requests[name]) == tr.nth {
		tr.struck = true
		if tr.mishap.kill {
			tr.die(ErrAbandoned)
		}
		return tr.mishap.fault
	}
	if name == tr.refuser && rpc == "commit" && count(tr.requests[name], rpc) == 2 {
		return emulator.Error
	}
	return emulator.None
}

func count(requests []string, rpc string) int {
	return len(slices.DeleteFunc(slices.Clone(requests), func(r string) bool { return r != rpc }))
}

func (tr *trial) run(t *testing.T) model.Outcome {
	p := emulatedFleet(t, unlikePair(), emulator.Options{Fault: tr.fault})
	p.memory.schemas = maps.Clone(tr.schemas)
	old, next := hitlessPair(p.network)
	p.establish(old)

	schemas := p.memory.schemas
	if tr.schemas == nil {
		tr.schemas = schemas
	}
	if tr.cold {
		p.Deployer = &Deployer{Credential: p.Credential, Lead: p.Lead}
	}

	ctx, die := context.WithCancelCause(t.Context())
	defer die(nil)
	tr.mu.Lock()
	tr.armed, tr.die, tr.requests = true, die, map[string][]string{}
	tr.mu.Unlock()
	if tr.mishap.fault == emulator.Hang {
		p.Timeout = 2 * time.Second
	}
	job := Job{Network: p.network, Plan: next, Previous: []*model.Plan{old}}
	var journal []byte
	job.Record = func(_ context.Context, j []byte) error {
		if ctx.Err() == nil || job.Journal != nil {
			journal = j
		}
		return nil
	}
	outcome := p.Deploy(ctx, job)
	if !outcome.State.Ended() {
		p.idle()
		job.Journal = journal
		restarted := &Deployer{Credential: p.Credential, Lead: p.Lead}
		restarted.memory.schemas = schemas
		outcome = restarted.Deploy(t.Context(), job)
	}

	want, states := old, []model.SwitchState{restored, failed, untouched}
	if outcome.State == model.DeploymentActive {
		want, states = next, []model.SwitchState{running, model.SwitchConfigured}
	}
	for _, result := range outcome.Switches {
		if !slices.Contains(states, result.State) {
			t.Fatalf("%+v", outcome)
		}
		if err := p.runs(result.Name, want); err != nil {
			t.Fatalf("%v\n%+v\n%v", err, outcome, tr.requests)
		}
		if err := holds(p.fleet.Switch(result.Name).Startup(), result.Name, want, "admin"); err != nil && outcome.Message == "" {
			t.Fatalf("startup: %v\n%+v", err, outcome)
		}
	}
	p.idle()
	return outcome
}

// sweep strikes each request of each switch in turn, from the one after those
// that skip counts.
func sweep(t *testing.T, refuser string, want model.DeploymentState, mishaps []mishap, skip func(requests []string) int) {
	defer debug.SetGCPercent(debug.SetGCPercent(600))
	var rehearsal *trial
	for try := 1; ; try++ {
		rehearsal = &trial{refuser: refuser}
		var outcome model.Outcome
		t.Run("rehearsal", func(t *testing.T) { outcome = rehearsal.run(t) })
		if outcome.State == want && !tooLate(outcome) {
			break
		} else if try == 5 {
			t.Fatalf("got %+v, want %s", outcome, want)
		}
	}
	var trials []*trial
	turn := 0
	var all sync.WaitGroup
	// Trials mostly wait, so more of them run at once than there are processors.
	slots := make(chan struct{}, trialsAtOnce)
	for victim, requests := range rehearsal.requests {
		for i := skip(requests); i < len(requests); i++ {
			for _, m := range mishaps {
				if turn++; turn%stride() != 0 {
					continue
				}
				tr := &trial{victim: victim, nth: i + 1, mishap: m, refuser: refuser, schemas: rehearsal.schemas}
				trials = append(trials, tr)
				slots <- struct{}{}
				all.Go(func() {
					defer func() { <-slots }()
					t.Run(fmt.Sprint(victim, "/", i+1, "-", requests[i], "/", m), func(t *testing.T) { tr.run(t) })
				})
			}
		}
	}
	all.Wait()
	struck := len(slices.DeleteFunc(slices.Clone(trials), func(tr *trial) bool { return !tr.struck }))
	t.Logf("%d of %d mishaps struck", struck, len(trials))
	if struck <= len(trials)/2 {
		t.Error("too few mishaps struck for the test to mean much")
	}
}

const trialsAtOnce = 16

// stride thins the trials under the race detector. It is prime, so every kind of mishap
// still has its turns.
func stride() int {
	if testenv.Race() {
		return 7
	}
	return 1
}

func TestFirstContactFails(t *testing.T) {
	t.Parallel()
	for _, fault := range []emulator.Fault{emulator.Error, emulator.Drop, emulator.FalseOK} {
		for nth, rpc := range map[int]string{4: "get", 7: "get-schema"} {
			tr := &trial{victim: "sw1", nth: nth, mishap: mishap{fault: fault}, cold: true}
			if tr.run(t); tr.requests["sw1"][nth-1] != rpc {
				t.Errorf("request %d of %v is no %s", nth, tr.requests["sw1"], rpc)
			}
		}
	}
}

func TestEveryRequestFailsInTurn(t *testing.T) {
	sweep(t, "", model.DeploymentActive, []mishap{
		{fault: emulator.Error}, {fault: emulator.Hang}, {fault: emulator.Drop}, {fault: emulator.DropAfter}, {fault: emulator.FalseOK}, {kill: true},
	}, func([]string) int { return 0 })
}

func TestEveryRequestOfAnUndoFailsInTurn(t *testing.T) {
	sweep(t, "sw1", model.DeploymentRolledBack, []mishap{{fault: emulator.DropAfter}, {kill: true}}, func(requests []string) int {
		edits := 0
		return 1 + slices.IndexFunc(requests, func(rpc string) bool {
			if rpc == "edit-config" {
				edits++
			}
			return edits == 2
		})
	})
}

// A process that stalls after it has recorded a step learns of its loss only by asking.
func TestALostJobCommitsNothing(t *testing.T) {
	t.Parallel()
	p := emulatedFleet(t, unlikePair(), emulator.Options{})
	old, next := hitlessPair(p.network)
	p.establish(old)
	var lost error
	outcome := p.Deploy(t.Context(), Job{
		Network: p.network, Plan: next, Previous: []*model.Plan{old},
		Record: func(context.Context, []byte) error {
			lost = errors.New("the lease is over")
			return nil
		},
		Lost: func() error { return lost },
	})
	if outcome.State.Ended() {
		t.Fatalf("%+v", outcome)
	}
	for _, sw := range p.network.Switches {
		if err := p.runs(sw.Name, old); err != nil {
			t.Error(err)
		}
	}
}
