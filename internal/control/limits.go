package control

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"time"

	"cncd/internal/model"
	"cncd/internal/planning"
	"cncd/internal/store"
)

// limitsPatience is how long a write waits for switches to report their limits.
// A slower switch reports them at the next check.
const limitsPatience = time.Second

// reported has the limits of switches' ports, by [store.Site].
type reported map[string]map[string]model.Overrides

func (r reported) add(found []model.Inspection) {
	for _, in := range found {
		// A limit that no network file could hold must not make the document invalid.
		trial := model.Network{Version: model.Version, Switches: []model.Switch{{Name: in.Name, Reported: in.Limits}}}
		if len(in.Limits) > 0 && len(trial.Validate()) == 0 {
			r[store.Site(in.Address)] = in.Limits
		}
	}
}

// into returns a network with these limits, and whether any of them is news to it.
func (r reported) into(network *model.Network) (*model.Network, bool) {
	with, changed := *network, false
	with.Switches = slices.Clone(network.Switches)
	for i := range with.Switches {
		s := &with.Switches[i]
		if limits := r[store.Site(s.Address)]; limits != nil && !reflect.DeepEqual(limits, s.Reported) {
			s.Reported, changed = limits, true
		}
	}
	return &with, changed
}

func reportedIn(network *model.Network) reported {
	r := reported{}
	for i := 0; network != nil && i < len(network.Switches); i++ {
		if s := &network.Switches[i]; s.Address != "" && len(s.Reported) > 0 {
			r[store.Site(s.Address)] = s.Reported
		}
	}
	return r
}

// inspect reads the chosen switches of a network, if the daemon can log in to them.
func (c *Control) inspect(ctx context.Context, network *model.Network, plan *model.Plan, chosen func(*model.Switch) bool) []model.Inspection {
	only, asked := *network, map[string]bool{}
	only.Switches = slices.Clone(network.Switches)
	for i := range only.Switches {
		if s := &only.Switches[i]; s.Address != "" && chosen(s) {
			asked[s.Name] = true
		} else {
			s.Address = ""
		}
	}
	if len(asked) == 0 {
		return nil
	}
	return slices.DeleteFunc(c.deployer.Inspect(ctx, contacting(&only, chosen), plan), func(in model.Inspection) bool { return !asked[in.Name] })
}

func canAsk(s *model.Switch) bool { return s.Address != "" && s.Credential != "" && s.HostKey != "" }

// askLimits asks the switches that a new document makes reachable.
func (c *Control) askLimits(ctx context.Context, name string, network *model.Network, patience time.Duration) (reported, error) {
	type access struct{ site, credential, hostKey string }
	known := map[access]bool{}
	if old, err := c.store.Network(ctx, name); err == nil {
		for _, s := range old.Switches {
			known[access{store.Site(s.Address), s.Credential, s.HostKey}] = true
		}
	} else if !errors.Is(err, ErrNotFound) {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	r := reported{}
	r.add(c.inspect(ctx, network, nil, func(s *model.Switch) bool {
		return canAsk(s) && !known[access{store.Site(s.Address), s.Credential, s.HostKey}]
	}))
	return r, nil
}

// admitWithin is [domain.admit] under the domain's failures, and the limits that switches have
// reported, now or before. If those leave an admitted stream no room where it is, the
// streams that no switch knows of yet are placed again.
func (c *Control) admitWithin(ctx context.Context, d *domain, network *model.Network, fresh reported, options planning.Options) error {
	network, failures, err := withFailures(network, d.stored.Failures)
	if err != nil {
		return err
	}
	known := reportedIn(d.stored.Network)
	network, _ = known.into(network)
	network, _ = fresh.into(network)
	if options.Keep != nil && !reflect.DeepEqual(known, reportedIn(network)) {
		trial, err := new(planning.Planner).Plan(ctx, network, options)
		if err != nil {
			return fmt.Errorf("plan: %w", err)
		}
		if evicts(options.Keep, trial) {
			if options.Keep, err = c.onSwitches(ctx, d.stored.Name, options.Keep); err != nil {
				return err
			}
		}
	}
	err = d.admitUnder(ctx, c.store, network, failures, options)
	d.topology = nil
	return err
}

func streamName(s *model.StreamPlan) string { return s.Name }

func evicts(before, after *model.Plan) (evicted bool) {
	model.Pair(before.Streams, after.Streams, streamName, func(was, is *model.StreamPlan) {
		evicted = evicted || was.Admitted && is.Reason != nil && is.Reason.Code == model.CodeLatencyChanged
	})
	return evicted
}

// onSwitches drops the admissions that are neither deployed nor being deployed.
func (c *Control) onSwitches(ctx context.Context, domain string, answers *model.Plan) (*model.Plan, error) {
	h, err := c.history(ctx, domain)
	if err != nil {
		return nil, err
	}
	live := map[string]bool{}
	for _, d := range h {
		if d.State.Ended() && !d.Decides() {
			continue
		}
		snapshot, err := c.plan(ctx, domain, d.Plan)
		if err != nil {
			return nil, err
		}
		model.Pair(snapshot.Plan.Streams, answers.Streams, streamName, func(was, is *model.StreamPlan) {
			live[is.Name] = live[is.Name] || was.Admitted && len(was.Changes(is)) == 0
		})
	}
	kept := slices.DeleteFunc(slices.Clone(answers.Streams), func(s model.StreamPlan) bool { return s.Admitted && !live[s.Name] })
	return &model.Plan{Version: model.Version, Streams: kept}, nil
}

// learn stores limits that a check has found to be new.
func (c *Control) learn(ctx context.Context, name string, network *model.Network, fresh reported) error {
	if _, changed := fresh.into(network); !changed {
		return nil
	}
	return c.edit(ctx, name, func(d *domain) error { return c.admitWithin(ctx, d, d.stored.Network, fresh, d.keep()) })
}
