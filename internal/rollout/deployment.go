package rollout

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"cncd/internal/bridge"
	"cncd/internal/model"
	"cncd/internal/netconf"
)

// A deployment is a job under way.
type deployment struct {
	deployer *Deployer
	job      Job
	// deployed is the plan that the switches are meant to hold now, or nil.
	deployed *model.Plan
	topology *model.Topology
	timeout  time.Duration
	began    time.Time
	// interrupted returns the cause of the caller's cancellation, or nil.
	interrupted func() error

	// switches are those in the outcome; targets are those to contact.
	switches, targets []*target
	journal           journal
	resumed           bool
	notes             []string

	// lead is the time from the choice of a base time to that base time.
	lead       time.Duration
	activation activation

	reporting sync.Mutex
}

// begin makes a target of each switch, except those that are marked down, or have no
// address and nothing to do with any plan. It returns a deployment even with an error.
func (d *Deployer) begin(job Job) (*deployment, error) {
	run := &deployment{deployer: d, began: time.Now(), lead: cmp.Or(d.Lead, DefaultLead), timeout: cmp.Or(d.Timeout, netconf.DefaultTimeout)}
	if len(job.Previous) > 0 {
		run.deployed = job.Previous[0]
	}
	job.Previous = slices.DeleteFunc(slices.Clone(job.Previous), func(p *model.Plan) bool { return p == nil })
	job.Plan = cmp.Or(job.Plan, &model.Plan{})
	run.job = job
	plans := append([]*model.Plan{job.Plan}, job.Previous...)
	for _, sw := range job.Network.Switches {
		if len(job.Only) > 0 && !slices.Contains(job.Only, sw.Name) {
			continue
		}
		t := &target{deployment: run, spec: sw, result: model.SwitchResult{Name: sw.Name, State: model.SwitchUntouched}}
		t.used = len(job.Plan.Lists(sw.Name)) > 0 || job.Plan.Switch(sw.Name) != nil
		run.switches = append(run.switches, t)
		switch {
		case sw.Down:
			t.report(model.SwitchUntouched, "it is marked down, and was not contacted")
		case sw.Address == "" && !slices.ContainsFunc(plans, func(p *model.Plan) bool { return bridge.Involved(p, sw.Name) }):
			t.report(model.SwitchUntouched, "it has no address, and the plan does not use it")
		default:
			run.targets = append(run.targets, t)
		}
	}
	for _, name := range job.Only {
		if job.Network.Switch(name) == nil {
			return run, fmt.Errorf("the network has no switch %q", name)
		}
	}
	var err error
	if run.topology, err = job.Network.Topology(); err != nil {
		return run, fmt.Errorf("the network is not valid: %w", err)
	}
	return run, nil
}

// fits checks that the plan is one for this network.
func (d *deployment) fits() error {
	if missing := d.strangers(d.job.Plan); len(missing) > 0 && len(d.job.Only) == 0 {
		return fmt.Errorf("the plan is for another network: this one has no switch %s", model.JoinOr(missing))
	}
	return nil
}

// strangers names the switches of some plans that the network does not have.
func (d *deployment) strangers(plans ...*model.Plan) []string {
	var names []string
	for _, plan := range plans {
		for _, sw := range plan.Switches {
			if d.job.Network.Switch(sw.Node) == nil && !slices.Contains(names, sw.Node) {
				names = append(names, sw.Node)
			}
		}
	}
	return names
}

// each works on all targets at once, as far as the deployer allows.
func (d *deployment) each(do func(*target)) {
	var all sync.WaitGroup
	slots := make(chan struct{}, cmp.Or(max(d.deployer.Parallel, 0), len(d.targets)))
	for _, t := range d.targets {
		slots <- struct{}{}
		all.Go(func() {
			do(t)
			<-slots
		})
	}
	all.Wait()
}

// all takes one step on every target, and says why the deployment cannot go on.
func (d *deployment) all(step func(*target) error) error {
	if d.interrupted() == nil {
		d.each(func(t *target) { t.err = step(t) })
	}
	if cause := d.interrupted(); cause != nil {
		for _, t := range d.targets {
			t.err = nil
		}
		return fmt.Errorf("the deployment was interrupted: %w", cause)
	}
	failed := slices.DeleteFunc(slices.Clone(d.targets), func(t *target) bool { return t.err == nil })
	if len(failed) == 0 {
		return nil
	}
	cause := fmt.Sprintf("%s: %v", failed[0].spec.Name, failed[0].err)
	if len(failed) > 1 {
		cause += fmt.Sprintf(" (%s failed too)", model.Count(len(failed)-1, "other switch", "other switches"))
	}
	return errors.New(cause)
}

// refuse ends a deployment that could not begin.
func (d *deployment) refuse(err error) model.Outcome {
	if len(d.job.Journal) > 0 {
		for _, t := range d.targets {
			t.report(model.SwitchUnknown, "an interrupted deployment may have changed it; "+d.repair())
		}
	}
	return d.outcome(model.DeploymentFailed, err.Error())
}

func (d *deployment) outcome(state model.DeploymentState, messages ...string) model.Outcome {
	outcome := model.Outcome{State: state, Message: sentence(messages), Switches: []model.SwitchResult{}}
	for _, t := range d.switches {
		outcome.Switches = append(outcome.Switches, t.result)
	}
	return outcome
}

func sentence(parts []string) string { return strings.Join(parts, "; ") }
