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
		_, spare := sift(five, keep, at)
		equal(t, spare, want)
	}

	// After a year with a repair every ten minutes, the three before them stay, the first repair, and the newest.
	year := []Deployment{active(CauseOperator, 1, 368*day), active(CauseOperator, 2, 367*day), active(CauseOperator, 3, 366*day)}
	for age := 365 * day; age > 0; age -= 10 * time.Minute {
		year = append(year, active(CauseRepair, 3, age))
	}
	kept, _ := sift(numbered(year...), Keep{Count: 20}, at)
	equal(t, len(kept), 3+1+20)
}

func TestPruningBesideDeploymentsOnSQLite(t *testing.T) {
	pruningBesideDeployments(t, sqlitePlace(t).open)
}

// pruningBesideDeployments has two pruners race each other, and deployments of plans that are about to go.
func pruningBesideDeployments(t *testing.T, open opener) {
	s, ctx := open.must(t), t.Context()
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
	for last := DeploymentID(0); last < 15; {
		plan := addPlan(d)
		addPlan(d)
		started, err := s.AddDeployment(ctx, Deployment{Domain: "plant", Plan: plan, Cause: CauseUNI}, d.Network, last)
		if errors.Is(err, ErrNotFound) { // a pruner was first
			continue
		}
		is(t, err, nil)
		last = started.ID
		is(t, s.SetOutcome(ctx, "plant", last, model.Outcome{State: model.DeploymentActive}), nil)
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
	equal(t, []int{len(deployments), len(plans), len(others)}, []int{2, 3, 2})
	_, err = s.Prune(ctx, "absent", policy)
	is(t, err, ErrNotFound)
}
