package rollout

import (
	"context"
	"fmt"
	"slices"

	"cncd/internal/bridge"
	"cncd/internal/model"
)

// A retreat gives a switch's change for one step of an undo, or nil for none.
type retreat func(t *target) (*bridge.Change, error)

// undo puts back every switch that may have changed, and gives the results.
func (d *deployment) undo(ctx context.Context, cause string) model.Outcome {
	d.journal.Cause = cause
	if slices.ContainsFunc(d.targets, func(t *target) bool { return t.sent }) {
		// Without this record a restart would go forward instead, which also ends
		// with one plan everywhere. That is no reason to leave the fleet mixed now.
		_ = d.record(ctx, stepUndo)
		d.retreating(func(t *target) error { return t.survey(ctx) })
		_ = d.record(ctx, stepUndo) // now with the switches that turn out to have changed
		d.shareClock()
		d.pace(0)
		for _, r := range d.retreats() {
			d.retreat(ctx, r)
		}
		d.retreating(func(t *target) error { return t.backAsBefore(ctx) })
	}
	state := model.DeploymentFailed
	for _, t := range d.targets {
		t.restored = t.restored || t.wasChanged
		if t.err != nil {
			t.notes = append([]string{t.err.Error()}, t.notes...)
		}
		switch {
		case t.lost != nil:
			t.report(model.SwitchUnknown, sentence(append(t.notes, "it could not be put back: "+t.lost.Error(), d.repair())))
		case t.err != nil:
			t.report(model.SwitchFailed, sentence(t.notes))
		case t.restored:
			t.report(model.SwitchRestored, sentence(t.notes))
		default:
			t.report(model.SwitchUntouched, "")
		}
		if t.restored {
			state = model.DeploymentRolledBack
		}
	}
	if lost := d.named(func(t *target) bool { return t.lost != nil }); lost != "" {
		return d.outcome(model.DeploymentFailed, cause, "could not put back "+lost, d.repair())
	}
	return d.outcome(state, cause)
}

// repair says what an unknown switch must come to hold.
func (d *deployment) repair() string {
	if d.deployed == nil || len(d.deployed.Switches) == 0 {
		return "no plan was deployed before, so a repair takes this one off"
	}
	return "a repair returns to the plan that was deployed before"
}

// retreats returns the steps of the undo. Where the change has an interim plan
// in either direction, switches that held the deployed plan return to it as they
// would go to a new one. What still differs then comes from each switch's copy.
func (d *deployment) retreats() []retreat {
	var steps []retreat
	there := model.Interim(d.deployed, d.job.Plan)
	if d.deployed != nil {
		back := model.Interim(d.job.Plan, d.deployed)
		if back != nil {
			steps = append(steps, toPlan(back))
		}
		if back != nil || there != nil {
			steps = append(steps, toPlan(d.deployed))
		}
	}
	steps = append(steps, fromCopy(d.job.Plan))
	if there != nil {
		steps = append(steps, fromCopy(there))
	}
	return steps
}

func toPlan(plan *model.Plan) retreat {
	return func(t *target) (*bridge.Change, error) {
		if !t.heldDeployed {
			return nil, nil
		}
		return t.device.Change(plan, append([]*model.Plan{t.job.Plan}, t.job.Previous...), t.base)
	}
}

// fromCopy takes back what a plan changed in the switch's copy.
func fromCopy(plan *model.Plan) retreat {
	return func(t *target) (*bridge.Change, error) {
		if len(t.original.Differences(t.device.Config())) == 0 {
			return nil, nil
		}
		made, err := t.fromBefore(func() (*bridge.Change, error) { return t.device.Change(plan, t.job.Previous, t.base) })
		if err != nil {
			return nil, err
		}
		return made.Undo(t.base)
	}
}

// fromBefore works out a change as if the switch still held its copy.
func (t *target) fromBefore(change func() (*bridge.Change, error)) (*bridge.Change, error) {
	now := t.device.Device
	defer func() { t.device.Device = now }()
	if err := t.device.Restore(*t.before); err != nil {
		return nil, err
	}
	return change()
}

// retreating works on the switches that are being put back. One that fails is
// left behind, and the others go on.
func (d *deployment) retreating(do func(*target) error) {
	d.each(func(t *target) {
		if t.sent && t.lost == nil {
			t.lost = do(t)
		}
	})
}

// survey reads what the switch holds now, and what it held before.
func (t *target) survey(ctx context.Context) error {
	if err := t.persist(ctx, func(int) error { return t.refresh(ctx) }); err != nil {
		return err
	}
	if t.before.Dialect != t.device.Dialect() {
		return fmt.Errorf("it spoke the %s dialect before, and now speaks %s", t.before.Dialect, t.device.Dialect())
	}
	_, err := t.fromBefore(func() (*bridge.Change, error) {
		t.original = t.device.Config()
		if t.deployed != nil {
			stay, err := t.device.Change(t.deployed, []*model.Plan{t.deployed}, t.ptp().earliest)
			t.heldDeployed = err == nil && stay.Configured() == nil
		}
		return nil, nil
	})
	// A switch that refused its change is as it was, and takes no part.
	t.restored = len(t.original.Differences(t.device.Config())) > 0 || t.committed
	t.heldDeployed = t.heldDeployed && t.restored
	return err
}

func (d *deployment) retreat(ctx context.Context, r retreat) {
	d.retreating(func(t *target) error {
		return t.persist(ctx, func(int) error { return t.waitOutPending(ctx, false) })
	})
	d.activate(d.deployed)
	d.retreating(func(t *target) error {
		return t.persist(ctx, func(try int) error {
			if try > 1 {
				// Its profile may not say that it refuses a list while one is pending.
				if err := t.waitOutPending(ctx, true); err != nil {
					return err
				}
				t.postpone()
			}
			t.edit, t.change = nil, nil
			change, err := r(t)
			if err != nil || change == nil {
				return err
			}
			if err := t.propose(change); err != nil {
				return err
			}
			if err := t.session.stage(ctx, t.edit); err != nil {
				return err
			}
			return t.commit(ctx)
		})
	})
	d.retreating(func(t *target) error {
		if t.change == nil {
			return nil
		}
		err := t.persist(ctx, func(int) error { return t.await(ctx) })
		if t.late != nil {
			t.notes = append(t.notes, "on the way back, "+t.late.Error())
		}
		return err
	})
}

// backAsBefore checks the switch against its copy, and that it operates the
// lists that came back.
func (t *target) backAsBefore(ctx context.Context) error {
	if found := t.original.Differences(t.device.Config()); len(found) > 0 {
		return fmt.Errorf("in the running configuration, %s", found[0])
	}
	if !t.restored && !t.resumed || t.deployed == nil {
		return nil
	}
	stay, err := t.device.Change(t.deployed, []*model.Plan{t.deployed}, t.ptp().earliest)
	if held := err == nil && stay.Configured() == nil; !held {
		return nil
	}
	t.change, t.edit = stay, nil
	return t.persist(ctx, func(int) error { return t.await(ctx) })
}
