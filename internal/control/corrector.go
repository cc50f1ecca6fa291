package control

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"go.uber.org/zap"

	"cncd/internal/drift"
	"cncd/internal/model"
	"cncd/internal/rollout"
	"cncd/internal/store"
	"cncd/internal/verify"
)

const (
	// busyPause is how long a correction waits before it asks for a domain again.
	busyPause = 100 * time.Millisecond
	// startGrace is how long after their start corrected lists are read back.
	startGrace = 50 * model.Millisecond
	// After a failure, a system waits firstRetry, doubled each time up to maxRetry.
	firstRetry = time.Second
	maxRetry   = time.Minute
)

// correctAll attends to the legacy systems that are due, one of each domain at a time.
func (c *Control) correctAll(ctx context.Context) {
	var busy sync.Map
	for ctx.Err() == nil {
		due, _ := c.store.DueSystems(ctx) // The dispatcher logs that the database is away.
		due = slices.DeleteFunc(due, func(d store.DueSystem) bool { return !c.replica.Owns(d.Domain) })
		wait := watchInterval
		for _, d := range due {
			if left := time.Until(d.Due); left > 0 {
				wait = min(wait, left)
			} else if _, taken := busy.LoadOrStore(d.Domain, true); !taken {
				c.workers.Go(func() {
					if err := c.attend(d.Domain, d.Name); errors.Is(err, ErrBusy) {
						pause(ctx, busyPause)
					} else if err != nil && ctx.Err() == nil {
						c.log.Warn("cannot correct a legacy system", zap.String("domain", d.Domain), zap.String("legacy_system", d.Name), zap.Error(err))
						pause(ctx, firstRetry)
					}
					busy.Delete(d.Domain)
					c.wakeHere(topicCorrections)
				})
			}
		}
		select {
		case <-ctx.Done():
		case <-c.alarms[topicCorrections]:
		case <-time.After(wait):
		}
	}
}

// workFrom is when the system's switches next need something, or zero.
func (s *system) workFrom(st *store.Steering, timing rollout.Timing) time.Time {
	var from time.Time
	switch origin := st.Loop.Correction.Origin - timing.Offset; {
	case s.grid == nil:
		return time.Time{}
	case st.Last.State == store.CorrectionPending:
		return st.Last.Created
	case st.Unconfirmed:
		from = time.Unix(0, int64(origin+startGrace))
	case !st.Wanted && st.Fault.Message == "":
		return time.Time{}
	case st.InForce.ID != 0:
		from = time.Unix(0, int64(origin+s.CorrectionInterval-timing.Lead))
	}
	// A system's place in the queue is by its last turn, so none shuts another out.
	return slices.MaxFunc([]time.Time{from, st.Retry, st.Last.Created, time.Unix(1, 0)}, time.Time.Compare)
}

// due is when the system next needs attention, or zero.
func (s *system) due(st *store.Steering, timing rollout.Timing) time.Time {
	times := []time.Time{s.workFrom(st, timing), s.lockEnds(st)}
	if st.Latest.ID != 0 && !st.Holdover {
		times = append(times, s.silentFrom(st))
	}
	if times = slices.DeleteFunc(times, time.Time.IsZero); len(times) == 0 {
		return time.Time{}
	}
	return slices.MinFunc(times, time.Time.Compare)
}

// attend takes a system's next step. Deployments and repairs go first.
func (c *Control) attend(domain, name string) error {
	// A shutdown lets the step finish.
	owned, err := c.replica.Begin(domain)
	if err != nil {
		return err
	}
	defer c.wakeHere(topicDeployments)
	defer owned.End()
	v, err := c.legacyView(owned, domain)
	if err != nil {
		return err
	} else if err := v.fleet.history.requireIdle(); err != nil {
		return err
	}
	s := v.system(name)
	if s == nil {
		return c.store.Steer(owned, domain, name, func(st *store.Steering) { st.Wanted, st.Due = false, time.Time{} })
	}
	var step correctionStep
	if err := c.steer(owned, v, s, func(st *store.Steering) { step = s.nextStep(st, c.timing(v, st)) }); err != nil || step.kind == stepNone {
		return err
	}
	outcome, err := c.carryOut(owned, v, s, step)
	if err != nil {
		return err
	}
	if step.kind != stepConfirm {
		c.count.corrections.WithLabelValues(domain, name, resultLabel(outcome.State == model.DeploymentActive, "made", "failed")).Inc()
	}
	return c.steer(owned, v, s, func(st *store.Steering) { step.conclude(st, outcome, ptpTime(time.Now(), c.timing(v, st))) })
}

type stepKind int

const (
	stepNone stepKind = iota
	// stepSend commits a new correction, and does not wait for its start.
	stepSend
	// stepResume finishes a correction that a dead daemon was sending.
	stepResume
	// stepConfirm reads back the lists in force, and puts them where they are missing.
	stepConfirm
)

type correctionStep struct {
	kind     stepKind
	from, to model.Correction
}

