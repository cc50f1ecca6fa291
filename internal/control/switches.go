package control

import (
	"cmp"
	"context"
	"slices"
	"time"

	"cncd/internal/model"
	"cncd/internal/store"
)

// SwitchStatus is a switch and the latest that is known of it, from a deployment
// or a check. If nothing is, its state is untouched.
type SwitchStatus struct {
	model.Switch
	State   model.SwitchState
	Message string
	// Deployment is the last one that may have changed it, or that left it out as down.
	Deployment store.DeploymentID
	// Plan is zero unless a plan was read back from the switch.
	Plan store.PlanID
	// Read is when it last answered.
	Read time.Time
	// Check is zero unless there was one after the deployment.
	Check store.Reading
}

// Switches lists a domain's switches in the document's order.
func (c *Control) Switches(ctx context.Context, domain string) ([]SwitchStatus, error) {
	f, err := c.fleet(ctx, domain)
	return f.switches, err
}

// fleet is what the store knows of a domain's switches.
type fleet struct {
	domain   string
	network  *model.Network
	failures []store.Failure
	history  history
	readings map[string]store.Reading
	switches []SwitchStatus
	// suspect is set by a check that has found a part down for the first time.
	suspect bool
}

func (c *Control) fleet(ctx context.Context, domain string) (f fleet, err error) {
	f.domain = domain
	if f.network, f.failures, err = c.store.Failures(ctx, domain); err != nil {
		return f, err
	}
	if f.history, err = c.history(ctx, domain); err != nil {
		return f, err
	}
	if f.readings, err = c.store.Readings(ctx, domain); err != nil {
		return f, err
	}
	for _, sw := range f.network.Switches {
		f.switches = append(f.switches, f.status(sw))
	}
	return f, nil
}

func holdsPlan(state model.SwitchState) bool {
	return state == model.SwitchConfigured || state == model.SwitchRunning
}

func (f *fleet) status(sw model.Switch) SwitchStatus {
	s := SwitchStatus{Switch: sw, State: model.SwitchUntouched}
	for i := range slices.Backward(f.history) {
		d := &f.history[i]
		r, ok := result(d, &sw)
		if ok && d.Decides() && slices.Contains(d.Skipped, sw.Name) {
			s.State, s.Message, s.Deployment = model.SwitchUntouched, "it was down when the plan was deployed", d.ID
			continue
		}
		if !ok || !store.MayHaveChanged(r) {
			continue
		}
		// Until a repair has ended, the switch is in need of it.
		if d.Cause == store.CauseRepair && !d.State.Ended() {
			continue
		}
		s.State, s.Message, s.Deployment, s.Plan = r.State, r.Message, d.ID, 0
		if holdsPlan(r.State) {
			s.Plan, s.Read = d.Plan, d.Ended
			if d.Plan == 0 { // a repair where none is deployed
				s.State, s.Message = model.SwitchRestored, "the plan that failed was taken off"
			}
		}
	}
	reading := f.readings[sw.Name]
	if reading.Address == "" || reading.Address != store.Site(sw.Address) {
		return s
	}
	if reading.Read.After(s.Read) {
		s.Read = reading.Read
	}
	if reading.After < s.Deployment {
		return s
	}
	s.Check = reading
	// A reading does not see all that a failed undo may have left, so only a
	// deployment ends that state.
	if s.State == model.SwitchUnknown {
		s.Message = cmp.Or(s.Message, reading.Message)
		return s
	}
	s.State, s.Message, s.Plan = reading.State, reading.Message, 0
	if holdsPlan(s.State) {
		s.Plan = f.history.deployed().Plan
	}
	return s
}
