package control

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"cncd/internal/model"
	"cncd/internal/planning"
	"cncd/internal/qdj"
	"cncd/internal/store"
)

// Condition guards a write. Its zero value always holds.
type Condition struct {
	// Exists requires that the target exists, and Absent that it does not.
	Exists, Absent bool
	// Revisions, unless nil, has the revisions that the domain may be at.
	Revisions []store.Revision
}

func (c Condition) check(at store.Revision, target string, exists bool) error {
	switch {
	case c.Absent && exists:
		return store.Errorf(ErrPrecondition, "%q already exists", target)
	case c.Exists && !exists:
		return store.Errorf(ErrPrecondition, "%q does not exist", target)
	case c.Revisions != nil && !slices.Contains(c.Revisions, at):
		return store.Errorf(ErrPrecondition, "the domain has changed, and is now at revision %d: read it again", at)
	}
	return nil
}

// domain is the writers' view of one domain.
type domain struct {
	// writers counts those that hold or want the turn. Control.mu guards it.
	writers int
	puts    queue
	// turn is held by the one writer that may use the fields below.
	turn chan struct{}

	stored   *store.Domain
	planner  planning.Planner
	plan     *model.Plan
	topology *model.Topology
}

func (d *domain) exists() bool { return d.stored.Revision != 0 }

// write runs a change to a domain, which need not exist. It runs the change
// again if another replica was first.
func (c *Control) write(ctx context.Context, name string, change func(*domain) error) error {
	return c.writeUnless(ctx, name, nil, change)
}

// writeUnless is write for a change that an earlier writer may make in passing, and then closes made.
func (c *Control) writeUnless(ctx context.Context, name string, made <-chan struct{}, change func(*domain) error) error {
	d := c.join(name)
	defer c.leave(name, d)
	select {
	case d.turn <- struct{}{}:
		defer func() { <-d.turn }()
	case <-made:
	case <-ctx.Done():
		return ctx.Err()
	}
	select {
	case <-made:
		return nil
	default:
	}
	release, err := c.replica.Turn(ctx, name)
	if err != nil {
		return err
	}
	defer release()
	for start := time.Now(); ; {
		if err := d.refresh(ctx, c.store); err != nil {
			return err
		}
		if err := checkWriter(ctx, d.stored); err != nil {
			return err
		}
		if err := change(d); !errors.Is(err, store.ErrStale) {
			c.count.writes.Observe(time.Since(start).Seconds())
			c.publish(d)
			c.wake(topicChanges)
			return err
		}
	}
}

// edit is write for a domain that must exist.
func (c *Control) edit(ctx context.Context, name string, change func(*domain) error) error {
	return c.write(ctx, name, existing(change))
}

func existing(change func(*domain) error) func(*domain) error {
	return func(d *domain) error {
		if !d.exists() {
			return store.Errorf(ErrNotFound, "there is no domain %q", d.stored.Name)
		}
		return change(d)
	}
}

func (c *Control) join(name string) *domain {
	c.mu.Lock()
	defer c.mu.Unlock()
	d := c.domains[name]
	if d == nil {
		d = &domain{turn: make(chan struct{}, 1), stored: &store.Domain{Name: name}}
		c.domains[name] = d
	}
	d.writers++
	return d
}

func (c *Control) leave(name string, d *domain) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if d.writers--; d.writers == 0 && !d.exists() {
		delete(c.domains, name)
	}
}

// refresh reads the domain again if the store has another revision.
func (d *domain) refresh(ctx context.Context, s *store.Store) error {
	stored, err := s.Refresh(ctx, d.stored)
	switch {
	case errors.Is(err, store.ErrNotFound):
		d.forget()
	case err != nil:
		return err
	case stored != d.stored:
		if d.topology != nil && !stored.SameNetwork(d.stored) {
			d.topology = nil
		}
		d.stored = stored
		d.plan = &model.Plan{Version: model.Version, Streams: stored.Answers}
	}
	return nil
}

func (d *domain) forget() {
	d.stored, d.plan, d.topology = &store.Domain{Name: d.stored.Name}, nil, nil
}

func (d *domain) resolved() (t *model.Topology, err error) {
	if d.topology == nil {
		d.topology, err = d.stored.Network.Topology()
	}
	return d.topology, err
}

// keep is the planning that leaves admitted streams where they are.
func (d *domain) keep() planning.Options { return planning.Options{Keep: d.plan} }

// admit plans a network and stores it, with the answers, as the domain's next
// state. Afterwards d.plan is whole and verified.
func (d *domain) admit(ctx context.Context, s *store.Store, network *model.Network, options planning.Options) error {
	return d.admitUnder(ctx, s, network, d.stored.Failures, options)
}

// admitUnder is admit with other failures.
func (d *domain) admitUnder(ctx context.Context, s *store.Store, network *model.Network, failures []store.Failure, options planning.Options) error {
	plan, err := d.planner.Plan(ctx, network, options)
	if err != nil {
		return fmt.Errorf("plan: %w", err)
	}
	return d.saveFailures(ctx, s, network, plan, failures)
}

// saveFailures stores a next state that no CUC asked for, and tells CUCs what it costs them.
func (d *domain) saveFailures(ctx context.Context, s *store.Store, network *model.Network, plan *model.Plan, failures []store.Failure) error {
	if err := d.assess(network, plan, failures); err != nil {
		return err
	}
	if network != d.stored.Network && len(failures)+len(d.stored.Failures) > 0 {
		d.topology = nil
	}
	return d.store(ctx, s, store.Domain{Network: network, UNI: d.stored.UNI, Failures: failures}, plan, UNIState(d.stored).Refusals(plan.Streams))
}

// save stores the domain's next state.
func (d *domain) save(ctx context.Context, s *store.Store, network *model.Network, plan *model.Plan, uni model.UNI, notices ...model.Notice) error {
	return d.store(ctx, s, store.Domain{Network: network, UNI: uni, Failures: d.stored.Failures}, plan, notices)
}

func (d *domain) store(ctx context.Context, s *store.Store, next store.Domain, plan *model.Plan, notices []model.Notice) error {
	next.Answers, next.UNI = plan.Streams, qdj.Follow(next.UNI, plan.Streams)
	stored, err := s.SaveDomain(ctx, d.stored, next, notices...)
	if err != nil {
		return err
	}
	d.stored, d.plan = stored, plan
	return nil
}
