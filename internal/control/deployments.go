package control

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"cncd/internal/model"
	"cncd/internal/rollout"
	"cncd/internal/store"
	"cncd/internal/verify"
)

// Order asks for a deployment.
type Order struct {
	// Plan may be zero in a rollback, for the plan that was active before the deployed one.
	Plan store.PlanID
	// Rollback also admits the current requests around the plan, once it is active.
	Rollback bool
	Force    bool
	// By names the token that asks.
	By string
	// cause is set where the daemon asks.
	cause store.Cause
}

// proposal is an order that has been looked into.
type proposal struct {
	store.Deployment
	history history
	job     rollout.Job
	// objections are the reasons not to start it.
	objections []error
}

// Deploy records a deployment of a stored plan, which then runs in the background.
func (c *Control) Deploy(ctx context.Context, domain string, order Order) (store.Deployment, error) {
	p, err := c.propose(ctx, domain, order)
	if err != nil {
		return store.Deployment{}, err
	} else if len(p.objections) > 0 {
		return store.Deployment{}, errors.Join(p.objections...)
	}
	return c.enqueue(ctx, p.Deployment, p.job.Network, p.history)
}

func (c *Control) enqueue(ctx context.Context, d store.Deployment, network *model.Network, h history) (store.Deployment, error) {
	d, err := c.store.AddDeployment(ctx, d, network, h.last())
	if err == nil {
		c.wake(topicDeployments)
		c.wake(topicChanges)
	}
	return d, err
}

// Preview is what a deployment would do.
type Preview struct {
	// Against is the deployed plan, or zero.
	Plan, Against store.PlanID
	Diff          model.Diff
	Refused       []string
	// Problems say why the deployment would not be started.
	Problems []string
	Switches []model.SwitchPreview
}

// DryRun reads the switches and says what [Control.Deploy] would change.
func (c *Control) DryRun(ctx context.Context, domain string, order Order) (Preview, error) {
	p, err := c.propose(ctx, domain, order)
	if err != nil {
		return Preview{}, err
	}
	var deployed *model.Plan
	if len(p.job.Previous) > 0 {
		deployed = p.job.Previous[0]
	}
	preview := Preview{
		Plan: p.Plan, Against: p.history.deployed().Plan, Diff: model.Compare(deployed, p.job.Plan),
		Refused: p.Refused,
	}
	if err := c.carryInto(ctx, domain, &p.job, time.Now()); err != nil {
		return Preview{}, err
	}
	preview.Switches = c.deployer.DryRun(ctx, p.job)
	for _, objection := range p.objections {
		preview.Problems = append(preview.Problems, objection.Error())
	}
	return preview, ctx.Err()
}

// Deployment returns one deployment.
func (c *Control) Deployment(ctx context.Context, domain string, id store.DeploymentID) (store.Deployment, error) {
	return c.store.Deployment(ctx, domain, id)
}

// Deployments lists a domain's deployments, the newest first.
func (c *Control) Deployments(ctx context.Context, domain string, page store.Page) ([]store.Deployment, error) {
	return c.store.Deployments(ctx, domain, page)
}

