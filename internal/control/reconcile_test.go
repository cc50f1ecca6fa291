package control

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"cncd/internal/model"
	"cncd/internal/store"
)

// The scripted deployer dials nothing.
const address1, address2 = "127.0.0.1:1", "127.0.0.1:2"

var addressed = strings.NewReplacer(
	"{name: sw1}", fmt.Sprintf("{name: sw1, address: '%s', credential: lab, host_key: 'SHA256:%043d'}", address1, 1),
	"{name: sw2}", fmt.Sprintf("{name: sw2, address: '%s', credential: lab, host_key: 'SHA256:%043d'}", address2, 2),
	"{a: sw1, b: sw2}", `{a: "sw1:eth2", b: sw2}`,
).Replace(plant)

var cabling, _, _ = strings.Cut(plant, "streams:")

func (d daemon) activate(plan store.PlanID) {
	d.t.Helper()
	d.finish(d.deploy(plan), model.DeploymentActive, model.SwitchRunning, model.SwitchRunning)
}

// check reads the switches, and returns the last deployment.
func (d daemon) check() store.Deployment {
	d.t.Helper()
	if _, err := d.Check(d.t.Context(), "plant"); !errors.Is(err, ErrBusy) { // the daemon's own check may be first
		must(d.t, err)
	}
	last, err := d.Deployments(d.t.Context(), "plant", store.Page{Limit: 1})
	must(d.t, err)
	return last[0]
}

func TestAnInterruptedDeploymentGetsItsJournalAndNetworkBack(t *testing.T) {
	s := sqlite(t)
	dead := start(t, s)
	plan := dead.apply(addressed)
	dead.Close()
	id := dead.deploy(plan.ID)
	must(t, s.SetJournal(t.Context(), "plant", id, []byte("committing")))
	dead.apply(plant)

	job, stored := start(t, s).finish(id, model.DeploymentRolledBack, model.SwitchRestored, model.SwitchRestored)
	equal(t, []string{string(job.Journal), job.Network.Switches[0].Address}, []string{"committing", address1})
	equal(t, stored.State, model.DeploymentRolledBack)
}

func TestAnUnknownSwitchIsRepairedWhateverThePolicy(t *testing.T) {
	for _, deployed := range []store.PlanID{0, 1} {
		d, text := start(t, sqlite(t)), addressed+"policy: {reconcile: off}\n"
		if first := d.apply(text); deployed != 0 {
			d.activate(first.ID)
		}
		failed := d.apply(strings.Replace(text, "payload: 100", "payload: 300", 1))
		d.finish(d.deploy(failed.ID), model.DeploymentFailed, model.SwitchRestored, model.SwitchUnknown)
		equal(t, d.check().Cause, store.CauseOperator)
		equal(t, d.switches()[1], "unknown 0")

		d.found.Store(address2, model.Inspection{State: model.SwitchDiffers})
		repair := d.check()
		equal(t, repair.Plan, deployed)
		job, _ := d.finish(repair.ID, model.DeploymentActive, model.SwitchUntouched, model.SwitchRunning)
		equal(t, job.Only, []string{"sw2"})
		equal(t, job.Previous, []*model.Plan{job.Plan, failed.Plan})
		equal(t, d.switches()[1], map[store.PlanID]string{0: "restored 0", 1: "running 1"}[deployed])
	}
}

func TestRepairsBackOff(t *testing.T) {
	now, sw := time.Now(), model.Switch{Name: "sw1", Address: address1}
	differs := func(sw model.Switch) SwitchStatus {
		return SwitchStatus{Switch: sw, State: model.SwitchDiffers, Check: store.Reading{Checked: now}}
	}
	f := fleet{network: &model.Network{Policy: model.Policy{Reconcile: model.ReconcileRepair}}, switches: []SwitchStatus{differs(sw)}}
	for _, seconds := range []time.Duration{2, 4, 8, 16, 32, 64, 128, 256, 512, 600, 600} {
		f.history = append(f.history, store.Deployment{
			Cause: store.CauseRepair, Created: now, Ended: now, Terms: store.Terms{Addresses: map[string]string{"sw1": address1}},
			Outcome: model.Outcome{State: model.DeploymentFailed, Switches: []model.SwitchResult{{Name: "sw1"}}},
		})
		equal(t, f.due(now.Add(seconds*time.Second-1)), nil)
		equal(t, f.due(now.Add(seconds*time.Second)), []string{"sw1"})
	}
	f.switches = append(f.switches, differs(model.Switch{Name: "sw2"}))
	equal(t, f.due(now.Add(maxBackOff)), []string{"sw2"})
}

