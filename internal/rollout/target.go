package rollout

import (
	"context"
	"errors"
	"fmt"
	"time"

	"cncd/internal/bridge"
	"cncd/internal/model"
	"cncd/internal/netconf"
)

// pollInterval is the first pause before asking a switch again. Later ones grow.
const pollInterval = 20 * time.Millisecond

// A target is one switch's part in a deployment. Its methods are the steps.
type target struct {
	*deployment
	index int
	spec  model.Switch

	session  *session
	device   *bridge.Switch
	ownClock clock
	change   *bridge.Change
	edit     []byte

	err      error // why it stopped the deployment
	sent     bool  // running may have changed
	restored bool  // running had changed, and was put back
}

// prepare logs in, locks and reads. It changes nothing.
func (t *target) prepare(ctx context.Context) (err error) {
	t.report(model.SwitchPending, "")
	if t.device, err = bridge.NewSwitch(t.topology, t.spec.Name); err != nil {
		return err
	}
	t.device.PortNumbers = t.spec.PortNumbers
	if err := t.connect(ctx); err != nil {
		return err
	}
	if err := t.readConfig(ctx); err != nil {
		return err
	}
	return t.readState(ctx)
}

// stage works out the change and loads it where it has no effect yet.
func (t *target) stage(ctx context.Context) (err error) {
	if t.change, err = t.device.Change(t.job.Plan, t.job.Previous, t.ptp(t.activation)); err != nil {
		return err
	}
	if t.edit, err = t.change.Edit(t.session.Supports(netconf.CapBase11)); err != nil || t.edit == nil {
		return err
	}
	return t.session.stage(ctx, t.edit)
}

// commit puts the change into running and reads it back. It ignores
// cancellation, which would drop the session with the change in flight.
func (t *target) commit(ctx context.Context) error {
	if t.edit != nil {
		t.sent = true
		if err := t.apply(context.WithoutCancel(ctx), t.change, t.edit); err != nil {
			return err
		}
	}
	t.report(model.SwitchConfigured, "")
	return nil
}

// confirm waits until the switch is seen to operate the plan, if it can be.
func (t *target) confirm(ctx context.Context) error {
	seen, err := t.await(ctx, t.change)
	switch {
	case err != nil:
		return err
	case seen:
		t.report(model.SwitchRunning, "")
	default:
		t.report(model.SwitchConfigured, "the switch does not report which lists it operates")
	}
	return nil
}

// rollBack puts the switch back if it may have changed, and gives its last result.
func (t *target) rollBack(ctx context.Context) {
	if t.sent {
		if err := t.restore(ctx); err != nil {
			message := "it could not be put back: " + err.Error()
			if t.err != nil {
				message = t.err.Error() + "; " + message
			}
			t.report(model.SwitchUnknown, message)
			return
		}
	}
	switch {
	case t.err != nil:
		t.report(model.SwitchFailed, t.err.Error())
	case t.restored:
		t.report(model.SwitchRestored, "")
	default:
		t.report(model.SwitchUntouched, "")
	}
}

func (t *target) restore(ctx context.Context) error {
	if t.session.discard(ctx) != nil || t.readConfig(ctx) != nil {
		if err := t.reconnect(ctx); err != nil {
			return err
		}
	}
	// A reconnection may have outlasted the moment that the others change back.
	start := t.activation
	if time.Until(start) < t.lead/2 {
		start = time.Now().Add(t.lead)
	}
	undo, err := t.change.Undo(t.ptp(start))
	if err != nil {
		return err
	}
	edit, err := undo.Edit(t.session.Supports(netconf.CapBase11))
	if err != nil {
		return err
	}
	if edit != nil {
		if err := t.session.stage(ctx, edit); err != nil {
			return err
		}
		if err := t.apply(ctx, undo, edit); err != nil {
			return err
		}
		t.restored = true
	}
	_, err = t.await(ctx, undo)
	return err
}

