package control

import (
	"context"
	"slices"
	"time"

	"go.uber.org/zap"

	"cncd/internal/model"
	"cncd/internal/store"
)

// Check reads a domain's switches now, and lists them as [Control.Switches] does.
// It fails with [ErrBusy] during a deployment.
func (c *Control) Check(ctx context.Context, domain string) ([]SwitchStatus, error) {
	f, err := c.fleet(ctx, domain)
	if err != nil {
		return nil, err
	}
	if f, err = c.check(ctx, f, func(*SwitchStatus) bool { return true }); err != nil {
		return nil, err
	}
	return f.switches, c.repair(ctx, f)
}

// check reads the chosen switches, stores what it finds and returns the fleet as it then is.
func (c *Control) check(ctx context.Context, f fleet, chosen func(*SwitchStatus) bool) (fleet, error) {
	if err := f.history.requireIdle(); err != nil {
		return f, err
	}
	// Only a switch that a deployment has reached can be held against the plan.
	compared, others := map[string]bool{}, map[string]bool{}
	for i := range f.switches {
		switch s := &f.switches[i]; {
		case !chosen(s):
		case s.Deployment != 0 && f.history.deployed().Plan != 0:
			compared[s.Name] = true
		default:
			others[s.Name] = canAsk(&s.Switch)
		}
	}
	var found []model.Inspection
	if len(compared) > 0 {
		network, err := c.asDeployed(ctx, f)
		if err != nil {
			return f, err
		}
		deployed, err := c.plan(ctx, f.domain, f.history.deployed().Plan)
		if err != nil {
			return f, err
		}
		network.Streams = deployed.Network.Streams
		found, err = c.inspectCorrected(ctx, f.domain, network, deployed.Plan, func(s *model.Switch) bool { return compared[s.Name] })
		if err != nil {
			return f, err
		}
	}
	found = append(found, c.inspect(ctx, f.network, nil, func(s *model.Switch) bool { return others[s.Name] })...)
	if len(found) == 0 || ctx.Err() != nil {
		return f, ctx.Err()
	}
	if err := c.record(ctx, f, found); err != nil {
		return f, err
	}
	fresh := reported{}
	fresh.add(found)
	if err := c.learn(ctx, f.domain, f.network, fresh); err != nil {
		return f, err
	}
	suspect, err := c.notice(ctx, f, found)
	if err != nil {
		return f, err
	}
	f, err = c.fleet(ctx, f.domain)
	f.suspect = suspect
	return f, err
}

func (c *Control) record(ctx context.Context, f fleet, found []model.Inspection) error {
	readings, now := map[string]store.Reading{}, time.Now().UTC().Truncate(time.Microsecond)
	for _, s := range f.switches {
		i := slices.IndexFunc(found, func(in model.Inspection) bool { return in.Name == s.Name })
		if i < 0 {
			if old, ok := f.readings[s.Name]; ok {
				readings[s.Name] = old
			}
			continue
		}
		in := found[i]
		r := store.Reading{
			Address: store.Site(s.Address), After: f.history.last(), Checked: now, Read: now, State: in.State,
			Message: in.Message, Differences: in.Differences, Dialect: in.Dialect, Sync: in.Sync, DownPorts: in.DownPorts,
		}
		if in.State == model.SwitchUnreachable {
			r.Read = s.Read
		}
		readings[s.Name] = r
	}
	if err := c.store.SetReadings(ctx, f.domain, f.history.last(), readings); err != nil {
		return err
	}
	c.wake(topicChanges)
	for name, r := range readings {
		if (r.State == model.SwitchDiffers || r.State == model.SwitchUnreachable) && r.State != f.readings[name].State {
			c.log.Warn("a switch needs attention", zap.String("domain", f.domain), zap.String("switch", name),
				zap.String("state", string(r.State)), zap.String("message", r.Message), zap.Strings("differences", r.Differences))
		}
	}
	return nil
}

// asDeployed returns the network in which the deployed plan was proved, without
// streams, so that edits which nobody has deployed reach no switch. Only the way
// to log in is today's, and only for switches that a deployment has reached.
func (c *Control) asDeployed(ctx context.Context, f fleet) (network *model.Network, err error) {
	if id := f.history.deployed().ID; id == 0 {
		network = new(*f.network)
		network.Switches = slices.Clone(network.Switches)
	} else if network, _, err = c.store.Work(ctx, f.domain, id); err != nil {
		return nil, err
	}
	for _, s := range f.switches {
		if s.Deployment == 0 {
			continue
		}
		if network.Switch(s.Name) == nil { // a deployment that failed brought it in
			network.Switches = append(network.Switches, model.Switch{Name: s.Name, Dialect: s.Dialect, PortNumbers: s.PortNumbers})
		}
		sw := network.Switch(s.Name)
		sw.Address, sw.Credential, sw.HostKey = s.Address, s.Credential, s.HostKey
	}
	return network, nil
}
