package control

import (
	"context"
	"time"

	"cncd/internal/model"
	"cncd/internal/planning"
	"cncd/internal/store"
)

// Replan asks for a plan from scratch, in which admitted streams may move.
type Replan struct {
	Seed uint64
	// TimeLimit bounds the search. Zero is the planner's default.
	TimeLimit time.Duration
}

// CreatePlan stores the domain's admissions as a plan. Unless replan is nil, it
// first makes new admissions from scratch.
func (c *Control) CreatePlan(ctx context.Context, name string, replan *Replan, when Condition) (plan *store.Snapshot, err error) {
	err = c.edit(ctx, name, func(d *domain) error {
		if err := when.check(d.stored.Revision, name, true); err != nil {
			return err
		}
		options := d.keep()
		if replan != nil {
			options = planning.Options{Seed: replan.Seed, TimeLimit: replan.TimeLimit}
		}
		// Stored answers lack the gate lists, which keeping them builds again.
		if err := d.admit(ctx, c.store, d.stored.Network, options); err != nil {
			return err
		}
		plan, err = c.store.AddPlan(ctx, d.stored, d.plan)
		return err
	})
	return plan, err
}

// Plan returns a stored plan.
func (c *Control) Plan(ctx context.Context, domain string, id store.PlanID) (*store.Snapshot, error) {
	return c.store.Plan(ctx, domain, id)
}

// Plans lists a domain's plans, the newest first.
func (c *Control) Plans(ctx context.Context, domain string, page store.Page) ([]store.PlanSummary, error) {
	return c.store.Plans(ctx, domain, page)
}

// Diff tells what changes when a plan takes over from another, or from the
// deployed one if against is zero. It returns the plan that it compared with,
// which is zero if none is deployed.
func (c *Control) Diff(ctx context.Context, domain string, id, against store.PlanID) (model.Diff, store.PlanID, error) {
	after, err := c.store.Plan(ctx, domain, id)
	if err != nil {
		return model.Diff{}, 0, err
	}
	if against == 0 {
		h, err := c.history(ctx, domain)
		if err != nil {
			return model.Diff{}, 0, err
		}
		if against = h.deployed().Plan; against == 0 {
			return model.Compare(nil, after.Plan), 0, nil
		}
	}
	before, err := c.store.Plan(ctx, domain, against)
	if err != nil {
		return model.Diff{}, 0, err
	}
	return model.Compare(before.Plan, after.Plan), against, nil
}
