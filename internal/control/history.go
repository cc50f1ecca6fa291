package control

import (
	"context"
	"slices"

	"cncd/internal/model"
	"cncd/internal/store"
)

// history has the deployments that decide what a domain's switches hold, the
// newest first, as [store.Store.SinceActive] lists them.
type history []store.Deployment

func (c *Control) history(ctx context.Context, domain string) (history, error) {
	return c.store.SinceActive(ctx, domain)
}

// deployed returns the deployment of the deployed plan. It is zero if there is none.
func (h history) deployed() store.Deployment {
	if last := len(h) - 1; last >= 0 && h[last].Decides() {
		return h[last]
	}
	return store.Deployment{}
}

func (h history) last() store.DeploymentID {
	if len(h) == 0 {
		return 0
	}
	return h[0].ID
}

func (h history) idle() bool { return len(h) == 0 || h[0].State.Ended() }

func (h history) requireIdle() error {
	if !h.idle() {
		return store.Errorf(ErrBusy, "deployment %d of domain %q is under way: wait for it to end", h[0].ID, h[0].Domain)
	}
	return nil
}

// result returns a switch's part in a deployment. One that had the switch's
// name at another address was another switch.
func result(d *store.Deployment, sw *model.Switch) (model.SwitchResult, bool) {
	if address, ok := d.Addresses[sw.Name]; ok && address == store.Site(sw.Address) {
		if i := slices.IndexFunc(d.Switches, func(r model.SwitchResult) bool { return r.Name == sw.Name }); i >= 0 {
			return d.Switches[i], true
		}
	}
	return model.SwitchResult{}, false
}

// plan returns a stored plan, or an empty one for the id zero.
func (c *Control) plan(ctx context.Context, domain string, id store.PlanID) (*store.Snapshot, error) {
	if id == 0 {
		return &store.Snapshot{Network: &model.Network{}, Plan: &model.Plan{Version: model.Version}}, nil
	}
	return c.store.Plan(ctx, domain, id)
}

// plans lists those that may have left something on the switches. The first is the
// deployed one, or zero.
func (h history) plans() []store.PlanID {
	ids := []store.PlanID{h.deployed().Plan}
	for _, id := range h.deployed().Lingering {
		if id != 0 && !slices.Contains(ids, id) {
			ids = append(ids, id)
		}
	}
	for _, d := range slices.Backward(h) {
		if d.State.Ended() && !slices.Contains(ids, d.Plan) && slices.ContainsFunc(d.Switches, store.MayHaveChanged) {
			ids = append(ids, d.Plan)
		}
	}
	return ids
}

// previousPlans returns [history.plans], with an empty one for zero.
func (c *Control) previousPlans(ctx context.Context, domain string, h history) ([]*model.Plan, error) {
	ids := h.plans()
	if len(ids) == 1 && ids[0] == 0 {
		return nil, nil
	}
	plans := make([]*model.Plan, len(ids))
	for i, id := range ids {
		snapshot, err := c.plan(ctx, domain, id)
		if err != nil {
			return nil, err
		}
		plans[i] = snapshot.Plan
	}
	return plans, nil
}
