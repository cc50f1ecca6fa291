package control

import (
	"context"
	"errors"
	"slices"
	"sync"

	"cncd/internal/model"
	"cncd/internal/qdj"
	"cncd/internal/store"
)

// A put is one call of [Control.PutStreams].
type put struct {
	// ctx is the caller's.
	ctx  context.Context
	read func(*model.Topology) ([]model.Stream, error)
	// served is closed once another call has set the admission.
	served    chan struct{}
	admission Admission
	// streams and err are what was read in the topology.
	streams  []model.Stream
	err      error
	topology *model.Topology
	// carried is held while a batch has the put. It guards left, which is set once the caller has its answer.
	carried sync.Mutex
	left    bool
}

// streamsTogether bounds the streams of a batch. They share one time limit, which a large
// request must not use up for the others.
const streamsTogether = 256

func (p *put) readIn(t *model.Topology) ([]model.Stream, error) {
	if p.topology != t {
		p.topology = t
		if p.streams, p.err = p.read(t); p.err == nil && len(p.streams) == 0 {
			p.err = model.Problems{{Field: "streams", Message: "holds no stream"}}
		}
	}
	return p.streams, p.err
}

// A queue has the unconditional puts that wait for a domain's turn.
type queue struct {
	mu      sync.Mutex
	waiting []*put
}

func (q *queue) add(p *put) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.waiting = append(q.waiting, p)
}

func (q *queue) remove(puts ...*put) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.waiting = slices.DeleteFunc(q.waiting, func(p *put) bool { return slices.Contains(puts, p) })
}

func (q *queue) list() []*put {
	q.mu.Lock()
	defer q.mu.Unlock()
	return slices.Clone(q.waiting)
}

// PutStreams adds streams, or replaces those of the same names, and admits them
// around the others. It calls read, from any goroutine, for streams that are valid in
// the domain's current topology. The condition's target is each of the streams.
//
// Calls that only add streams share a plan and a transaction when they wait together.
func (c *Control) PutStreams(ctx context.Context, name string, read func(*model.Topology) ([]model.Stream, error), when Condition) (Admission, error) {
	p, d := &put{ctx: ctx, read: read, served: make(chan struct{})}, c.join(name)
	defer c.leave(name, d)
	shares := !when.Exists && !when.Absent && when.Revisions == nil
	if shares {
		d.puts.add(p)
		defer d.puts.remove(p)
	}
	err := c.writeUnless(ctx, name, p.served, existing(func(d *domain) error {
		d.puts.remove(p)
		topology, err := d.resolved()
		if err != nil {
			return err
		} else if _, err := p.readIn(topology); err != nil {
			return err
		}
		if shares {
			if tried, err := c.admitTogether(ctx, d, p, topology); tried {
				return err
			}
		}
		return c.admitPuts(ctx, d, []*put{p}, when)
	}))
	// A caller that gives up must not be told of a failure while another stores its streams.
	p.carried.Lock()
	defer p.carried.Unlock()
	p.left = true
	select {
	case <-p.served:
		return p.admission, nil
	default:
		return Admission{}, err
	}
}

// admitTogether admits a put with its companions. It reports false if the put must go alone.
func (c *Control) admitTogether(ctx context.Context, d *domain, first *put, t *model.Topology) (tried bool, err error) {
	batch := d.companions(first, t)
	for _, p := range batch {
		p.carried.Lock()
		defer p.carried.Unlock()
	}
	batch = slices.DeleteFunc(batch, func(p *put) bool { return p.left })
	if len(batch) < 2 {
		return false, nil
	}
	err = c.admitPuts(ctx, d, batch, Condition{})
	// Streams that are valid apart may not be so together.
	return !errors.As(err, new(model.Problems)), err
}

// companions returns a put and those that can go with it: their callers may write, and no stream
// of theirs is known, or can displace another, so that each answer is about its own streams alone.
func (d *domain) companions(first *put, t *model.Topology) (batch []*put) {
	waiting := d.puts.list()
	if len(waiting) == 0 {
		return nil
	}
	taken := make(map[string]bool, len(d.stored.Answers))
	for i := range d.stored.Answers {
		taken[d.stored.Answers[i].Name] = true
	}
	room := streamsTogether
	for _, p := range slices.Insert(waiting, 0, first) {
		streams, err := p.readIn(t)
		if err == nil && len(streams) <= room && checkWriter(p.ctx, d.stored) == nil &&
			!slices.ContainsFunc(streams, func(s model.Stream) bool { return taken[s.Name] || s.IsUrgent() }) {
			batch, room = append(batch, p), room-len(streams)
			for i := range streams {
				taken[streams[i].Name] = true
			}
		} else if p == first {
			return nil
		}
	}
	return batch
}

// admitPuts admits the streams of some puts, and answers each.
func (c *Control) admitPuts(ctx context.Context, d *domain, batch []*put, when Condition) error {
	var streams []model.Stream
	for _, p := range batch {
		streams = append(streams, p.streams...)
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
	a := admission(before, d.stored)
	a.Created = len(network.Streams) > len(before.Answers)
	d.puts.remove(batch...)
	for _, p := range batch {
		p.admission = a
		for _, place := range places[:len(p.streams)] {
			p.admission.Answers = append(p.admission.Answers, d.stored.Answers[place])
		}
		places = places[len(p.streams):]
		close(p.served)
	}
	return nil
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