func TestReportedLimitsMoveOnlyWhatIsNotDeployed(t *testing.T) {
	for _, deployed := range []bool{false, true} {
		d := start(t, sqlite(t))
		if first := d.apply(addressed); deployed {
			d.activate(first.ID)
		}
		limits := map[string]model.Overrides{"eth2": {Tick: new(10 * model.Microsecond)}}
		d.found.Store(address1, model.Inspection{State: model.SwitchRunning, Limits: limits})
		d.found.Store(address2, model.Inspection{State: model.SwitchRunning, Limits: map[string]model.Overrides{"eth1": {MaxEntries: new(-1)}}})
		_, err := d.Check(t.Context(), "plant")
		must(t, err)
		d.found.Clear()
		next := d.apply(addressed)
		equal(t, next.Network.Switches[0].Reported, limits)
		equal(t, next.Network.Switches[1].Reported, nil)
		equal(t, next.Plan.Streams[0].Admitted, !deployed)
		equal(t, d.apply(strings.Replace(addressed, address1, "127.0.0.1:3", 1)).Network.Switches[0].Reported, nil)
	}
}

func TestARunningStreamIsNotStoppedByMistake(t *testing.T) {
	d, ctx := start(t, sqlite(t)), t.Context()
	const bulk = "{name: %s, talker: plc, listeners: [drive], period: 100us, payload: 1500, frames: 5, deadline: 1ms, rank: %d}"
	with := func(streams ...string) string {
		return cabling + "streams: [" + strings.Join(streams, ", ") + "]"
	}
	video, alarm := fmt.Sprintf(bulk, "video", 1), fmt.Sprintf(bulk, "alarm", 0)
	d.activate(d.apply(with(video)).ID)
	typo := d.apply(with(strings.Replace(video, "1ms", "1us", 1)))
	if _, err := d.Control.Deploy(ctx, "plant", Order{Plan: typo.ID}); !errors.Is(err, ErrConflict) || !strings.Contains(err.Error(), "video") {
		t.Fatalf("a typo in a deadline: %v", err)
	}
	problems := func(order Order) int {
		preview, err := d.Control.DryRun(ctx, "plant", order)
		must(t, err)
		equal(t, preview.Refused, []string{"video"})
		return len(preview.Problems)
	}
	equal(t, problems(Order{Plan: typo.ID}), 1)
	equal(t, problems(Order{Plan: typo.ID, Force: true}), 0)
	d.apply(with(video))
	equal(t, problems(Order{Plan: d.apply(with(video, alarm)).ID}), 0)
	equal(t, problems(Order{Plan: d.apply(with(video, alarm) + "\nname: renamed").ID}), 0)
}

func TestRollbackKeepsEveryRequestAndBuildsOnWhatRuns(t *testing.T) {
	d, ctx := start(t, sqlite(t)), t.Context()
	first := d.apply(plant)
	d.activate(first.ID)
	// This stream takes the place that servo had.
	early := "streams: [{name: early, talker: plc, listeners: [drive], period: 1ms, payload: 100, deadline: 200us}"
	d.apply(cabling + early + "]")
	second := d.apply(strings.Replace(plant, "streams: [", early+", ", 1))
	equal(t, second.Plan.Stream("servo").Changes(first.Plan.Stream("servo"))[0], "offset")
	d.activate(second.ID)

	back, err := d.Control.Deploy(ctx, "plant", Order{Rollback: true})
	must(t, err)
	equal(t, back.Plan, first.ID)
	d.finish(back.ID, model.DeploymentActive, model.SwitchRunning, model.SwitchRunning)
	next, err := d.CreatePlan(ctx, "plant", nil, Condition{})
	must(t, err)
	diff := model.Compare(first.Plan, next.Plan)
	equal(t, diff.Added, []string{"early"})
	equal(t, diff.Unchanged, 1)
}

func TestLimitsAreAskedForBeforeAdmission(t *testing.T) {
	d, limits := start(t, sqlite(t)), map[string]model.Overrides{"eth2": {Tick: new(10 * model.Microsecond)}}
	d.found.Store(address1, model.Inspection{Limits: limits})
	plan := d.apply(addressed)
	equal(t, plan.Revision, 1)
	equal(t, plan.Network.Switches[0].Reported, limits)
}
