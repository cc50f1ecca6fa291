package rollout

import (
	"cmp"
	"context"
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

// DefaultLead is how far ahead base times lie where a Deployer does not say.
const DefaultLead = 2 * time.Second

// A Deployer deploys plans. It is safe for concurrent use.
type Deployer struct {
	// Credential finds the credential that a switch names.
	Credential func(name string) (netconf.Credential, error)
	// Lead is how far ahead the base time lies; zero means DefaultLead.
	Lead time.Duration
	// Timeout bounds each login and request, and the wait for a list that is late
	// to start; zero means netconf.DefaultTimeout.
	Timeout time.Duration
	// YangDir holds modules to validate against, in place of the switches' own.
	YangDir string
	// Parallel limits how many switches are worked on at once; zero means all.
	Parallel int
}

// ErrAbandoned, as the cause of a cancellation, stops a deployment without
// another request to any switch. Its journal lets someone else finish it.
var ErrAbandoned = errors.New("the deployment was abandoned")

// DryRun says what Deploy would do. It only reads.
func (d *Deployer) DryRun(ctx context.Context, job Job) []model.SwitchPreview { return nil }

// Inspect compares the switches with a plan, which may be nil. It only reads, and takes no lock.
func (d *Deployer) Inspect(ctx context.Context, network *model.Network, plan *model.Plan) []model.Inspection {
	return nil
}

// A Job is one plan to deploy.
type Job struct {
	Network *model.Network
	Plan    *model.Plan
	// Previous has the plans that may have left something on the switches, the
	// last one that became active first.
	Previous []*model.Plan
	// Report, if set, hears of each change in a switch's result, one at a time.
	Report func(model.SwitchResult)
	// Force deploys although gPTP is out of sync, clocks disagree or a port on a route is down.
	Force bool
	// Transient never saves to startup.
	Transient bool
	// Only, if set, names the switches to contact. The outcome lists no others.
	// To repair a switch that is unknown, deploy to it the plan that is deployed,
	// or an empty one if none is, with the failed plan among Previous.
	Only []string
	// Journal is what an interrupted run of this job last recorded. Deploy then
	// finishes or undoes that run, and its outcome needs no correction.
	Journal []byte
	// Record, if set, must make a journal durable before it returns.
	Record func(ctx context.Context, journal []byte) error
}

// HostKey returns the fingerprint of the host key that a switch offers.
func HostKey(ctx context.Context, address string) (fingerprint string, err error) {
	return netconf.HostKey(ctx, address)
}

// Deploy runs a job to its end. Each step is done on all switches at once, and
// on all of them before the next begins. If ctx is cancelled, switches that were
// changed are still put back before Deploy returns.
func (d *Deployer) Deploy(ctx context.Context, job Job) model.Outcome {
	job.Previous = slices.DeleteFunc(slices.Clone(job.Previous), func(p *model.Plan) bool { return p == nil })
	run := &deployment{
		job: job, credential: d.Credential,
		lead: cmp.Or(d.Lead, DefaultLead), timeout: cmp.Or(d.Timeout, netconf.DefaultTimeout),
	}
	if err := run.enlist(); err != nil {
		return run.outcome(model.DeploymentFailed, err.Error())
	}
	defer run.each(func(t *target) { t.release(context.WithoutCancel(ctx)) })

	for _, step := range []func(*target, context.Context) error{
		(*target).prepare, (*target).stage, (*target).commit, (*target).confirm,
	} {
		if ctx.Err() == nil {
			run.each(func(t *target) { t.err = step(t, ctx) })
		}
		if cause := run.failure(ctx); cause != "" {
			return run.rollBack(context.WithoutCancel(ctx), cause)
		}
		if run.activation.IsZero() {
			run.setActivation()
		}
	}
	return run.outcome(model.DeploymentActive, run.abandoned())
}

// A deployment is a job under way.
type deployment struct {
	job           Job
	credential    func(name string) (netconf.Credential, error)
	lead, timeout time.Duration

	topology *model.Topology
	targets  []*target
	// activation is when new lists take over, on this host's clock; clock stands
	// in for the switches that report no time.
	activation time.Time
	clock      clock

	mu      sync.Mutex
	results []model.SwitchResult
}

// enlist makes a target of each switch, except those that have no address and
// nothing to do with any plan.
func (d *deployment) enlist() (err error) {
	for _, sw := range d.job.Network.Switches {
		d.results = append(d.results, model.SwitchResult{Name: sw.Name, State: model.SwitchUntouched})
	}
	if d.topology, err = d.job.Network.Topology(); err != nil {
		return fmt.Errorf("the network is not valid: %w", err)
	}
	if missing := d.strangers(d.job.Plan); len(missing) > 0 {
		return fmt.Errorf("the plan is for another network: this one has no switch %s", model.JoinOr(missing))
	}
	plans := append([]*model.Plan{d.job.Plan}, d.job.Previous...)
	for i, sw := range d.job.Network.Switches {
		t := &target{deployment: d, index: i, spec: sw}
		if sw.Address == "" && !slices.ContainsFunc(plans, func(p *model.Plan) bool { return bridge.Involved(p, sw.Name) }) {
			t.report(model.SwitchUntouched, "it has no address, and the plan does not use it")
			continue
		}
		d.targets = append(d.targets, t)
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

func (d *deployment) abandoned() string {
	if gone := d.strangers(d.job.Previous...); len(gone) > 0 {
		return "an earlier plan may remain on switches that left the network: " + model.JoinAnd(gone)
	}
	return ""
}

func (d *deployment) each(do func(*target)) {
	var all sync.WaitGroup
	for _, t := range d.targets {
		all.Go(func() { do(t) })
	}
	all.Wait()
}

// setActivation picks the moment of change. Switches share one gPTP time, so any
// switch's clock is a better guess than this host's for one that reports none.
func (d *deployment) setActivation() {
	d.activation, d.clock = time.Now().Add(d.lead), hostClock()
	for _, t := range d.targets {
		if t.ownClock.known() {
			d.clock = t.ownClock
			return
		}
	}
}

// failure says why the deployment cannot go on, or returns "".
func (d *deployment) failure(ctx context.Context) string {
	if ctx.Err() != nil {
		for _, t := range d.targets {
			t.err = nil
		}
		return fmt.Sprintf("the deployment was interrupted: %v", context.Cause(ctx))
	}
	failed := slices.DeleteFunc(slices.Clone(d.targets), func(t *target) bool { return t.err == nil })
	if len(failed) == 0 {
		return ""
	}
	cause := fmt.Sprintf("%s: %v", failed[0].spec.Name, failed[0].err)
	if len(failed) > 1 {
		cause += fmt.Sprintf(" (%s failed too)", model.Count(len(failed)-1, "other switch", "other switches"))
	}
	return cause
}

func (d *deployment) rollBack(ctx context.Context, cause string) model.Outcome {
	d.setActivation()
	d.each(func(t *target) { t.rollBack(ctx) })
	state := model.DeploymentFailed
	var unknown []string
	for _, t := range d.targets {
		if d.results[t.index].State == model.SwitchUnknown {
			unknown = append(unknown, t.spec.Name)
		} else if t.restored {
			state = model.DeploymentRolledBack
		}
	}
	if len(unknown) > 0 {
		return d.outcome(model.DeploymentFailed, cause+"; could not put back "+strings.Join(unknown, ", "))
	}
	return d.outcome(state, cause)
}

func (d *deployment) outcome(state model.DeploymentState, message string) model.Outcome {
	return model.Outcome{State: state, Message: message, Switches: append([]model.SwitchResult{}, d.results...)}
}
