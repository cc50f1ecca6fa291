package control

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"cncd/internal/model"
	"cncd/internal/planning"
	"cncd/internal/qdj"
	"cncd/internal/store"
)

// Admission is the result of a write to a domain or its streams.
type Admission struct {
	Revision store.Revision
	// Created is set if the domain is new or, in a write of streams, one of them.
	Created bool
	// Answers has the answer to each stream that was written, in the order given.
	Answers []model.StreamPlan
	// Displaced and Moved name admitted streams whose requests did not change,
	// but that are now refused, or placed differently.
	Displaced, Moved []string
}

func admission(before, after *store.Domain) Admission {
	a := Admission{Revision: after.Revision, Displaced: []string{}, Moved: []string{}}
	admitted := make(map[string]int, len(before.Answers))
	for i := range before.Answers {
		if before.Answers[i].Admitted {
			admitted[before.Answers[i].Name] = i
		}
	}
	for i := range after.Answers {
		is := &after.Answers[i]
		switch was, ok := admitted[is.Name]; {
		case !ok || before.Answers[was].Equal(is) || !before.Network.Streams[was].Equal(&after.Network.Streams[i]):
		case !is.Admitted:
			a.Displaced = append(a.Displaced, is.Name)
		case len(before.Answers[was].Changes(is)) > 0:
			a.Moved = append(a.Moved, is.Name)
		}
	}
	return a
}

// Domains lists the domains by name.
func (c *Control) Domains(ctx context.Context) ([]store.DomainSummary, error) {
	return c.store.Domains(ctx)
}

// Domain returns a domain's document and the answers to its streams.
func (c *Control) Domain(ctx context.Context, name string) (*store.Domain, error) {
	return c.store.Domain(ctx, name)
}

// Stream returns one stream, and the revision of its domain.
func (c *Control) Stream(ctx context.Context, domain, name string) (store.Stream, store.Revision, error) {
	stream, at, err := c.store.Stream(ctx, domain, name)
	if !errors.Is(err, ErrNotFound) || at == 0 {
		return stream, at, err
	}
	all, at, failed := c.Streams(ctx, domain)
	if i := slices.IndexFunc(all, func(s store.Stream) bool { return s.Request.Name == name }); i >= 0 {
		return all[i], at, nil
	}
	return stream, at, cmp.Or(failed, err)
}

// Streams returns a domain's streams, and then those that CUCs have only requested.
func (c *Control) Streams(ctx context.Context, domain string) (all []store.Stream, _ store.Revision, _ error) {
	d, err := c.store.Domain(ctx, domain)
	if err != nil {
		return nil, 0, err
	}
	drafts, answers, err := UNIState(d).Drafts()
	answers = slices.Concat(d.Answers, answers)
	for i, request := range slices.Concat(d.Network.Streams, drafts) {
		all = append(all, store.Stream{Request: request, Answer: answers[i]})
	}
	return all, d.Revision, err
}

// PutDomain creates a domain or replaces its whole document with a valid
// network, which the caller must not change afterwards. Admitted streams that
// are unchanged stay as they are, unless replan is set. CUCs keep their streams,
// and parts that are marked down stay so.
func (c *Control) PutDomain(ctx context.Context, name string, network *model.Network, replan bool, when Condition) (a Admission, err error) {
	if err := checkDomainName(name); err != nil {
		return a, err
	}
	fresh, err := c.askLimits(ctx, name, network, limitsPatience)
	if err != nil {
		return a, err
	}
	err = c.write(ctx, name, func(d *domain) error {
		before, options := d.stored, d.keep()
		if err := when.check(before.Revision, name, d.exists()); err != nil {
			return err
		}
		if replan {
			options = planning.Options{}
		}
		network, err := UNIState(before).Retain(network)
		if err != nil {
			return err
		}
		if err := c.admitWithin(ctx, d, network, fresh, options); err != nil {
			return err
		}
		a = admission(before, d.stored)
		a.Created, a.Answers = before.Revision == 0, d.stored.Answers
		return nil
	})
	return a, err
}

