package control

import (
	"context"
	"errors"
	"slices"

	"cncd/internal/model"
	"cncd/internal/rollout"
	"cncd/internal/store"
	"cncd/internal/verify"
)

// Deploy records a deployment of a stored plan, which then runs in the background.
func (c *Control) Deploy(ctx context.Context, domain string, plan store.PlanID) (store.Deployment, error) {
	job, err := c.provedJob(ctx, domain, plan)
	if err != nil {
		return store.Deployment{}, err
	}
	switches := make([]model.SwitchResult, len(job.Network.Switches))
	for i, s := range job.Network.Switches {
		switches[i] = model.SwitchResult{Name: s.Name, State: model.SwitchPending}
	}
	d, err := c.store.AddDeployment(ctx, domain, plan, switches)
	if err == nil {
		c.wakeDispatcher()
	}
	return d, err
}

// Deployment returns one deployment.
func (c *Control) Deployment(ctx context.Context, domain string, id store.DeploymentID) (store.Deployment, error) {
	return c.store.Deployment(ctx, domain, id)
}

// Deployments lists a domain's deployments, the newest first.
func (c *Control) Deployments(ctx context.Context, domain string, page store.Page) ([]store.Deployment, error) {
	return c.store.Deployments(ctx, domain, page)
}

// provedJob puts a plan's streams into the domain's current network, and proves
// the plan there. That network says how the switches are reached and cabled
// today, and a promise made for other cabling is no promise.
func (c *Control) provedJob(ctx context.Context, domain string, id store.PlanID) (rollout.Job, error) {
	network, err := c.store.Network(ctx, domain)
	if err != nil {
		return rollout.Job{}, err
	}
	snapshot, err := c.store.Plan(ctx, domain, id)
	if errors.Is(err, store.ErrNotFound) {
		return rollout.Job{}, model.Problems{{Field: "plan", Message: err.Error()}}
	} else if err != nil {
		return rollout.Job{}, err
	}
	network.Streams = snapshot.Network.Streams
	if err = network.Validate().Err(); err == nil {
		err = verify.Plan(network, snapshot.Plan)
	}
	if err != nil {
		return rollout.Job{}, store.Errorf(ErrOutdated, "plan %d does not hold in the domain's current network, so make a new plan: %v", id, err)
	}
	return rollout.Job{Network: network, Plan: snapshot.Plan}, nil
}

// previousPlans returns the plans that may have left something on the switches,
// the last active one first.
func (c *Control) previousPlans(ctx context.Context, domain string) ([]*model.Plan, error) {
	history, err := c.store.SinceActive(ctx, domain)
	if err != nil {
		return nil, err
	}
	var plans []*model.Plan
	seen := map[store.PlanID]bool{}
	for _, d := range slices.Backward(history) {
		if !d.State.Ended() || seen[d.Plan] || !slices.ContainsFunc(d.Switches, mayHaveChanged) {
			continue
		}
		seen[d.Plan] = true
		snapshot, err := c.store.Plan(ctx, domain, d.Plan)
		if err != nil {
			return nil, err
		}
		plans = append(plans, snapshot.Plan)
	}
	return plans, nil
}

// mayHaveChanged is false if the switch is known to be as the deployment found it.
func mayHaveChanged(r model.SwitchResult) bool {
	return r.State != model.SwitchUntouched && r.State != model.SwitchRestored && r.State != model.SwitchFailed
}
