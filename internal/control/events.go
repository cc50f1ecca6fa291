package control

import (
	"context"
	"reflect"
	"slices"
	"sync"
	"time"

	"cncd/internal/store"
)

const (
	// eventPoll bounds how late a watcher hears of what another daemon did.
	eventPoll = time.Second
	// eventPause lets changes in quick succession come as one.
	eventPause = 50 * time.Millisecond
	// eventBacklog is how many deployments a watcher that fell behind is told of.
	eventBacklog = 100
)

// Changes is what is new in a domain.
type Changes struct {
	// Admissions is nil unless the revision or the deployed plan has changed.
	Admissions *store.DomainSummary
	// Deployments has the oldest first.
	Deployments []store.Deployment
	Switches    []SwitchStatus
	// Outage is nil unless it has changed, or there is one at the start.
	Outage *Outage
	// Systems have no reports or past corrections.
	Systems []LegacySystem
}

// Watch reports a domain's present state and then, about once a second or sooner,
// what has changed, which may be nothing. It runs until something fails. Changes
// are read from the store, so a slow watcher holds nobody up and misses no end state.
func (c *Control) Watch(ctx context.Context, domain string, report func(Changes) error) error {
	w := watcher{store: c.store}
	for {
		announced := c.changes.next()
		f, err := c.fleet(ctx, domain)
		if err != nil {
			return err
		}
		changes, err := w.look(ctx, f)
		if err != nil {
			return err
		}
		systems, err := c.LegacySystems(ctx, domain, 0)
		if err != nil {
			return err
		}
		changes.Systems = w.news(systems)
		if changes.Admissions != nil { // failures change only with the revision or the deployed plan
			if changes.Outage, err = c.outageSince(ctx, domain, &w.outage); err != nil {
				return err
			}
		}
		if err := report(changes); err != nil {
			return err
		}
		select {
		case <-ctx.Done():
		case <-announced:
		case <-time.After(eventPoll):
		}
		if !pause(ctx, eventPause) {
			return ctx.Err()
		}
	}
}

// outageSince returns a domain's outage, and makes it the last, unless it is the same.
func (c *Control) outageSince(ctx context.Context, domain string, last *Outage) (*Outage, error) {
	now, err := c.Failures(ctx, domain)
	if len(now.Failures) == 0 {
		now.Failures = nil
	}
	if err != nil || reflect.DeepEqual(now, *last) {
		return nil, err
	}
	*last = now
	return &now, nil
}

// watcher remembers what was last reported.
type watcher struct {
	store      *store.Store
	summary    store.DomainSummary
	deployment store.Deployment
	outage     Outage
	switches   map[string]SwitchStatus
	systems    map[string]LegacySystem
}

// news returns the systems of which more than the latest report is new.
func (w *watcher) news(all []LegacySystem) (changed []LegacySystem) {
	systems := map[string]LegacySystem{}
	for _, s := range all {
		steady := s
		steady.Latest = store.DriftReport{}
		if systems[s.Name] = steady; !reflect.DeepEqual(steady, w.systems[s.Name]) {
			changed = append(changed, s)
		}
	}
	w.systems = systems
	return changed
}

func (w *watcher) look(ctx context.Context, f fleet) (changes Changes, err error) {
	at, err := w.store.Revision(ctx, f.domain)
	if err != nil {
		return changes, err
	}
	if at != w.summary.Revision || f.history.deployed().Plan != w.summary.DeployedPlan {
		all, err := w.store.Domains(ctx)
		if err != nil {
			return changes, err
		}
		if i := slices.IndexFunc(all, func(d store.DomainSummary) bool { return d.Name == f.domain }); i >= 0 && all[i] != w.summary {
			w.summary, changes.Admissions = all[i], &all[i]
		}
	}
	if len(f.history) > 0 && !reflect.DeepEqual(f.history[0], w.deployment) {
		page := store.Page{Before: int64(f.history.last()) + 1, Limit: 1}
		if w.switches != nil {
			page.Limit = int(min(f.history.last()-w.deployment.ID+1, eventBacklog))
		}
		list, err := w.store.Deployments(ctx, f.domain, page)
		if err != nil {
			return changes, err
		}
		for _, d := range slices.Backward(list) {
			if d.ID >= w.deployment.ID && !reflect.DeepEqual(d, w.deployment) {
				w.deployment, changes.Deployments = d, append(changes.Deployments, d)
			}
		}
	}
	switches := map[string]SwitchStatus{}
	for _, s := range f.switches {
		timeless := s
		timeless.Read, timeless.Check.Read, timeless.Check.Checked, timeless.Check.After = time.Time{}, time.Time{}, time.Time{}, 0
		if switches[s.Name] = timeless; !reflect.DeepEqual(timeless, w.switches[s.Name]) {
			changes.Switches = append(changes.Switches, s)
		}
	}
	w.switches = switches
	return changes, nil
}

// broadcast wakes all who wait. Its zero value is ready to use.
type broadcast struct {
	mu      sync.Mutex
	waiting chan struct{}
}

// next returns a channel that the next announcement closes.
func (b *broadcast) next() <-chan struct{} {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.waiting == nil {
		b.waiting = make(chan struct{})
	}
	return b.waiting
}

func (b *broadcast) announce() {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.waiting != nil {
		close(b.waiting)
		b.waiting = nil
	}
}
