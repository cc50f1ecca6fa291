package control

import (
	"context"
	"errors"
	"maps"
	"slices"
	"time"

	"go.uber.org/zap"

	"cncd/internal/model"
	"cncd/internal/planning"
	"cncd/internal/rollout"
	"cncd/internal/store"
)

// recoverAll deploys routes round failures, and streams that can come back, where the
// domain's policy says so. All that it goes by is in the store.
func (c *Control) recoverAll(ctx context.Context) {
	blocked := map[string]position{}
	for ctx.Err() == nil {
		domains, _ := c.store.Revisions(ctx) // The dispatcher logs that the database is away.
		for name, at := range domains {
			if !c.replica.Owns(name) {
				continue
			}
			if err := c.recover(ctx, name, at, blocked); err != nil && ctx.Err() == nil && !errors.Is(err, ErrBusy) && !errors.Is(err, ErrNotFound) {
				c.log.Error("cannot deploy routes round failures", zap.String("domain", name), zap.Error(err))
			}
		}
		select {
		case <-ctx.Done():
		case <-c.alarms[topicFailures]:
		case <-time.After(sweepInterval):
		}
	}
}

// recover starts a deployment if the deployed plan was made for other marks than today's.
// After an objection it does nothing until the domain or its deployments change.
func (c *Control) recover(ctx context.Context, domain string, revision store.Revision, blocked map[string]position) (err error) {
	if network, err := c.store.Network(ctx, domain); err != nil || network.Policy.Failure != model.ApprovalDeploy {
		return err
	}
	f, err := c.fleet(ctx, domain)
	deployed := f.history.deployed()
	if err != nil || !f.history.idle() || deployed.Plan == 0 || len(f.failures) == 0 && !deployed.Degraded {
		return err
	}
	at := position{revision, f.history.last()}
	if blocked[domain] == at {
		return nil
	}
	defer func() {
		if errors.Is(err, ErrConflict) || errors.Is(err, ErrClaimed) {
			blocked[domain] = at
		}
	}()
	network, err := c.remarked(ctx, f)
	if err != nil || network == nil {
		return err
	}
	d := store.Deployment{Domain: domain, Cause: store.CauseFailure}
	last, wait, err := c.attempts(ctx, f, network)
	if err != nil || last != nil && time.Since(last.Ended) < wait {
		return err
	}
	var next *store.Snapshot
	if last != nil {
		next, err = c.plan(ctx, domain, last.Plan)
	} else {
		next, err = c.rerouted(ctx, deployed, network)
	}
	if err != nil {
		return err
	}
	d.Plan = next.ID
	if err := c.account(ctx, &d, network, next.Plan, f.history); err != nil {
		return err
	}
	job := rollout.Job{Network: next.Network, Plan: next.Plan}
	if job.Previous, err = c.previousPlans(ctx, domain, f.history); err != nil {
		return err
	} else if err := c.checkLosses(ctx, &proposal{Deployment: d, job: job}); err != nil {
		return err
	}
	_, err = c.enqueue(ctx, d, network, f.history)
	return err
}

// remarked returns the deployed network with today's marks, or nil if it has them.
// A part that has left the document keeps its mark.
func (c *Control) remarked(ctx context.Context, f fleet) (*model.Network, error) {
	network, err := c.asDeployed(ctx, f)
	if err != nil {
		return nil, err
	}
	then, err := layoutOf(network)
	if err != nil {
		return nil, err
	}
	now, err := layoutOf(f.network)
	if err != nil {
		return nil, err
	}
	marks, changed := then.marks(), false
	for part, down := range now.marks() {
		if was, ok := marks[part]; ok && was != down {
			marks[part], changed = down, true
		}
	}
	if !changed {
		return nil, nil
	}
	return then.marked(marks), nil
}

// attempts returns the last deployment that failed to recover under a network's marks,
// and how long the next must wait.
func (c *Control) attempts(ctx context.Context, f fleet, network *model.Network) (last *store.Deployment, wait time.Duration, _ error) {
	for i := range f.history {
		d := &f.history[i]
		if d.Cause != store.CauseFailure || d.Decides() {
			continue
		}
		if last != nil && d.Plan != last.Plan {
			break
		} else if last == nil {
			tried, _, err := c.store.Work(ctx, f.domain, d.ID)
			if err != nil || !sameMarks(tried, network) {
				return nil, 0, err
			}
			last = d
		}
		wait = min(max(2*wait, firstBackOff), maxRecoveryBackOff)
	}
	return last, wait, nil
}

// maxRecoveryBackOff is short, since streams are interrupted meanwhile.
const maxRecoveryBackOff = time.Minute

func sameMarks(a, b *model.Network) bool {
	return slices.EqualFunc(a.Links, b.Links, func(x, y model.Link) bool { return x.Down == y.Down }) &&
		slices.EqualFunc(a.Switches, b.Switches, func(x, y model.Switch) bool { return x.Down == y.Down })
}