// reconnect replaces a broken session and reads the switch afresh. It keeps
// trying, since the switch holds the old session's locks until it sees it end.
func (t *target) reconnect(ctx context.Context) error {
	deadline := time.Now().Add(t.timeout)
	for pause := pollInterval; ; pause += pause / 2 {
		t.release(ctx)
		err := t.connect(ctx)
		if err == nil {
			err = t.readConfig(ctx)
		}
		if err == nil {
			err = t.readState(ctx)
		}
		if err == nil || time.Until(deadline) < pause {
			return err
		}
		if err := sleep(ctx, pause); err != nil {
			return err
		}
	}
}

func (t *target) apply(ctx context.Context, change *bridge.Change, edit []byte) error {
	if err := t.session.commit(ctx, edit); err != nil {
		return err
	}
	if err := t.readConfig(ctx); err != nil {
		return err
	}
	if err := change.Configured(); err != nil {
		return fmt.Errorf("the switch answered ok, but %w", err)
	}
	return nil
}

// await waits for a change's base times and then for its lists to show as
// operational. seen is false on a switch that does not report them.
func (t *target) await(ctx context.Context, change *bridge.Change) (seen bool, err error) {
	// Cancellation ends the pauses, not the session, which an undo then needs.
	reads := context.WithoutCancel(ctx)
	if err := t.readState(reads); err != nil {
		return false, err
	}
	if !t.ownClock.known() && !t.device.State().Operational() {
		return false, nil
	}
	pause := max(0, time.Duration(change.LastStart()-t.ptp(time.Now())))
	// A clock that jumped back must not hold the locks for ever.
	pause = min(pause, t.lead+t.timeout)
	deadline := time.Now().Add(pause + t.timeout)
	for next := pollInterval; ; next += next / 2 {
		if err := sleep(ctx, pause); err != nil {
			return false, err
		}
		if err := t.readState(reads); err != nil {
			return false, err
		}
		if seen, err = change.Operating(); err == nil {
			return seen, nil
		}
		if pause = min(next, time.Until(deadline)); pause <= 0 {
			return false, fmt.Errorf("the switch took the change, but %v after the base time, %w", t.timeout, err)
		}
	}
}

func (t *target) connect(ctx context.Context) error {
	switch {
	case t.spec.Address == "":
		return errors.New("it has no address in the network")
	case t.spec.Credential == "":
		return errors.New("it names no credential in the network")
	case t.credential == nil:
		return fmt.Errorf("credential %q is not defined", t.spec.Credential)
	}
	credential, err := t.credential(t.spec.Credential)
	if err != nil {
		return err
	}
	t.session, err = open(ctx, netconf.Config{Address: t.spec.Address, Credential: credential, HostKey: t.spec.HostKey, Timeout: t.timeout})
	return err
}

func (t *target) release(ctx context.Context) {
	if t.session != nil {
		t.session.close(ctx)
		t.session = nil
	}
}

func (t *target) readConfig(ctx context.Context) error {
	data, err := t.session.GetConfig(ctx, netconf.Running, []byte(bridge.ConfigFilter))
	if err != nil {
		return err
	}
	return t.device.ReadConfig(data)
}

func (t *target) readState(ctx context.Context) error {
	data, err := t.session.Get(ctx, []byte(bridge.StateFilter))
	read := time.Now()
	if err == nil {
		err = t.device.ReadState(data)
	}
	if err != nil {
		return err
	}
	t.ownClock = clock{t.device.State().Now, read}
	return nil
}

// ptp is what the switch's clock shows at a given moment.
func (t *target) ptp(moment time.Time) model.Duration {
	if t.ownClock.known() {
		return t.ownClock.at(moment)
	}
	return t.clock.at(moment)
}

func (t *target) report(state model.SwitchState, message string) {
	result := model.SwitchResult{Name: t.spec.Name, State: state, Message: message}
	if refused, ok := errors.AsType[*netconf.HostKeyError](t.err); ok {
		result.OfferedHostKey = refused.Offered
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	t.results[t.index] = result
	if t.job.Report != nil {
		t.job.Report(result)
	}
}
