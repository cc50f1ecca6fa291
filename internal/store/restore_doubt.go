package store

import (
	"context"
	"fmt"
	"slices"
	"time"

	"cncd/internal/model"
)

// RestoredDomain is what an operator must know of a domain before a daemon takes it up.
type RestoredDomain struct {
	Name         string `json:"name"`
	DeployedPlan PlanID `json:"deployed_plan,omitempty"`
	// Interrupted is the deployment that was under way, which has been ended as failed.
	Interrupted DeploymentID `json:"interrupted_deployment,omitempty"`
	// Unasked has the reasons for which a daemon may change the switches with no operator.
	Unasked []string `json:"unasked,omitempty"`
}

const (
	notReadSinceRestore = "it has not been read since the database was restored"
	interruptedByBackup = "it was under way when the backup was made, so how it ended is not known"
)

// doubtSwitches makes a restored site forget what it believed of its switches, which
// may have moved on since the backup. It drops the work that was under way on them, and
// gives the daemon no new reason to write to one.
func (s *Store) doubtSwitches(ctx context.Context) ([]RestoredDomain, error) {
	domains, err := s.Domains(ctx)
	if err != nil {
		return nil, err
	}
	restored := make([]RestoredDomain, len(domains))
	for i, d := range domains {
		restored[i] = RestoredDomain{Name: d.Name, DeployedPlan: d.DeployedPlan}
		if err := s.doubtDomain(ctx, &restored[i]); err != nil {
			return nil, fmt.Errorf("%s: %w", d.Name, err)
		}
	}
	return restored, nil
}

func (s *Store) doubtDomain(ctx context.Context, d *RestoredDomain) error {
	network, err := s.Network(ctx, d.Name)
	if err != nil {
		return err
	}
	history, err := s.SinceActive(ctx, d.Name)
	if err != nil {
		return err
	}
	var last DeploymentID
	if len(history) > 0 {
		newest := &history[0]
		if last = newest.ID; !newest.State.Ended() {
			d.Interrupted, newest.Outcome = last, interrupted(newest, history[1:])
			if err := s.SetOutcome(ctx, d.Name, last, newest.Outcome); err != nil {
				return err
			}
		}
	}
	// A reading that is unknown has the daemon read the switch whatever the policy. Since
	// it is of no check, it starts no repair.
	readings := map[string]Reading{}
	for _, deployment := range history {
		for _, r := range deployment.Switches {
			address := deployment.Addresses[r.Name]
			_, has := readings[r.Name]
			sw := network.Switch(r.Name)
			if address != "" && MayHaveChanged(r) && (!has || sw != nil && Site(sw.Address) == address) {
				readings[r.Name] = Reading{Address: address, After: last, State: model.SwitchUnknown, Message: notReadSinceRestore}
			}
		}
	}
	if err := s.SetReadings(ctx, d.Name, last, readings); err != nil {
		return err
	}
	d.Unasked = unasked(network, history)
	return s.doubtCorrections(ctx, d.Name)
}

// interrupted ends a deployment whose journal is of a moment long past. Its switches stay
// pending, so that the next deployment takes off what it may have left. They do not
// become unknown, since that would have the daemon put the earlier plan back unasked.
func interrupted(d *Deployment, earlier []Deployment) model.Outcome {
	outcome := model.Outcome{State: model.DeploymentFailed, Message: interruptedByBackup}
	for _, r := range d.Switches {
		result := model.SwitchResult{Name: r.Name, State: model.SwitchPending}
		if address := d.Addresses[r.Name]; address == "" || slices.Contains(d.Skipped, r.Name) {
			result.State = model.SwitchUntouched
		} else if leftUnknown(earlier, r.Name, address) {
			result.State = model.SwitchUnknown
		}
		outcome.Switches = append(outcome.Switches, result)
	}
	return outcome
}

// leftUnknown reports whether the last deployment that changed a switch could not undo that.
func leftUnknown(history []Deployment, name, address string) bool {
	for _, d := range history {
		for _, r := range d.Switches {
			if r.Name == name && d.Addresses[name] == address && MayHaveChanged(r) {
				return r.State == model.SwitchUnknown
			}
		}
	}
	return false
}

func unasked(network *model.Network, history []Deployment) (reasons []string) {
	if network.Policy.Reconcile == model.ReconcileRepair {
		reasons = append(reasons, "reconcile: repair")
	}
	if network.Policy.Failure == model.ApprovalDeploy {
		reasons = append(reasons, "failure: deploy")
	}
	if network.Policy.UNI == model.ApprovalDeploy {
		reasons = append(reasons, "uni: deploy")
	}
	if len(network.LegacySystems) > 0 {
		reasons = append(reasons, "drift reports")
	}
	for _, sw := range network.Switches {
		if leftUnknown(history, sw.Name, Site(sw.Address)) {
			reasons = append(reasons, "a failed undo on "+sw.Name)
		}
	}
	return reasons
}

// doubtCorrections unlocks the legacy systems, and leaves their lists alone until the next report.
func (s *Store) doubtCorrections(ctx context.Context, domain string) error {
	all, err := s.Steerings(ctx, domain)
	if err != nil {
		return err
	}
	for name := range all {
		err := s.Steer(ctx, domain, name, func(st *Steering) {
			if st.Last.State == CorrectionPending {
				st.Last.State, st.Last.Message = CorrectionFailed, interruptedByBackup
			}
			if st.InForce.ID != 0 {
				// Only the last attempt is taken up again for being pending.
				st.InForce.State, st.InForce.Message = CorrectionPending, notReadSinceRestore
			}
			st.Loop.Within, st.Wanted, st.Unconfirmed = false, false, false
			st.Fault, st.Failures, st.Retry, st.Due = Alarm{}, 0, time.Time{}, now()
		})
		if err != nil {
			return err
		}
	}
	return nil
}
