package rollout

import (
	"context"
	"errors"
	"fmt"
	"time"

	"cncd/internal/bridge"
	"cncd/internal/model"
	"cncd/internal/netconf"
	"cncd/internal/yang"
)

const (
	// pollInterval is the first pause before asking a switch again. Later ones grow.
	pollInterval = 20 * time.Millisecond
	// tries is how often a step is attempted that nothing else can stand in for.
	tries = 3
)

// A target is one switch's part in a deployment.
type target struct {
	*deployment
	spec   model.Switch
	result model.SwitchResult
	notes  []string
	used   bool // the plan has something for it

	// What was last read.
	session *session
	device  *bridge.Switch
	modules library
	clock   clock
	schema  *yang.Schema

	// The step under way.
	change *bridge.Change
	edit   []byte
	base   model.Duration // no list of the change starts earlier
	faults uint64         // the switch's count of base times in the past, before the commit
	late   error          // its lists did not start with the others
	seen   bool           // it was seen to operate the change's lists

	// orphan is the session of an interrupted run, until the locks have been had.
	orphan netconf.SessionID

	// The way back.
	before       *bridge.Snapshot
	original     bridge.Config
	heldDeployed bool // before is the deployed plan
	sent         bool // running may have changed
	committed    bool // it is known to have
	wasChanged   bool // it had changed when an earlier run began the undo
	restored     bool // it had changed, and is put back unless lost

	err     error // why it stopped the deployment
	lost    error // why it could not be put back
	unsaved error // why its startup configuration lacks the plan
}

// propose makes a change the step under way.
func (t *target) propose(change *bridge.Change) (err error) {
	t.change, t.late, t.faults = change, nil, t.device.State().ChangeErrors()
	t.edit, err = change.Edit(t.session.Supports(netconf.CapBase11))
	return err
}

func (t *target) startsLists() bool { return t.edit != nil && t.change.LastStart() != 0 }

// commit puts the staged change into running and reads it back.
func (t *target) commit(ctx context.Context) error {
	if t.edit == nil {
		return nil
	}
	if _ = t.interrupted(); ctx.Err() != nil {
		return context.Cause(ctx)
	}
	t.sent = true
	if err := t.session.commit(ctx, t.edit); err != nil {
		return err
	}
	t.checkPunctual()
	if err := t.readConfig(ctx); err != nil {
		return err
	}
	if err := t.change.Configured(); err != nil {
		return fmt.Errorf("the switch answered ok, but %w", err)
	}
	t.committed, t.session.staged = true, false
	return nil
}

// await waits for the base times, and then for the change's lists to show as
// operational on a switch that reports them.
func (t *target) await(ctx context.Context) error {
	pause := t.untilStarted()
	if t.edit != nil {
		pause = max(pause, time.Duration(t.change.LastStart()-t.ptp().earliest))
	}
	// A clock that jumped back must not hold the locks for ever.
	pause = min(pause, t.horizon())
	deadline := time.Now().Add(pause + t.timeout)
	for next := pollInterval; ; next += next / 2 {
		if err := sleep(ctx, pause); err != nil {
			return err
		}
		if err := t.readState(ctx); err != nil {
			return err
		}
		var err error
		if t.seen, err = t.change.Operating(); err == nil {
			break
		}
		if pause = min(next, time.Until(deadline)); pause <= 0 {
			return fmt.Errorf("the switch took the change, but %v after the base time, %w", t.timeout, err)
		}
	}
	if t.edit != nil && t.device.State().ChangeErrors() > t.faults {
		t.late = errors.New("it counted a config-change-error: by its clock, the base time had passed")
	}
	return nil
}

// waitOutPending waits until no list is pending, on a switch that would refuse a
// change until then, or on any switch if always.
func (t *target) waitOutPending(ctx context.Context, always bool) error {
	if !always && !t.does(model.HabitRefusesWhilePending) {
		return nil
	}
	pause := t.untilStarted()
	deadline := time.Now().Add(pause + t.timeout)
	for next := pollInterval; pause > 0 || t.pending() && time.Now().Before(deadline); next += next / 2 {
		if err := sleep(ctx, max(pause, next)); err != nil {
			return err
		}
		if err := t.readState(ctx); err != nil {
			return err
		}
		pause = 0
	}
	return nil
}

func (t *target) pending() bool {
	for _, port := range t.device.State().Ports {
		if port.Pending {
			return true
		}
	}
	return false
}

// persist attempts something a few times, from a fresh reading after each failure.
func (t *target) persist(ctx context.Context, attempt func(try int) error) (err error) {
	for try := 1; try <= tries; try++ {
		if t.session == nil || t.session.Closed() || try > 1 && t.refresh(ctx) != nil {
			if err := t.reconnect(ctx); err != nil {
				return err
			}
		}
		if err = attempt(try); err == nil {
			break
		}
	}
	return err
}

// reconnect replaces a session and reads the switch afresh. It keeps trying,
// since the switch holds an old session's locks until it sees it end.
func (t *target) reconnect(ctx context.Context) error {
	deadline := time.Now().Add(t.timeout)
	for try, pause := 1, pollInterval; ; try, pause = try+1, pause+pause/2 {
		t.release(ctx)
		err := t.connect(ctx)
		if err == nil || try >= tries && time.Until(deadline) < pause {
			return err
		}
		if err := sleep(ctx, pause); err != nil {
			return err
		}
	}
}

// connect logs in, locks and reads.
func (t *target) connect(ctx context.Context) error {
	if err := t.dial(ctx); err != nil {
		return err
	}
	if err := t.session.lock(ctx); err != nil {
		// A daemon that froze or lost power has closed nothing. The caller tries again.
		if denied, ok := errors.AsType[*netconf.RPCError](err); ok && t.orphan != "" && denied.Faults[0].Holder == t.orphan {
			_ = t.session.KillSession(ctx, t.orphan)
		}
		t.release(ctx)
		return err
	}
	t.orphan = ""
	return t.read(ctx)
}

func (t *target) dial(ctx context.Context) error {
	switch {
	case t.spec.Address == "":
		return errors.New("it has no address in the network")
	case t.spec.Credential == "":
		return errors.New("it names no credential in the network")
	case t.deployer.Credential == nil:
		return fmt.Errorf("credential %q is not defined", t.spec.Credential)
	}
	credential, err := t.deployer.Credential(t.spec.Credential)
	if err != nil {
		return err
	}
	client, err := netconf.Dial(ctx, netconf.Config{Address: t.spec.Address, Credential: credential, HostKey: t.spec.HostKey, Timeout: t.timeout})
	if err != nil {
		return err
	}
	t.session = newSession(client, t.does(model.HabitRunningOnly))
	return nil
}

func (t *target) release(ctx context.Context) {
	if t.session != nil {
		t.session.close(ctx)
		t.session = nil
	}
}

func (t *target) does(habit model.Habit) bool {
	return t.topology.Node(t.spec.Name).Profile.Does(habit)
}

func (t *target) report(state model.SwitchState, message string) {
	t.result.State, t.result.Message = state, message
	if refused, ok := errors.AsType[*netconf.HostKeyError](t.err); ok {
		t.result.OfferedHostKey = refused.Offered
	}
	if t.job.Report != nil {
		t.reporting.Lock()
		defer t.reporting.Unlock()
		t.job.Report(t.result)
	}
}