func (c *Control) propose(ctx context.Context, domain string, order Order) (p proposal, err error) {
	network, err := c.store.Network(ctx, domain)
	if err != nil {
		return p, err
	}
	if p.history, err = c.history(ctx, domain); err != nil {
		return p, err
	} else if err := p.history.requireIdle(); err != nil {
		return p, err
	}
	p.Deployment = store.Deployment{Domain: domain, Plan: order.Plan, Cause: cmp.Or(order.cause, store.CauseOperator), Terms: store.Terms{By: order.By, Force: order.Force}}
	if order.Rollback {
		p.Cause = store.CauseRollback
	}
	if p.Plan == 0 {
		if p.Plan, err = c.store.PlanBefore(ctx, domain, p.history.deployed().Plan); err != nil {
			return p, err
		} else if p.Plan == 0 {
			return p, store.Errorf(ErrConflict, "domain %q has no earlier deployed plan to go back to", domain)
		}
	}
	if p.job, err = c.job(ctx, &p.Deployment, network, p.history); errors.Is(err, ErrNotFound) {
		return p, model.Problems{{Field: "plan", Message: err.Error()}}
	} else if err != nil {
		return p, err
	}
	// A promise made for other cabling is no promise.
	if err = network.Validate().Err(); err == nil {
		err = verify.Plan(network, p.job.Plan)
	}
	if err != nil {
		return p, store.Errorf(ErrOutdated, "plan %d does not hold in the domain's current network, so make a new plan: %v", p.Plan, err)
	}
	if err := c.account(ctx, &p.Deployment, network, p.job.Plan, p.history); err != nil {
		return p, err
	}
	checks := []error{c.store.CheckClaims(ctx, domain, network.Switches)}
	if !order.Force && !order.Rollback {
		checks = append(checks, c.checkLosses(ctx, &p))
	}
	for _, err := range checks {
		if errors.Is(err, ErrClaimed) || errors.Is(err, ErrConflict) {
			p.objections = append(p.objections, err)
		} else if err != nil {
			return p, err
		}
	}
	return p, nil
}

// job puts the streams of a deployment's plan into a network that has none.
func (c *Control) job(ctx context.Context, d *store.Deployment, network *model.Network, h history) (rollout.Job, error) {
	snapshot, err := c.plan(ctx, d.Domain, d.Plan)
	if err != nil {
		return rollout.Job{}, err
	}
	network.Streams = snapshot.Network.Streams
	previous, err := c.previousPlans(ctx, d.Domain, h)
	return rollout.Job{Network: network, Plan: snapshot.Plan, Previous: previous, Force: d.Force, Only: d.Only}, err
}

// checkLosses objects to a plan that stops a stream which runs and is still
// requested, unless a failure has hit it or a stream of rank 0 has taken its place.
func (c *Control) checkLosses(ctx context.Context, p *proposal) error {
	if len(p.job.Previous) == 0 {
		return nil
	}
	t, err := p.job.Network.Topology()
	if err != nil {
		return err
	}
	deployed, losses := p.job.Previous[0], ""
	for _, name := range p.Refused {
		was, is := deployed.Stream(name), p.job.Plan.Stream(name)
		if was == nil || !was.Admitted || severed(t, was) || displaced(was, is, p.job.Network, t, deployed) {
			continue
		}
		if _, _, err := c.store.Stream(ctx, p.Domain, name); errors.Is(err, ErrNotFound) {
			continue
		} else if err != nil {
			return err
		}
		losses += fmt.Sprintf("\n  %s: %s", name, is.Reason.Message)
	}
	if losses == "" {
		return nil
	}
	return store.Errorf(ErrConflict, "plan %d refuses streams that are running, and would stop them:%s\nCorrect or remove their requests, or force the deployment", p.Plan, losses)
}

// displaced reports whether a stream lost its place to one of rank 0. When it
// has been tried again since, its refusal only names that stream.
func displaced(was, is *model.StreamPlan, network *model.Network, t *model.Topology, deployed *model.Plan) bool {
	return is.Reason.Code == model.CodeDisplaced || was.Request == is.Request && slices.ContainsFunc(network.Streams, func(s model.Stream) bool {
		if !s.IsUrgent() || !slices.Contains(is.Reason.BlockedBy, s.Name) {
			return false
		}
		before := deployed.Stream(s.Name)
		return before == nil || !before.Admitted || t.Hits(before)
	})
}

// readmit admits a domain's current requests around a plan that is running again.
func (c *Control) readmit(ctx context.Context, name string, running *model.Plan) error {
	return c.edit(ctx, name, func(d *domain) error {
		options := d.keep()
		options.Keep = admittedOf(running)
		return d.admit(ctx, c.store, d.stored.Network, options)
	})
}
