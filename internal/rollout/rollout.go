package rollout

import (
	"context"
	"errors"
	"fmt"
	"time"

	"cncd/internal/model"
	"cncd/internal/netconf"
)

// DefaultLead is the least time to a base time where a Deployer does not say.
const DefaultLead = 2 * time.Second

// ErrAbandoned is the cause of a cancellation that stops a deployment without
// another request to any switch. Its journal lets someone else finish it.
var ErrAbandoned = errors.New("the deployment was abandoned")

// A Deployer deploys plans. It remembers the modules and the pace of the
// switches that it has met, so keep one. It is safe for concurrent use.
type Deployer struct {
	// Credential finds the credential that a switch names.
	Credential func(name string) (netconf.Credential, error)
	// Lead is the least time to a base time; zero means DefaultLead. Slow
	// switches get more.
	Lead time.Duration
	// Timeout bounds each login and request, and the wait for a list that is late
	// to start; zero means netconf.DefaultTimeout.
	Timeout time.Duration
	// YangDir holds modules to validate against, in place of the switches' own.
	// A subdirectory named after a dialect is used for the switches of that dialect.
	YangDir string
	// Parallel limits how many switches are worked on at once; zero means all.
	Parallel int

	memory memory
}

// A Job is one plan to deploy.
type Job struct {
	Network *model.Network
	Plan    *model.Plan
	// Previous has the plans that may have left something on the switches. The
	// first is the one that is deployed, or nil if none is.
	Previous []*model.Plan
	// Report, if set, hears of each change in a switch's result, one at a time.
	Report func(model.SwitchResult)
	// Force deploys although gPTP is out of sync, clocks disagree or a port on a route is down.
	Force bool
	// Transient never saves to startup. Nor is a switch ever saved while the plan
	// gives it a corrected list or stream gate.
	Transient bool
	// ListsOnly is for plans that have nothing but gate lists, and filters with stream
	// gates. Only those lists and gates are then compared and changed.
	ListsOnly bool
	// Start, if set, is the PTP time from which new lists start. The job fails if
	// that cannot be met. It ends once they are committed and read back, with the
	// switches configured; the same job without Start later sees them run.
	Start model.Duration
	// Only, if set, names the switches to contact. The outcome lists no others.
	// To repair a switch that is unknown, deploy to it the plan that is deployed,
	// or an empty one if none is, with the failed plan among Previous.
	Only []string
	// Journal is what an interrupted run of this job last recorded. Deploy then
	// finishes or undoes that run, and its outcome needs no correction.
	Journal []byte
	// Record, if set, must make a journal durable before it returns. No switch
	// is changed before the first call.
	Record func(ctx context.Context, journal []byte) error
	// Lost, if set, is asked just before each change to a switch. An error abandons the job.
	Lost func() error
}

// HostKey returns the fingerprint of the host key that a switch offers.
func HostKey(ctx context.Context, address string) (fingerprint string, err error) {
	return netconf.HostKey(ctx, address)
}

// Deploy runs a job to its end. Each step is done on all switches at once, and
// on all of them before the next begins. If ctx is cancelled, switches that were
// changed are still put back before Deploy returns, unless the cause is
// ErrAbandoned: then the outcome's state is still running.
func (d *Deployer) Deploy(ctx context.Context, job Job) model.Outcome {
	run, err := d.begin(job)
	if err == nil {
		err = run.resume()
	}
	if err != nil {
		return run.refuse(err)
	}
	// Cancelling a request drops its session, with a change perhaps in flight.
	// So an ordinary cancellation is noticed only between steps.
	wire, cut := context.WithCancelCause(context.WithoutCancel(ctx))
	defer cut(nil)
	run.interrupted = func() error {
		cause := context.Cause(ctx)
		if job.Lost != nil {
			if lost := job.Lost(); lost != nil {
				cause = errors.Join(ErrAbandoned, lost)
			}
		}
		if errors.Is(cause, ErrAbandoned) {
			cut(cause)
		}
		return cause
	}
	defer context.AfterFunc(ctx, func() { _ = run.interrupted() })()
	defer run.each(func(t *target) { t.release(wire) })

	var outcome model.Outcome
	if run.journal.Step == stepUndo {
		outcome = run.undo(wire, run.journal.Cause)
	} else if err := run.advance(ctx, wire); err != nil {
		outcome = run.undo(wire, err.Error())
	} else {
		outcome = run.finish(wire)
	}
	if cause := run.interrupted(); errors.Is(cause, ErrAbandoned) {
		for _, t := range run.targets {
			t.result.State, t.result.Message = model.SwitchPending, ""
		}
		return run.outcome(model.DeploymentRunning, fmt.Sprint(cause))
	}
	return outcome
}
