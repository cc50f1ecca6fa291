package rollout

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"cncd/internal/bridge"
	"cncd/internal/netconf"
)

const journalVersion = 1

// A step is the part of a deployment that was about to be taken.
type step string

const (
	stepInterim step = "interim" // commit the interim plan
	stepPlan    step = "plan"    // commit the plan
	stepSave    step = "save"    // the plan was read back everywhere: save it
	stepUndo    step = "undo"    // put the switches back
)

// A journal is what a restarted daemon needs to finish or undo a deployment.
type journal struct {
	Version int  `json:"version"`
	Step    step `json:"step"`
	// Cause says why the deployment is being undone.
	Cause string `json:"cause,omitempty"`
	// Before has an entry for each switch that may have been changed.
	Before map[string]bridge.Snapshot `json:"before"`
	// Changed names the switches that an undo found changed, and Failed says how
	// each switch that caused it failed. Neither can be read from them afterwards.
	Changed []string          `json:"changed,omitempty"`
	Failed  map[string]string `json:"failed,omitempty"`
	// Sessions has the id of the session that holds each switch's locks.
	Sessions map[string]netconf.SessionID `json:"sessions,omitempty"`
}

// resume takes up the job's journal, if it has one.
func (d *deployment) resume() error {
	d.journal = journal{Version: journalVersion, Before: map[string]bridge.Snapshot{}}
	if len(d.job.Journal) == 0 {
		return nil
	}
	if err := json.Unmarshal(d.job.Journal, &d.journal); err != nil {
		return fmt.Errorf("the journal of the interrupted deployment cannot be read: %w", err)
	}
	if j := d.journal; j.Version != journalVersion || j.Before == nil || !slices.Contains([]step{stepInterim, stepPlan, stepSave, stepUndo}, j.Step) {
		return fmt.Errorf("the journal of the interrupted deployment (version %d, step %q) is not one that this cncd writes", j.Version, j.Step)
	}
	d.resumed = true
	for _, t := range d.targets {
		if before, changed := d.journal.Before[t.spec.Name]; changed {
			t.before, t.sent = &before, true
		}
		t.orphan = d.journal.Sessions[t.spec.Name]
		t.wasChanged = slices.Contains(d.journal.Changed, t.spec.Name)
		if cause, failed := d.journal.Failed[t.spec.Name]; failed {
			t.err = errors.New(cause)
		}
	}
	return nil
}

// record makes the next step durable.
func (d *deployment) record(ctx context.Context, next step) error {
	d.journal.Step, d.journal.Changed, d.journal.Failed = next, nil, map[string]string{}
	d.journal.Sessions = map[string]netconf.SessionID{}
	for _, t := range d.targets {
		if t.session != nil {
			d.journal.Sessions[t.spec.Name] = t.session.ID()
		} else if t.orphan != "" {
			d.journal.Sessions[t.spec.Name] = t.orphan
		}
		if next == stepUndo && (t.committed || t.restored || t.wasChanged) {
			d.journal.Changed = append(d.journal.Changed, t.spec.Name)
		}
		if next == stepUndo && t.err != nil {
			d.journal.Failed[t.spec.Name] = t.err.Error()
		}
		if t.before != nil {
			d.journal.Before[t.spec.Name] = *t.before
		}
	}
	if d.job.Record == nil || len(d.journal.Before) == 0 {
		return nil
	}
	if _ = d.interrupted(); ctx.Err() != nil {
		return context.Cause(ctx)
	}
	data, err := json.Marshal(d.journal)
	if err == nil {
		err = d.job.Record(ctx, data)
	}
	if err != nil {
		return fmt.Errorf("the next step could not be recorded: %w", err)
	}
	return nil
}
