package control

import (
	"context"
	"errors"
	"maps"
	"slices"
	"time"

	"cncd/internal/model"
	"cncd/internal/qdj"
	"cncd/internal/store"
)

// UNIState is a domain as package qdj takes it.
func UNIState(d *store.Domain) qdj.State {
	return qdj.State{Network: d.Network, Answers: d.Answers, UNI: d.UNI}
}

// Revisions returns the current revision of every domain.
func (c *Control) Revisions(ctx context.Context) (map[string]store.Revision, error) {
	return c.store.Revisions(ctx)
}

// Running returns what was read back from a domain's switches.
func (c *Control) Running(ctx context.Context, domain string) (*qdj.Running, error) {
	f, err := c.fleet(ctx, domain)
	if err != nil {
		return nil, err
	}
	snapshot, err := c.plan(ctx, domain, f.history.deployed().Plan)
	if err != nil {
		return nil, err
	}
	running := &qdj.Running{Plan: snapshot.Plan, Doubtful: map[string]bool{}}
	for _, s := range f.switches {
		// A deployment that is under way leaves alone the streams that it does not change.
		running.Doubtful[s.Name] = !s.Down && !holdsPlan(s.State) && (f.history.idle() || s.Deployment != f.history.last())
	}
	running.Severed, err = f.severed(snapshot.Plan)
	return running, err
}

// ChangeUNI stores what a CUC has written, and frees the room of what it has removed.
// The error is [qdj.ErrChanged] if the change is out of date.
func (c *Control) ChangeUNI(ctx context.Context, name string, change qdj.Change, notices ...model.Notice) error {
	return c.edit(ctx, name, func(d *domain) error { return c.changeUNI(ctx, d, change, notices...) })
}

func (c *Control) changeUNI(ctx context.Context, d *domain, change qdj.Change, notices ...model.Notice) error {
	defer c.wake(topicRequests)
	h, err := c.history(ctx, d.stored.Name)
	if err != nil {
		return err
	}
	state, early := UNIState(d.stored).Preempt(change)
	notices = append(early, notices...)
	network, uni, err := state.Apply(change, int64(h.last()))
	if err != nil {
		return err
	} else if len(network.Streams) == len(d.plan.Streams) {
		return d.save(ctx, c.store, d.stored.Network, d.plan, uni, notices...)
	}
	plan, err := d.planner.Plan(ctx, network, d.keep())
	if err != nil {
		return err
	}
	return d.save(ctx, c.store, network, plan, uni, notices...)
}

// Compute admits requests around the domain's other streams, and returns each one's result.
func (c *Control) Compute(ctx context.Context, name string, order qdj.Order) (results []model.StreamResult, err error) {
	defer c.wake(topicRequests)
	err = c.edit(ctx, name, func(d *domain) error {
		h, err := c.history(ctx, name)
		if err != nil {
			return err
		}
		order.After = int64(h.last())
		if order.Running, err = c.Running(ctx, name); err != nil {
			return err
		}
		done, err := UNIState(d.stored).Compute(ctx, &d.planner, d.keep(), order)
		if err != nil {
			return err
		}
		results = slices.DeleteFunc(slices.Clone(done.Notice.Streams), func(r model.StreamResult) bool { return r.ID == "" })
		return d.save(ctx, c.store, done.Network, done.Plan, done.UNI, done.Notice)
	})
	return results, err
}

// WatchNotices reports nothing, or for a replay all the notices that are kept, and then,
// about once a second or sooner, those that have come since. It runs until something fails.
func (c *Control) WatchNotices(ctx context.Context, replay bool, report func([]store.Notices) error) error {
	seen, err := c.store.Revisions(ctx)
	if replay {
		clear(seen)
	}
	for err == nil {
		announced := c.changes.next()
		var news []store.Notices
		if news, err = c.noticesSince(ctx, seen); err == nil {
			err = report(news)
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-announced:
		case <-time.After(eventPoll):
		}
	}
	return err
}

func (c *Control) noticesSince(ctx context.Context, seen map[string]store.Revision) (news []store.Notices, _ error) {
	now, err := c.store.Revisions(ctx)
	for _, domain := range slices.Sorted(maps.Keys(now)) {
		if now[domain] > seen[domain] {
			notices, failed := c.store.Notices(ctx, domain, seen[domain], now[domain])
			news, seen[domain], err = append(news, notices...), now[domain], errors.Join(err, failed)
		}
	}
	return news, err
}
