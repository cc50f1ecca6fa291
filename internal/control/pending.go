package control

import (
	"context"
	"fmt"
	"time"

	"cncd/internal/model"
	"cncd/internal/planning"
	"cncd/internal/store"
)

// turnPatience is how long a reader waits for a writer before it does without the writers' plan.
const turnPatience = 2 * time.Second

// Pending is a domain's admissions as a whole plan, which is not stored.
type Pending struct {
	Revision store.Revision
	Network  *model.Network
	Topology *model.Topology
	Plan     *model.Plan
}

// Pending returns the current admissions with their gate lists. It changes nothing.
func (c *Control) Pending(ctx context.Context, name string) (Pending, error) {
	d := c.join(name)
	defer c.leave(name, d)
	select {
	case d.turn <- struct{}{}:
		defer func() { <-d.turn }()
		return d.pending(ctx, c.store)
	case <-time.After(turnPatience):
		return (&domain{stored: &store.Domain{Name: name}}).pending(ctx, c.store)
	case <-ctx.Done():
		return Pending{}, ctx.Err()
	}
}

func (d *domain) pending(ctx context.Context, s *store.Store) (Pending, error) {
	if err := d.refresh(ctx, s); err != nil {
		return Pending{}, err
	}
	if !d.exists() {
		return Pending{}, store.Errorf(ErrNotFound, "there is no domain %q", d.stored.Name)
	}
	if len(d.plan.Ports)+len(d.plan.Switches) == 0 { // only the answers are stored
		whole, err := rebuild(ctx, d.stored.Network, d.plan)
		if err != nil {
			return Pending{}, err
		}
		d.plan = whole
	}
	t, err := d.resolved()
	return Pending{d.stored.Revision, d.stored.Network, t, d.plan}, err
}

// rebuild gives answers their lists and tables again. Refused streams get no new try.
func rebuild(ctx context.Context, network *model.Network, answers *model.Plan) (*model.Plan, error) {
	admitted := *network
	admitted.Streams = nil
	for i := range answers.Streams {
		if answers.Streams[i].Admitted {
			admitted.Streams = append(admitted.Streams, network.Streams[i])
		}
	}
	built, err := new(planning.Planner).Plan(ctx, &admitted, planning.Options{Keep: answers})
	if err != nil {
		return nil, fmt.Errorf("plan: %w", err)
	}
	whole := *built
	whole.Streams = answers.Streams
	return &whole, nil
}

// PendingDiff tells what deploying the admissions would change, and from which plan. That is zero if none is deployed.
func (c *Control) PendingDiff(ctx context.Context, domain string, p Pending) (model.Diff, store.PlanID, error) {
	h, err := c.history(ctx, domain)
	if err != nil {
		return model.Diff{}, 0, err
	}
	against := h.deployed().Plan
	before, err := c.plan(ctx, domain, against)
	if err != nil {
		return model.Diff{}, 0, err
	}
	return model.Compare(before.Plan, p.Plan), against, nil
}
