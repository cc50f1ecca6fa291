package control

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"go.uber.org/goleak"
	"go.uber.org/zap"

	"cncd/internal/model"
	"cncd/internal/netfile"
	"cncd/internal/rollout"
	"cncd/internal/store"
	"cncd/internal/testenv/postgres"
	"cncd/internal/verify"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const plant = `version: 1
switches: [{name: sw1}, {name: sw2}]
stations: [{name: plc}, {name: drive}]
links: [{a: plc, b: sw1}, {a: sw1, b: sw2}, {a: sw2, b: drive}]
streams: [{name: servo, talker: plc, listeners: [drive], period: 1ms, payload: 100, deadline: 200us}]
`

// scripted hands each job to the test, and ends it as the test says.
type scripted struct {
	jobs     chan rollout.Job
	outcomes chan model.Outcome
	// found holds a model.Inspection by address. The others are unreachable.
	found *sync.Map
}

func (s scripted) Deploy(_ context.Context, job rollout.Job) model.Outcome {
	s.jobs <- job
	return <-s.outcomes
}

func (scripted) Timing([]model.Switch) rollout.Timing { return rollout.Timing{} }

func (scripted) DryRun(context.Context, rollout.Job) []model.SwitchPreview { return nil }

func (s scripted) Inspect(_ context.Context, network *model.Network, _ *model.Plan) (all []model.Inspection) {
	for _, sw := range network.Switches {
		in := model.Inspection{State: model.SwitchUnreachable}
		if found, ok := s.found.Load(sw.Address); ok {
			in = found.(model.Inspection)
		}
		in.Name, in.Address = sw.Name, sw.Address
		all = append(all, in)
	}
	return all
}

type daemon struct {
	*Control
	scripted
	t *testing.T
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func equal[T any](t *testing.T, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Fatalf("-want +got:\n%s", diff)
	}
}

func sqlite(t *testing.T) *store.Store {
	s, err := store.OpenSQLite(t.Context(), t.TempDir())
	must(t, err)
	t.Cleanup(func() { s.Close() })
	return s
}

func start(t *testing.T, s *store.Store) daemon {
	script := scripted{make(chan rollout.Job, 9), make(chan model.Outcome, 9), new(sync.Map)}
	d := daemon{Start(s, script, nil, zap.NewNop()), script, t}
	t.Cleanup(func() {
		close(script.outcomes)
		d.Close()
	})
	return d
}

// apply stores a document and a plan of it.
func (d daemon) apply(text string) *store.Snapshot {
	d.t.Helper()
	network, err := netfile.Parse("plant.yaml", []byte(text))
	must(d.t, err)
	_, err = d.PutDomain(d.t.Context(), "plant", network, false, Condition{})
	must(d.t, err)
	plan, err := d.CreatePlan(d.t.Context(), "plant", nil, Condition{})
	must(d.t, err)
	return plan
}

func (d daemon) add(name string) (Admission, error) {
	return d.PutStreams(d.t.Context(), "plant", func(*model.Topology) ([]model.Stream, error) {
		return []model.Stream{{Name: name, Talker: "plc", Listeners: []string{"drive"}, Period: model.Millisecond, Payload: 200, Deadline: model.Millisecond}}, nil
	}, Condition{})
}

// finish ends the running deployment, and returns its job and what was stored.
func (d daemon) finish(id store.DeploymentID, state model.DeploymentState, sw1, sw2 model.SwitchState) (rollout.Job, store.Deployment) {
	d.t.Helper()
	d.outcomes <- model.Outcome{State: state, Switches: []model.SwitchResult{{Name: "sw1", State: sw1}, {Name: "sw2", State: sw2}}}
	for deadline := time.Now().Add(time.Minute); time.Now().Before(deadline); time.Sleep(5 * time.Millisecond) {
		stored, err := d.Deployment(d.t.Context(), "plant", id)
		must(d.t, err)
		if stored.State.Ended() {
			return <-d.jobs, stored
		}
	}
	d.t.Fatal("the deployment did not end")
	return rollout.Job{}, store.Deployment{}
}

func (d daemon) deploy(plan store.PlanID) store.DeploymentID {
	d.t.Helper()
	started, err := d.Control.Deploy(d.t.Context(), "plant", Order{Plan: plan})
	must(d.t, err)
	return started.ID
}

func (d daemon) switches() (states []string) {
	list, err := d.Switches(d.t.Context(), "plant")
	must(d.t, err)
	for _, s := range list {
		states = append(states, fmt.Sprint(s.State, " ", s.Plan))
	}
	return states
}

