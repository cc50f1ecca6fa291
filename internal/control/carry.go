package control

import (
	"context"
	"maps"
	"reflect"
	"slices"
	"time"

	"cncd/internal/drift"
	"cncd/internal/model"
	"cncd/internal/rollout"
	"cncd/internal/store"
	"cncd/internal/verify"
)

// carry returns a nominal plan with the corrections in force. It leaves out any
// that the plan cannot take, and that system then acquires afresh. A rate that
// must be rounded anew takes over at a given time, so that a deployment which is
// resumed comes to the same lists.
func carry(network *model.Network, nominal *model.Plan, all map[string]store.Steering, at time.Time) *model.Plan {
	if len(all) == 0 {
		return nominal
	}
	topology, err := network.Topology()
	if err != nil {
		return nominal
	}
	plan := nominal
	for _, name := range slices.Sorted(maps.Keys(all)) {
		st := all[name]
		grid, err := drift.NewGrid(topology, nominal, name)
		if err != nil || grid == nil || st.InForce.ID == 0 {
			continue
		}
		from := model.Duration(at.Add(time.Duration(st.ClockOffset).Round(time.Second)).UnixNano())
		corrections := append(slices.Clone(plan.Corrections), grid.Carry(st.Loop.Correction, from))
		if resized, err := drift.Resize(topology, nominal, corrections...); err == nil && verify.Plan(network, resized) == nil {
			plan = resized
		}
	}
	return plan
}

// carryInto gives a job's plan, and the deployed one, the corrections in force.
func (c *Control) carryInto(ctx context.Context, domain string, job *rollout.Job, at time.Time) error {
	all, err := c.store.Steerings(ctx, domain)
	if err != nil || len(all) == 0 {
		return err
	}
	v, err := c.legacyView(ctx, domain)
	if err != nil {
		return err
	}
	job.Plan = carry(job.Network, job.Plan, all, at)
	if v.nominal != nil && len(job.Previous) > 0 {
		job.Previous = slices.Concat([]*model.Plan{carry(v.network, v.nominal, all, at)}, job.Previous[1:])
	}
	return nil
}

// adopt makes the corrections that a deployment gave all switches those in force.
func (c *Control) adopt(ctx context.Context, domain string, job rollout.Job, outcome model.Outcome) error {
	all, err := c.store.Steerings(ctx, domain)
	if err != nil {
		return err
	}
	now := time.Now().UTC()
	for name := range all {
		lists, given := listsOf(job.Plan, name), job.Plan.Correction(name)
		same := len(job.Previous) > 0 && reflect.DeepEqual(lists, listsOf(job.Previous[0], name))
		err := c.store.Steer(ctx, domain, name, func(st *store.Steering) {
			if st.Last.State == store.CorrectionPending {
				st.Last.State, st.Last.Message = store.CorrectionFailed, "a deployment took its place"
			}
		})
		if err != nil {
			return err
		}
		err = c.store.Steer(ctx, domain, name, func(st *store.Steering) {
			switch {
			case given.Unit == 0:
				st.Loop.Correction, st.InForce = model.Correction{}, store.Correction{}
			case given != st.Loop.Correction:
				st.Last = store.Correction{ID: st.Last.ID + 1, Correction: given, Message: "carried over to another plan", Created: now}
				st.Loop.Correction, st.InForce = given, st.Last
			}
			if !same {
				st.Loop.Within, st.Wanted = false, st.Wanted && !st.Latest.Phased
				st.Since = ptpTime(now, c.deployer.Timing(job.Network.Switches))
			}
			st.Unconfirmed, st.Fault, st.Failures, st.Retry, st.Due = false, store.Alarm{}, 0, time.Time{}, now
			settle(st, slices.DeleteFunc(slices.Clone(outcome.Switches), func(r model.SwitchResult) bool {
				return len(lists.Lists(r.Name)) == 0 && lists.Switch(r.Name) == nil
			}))
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// systemsOn names the system of each of a switch's lists and stream gates.
func systemsOn(plan *model.Plan, node string) (systems []string) {
	for _, list := range plan.Lists(node) {
		systems = append(systems, list.System)
	}
	if sw := plan.Switch(node); sw != nil && sw.Policing != nil {
		for _, f := range sw.Policing.Filters {
			if f.Gate != nil {
				systems = append(systems, f.Gate.System)
			}
		}
	}
	return systems
}

// inspectCorrected compares switches with a plan under the corrections in force.
// It leaves out a switch that differs while a correction is on its way there.
func (c *Control) inspectCorrected(ctx context.Context, domain string, network *model.Network, nominal *model.Plan, chosen func(*model.Switch) bool) ([]model.Inspection, error) {
	before, err := c.store.Steerings(ctx, domain)
	if err != nil {
		return nil, err
	}
	found := c.inspect(ctx, network, carry(network, nominal, before, time.Now()), chosen)
	after, err := c.store.Steerings(ctx, domain)
	return slices.DeleteFunc(found, func(in model.Inspection) bool {
		return in.State == model.SwitchDiffers && slices.ContainsFunc(systemsOn(nominal, in.Name), func(system string) bool {
			was := before[system]
			return was.Last.ID != after[system].Last.ID || was.Last.State == store.CorrectionPending || was.Unconfirmed && was.Failures == 0
		})
	}), err
}
