package control

import (
	"context"
	"flag"
	"fmt"
	"os"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/google/go-cmp/cmp"
	"go.uber.org/zap"
	"pgregory.net/rapid"

	"cncd/internal/model"
	"cncd/internal/store"
)

// beliefs is all that the daemon works out from a domain's plans and deployments.
type beliefs struct {
	Switches                 []SwitchStatus
	Deployed                 store.Deployment
	Summary                  []store.DomainSummary
	Last, FailedForCUCs      store.DeploymentID
	Idle                     bool
	OnSwitches               []store.PlanID
	RollbackTo, Newest       store.PlanID
	RepairWaits, RecoverWait []string
}

func believed(t *rapid.T, c *Control, networks []*model.Network) (b beliefs) {
	check := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	ctx := t.Context()
	f, err := c.fleet(ctx, "plant")
	check(err)
	h := f.history
	b = beliefs{Deployed: h.deployed(), Last: h.last(), Idle: h.idle(), OnSwitches: h.plans()}
	id := func(d *store.Deployment) store.DeploymentID {
		if d == nil {
			return 0
		}
		return d.ID
	}
	// An operator may yet give the switches either network's addresses and marks.
	for _, network := range networks {
		for _, sw := range network.Switches {
			last, wait := h.repairs(&sw, time.Now())
			b.Switches, b.RepairWaits = append(b.Switches, f.status(sw)), append(b.RepairWaits, fmt.Sprint(id(last), wait))
		}
		last, wait, err := c.attempts(ctx, f, network)
		check(err)
		b.RecoverWait = append(b.RecoverWait, fmt.Sprint(id(last), wait))
	}
	if i := slices.IndexFunc(h, func(d store.Deployment) bool {
		return d.State != model.DeploymentActive && d.Cause != store.CauseRepair && d.Cause != store.CauseFailure
	}); i >= 0 {
		b.FailedForCUCs = h[i].ID
	}
	b.Summary, err = c.store.Domains(ctx)
	check(err)
	b.RollbackTo, err = c.store.PlanBefore(ctx, "plant", b.Deployed.Plan)
	check(err)
	newest, err := c.Plans(ctx, "plant", store.Page{Limit: 1})
	check(err)
	b.Newest = newest[0].ID
	_, err = c.plan(ctx, "plant", b.RollbackTo)
	check(err)
	_, err = c.previousPlans(ctx, "plant", h)
	check(err)
	_, _, err = c.lastRun(ctx, "plant", b.Deployed)
	check(err)
	return b
}

// twins get the same history at the same times, and only the first is pruned.
type twins struct {
	*rapid.T
	controls [2]*Control
	networks []*model.Network
}

func (w twins) each(do func(context.Context, *store.Store) error) {
	w.Helper()
	for _, c := range w.controls {
		if err := do(w.Context(), c.store); err != nil {
			w.Fatal(err)
		}
	}
}

func (w twins) addPlan() (id store.PlanID) {
	w.each(func(ctx context.Context, s *store.Store) error {
		p, err := s.AddRecoveryPlan(ctx, "plant", w.networks[0], &model.Plan{})
		if err == nil {
			id = p.ID
		}
		return err
	})
	return id
}

func (w twins) pruneAndCompare(policy store.RetentionPolicy) beliefs {
	if err := w.controls[0].prune(w.Context(), policy); err != nil {
		w.Fatal(err)
	}
	want := believed(w.T, w.controls[1], w.networks)
	if diff := cmp.Diff(want, believed(w.T, w.controls[0], w.networks)); diff != "" {
		w.Fatalf("-whole +pruned:\n%s", diff)
	}
	return want
}

