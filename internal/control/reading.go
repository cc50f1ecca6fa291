package control

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"

	"cncd/internal/store"
)

// Domains lists the domains by name.
func (c *Control) Domains(ctx context.Context) ([]store.DomainSummary, error) {
	return c.store.Domains(ctx)
}

// Domain returns a domain's document and the answers to its streams, which the
// caller must not change. It waits for no writer, and reads only what has changed.
func (c *Control) Domain(ctx context.Context, name string) (*store.Domain, error) {
	c.mu.Lock()
	known := c.latest[name]
	c.mu.Unlock()
	d, err := c.store.Refresh(ctx, cmp.Or(known, &store.Domain{Name: name}))
	if err != nil {
		return nil, err
	}
	c.mu.Lock()
	if c.latest[name] == known {
		c.latest[name] = d
	}
	c.mu.Unlock()
	// The room after the streams is the writer's.
	clipped, network := *d, *d.Network
	network.Streams, clipped.Answers, clipped.Network = slices.Clip(network.Streams), slices.Clip(d.Answers), &network
	return &clipped, nil
}

// publish gives readers what a writer has.
func (c *Control) publish(d *domain) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.latest[d.stored.Name] = d.stored; !d.exists() {
		delete(c.latest, d.stored.Name)
	}
}

// forgetOthers frees what is kept of domains that have been deleted.
func (c *Control) forgetOthers(existing map[string]store.Revision) {
	c.mu.Lock()
	defer c.mu.Unlock()
	maps.DeleteFunc(c.latest, func(name string, _ *store.Domain) bool { return existing[name] == 0 })
	maps.DeleteFunc(c.views, func(name string, _ *legacyView) bool { return existing[name] == 0 })
	maps.DeleteFunc(c.domains, func(name string, d *domain) bool { return existing[name] == 0 && d.writers == 0 })
}

// Stream returns one stream, and the revision of its domain.
func (c *Control) Stream(ctx context.Context, domain, name string) (store.Stream, store.Revision, error) {
	stream, at, err := c.store.Stream(ctx, domain, name)
	if !errors.Is(err, ErrNotFound) || at == 0 {
		return stream, at, err
	}
	d, failed := c.Domain(ctx, domain)
	if failed != nil {
		return stream, at, failed
	}
	all, failed := Streams(d)
	if i := slices.IndexFunc(all, func(s store.Stream) bool { return s.Request.Name == name }); i >= 0 {
		return all[i], d.Revision, nil
	}
	return stream, at, cmp.Or(failed, err)
}

// Streams returns a domain's streams, and then those that CUCs have only requested.
func Streams(d *store.Domain) ([]store.Stream, error) {
	drafts, answers, err := UNIState(d).Drafts()
	all := make([]store.Stream, 0, len(d.Answers)+len(drafts))
	for i := range d.Answers {
		all = append(all, store.Stream{Request: d.Network.Streams[i], Answer: d.Answers[i]})
	}
	for i := range drafts {
		all = append(all, store.Stream{Request: drafts[i], Answer: answers[i]})
	}
	return all, err
}
