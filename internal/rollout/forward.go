package rollout

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"cncd/internal/bridge"
	"cncd/internal/model"
	"cncd/internal/netconf"
)

// stagings is how often a change is staged afresh, with a later base time,
// because the fleet was slower than the lead allowed for.
const stagings = 4

const losesPlan = "it will lose the plan at a restart: "

// advance takes the fleet to the plan. Only the first reading stops with ctx.
func (d *deployment) advance(ctx, wire context.Context) error {
	if err := d.fits(); err != nil {
		return err
	}
	for _, t := range d.targets {
		t.report(model.SwitchPending, "")
	}
	if d.journal.Step == stepSave {
		// The plan won before the restart, and some switches may have saved it.
		d.each(func(t *target) { t.err = t.recheck(wire) })
		return nil
	}
	if err := d.all(func(t *target) error { return t.prepare(ctx) }); err != nil {
		return err
	}
	// Reading takes more round trips than staging and committing will.
	d.pace(time.Since(d.began))
	d.shareClock()
	if err := d.fit(true); err != nil {
		return err
	}
	if interim := model.Interim(d.deployed, d.job.Plan); interim != nil && d.journal.Step != stepPlan {
		if err := d.move(wire, stepInterim, interim); err != nil {
			return err
		}
	}
	if err := d.move(wire, stepPlan, d.job.Plan); err != nil {
		return err
	}
	if err := d.fit(false); err != nil {
		return err
	}
	return d.record(wire, stepSave)
}

// move takes every switch to one plan, and returns once its lists have started.
func (d *deployment) move(ctx context.Context, s step, plan *model.Plan) error {
	err := d.all(func(t *target) error { return t.waitOutPending(ctx, false) })
	for try := 1; err == nil; try++ {
		d.activate(plan)
		for _, t := range d.targets {
			t.base = cmp.Or(d.job.Start, t.base)
		}
		if err = d.all(func(t *target) error { return t.stagePlan(ctx, plan) }); err == nil {
			err = d.record(ctx, s)
		}
		if err == nil && d.job.Start != 0 {
			err = d.checkStart()
			break
		}
		// Committing is given as long as staging took.
		spent := time.Since(d.activation.chosen)
		if err != nil || 2*spent <= d.lead || !slices.ContainsFunc(d.targets, (*target).startsLists) {
			break
		}
		if try == stagings {
			return fmt.Errorf("the switches keep getting slower: staging took %v of the %v to the base time", spent.Round(time.Millisecond), d.lead.Round(time.Millisecond))
		}
		d.lead = 4 * spent
	}
	if err != nil {
		return err
	}
	if err := d.all(func(t *target) error {
		if err := t.commit(ctx); err != nil {
			return err
		}
		if t.late == nil && s == stepPlan {
			t.report(model.SwitchConfigured, "")
		} else if t.late == nil {
			t.report(model.SwitchPending, "lists committed, with new and moved streams still blocked")
		}
		return t.late
	}); err != nil || d.job.Start != 0 {
		return err
	}
	return d.all(func(t *target) error {
		if err := t.await(ctx); err != nil {
			return err
		}
		return t.late
	})
}

// prepare logs in, locks and reads. It changes nothing.
func (t *target) prepare(ctx context.Context) error {
	connect := t.connect
	if t.resumed {
		connect = t.reconnect
	}
	if err := connect(ctx); err != nil {
		return err
	}
	if err := t.qualify(ctx); err != nil {
		return err
	}
	t.report(model.SwitchPending, "locked and read")
	return nil
}

// stagePlan loads the change to a plan, and keeps a copy of what it replaces.
func (t *target) stagePlan(ctx context.Context, plan *model.Plan) error {
	change, err := t.device.Change(plan, t.job.Previous, t.base)
	if err != nil {
		return err
	}
	if err := t.propose(change); err != nil {
		return err
	}
	if t.edit != nil {
		if err := change.Validate(t.schema); err != nil {
			return err
		}
		if t.before == nil {
			before, err := t.device.Snapshot()
			if err != nil {
				return err
			}
			t.before = &before
		}
	}
	if err := t.session.stage(ctx, t.edit); err != nil {
		return err
	}
	t.report(model.SwitchPending, "change staged")
	return nil
}

