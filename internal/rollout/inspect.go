package rollout

import (
	"context"
	"slices"

	"cncd/internal/model"
)

// DryRun says what Deploy would do to each switch. It only reads, and takes no lock.
func (d *Deployer) DryRun(ctx context.Context, job Job) []model.SwitchPreview {
	run, err := d.begin(job)
	if err == nil {
		err = run.fits()
	}
	run.look(ctx, err, func(t *target) error { return t.qualify(ctx) })
	run.activate(run.job.Plan)
	fleet := run.fleetClock()
	previews := make([]model.SwitchPreview, len(run.switches))
	for i, t := range run.switches {
		previews[i] = model.SwitchPreview{Name: t.spec.Name, Changes: []string{}}
		if t.spec.Down {
			previews[i].Changes = []string{"note: " + t.result.Message}
		}
	}
	run.each(func(t *target) {
		preview := &previews[slices.Index(run.switches, t)]
		if t.err == nil {
			preview.Dialect = t.device.Dialect()
			t.err = t.preview(preview)
		}
		switch {
		case t.err != nil:
			preview.Problem = t.err.Error()
		case !job.Force:
			preview.Problem = sentence(t.unfit(fleet, true))
		default:
			for _, fault := range t.unfit(fleet, true) {
				preview.Changes = append(preview.Changes, "note: "+forced+fault)
			}
		}
		t.release(ctx)
	})
	return previews
}

func (t *target) preview(preview *model.SwitchPreview) error {
	change, err := t.device.Change(t.job.Plan, t.job.Previous, t.base)
	if err != nil {
		return err
	}
	preview.Changes = append(preview.Changes, change.Describe()...)
	for _, note := range slices.Concat(t.notes, change.Warnings()) {
		preview.Changes = append(preview.Changes, "note: "+note)
	}
	if err := t.propose(change); err != nil || t.edit == nil {
		return err
	}
	return change.Validate(t.schema)
}

// Inspect compares the switches with a plan, which may be nil. It only reads,
// and takes no lock.
func (d *Deployer) Inspect(ctx context.Context, network *model.Network, plan *model.Plan) []model.Inspection {
	run, err := d.begin(Job{Network: network, Plan: plan})
	run.look(ctx, err, func(t *target) error {
		t.release(ctx)
		return nil
	})
	run.each(func(t *target) { t.release(ctx) })
	run.activate(plan)
	fleet := run.fleetClock()
	inspections := make([]model.Inspection, len(run.switches))
	for i, t := range run.switches {
		inspections[i] = t.inspection(plan, fleet)
	}
	return inspections
}

// look reads every target without locking it, unless there is an error already.
func (d *deployment) look(ctx context.Context, err error, then func(*target) error) {
	d.each(func(t *target) {
		if t.err = err; t.err == nil {
			t.err = t.dial(ctx)
		}
		if t.err == nil {
			t.err = t.read(ctx)
		}
		if t.err == nil {
			t.err = then(t)
		}
	})
}

func (t *target) inspection(plan *model.Plan, fleet clock) model.Inspection {
	in := model.Inspection{Name: t.spec.Name, Address: t.spec.Address, State: model.SwitchUntouched, Message: t.result.Message, Sync: model.SyncUnknown}
	if t.err != nil {
		in.State, in.Message = model.SwitchUnreachable, t.err.Error()
	}
	if t.err != nil || t.device == nil {
		return in
	}
	in.Dialect, in.Limits, in.DownPorts, in.Sync = t.device.Dialect(), t.device.Limits(), t.device.DownPorts(), t.device.Sync()
	if plan == nil {
		return in
	}
	found, seen, err := t.compare(plan)
	in.Message = sentence(append(t.unfit(fleet, true), t.notes...))
	switch {
	case err != nil:
		in.State, in.Differences = model.SwitchDiffers, []string{err.Error()}
	case len(found) > 0:
		in.State, in.Differences = model.SwitchDiffers, found
	case seen:
		in.State = model.SwitchRunning
	default:
		in.State = model.SwitchConfigured
	}
	return in
}

// compare lists where the switch, as last read, departs from a plan. seen tells
// whether it reports the lists that it operates. What is at odds with the plan
// but is not cncd's to change goes into the notes.
func (t *target) compare(plan *model.Plan) (found []string, seen bool, err error) {
	change, err := t.device.Change(plan, []*model.Plan{plan}, t.ptp().latest)
	if err != nil {
		return nil, false, err
	}
	t.notes = append(t.notes, change.Warnings()...)
	if found = change.Differences(); len(found) > 0 {
		return found, false, nil
	}
	if seen, err = change.Operating(); err != nil {
		found = []string{err.Error()}
	}
	return found, seen, nil
}