// deploy adds a run of deployments that have one cause and plan, and end alike.
func (w twins) deploy(b beliefs, policy store.RetentionPolicy) {
	d := store.Deployment{Domain: "plant", Plan: b.Deployed.Plan, Cause: rapid.SampledFrom([]store.Cause{
		store.CauseRepair, store.CauseFailure, store.CauseUNI, store.CauseRollback, store.CauseRepair,
	}).Draw(w.T, "cause")}
	switch {
	case d.Cause == store.CauseRepair:
		d.Only = rapid.SampledFrom([][]string{{"sw1"}, {"sw2"}, {"sw1", "sw2"}}).Draw(w.T, "only")
	case d.Cause == store.CauseRollback && b.RollbackTo != 0:
		d.Plan = b.RollbackTo
	default:
		d.Plan = w.addPlan()
	}
	if d.Cause != store.CauseRepair && rapid.Bool().Draw(w.T, "degraded") {
		d.Skipped, d.Lingering = []string{"sw2"}, b.OnSwitches
	}
	if d.Cause != store.CauseRepair && b.Deployed.Plan != 0 && rapid.Bool().Draw(w.T, "stops") {
		d.Stopped = map[string]store.PlanID{"new": b.Deployed.Plan}
		if id := b.Deployed.Stopped["new"]; id != 0 {
			d.Stopped["old"] = id
		}
	}
	network := rapid.SampledFrom(w.networks).Draw(w.T, "network")
	outcome := model.Outcome{State: rapid.SampledFrom([]model.DeploymentState{model.DeploymentFailed, model.DeploymentActive, model.DeploymentRolledBack}).Draw(w.T, "state")}
	for _, name := range []string{"sw1", "sw2"} {
		state := rapid.SampledFrom([]model.SwitchState{model.SwitchRunning, model.SwitchUnknown, model.SwitchRestored, model.SwitchConfigured}).Draw(w.T, name)
		outcome.Switches = append(outcome.Switches, model.SwitchResult{Name: name, State: state})
	}
	watched := rapid.IntRange(0, 3).Draw(w.T, "watched") == 3
	for i := range store.DeploymentID(rapid.SampledFrom([]int{1, 1, 1, 1, 2, 8}).Draw(w.T, "times")) {
		w.each(func(ctx context.Context, s *store.Store) error {
			_, err := s.AddDeployment(ctx, d, network, b.Last+i)
			return err
		})
		if watched && i == 0 {
			w.pruneAndCompare(policy)
		}
		time.Sleep(time.Second)
		w.each(func(ctx context.Context, s *store.Store) error {
			return s.SetOutcome(ctx, "plant", b.Last+i+1, outcome)
		})
	}
}

func TestPruningChangesNothingThatTheDaemonBelieves(t *testing.T) {
	networks := []*model.Network{
		{Switches: []model.Switch{{Name: "sw1", Address: "127.0.0.1:1"}, {Name: "sw2", Address: "127.0.0.1:2"}}},
		{Switches: []model.Switch{{Name: "sw1", Address: "127.0.0.1:3"}, {Name: "sw2", Address: "127.0.0.1:2", Down: true}}},
	}
	// A history takes hundreds of transactions, so there are fewer than rapid would draw.
	if cases := flag.Lookup("rapid.checks").Value; cases.String() == "100" {
		must(t, cases.Set("6"))
		defer func() { must(t, cases.Set("100")) }()
	}
	root := t.TempDir()
	rapid.Check(t, func(t *rapid.T) {
		rapid.SyncTest(t, func(t *rapid.T) {
			w := twins{T: t, networks: networks}
			for i := range w.controls {
				dir, err := os.MkdirTemp(root, "")
				if err != nil {
					t.Fatal(err)
				}
				s, err := store.OpenSQLite(context.Background(), dir)
				if err != nil {
					t.Fatal(err)
				}
				defer s.Close()
				w.controls[i] = &Control{store: s, log: zap.NewNop()}
			}
			w.each(func(ctx context.Context, s *store.Store) error {
				_, err := s.SaveDomain(ctx, &store.Domain{Name: "plant"}, store.Domain{Network: networks[0]})
				return err
			})
			w.addPlan()
			keep := rapid.SampledFrom([]store.Keep{{Count: 1}, {Age: time.Nanosecond}, {Count: 2, Age: time.Hour}}).Draw(t, "keep")
			policy := store.RetentionPolicy{Plans: keep, Deployments: keep}
			for range 16 {
				w.deploy(w.pruneAndCompare(policy), policy)
				if rapid.Bool().Draw(t, "planned") {
					w.addPlan()
				}
				time.Sleep(rapid.SampledFrom([]time.Duration{0, 25 * time.Minute, 2 * time.Hour}).Draw(t, "pause"))
			}
			w.pruneAndCompare(policy)
		})
	})
}

func TestPruningKeepsWhatTheWaitsAreWorkedOutFrom(t *testing.T) {
	if store.RepairMemory < backOffMemory || firstBackOff<<(store.RecoveryMemory-1) < maxRecoveryBackOff {
		t.Error("the store forgets attempts that still count")
	}
}

func TestRetainGoesOnUntilItIsStopped(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := &Control{store: sqlite(t), log: zap.NewNop()}
		d, err := c.store.SaveDomain(t.Context(), &store.Domain{Name: "plant"}, store.Domain{Network: &model.Network{}})
		must(t, err)
		// The bubble fails the test if this outlives its context.
		go c.Retain(t.Context(), store.RetentionPolicy{Plans: store.Keep{Count: 2}})
		for round := range store.PlanID(2) {
			synctest.Wait()
			for range 5 {
				_, err := c.store.AddPlan(t.Context(), d, &model.Plan{})
				must(t, err)
			}
			time.Sleep(retentionInterval)
			synctest.Wait()
			plans, err := c.Plans(t.Context(), "plant", store.Page{Limit: 9})
			must(t, err)
			equal(t, len(plans), 2)
			equal(t, plans[0].ID, 5*(round+1))
		}
	})
}