// recheck looks at a switch that was seen to hold the plan before a restart.
func (t *target) recheck(ctx context.Context) error {
	if err := t.reconnect(ctx); err != nil {
		return err
	}
	found, seen, err := t.compare(t.job.Plan)
	if err == nil && len(found) > 0 {
		err = errors.New(sentence(found))
	}
	t.seen = seen
	return err
}

// finish saves the plan, which no failure takes back any more, and gives the results.
func (d *deployment) finish(ctx context.Context) model.Outcome {
	d.each(func(t *target) {
		when := "after the daemon's restart"
		if t.err == nil && !d.job.Transient {
			when, t.unsaved = "before it was saved", t.save(ctx)
		}
		if t.err != nil {
			t.report(model.SwitchUnknown, "it took the plan, but "+when+": "+t.err.Error()+"; it must be repaired to this plan")
			return
		}
		state := model.SwitchRunning
		if t.change != nil {
			t.notes = append(t.notes, t.change.Warnings()...)
		}
		if d.job.Start != 0 {
			state = model.SwitchConfigured
		} else if !t.seen {
			state, t.notes = model.SwitchConfigured, append(t.notes, "the switch does not report which lists it operates")
		}
		if t.unsaved != nil {
			t.notes = append(t.notes, losesPlan+t.unsaved.Error())
		} else if t.used && t.does(model.HabitNoStartup) {
			t.notes = append(t.notes, losesPlan+"it has no startup configuration")
		}
		t.report(state, sentence(t.notes))
	})
	if names := d.named(func(t *target) bool { return t.err != nil }); names != "" {
		d.notes = append(d.notes, "the plan could not be read back again from "+names)
	}
	if names := d.named(func(t *target) bool { return t.unsaved != nil }); names != "" {
		d.notes = append(d.notes, "the plan could not be saved to startup on "+names)
	}
	if gone := d.strangers(d.job.Previous...); len(gone) > 0 {
		d.notes = append(d.notes, "an earlier plan may remain on switches that left the network: "+model.JoinAnd(gone))
	}
	return d.outcome(model.DeploymentActive, d.notes...)
}

// named lists the targets of which something is true, or returns "".
func (d *deployment) named(is func(*target) bool) string {
	var names []string
	for _, t := range d.targets {
		if is(t) {
			names = append(names, t.spec.Name)
		}
	}
	if names == nil {
		return ""
	}
	return model.JoinAnd(names)
}

// save copies running to startup, where there is one, and reads that back. That
// also saves other people's changes, so it is done only where the plan needs it.
func (t *target) save(ctx context.Context) error {
	switch {
	case !t.session.Supports(netconf.CapStartup) || t.does(model.HabitNoStartup):
		return nil
	case t.corrected():
		return errors.New("it runs lists or stream gates that follow a legacy system's clock, and those are never saved")
	case !t.sent && t.startsWithPlan(ctx):
		return nil
	}
	return t.persist(ctx, func(int) error {
		// The switch may have been read afresh, after a restart that took the plan.
		if t.err = t.lacksPlan(t.device); t.err != nil {
			return nil //nolint:nilerr // Another try cannot help, and finish reports it.
		}
		if _ = t.interrupted(); ctx.Err() != nil {
			return context.Cause(ctx)
		}
		if err := t.session.CopyConfig(ctx, netconf.Running, netconf.Startup); err != nil {
			return err
		}
		return t.saved(ctx)
	})
}

func (t *target) startup(ctx context.Context) (*bridge.Switch, error) {
	data, err := t.session.GetConfig(ctx, netconf.Startup, t.device.ConfigFilter())
	if err != nil {
		return nil, err
	}
	return t.holding(data)
}

// startsWithPlan reports whether startup is seen to hold the plan, and no other.
func (t *target) startsWithPlan(ctx context.Context) bool {
	startup, err := t.startup(ctx)
	return err == nil && t.lacksPlan(startup) == nil
}

// lacksPlan says how a configuration departs from the plan, if it does.
func (t *target) lacksPlan(sw *bridge.Switch) error {
	change, err := sw.Change(t.job.Plan, t.job.Previous, t.ptp().latest)
	if err != nil {
		return err
	}
	return change.Configured()
}

func (t *target) saved(ctx context.Context) error {
	startup, err := t.startup(ctx)
	if err != nil {
		return err
	}
	if found := t.device.Config().Differences(startup.Config()); len(found) > 0 {
		return fmt.Errorf("in the startup configuration, %s", found[0])
	}
	return nil
}