// checkDomainName allows what a network's own name may be.
func checkDomainName(name string) error {
	problems := model.CheckName(name)
	for i := range problems {
		problems[i].Field = "domain"
	}
	return problems.Err()
}

// DeleteDomain removes a domain with its plans and deployments. It does not
// touch the switches.
func (c *Control) DeleteDomain(ctx context.Context, name string, when Condition) error {
	return c.edit(ctx, name, func(d *domain) error {
		if err := when.check(d.stored.Revision, name, true); err != nil {
			return err
		}
		if err := c.store.DeleteDomain(ctx, name, d.stored.Revision); err != nil {
			return err
		}
		d.forget()
		return nil
	})
}

// PutStreams adds streams, or replaces those of the same names, and admits them
// around the others. It calls read for streams that are valid in the domain's
// current topology. The condition's target is each of the streams.
func (c *Control) PutStreams(ctx context.Context, name string, read func(*model.Topology) ([]model.Stream, error), when Condition) (a Admission, err error) {
	err = c.edit(ctx, name, func(d *domain) error {
		topology, err := d.resolved()
		if err != nil {
			return err
		}
		streams, err := read(topology)
		if err != nil {
			return err
		}
		if len(streams) == 0 {
			return model.Problems{{Field: "streams", Message: "holds no stream"}}
		}
		before, network := d.stored, *d.stored.Network
		places := make([]int, len(streams))
		network.Streams = merge(network.Streams, streams, places)
		for i, place := range places {
			if err := when.check(before.Revision, streams[i].Name, place < len(before.Answers)); err != nil {
				return err
			}
		}
		if err := d.admit(ctx, c.store, &network, d.keep()); err != nil {
			return err
		}
		a = admission(before, d.stored)
		a.Created = len(network.Streams) > len(before.Answers)
		for _, place := range places {
			a.Answers = append(a.Answers, d.stored.Answers[place])
		}
		return nil
	})
	return a, err
}

// merge returns a list in which each written stream replaces the one of its
// name or follows the rest, and notes in places where each went. It leaves the
// old list's elements as they are, and copies them only to replace one.
func merge(old, written []model.Stream, places []int) []model.Stream {
	index := make(map[string]int, len(written))
	for i := range written {
		index[written[i].Name], places[i] = i, -1
	}
	merged, shared := old, true
	for place := range old {
		if i, ok := index[old[place].Name]; ok {
			if shared {
				merged, shared = slices.Clone(old), false
			}
			merged[place], places[i] = written[i], place
		}
	}
	for i := range written {
		if places[i] < 0 {
			places[i] = len(merged)
			merged = append(merged, written[i])
		}
	}
	return merged
}

// DeleteStream removes a stream, frees its room and returns the new revision.
func (c *Control) DeleteStream(ctx context.Context, name, stream string, when Condition) (at store.Revision, err error) {
	err = c.edit(ctx, name, func(d *domain) error {
		i := slices.IndexFunc(d.stored.Network.Streams, func(s model.Stream) bool { return s.Name == stream })
		draft, requested := UNIState(d.stored).Draft(stream)
		if i < 0 && !requested {
			return store.Errorf(ErrNotFound, "domain %q has no stream %q", name, stream)
		}
		if err := when.check(d.stored.Revision, stream, true); err != nil {
			return err
		}
		if i < 0 {
			err := c.changeUNI(ctx, d, qdj.Change{Remove: []model.RequestKey{draft}})
			at = d.stored.Revision
			return err
		}
		network := *d.stored.Network
		network.Streams = slices.Concat(network.Streams[:i], network.Streams[i+1:])
		err := d.admit(ctx, c.store, &network, d.keep())
		at = d.stored.Revision
		return err
	})
	return at, err
}
