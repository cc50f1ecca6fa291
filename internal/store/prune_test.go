package store

import (
	"errors"
	"sync"
	"testing"
	"time"

	"cncd/internal/model"
)

// The property that pruning changes no answer is tested in package control.

func TestSift(t *testing.T) {
	at := time.Now()
	active := func(cause Cause, plan PlanID, age time.Duration) Deployment {
		return Deployment{Cause: cause, Plan: plan, Created: at.Add(-age), Terms: Terms{Addresses: map[string]string{"sw1": "a:1"}},
			Outcome: model.Outcome{State: model.DeploymentActive, Switches: []model.SwitchResult{{Name: "sw1", State: model.SwitchRunning}}}}
	}
	numbered := func(oldestFirst ...Deployment) []Deployment {
		all := make([]Deployment, len(oldestFirst))
		for i, d := range oldestFirst {
			d.ID = DeploymentID(i + 1)
			all[len(all)-1-i] = d
		}
		return all
	}
	const day = 24 * time.Hour
	five := numbered(active(CauseUNI, 1, 5*day), active(CauseUNI, 2, 4*day), active(CauseUNI, 3, 3*day), active(CauseUNI, 4, 2*day), active(CauseUNI, 4, day))
	for keep, want := range map[Keep][]DeploymentID{
		{}: nil, {Count: 4}: {1}, {Age: 4 * day}: {1}, {Count: 9, Age: 3 * day}: {1, 2}, {Count: 3, Age: 9 * day}: {1, 2}, {Age: time.Hour}: {1, 2, 4},
	} {
		_, spare := sift(five, nil, keep, at)
		equal(t, spare, want)
	}

	// Recoveries fail nine times over. A repair then reads the plan back, and the last repair loses the switch.
	ended := func(d Deployment, state model.SwitchState) Deployment {
		d.State, d.Switches[0].State = model.DeploymentFailed, state
		return d
	}
	troubled := []Deployment{active(CauseOperator, 1, day)}
	for range 9 {
		troubled = append(troubled, ended(active(CauseFailure, 2, day), model.SwitchRestored))
	}
	troubled = append(troubled, active(CauseRepair, 1, day), active(CauseRepair, 1, day), active(CauseRepair, 1, day), ended(active(CauseRepair, 1, day), model.SwitchUnknown))
	_, spare := sift(numbered(troubled...), nil, Keep{Count: 1}, at)
	equal(t, spare, []DeploymentID{2, 3, 4, 12})

	// After a year with a repair every ten hours, the three before them stay, the first repair, and the newest.
	year := []Deployment{active(CauseOperator, 1, 368*day), active(CauseOperator, 2, 367*day), active(CauseOperator, 3, 366*day)}
	for age := 365 * day; age > 0; age -= 10 * time.Hour {
		year = append(year, active(CauseRepair, 3, age))
	}
	kept, _ := sift(numbered(year...), nil, Keep{Count: 20}, at)
	equal(t, len(kept), 3+1+20)
}

func TestPruningOnSQLite(t *testing.T) { pruning(t, sqlitePlace(t).open) }

func pruning(t *testing.T, open opener) {
	s := open.must(t)
	pruningTheAudit(t, s)
	pruningBesideDeployments(t, s)
}

func pruningTheAudit(t *testing.T, s *Store) {
	// Entry i is i minutes old, less half a minute.
	const entries = auditBatch + 100
	_, err := s.writer.ExecContext(t.Context(), `WITH RECURSIVE n (i) AS (SELECT CAST(1 AS BIGINT) UNION ALL SELECT i + 1 FROM n WHERE i < $1)
		INSERT INTO audit (id, domain, created_at, record) SELECT i, 'gone', $2 - i * 60000000, '{}' FROM n`, entries, time.Now().Add(30*time.Second).UnixMicro())
	is(t, err, nil)
	for _, c := range []struct {
		age  time.Duration
		want int
	}{{0, 0}, {time.Hour, entries - 60}, {time.Hour, 0}} {
		pruned, err := s.PruneAudit(t.Context(), RetentionPolicy{Audit: c.age})
		is(t, err, nil)
		equal(t, pruned, c.want)
	}
	var oldest int
	is(t, s.reader.QueryRowContext(t.Context(), `SELECT max(id) FROM audit`).Scan(&oldest), nil)
	equal(t, oldest, 60)
}

// pruningBesideDeployments has two pruners race each other, and deployments of plans that are about to go.
func pruningBesideDeployments(t *testing.T, s *Store) {
	ctx := t.Context()
	policy := RetentionPolicy{Plans: Keep{Count: 1}, Deployments: Keep{Count: 1}}
	d, other := save(t, s, &Domain{Name: "plant"}), save(t, s, &Domain{Name: "other"})
	addPlan := func(d *Domain) PlanID {
		p, err := s.AddPlan(ctx, d, &model.Plan{})
		is(t, err, nil)
		return p.ID
	}
	addPlan(other)
	addPlan(other)
	for range pruneBatch + 2 {
		addPlan(d)
	}
	pruned, err := s.Prune(ctx, "plant", policy)
	is(t, err, nil)
	equal(t, pruned, Pruned{Plans: pruneBatch + 1})

	done := make(chan struct{})
	var pruners sync.WaitGroup
	stop := sync.OnceFunc(func() {
		close(done)
		pruners.Wait()
	})
	defer stop()
	for range 2 {
		pruners.Go(func() {
			for {
				select {
				case <-done:
					return
				case <-time.After(2 * time.Millisecond):
				}
				if _, err := s.Prune(ctx, "plant", policy); err != nil {
					t.Error(err)
				}
			}
		})
	}
	for last := DeploymentID(0); last < 8; {
		plan := addPlan(d)
		addPlan(d)
		started, err := s.AddDeployment(ctx, Deployment{Domain: "plant", Plan: plan, Cause: CauseUNI}, d.Network, last)
		if errors.Is(err, ErrNotFound) { // a pruner was first
			continue
		}
		is(t, err, nil)
		last = started.ID
		is(t, s.SetOutcome(ctx, "plant", last, model.Outcome{State: model.DeploymentActive}), nil)
		_, err = s.writer.ExecContext(ctx, `UPDATE deployments SET audited = 2 WHERE id > 1`)
		is(t, err, nil)
	}
	stop()
	_, err = s.Prune(ctx, "plant", policy)
	is(t, err, nil)
	deployments, err := s.Deployments(ctx, "plant", Page{Limit: 99})
	is(t, err, nil)
	plans, err := s.Plans(ctx, "plant", Page{Limit: 99})
	is(t, err, nil)
	others, err := s.Plans(ctx, "other", Page{Limit: 99})
	is(t, err, nil)
	// These are the deployed one, the one before, and the first, which the audit trail has yet to see.
	equal(t, []int{len(deployments), len(plans), len(others)}, []int{3, 4, 2})
	_, err = s.Prune(ctx, "absent", policy)
	is(t, err, ErrNotFound)
}
