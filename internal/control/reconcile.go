package control

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"
	"time"

	"go.uber.org/zap"

	"cncd/internal/model"
	"cncd/internal/store"
)

const (
	// watchInterval is how often the store is searched for new and changed domains.
	watchInterval    = time.Second
	minCheckInterval = 100 * time.Millisecond
	// A switch's next repair waits firstBackOff, doubled for each further repair
	// within backOffMemory, and at most maxBackOff.
	firstBackOff  = 2 * time.Second
	maxBackOff    = 10 * time.Minute
	backOffMemory = store.RepairMemory
)

// watch keeps one reconciler running for each of this replica's domains, at its current interval.
func (c *Control) watch(ctx context.Context) {
	type reconciler struct {
		revision store.Revision
		interval time.Duration
		stop     context.CancelFunc
	}
	running := map[string]reconciler{}
	for {
		select {
		case <-ctx.Done():
			return
		case <-c.alarms[topicDomains]:
		case <-time.After(watchInterval):
		}
		revisions, err := c.store.Revisions(ctx)
		if err != nil {
			continue // The dispatcher logs that the database is away.
		}
		c.forgetOthers(revisions)
		maps.DeleteFunc(revisions, func(name string, _ store.Revision) bool { return !c.replica.Owns(name) })
		for name, r := range running {
			if revisions[name] == 0 {
				r.stop()
				delete(running, name)
			}
		}
		for name, at := range revisions {
			r := running[name]
			if r.revision == at {
				continue
			}
			network, err := c.store.Network(ctx, name)
			if err != nil {
				continue
			}
			interval := checkInterval(network)
			if interval != r.interval {
				if r.stop != nil {
					r.stop()
				}
				r.interval, r.stop = interval, c.reconcileEvery(ctx, name, interval)
			}
			r.revision = at
			running[name] = r
		}
	}
}

// pause waits, and reports whether the context goes on.
func pause(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return true
	}
}

func (c *Control) reconcileEvery(ctx context.Context, domain string, interval time.Duration) context.CancelFunc {
	ctx, stop := context.WithCancel(ctx)
	c.workers.Go(func() {
		for ctx.Err() == nil {
			suspect, err := c.reconcile(ctx, domain)
			if err != nil && ctx.Err() == nil && !errors.Is(err, ErrBusy) && !errors.Is(err, ErrNotFound) {
				c.log.Warn("cannot check the switches", zap.String("domain", domain), zap.Error(err))
			}
			if suspect {
				pause(ctx, min(interval, confirmInterval))
			} else {
				pause(ctx, interval)
			}
		}
	})
	return stop
}

// reconcile checks and repairs what the domain's policy asks for, and whatever
// a failed undo has left unknown. It reports whether a part needs a second reading.
func (c *Control) reconcile(ctx context.Context, domain string) (suspect bool, _ error) {
	f, err := c.fleet(ctx, domain)
	if err != nil {
		return false, err
	}
	off := f.network.Policy.Reconcile == model.ReconcileOff
	if f, err = c.check(ctx, f, func(s *SwitchStatus) bool { return !off || s.State == model.SwitchUnknown }); err != nil {
		return false, err
	}
	return f.suspect, c.repair(ctx, f)
}

// repair starts to put the deployed plan back on the switches that are due for it.
func (c *Control) repair(ctx context.Context, f fleet) error {
	only := f.due(time.Now())
	if len(only) == 0 || !f.history.idle() {
		return nil
	}
	network, err := c.asDeployed(ctx, f)
	if err != nil {
		return err
	}
	network = contacting(network, func(s *model.Switch) bool { return slices.Contains(only, s.Name) })
	d := store.Deployment{Domain: f.domain, Plan: f.history.deployed().Plan, Cause: store.CauseRepair, Terms: store.Terms{Only: only}}
	if _, err = c.enqueue(ctx, d, network, f.history); errors.Is(err, ErrBusy) {
		return nil
	}
	return err
}

// due names the switches to repair now. A repair fails as a whole, so a switch
// whose last one failed goes alone, and after the others.
func (f *fleet) due(now time.Time) []string {
	var together, alone []string
	var longest time.Time
	for i := range f.switches {
		s := &f.switches[i]
		needed := s.State == model.SwitchUnknown || s.State == model.SwitchDiffers && f.network.Policy.Reconcile == model.ReconcileRepair
		if !needed || s.Down || s.Check.Checked.IsZero() || s.Check.State == model.SwitchUnreachable {
			continue
		}
		last, wait := f.history.repairs(&s.Switch, now)
		switch {
		case last != nil && now.Before(last.Ended.Add(wait)):
		case last == nil || last.State == model.DeploymentActive:
			together = append(together, s.Name)
		case alone == nil || last.Ended.Before(longest):
			alone, longest = []string{s.Name}, last.Ended
		}
	}
	if len(together) > 0 {
		return together
	}
	return alone
}

// repairs returns a switch's last recent repair, and how long the next must wait.
func (h history) repairs(sw *model.Switch, now time.Time) (last *store.Deployment, wait time.Duration) {
	for i := range h {
		if d := &h[i]; d.Cause == store.CauseRepair && now.Sub(d.Created) < backOffMemory {
			if _, ok := result(d, sw); ok {
				last, wait = cmp.Or(last, d), min(max(2*wait, firstBackOff), maxBackOff)
			}
		}
	}
	return last, wait
}