// nextStep decides by the latest report alone, so reports that came in between cost nothing.
func (s *system) nextStep(st *store.Steering, timing rollout.Timing) correctionStep {
	now := time.Now().UTC()
	if st.Latest.ID != 0 && !now.Before(s.silentFrom(st)) {
		st.Holdover, st.Wanted = true, false
	}
	st.Loop.Within = s.within(st, now)
	step := correctionStep{from: st.Loop.Correction, to: st.Loop.Correction}
	switch from := s.workFrom(st, timing); {
	case from.IsZero() || now.Before(from):
	case st.Last.State == store.CorrectionPending:
		step.kind, step.to, st.Loop.Within = stepResume, st.Last.Correction, false
	case st.Unconfirmed, !st.Wanted: // With no correction to try again, only a reading can end a fault.
		step.kind = stepConfirm
	default:
		loop := st.Loop
		loop.Heard, st.Wanted = st.Latest.Before, false
		if next, needed := loop.Steer(s.grid, measurement(st.Latest), s.earliest(timing)); needed {
			step.kind, step.to = stepSend, next
			st.Last = store.Correction{ID: st.Last.ID + 1, Correction: next, State: store.CorrectionPending, Created: now}
		}
		// By now it may be too late for anything but a jump in phase.
		st.Loop.Within = st.Loop.Within && loop.Within
	}
	return step
}

// carryOut proves a step's lists and gives them to the system's ports.
func (c *Control) carryOut(owned *store.Work, v *legacyView, s *system, step correctionStep) (model.Outcome, error) {
	from, fromErr := resize(v.topology, v.nominal, step.from)
	to, toErr := resize(v.topology, v.nominal, step.to)
	err := errors.Join(fromErr, toErr)
	if err == nil {
		err = verify.Plan(v.network, to)
	}
	if err != nil {
		return model.Outcome{State: model.DeploymentFailed, Message: "the resized plan does not hold: " + err.Error()}, nil //nolint:nilerr // The outcome has it.
	}
	job := rollout.Job{
		Network: v.reachable(), Plan: listsOf(to, s.Name), Previous: []*model.Plan{listsOf(from, s.Name)},
		ListsOnly: true, Transient: true,
		Only: slices.DeleteFunc(slices.Clone(s.grid.Switches), func(name string) bool { return v.network.Switch(name) == nil }),
	}
	if step.kind == stepSend {
		job.Start = step.to.Origin
	}
	return c.deploy(owned, job)
}

// resize is [drift.Resize] for a correction that may be zero.
func resize(t *model.Topology, nominal *model.Plan, c model.Correction) (*model.Plan, error) {
	if c.Unit == 0 {
		return nominal, nil
	}
	return drift.Resize(t, nominal, c)
}

// listsOf returns a plan that has nothing but one system's lists and stream gates.
func listsOf(plan *model.Plan, system string) *model.Plan {
	lists := slices.DeleteFunc(slices.Clone(plan.Ports), func(l model.GateList) bool { return l.System != system })
	own := &model.Plan{Version: plan.Version, Ports: lists}
	for i := range plan.Switches {
		if gated := drift.Gated(&plan.Switches[i], system); len(gated) > 0 {
			own.Switches = append(own.Switches, model.SwitchPlan{Node: plan.Switches[i].Node, Policing: &model.Policing{Filters: gated}})
		}
	}
	return own
}

// reachable returns the network as deployed, with the switches marked down that have failed since.
func (v *legacyView) reachable() *model.Network {
	network := *v.network
	network.Switches = slices.Clone(network.Switches)
	for i := range network.Switches {
		if now := v.fleet.network.Switch(network.Switches[i].Name); now != nil && now.Down {
			network.Switches[i].Down = true
		}
	}
	return &network
}

// conclude records how a step ended, at a PTP time.
func (step correctionStep) conclude(st *store.Steering, outcome model.Outcome, now model.Duration) {
	if outcome.State != model.DeploymentActive {
		if step.kind != stepConfirm {
			st.Last.State, st.Last.Message, st.Wanted = store.CorrectionFailed, outcome.Message, st.Excess.Message == ""
		}
		if step.kind != stepSend || slices.ContainsFunc(outcome.Switches, func(r model.SwitchResult) bool { return r.State == model.SwitchUnknown }) {
			// The lists in force are in doubt until they are read back again.
			if st.Unconfirmed = true; st.InForce.ID != 0 {
				st.InForce.State = store.CorrectionFailed
			}
		}
		st.Loop.Within, st.Since = false, now
		st.Fault = store.Alarm{Message: "its lists could not be corrected: " + outcome.Message, Since: cmp.Or(st.Fault.Since, time.Now().UTC())}
		st.Retry = time.Now().UTC().Add(min(firstRetry<<min(st.Failures, 10), maxRetry))
		st.Failures++
		return
	}
	if step.kind != stepConfirm {
		st.Loop.Correction, st.InForce = step.to, st.Last
	}
	st.Unconfirmed, st.Since = step.kind == stepSend, now
	st.Fault, st.Failures, st.Retry = store.Alarm{}, 0, time.Time{}
	settle(st, outcome.Switches)
}

// settle gives the correction in force the state that was read back from its switches.
func settle(st *store.Steering, switches []model.SwitchResult) {
	if st.InForce.ID == 0 {
		return
	}
	st.InForce.State = store.CorrectionRunning
	if slices.ContainsFunc(switches, func(r model.SwitchResult) bool { return r.State != model.SwitchRunning }) {
		st.InForce.State = store.CorrectionConfigured
	}
	if st.Last.ID == st.InForce.ID {
		st.Last = st.InForce
	}
}