func TestTwoDaemonsNeverAdmitAgainstTheSameState(t *testing.T) {
	url := postgres.Start(t).Database(t)
	var daemons [2]daemon
	for i := range daemons {
		s, err := store.OpenPostgres(t.Context(), url)
		must(t, err)
		t.Cleanup(func() { s.Close() })
		daemons[i] = start(t, s)
	}
	daemons[0].apply(plant)
	answers := make([]model.StreamPlan, 24)
	var clients sync.WaitGroup
	for i := range answers {
		clients.Go(func() {
			a, err := daemons[i%2].add(fmt.Sprint("s", i))
			if err != nil {
				t.Error(err)
				return
			}
			answers[i] = a.Answers[0]
		})
	}
	clients.Wait()
	plan, err := daemons[1].CreatePlan(t.Context(), "plant", nil, Condition{})
	must(t, err)
	must(t, verify.Plan(plan.Network, plan.Plan))
	equal(t, plan.Admitted, 25)
	for _, promised := range answers {
		equal(t, promised.Changes(plan.Plan.Stream(promised.Name)), nil)
	}
}

func TestReadsDoNotWaitForAWriter(t *testing.T) {
	d := start(t, sqlite(t))
	plan := d.apply(plant)
	must(t, d.edit(t.Context(), "plant", func(*domain) error {
		_, domainErr := d.Domain(t.Context(), "plant")
		_, _, streamErr := d.Stream(t.Context(), "plant", "servo")
		_, _, diffErr := d.Diff(t.Context(), "plant", plan.ID, 0)
		return errors.Join(domainErr, streamErr, diffErr)
	}))
}

func TestAdmissionNamesWhatItCost(t *testing.T) {
	domain := func(payloads []model.Bytes, answers ...model.StreamPlan) *store.Domain {
		d := &store.Domain{Network: &model.Network{}, Answers: answers}
		for i, a := range answers {
			d.Network.Streams = append(d.Network.Streams, model.Stream{Name: a.Name, Payload: payloads[i]})
		}
		return d
	}
	in := func(name string, offset model.Duration) model.StreamPlan {
		return model.StreamPlan{Name: name, Admitted: true, Offset: offset}
	}
	a := admission(
		domain([]model.Bytes{1, 1, 1, 1, 1}, in("gone", 0), in("kept", 1), in("displaced", 2), in("moved", 3), in("edited", 4)),
		domain([]model.Bytes{1, 1, 1, 9}, in("kept", 1), model.StreamPlan{Name: "displaced"}, in("moved", 7), model.StreamPlan{Name: "edited"}))
	equal(t, a.Displaced, []string{"displaced"})
	equal(t, a.Moved, []string{"moved"})
}

func TestDeploymentsInTurn(t *testing.T) {
	d, ctx := start(t, sqlite(t)), t.Context()
	first := d.apply(plant)
	equal(t, d.switches(), []string{"untouched 0", "untouched 0"})
	id := d.deploy(first.ID)
	if _, err := d.Control.Deploy(ctx, "plant", Order{Plan: first.ID}); !errors.Is(err, ErrBusy) {
		t.Fatalf("a second deployment: %v", err)
	}
	job, _ := d.finish(id, model.DeploymentActive, model.SwitchRunning, model.SwitchConfigured)
	equal(t, len(job.Previous), 0)

	second := d.apply(strings.Replace(plant, "payload: 100", "payload: 300", 1))
	d.finish(d.deploy(second.ID), model.DeploymentRolledBack, model.SwitchRestored, model.SwitchFailed)
	equal(t, d.switches(), []string{"running 1", "configured 1"})
	third := d.apply(strings.Replace(plant, "{name: sw1}", "{name: sw1, address: '127.0.0.1:1'}", 1))
	equal(t, d.switches(), []string{"untouched 0", "configured 1"}) // nobody has contacted that address
	d.finish(d.deploy(third.ID), model.DeploymentFailed, model.SwitchRestored, model.SwitchUnknown)
	equal(t, d.switches(), []string{"untouched 0", "unknown 0"})

	job, _ = d.finish(d.deploy(second.ID), model.DeploymentActive, model.SwitchRunning, model.SwitchRunning)
	equal(t, job.Previous, []*model.Plan{first.Plan, third.Plan})
	equal(t, job.Network.Switches[0].Address, "127.0.0.1:1")
	equal(t, job.Network.Streams[0].Payload, 300)

	d.apply(strings.Replace(plant, "{a: sw1, b: sw2}", "{a: sw1, b: sw2, speed: 100Mbps}", 1))
	if _, err := d.Control.Deploy(ctx, "plant", Order{Plan: first.ID}); !errors.Is(err, ErrOutdated) {
		t.Fatalf("a plan for a faster link: %v", err)
	}
}