// lastRun returns a deployment's plan, and its answers with each stream that failures
// have stopped as it last ran.
func (c *Control) lastRun(ctx context.Context, domain string, d store.Deployment) (*store.Snapshot, []model.StreamPlan, error) {
	snapshot, err := c.plan(ctx, domain, d.Plan)
	if err != nil {
		return nil, nil, err
	}
	ran := slices.Clone(snapshot.Plan.Streams)
	for _, id := range slices.Compact(slices.Sorted(maps.Values(d.Stopped))) {
		earlier, err := c.plan(ctx, domain, id)
		if err != nil {
			return nil, nil, err
		}
		model.Pair(ran, earlier.Plan.Streams, streamName, func(is, was *model.StreamPlan) {
			if d.Stopped[is.Name] == id && was.Admitted && was.Request == is.Request {
				*is = *was
			}
		})
	}
	return snapshot, ran, nil
}

// rerouted stores the deployed plan as it must be under a network's marks. It starts no
// stream that has not run, and none whose talker would have to send in another way.
func (c *Control) rerouted(ctx context.Context, deployed store.Deployment, bare *model.Network) (*store.Snapshot, error) {
	snapshot, ran, err := c.lastRun(ctx, deployed.Domain, deployed)
	if err != nil {
		return nil, err
	}
	// Streams are put back in order, and those that run come first.
	network := *bare
	network.Streams = slices.Clone(snapshot.Network.Streams)
	slices.SortStableFunc(network.Streams, func(a, b model.Stream) int {
		return int(min(deployed.Stopped[a.Name], 1) - min(deployed.Stopped[b.Name], 1))
	})
	// The planner leaves a refusal with this code alone.
	hold := func(s *model.StreamPlan, why string) {
		*s = model.StreamPlan{Name: s.Name, Request: s.Request, Reason: &model.Refusal{Code: model.CodeLatencyChanged, Message: why}}
	}
	for i := range ran {
		if s := &ran[i]; !s.Admitted {
			hold(s, s.Reason.Message)
		}
	}
	for {
		plan, err := new(planning.Planner).Plan(ctx, &network, planning.Options{Keep: &model.Plan{Version: model.Version, Streams: slices.Clone(ran)}})
		if err != nil {
			return nil, err
		}
		settled := true
		model.Pair(ran, plan.Streams, streamName, func(was, is *model.StreamPlan) {
			if was.Admitted && is.Admitted && !sendsAlike(was, is) {
				settled = false
				hold(was, "its talker must send in another way for the new route, so it waits for an operator's deployment")
			}
		})
		if settled {
			return c.store.AddRecoveryPlan(ctx, deployed.Domain, &network, plan)
		}
	}
}

// sendsAlike reports whether a talker that follows one answer does no harm under the other.
func sendsAlike(a, b *model.StreamPlan) bool {
	return a.VLAN == b.VLAN && a.Destination == b.Destination && a.Priority == b.Priority &&
		(!b.Guaranteed() || a.Offset == b.Offset && a.Period == b.Period)
}

// account notes in a new deployment what its plan refuses, and what failures leave undone.
func (c *Control) account(ctx context.Context, d *store.Deployment, network *model.Network, plan *model.Plan, h history) error {
	for i := range plan.Streams {
		if s := &plan.Streams[i]; !s.Admitted {
			d.Refused = append(d.Refused, s.Name)
		}
	}
	for i := range network.Switches {
		if s := &network.Switches[i]; s.Down {
			d.Skipped = append(d.Skipped, s.Name)
		}
	}
	deployed := h.deployed()
	if slices.ContainsFunc(d.Skipped, func(name string) bool { return !slices.Contains(deployed.Skipped, name) }) {
		d.Lingering = h.plans()
	} else if len(d.Skipped) > 0 {
		d.Lingering = deployed.Lingering
	}
	d.Degraded = len(d.Skipped) > 0 || slices.ContainsFunc(network.Links, func(l model.Link) bool { return l.Down })
	if len(d.Refused) == 0 || !d.Degraded && d.Cause != store.CauseFailure {
		return nil
	}
	before, err := c.plan(ctx, d.Domain, deployed.Plan)
	if err != nil {
		return err
	}
	d.Stopped = map[string]store.PlanID{}
	model.Pair(before.Plan.Streams, plan.Streams, streamName, func(was, is *model.StreamPlan) {
		switch {
		case is.Admitted || was.Request != is.Request:
		case was.Admitted:
			d.Stopped[is.Name] = deployed.Plan
		case deployed.Stopped[is.Name] != 0:
			d.Stopped[is.Name] = deployed.Stopped[is.Name]
		}
	})
	return nil
}

// follow gives the admissions the routes that a recovery has put on the switches.
func (c *Control) follow(ctx context.Context, name string, before, running *model.Plan) error {
	var moved []model.StreamPlan
	model.Pair(before.Streams, running.Streams, streamName, func(was, is *model.StreamPlan) {
		if is.Admitted && !was.Equal(is) {
			moved = append(moved, *is)
		}
	})
	if len(moved) == 0 {
		return nil
	}
	return c.edit(ctx, name, func(d *domain) error {
		plan, err := d.planNear(ctx, d.stored.Network, moved, admittedOf(running))
		if err != nil {
			return err
		}
		return d.saveFailures(ctx, c.store, d.stored.Network, plan, d.stored.Failures)
	})
}

func admittedOf(plan *model.Plan) *model.Plan {
	return &model.Plan{Version: model.Version, Streams: slices.DeleteFunc(slices.Clone(plan.Streams), func(s model.StreamPlan) bool { return !s.Admitted })}
}
