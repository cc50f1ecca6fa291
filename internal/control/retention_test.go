package control

import (
	"database/sql"
	"flag"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"reflect"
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

// beliefs is all that the daemon works out from a domain's deployments.
type beliefs struct {
	Switches                   []SwitchStatus
	Deployed                   store.Deployment
	Last, FailedForCUCs        store.DeploymentID
	Idle                       bool
	OnSwitches                 []store.PlanID
	RollbackTo, Newest         store.PlanID
	RepairWaits, RecoveryWaits []string
}

// A chronicle gives a store a history, and remembers what pruning takes out of it.
type chronicle struct {
	*rapid.T
	c        *Control
	db       *sql.DB
	policy   store.RetentionPolicy
	networks []*model.Network
	// all has every deployment, the newest first.
	all      []store.Deployment
	lastPlan store.PlanID
}

func (w *chronicle) must(err error) {
	w.Helper()
	if err != nil {
		w.Fatal(err)
	}
}

func (w *chronicle) believed(h history) beliefs {
	f := fleet{domain: "plant", history: h}
	b := beliefs{Deployed: h.deployed(), Last: h.last(), Idle: h.idle(), OnSwitches: h.plans()}
	after := func(last *store.Deployment, wait time.Duration) string {
		if last == nil {
			return "none"
		}
		return fmt.Sprint(last.ID, wait)
	}
	// An operator may yet give the switches either network's addresses and marks.
	for _, network := range w.networks {
		for _, sw := range network.Switches {
			b.Switches, b.RepairWaits = append(b.Switches, f.status(sw)), append(b.RepairWaits, after(h.repairs(&sw, time.Now())))
		}
		last, wait, err := w.c.attempts(w.Context(), f, network)
		w.must(err)
		b.RecoveryWaits = append(b.RecoveryWaits, after(last, wait))
	}
	if i := slices.IndexFunc(h, func(d store.Deployment) bool {
		return d.State != model.DeploymentActive && d.Cause != store.CauseRepair && d.Cause != store.CauseFailure
	}); i >= 0 {
		b.FailedForCUCs = h[i].ID
	}
	return b
}

func (w *chronicle) pruneAndCompare() beliefs {
	ctx, whole := w.Context(), history(w.all)
	// Deployments that the audit trail has not seen would all stay.
	_, err := w.db.ExecContext(ctx, `UPDATE deployments SET audited = 2 WHERE audited < 2`)
	w.must(err)
	_, err = w.c.store.Prune(ctx, "plant", w.policy)
	w.must(err)

	if i := slices.IndexFunc(whole, func(d store.Deployment) bool { return d.Decides() }); i >= 0 {
		whole = whole[:i+1]
	}
	want := w.believed(whole)
	want.Newest = w.lastPlan
	if i := slices.IndexFunc(w.all, func(d store.Deployment) bool {
		return d.State == model.DeploymentActive && d.Plan != 0 && d.Plan != want.Deployed.Plan
	}); i >= 0 {
		want.RollbackTo = w.all[i].Plan
	}

	left, err := w.c.history(ctx, "plant")
	w.must(err)
	got := w.believed(left)
	got.RollbackTo, err = w.c.store.PlanBefore(ctx, "plant", got.Deployed.Plan)
	w.must(err)
	plans, err := w.c.Plans(ctx, "plant", store.Page{Limit: 999})
	w.must(err)
	got.Newest = plans[0].ID
	if !reflect.DeepEqual(want, got) {
		w.Fatalf("-whole +pruned:\n%s", cmp.Diff(want, got))
	}
	for _, id := range slices.Concat(want.OnSwitches, []store.PlanID{want.RollbackTo}, slices.Collect(maps.Values(want.Deployed.Stopped))) {
		if id != 0 && !slices.ContainsFunc(plans, func(p store.PlanSummary) bool { return p.ID == id }) {
			w.Fatalf("plan %d is gone", id)
		}
	}
	return want
}

func (w *chronicle) addPlan() store.PlanID {
	p, err := w.c.store.AddRecoveryPlan(w.Context(), "plant", w.networks[0], &model.Plan{})
	w.must(err)
	w.lastPlan = p.ID
	return p.ID
}

// deploy adds a run of deployments that have one cause and plan, and end alike.
func (w *chronicle) deploy(b beliefs) {
	d := store.Deployment{Domain: "plant", Plan: b.Deployed.Plan, Cause: rapid.SampledFrom([]store.Cause{
		store.CauseUNI, store.CauseRepair, store.CauseFailure, store.CauseRollback, store.CauseRepair,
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
		added, err := w.c.store.AddDeployment(w.Context(), d, network, b.Last+i)
		w.must(err)
		if w.all = slices.Insert(w.all, 0, added); watched && i == 0 {
			w.pruneAndCompare()
		}
		time.Sleep(time.Second)
		w.must(w.c.store.SetOutcome(w.Context(), "plant", added.ID, outcome))
		w.all[0].Outcome, w.all[0].Ended = outcome, time.Now().UTC()
	}
}

func TestPruningChangesNothingThatTheDaemonBelieves(t *testing.T) {
	networks := []*model.Network{
		{Switches: []model.Switch{{Name: "sw1", Address: "127.0.0.1:1"}, {Name: "sw2", Address: "127.0.0.1:2"}}},
		{Switches: []model.Switch{{Name: "sw1", Address: "127.0.0.1:3"}, {Name: "sw2", Address: "127.0.0.1:2", Down: true}}},
	}
	// A history takes a hundred transactions, so there are few unless -rapid.checks asks for more.
	if cases := flag.Lookup("rapid.checks").Value; cases.String() == "100" {
		must(t, cases.Set("6"))
		defer func() { must(t, cases.Set("100")) }()
	}
	root := t.TempDir()
	rapid.Check(t, func(t *rapid.T) {
		rapid.SyncTest(t, func(t *rapid.T) {
			w, dir := &chronicle{T: t, networks: networks}, filepath.Join(root, "state")
			w.must(os.RemoveAll(dir))
			s, err := store.OpenSQLite(t.Context(), dir)
			w.must(err)
			defer s.Close()
			w.db, err = sql.Open("sqlite", filepath.Join(dir, "cncd.db"))
			w.must(err)
			defer w.db.Close()
			_, err = s.SaveDomain(t.Context(), &store.Domain{Name: "plant"}, store.Domain{Network: networks[0]})
			w.must(err)
			keep := rapid.SampledFrom([]store.Keep{{Count: 1}, {Age: time.Nanosecond}, {Count: 2, Age: time.Hour}}).Draw(t, "keep")
			w.c, w.policy = &Control{store: s}, store.RetentionPolicy{Plans: keep, Deployments: keep}
			w.addPlan()
			for range 16 {
				w.deploy(w.pruneAndCompare())
				if rapid.Bool().Draw(t, "planned") {
					w.addPlan()
				}
				time.Sleep(rapid.SampledFrom([]time.Duration{0, 25 * time.Minute, 2 * time.Hour}).Draw(t, "pause"))
			}
			w.pruneAndCompare()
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
