package store

import (
	"context"
	"crypto/rand"
	"errors"
	"sync"
	"time"
)

// A Topic is a kind of news that one replica has for the others.
type Topic string

// ReplicaEvents are called as a replica's standing changes. None may block.
type ReplicaEvents struct {
	// Owning tells that a domain has been taken or given up.
	Owning func(domain string, owned bool)
	// Linked tells that the database has been reached, or why it has been lost.
	Linked func(err error)
	// Heard passes on what another replica has told.
	Heard func(Topic)
}

// A Replica is one daemon among those that share a database. Each domain is
// owned by at most one of them, and only the owner may change its switches.
type Replica struct {
	store  *Store
	name   string
	events ReplicaEvents
	// server is nil on SQLite, whose only daemon owns every domain.
	server *postgres

	mu      sync.Mutex
	tenures map[string]*tenure
	working map[string]bool
	news    map[Topic]bool
	// lease is when the tenures end, unless the database is heard from.
	lease   time.Time
	members int

	told              chan struct{}
	draining, running context.Context
	drain, stop       context.CancelFunc
	workers           sync.WaitGroup
}

// A tenure lasts while the replica has a domain's lock.
type tenure struct {
	ctx context.Context
	end context.CancelCauseFunc
	// begun is set once the last owner is sure to have stopped.
	begun bool
}

var errLeaseOver = errors.New("the database has not answered in time, so another replica may own the domain")

// Join makes the caller a replica, until it closes that.
func (s *Store) Join(events ReplicaEvents) *Replica {
	r := &Replica{
		store: s, name: rand.Text(), events: events,
		tenures: map[string]*tenure{}, working: map[string]bool{}, news: map[Topic]bool{}, told: make(chan struct{}, 1),
	}
	r.running, r.stop = context.WithCancel(context.Background())
	r.draining, r.drain = context.WithCancel(r.running)
	if r.server, _ = s.engine.(*postgres); r.server != nil {
		r.workers.Go(r.stayLinked)
		r.workers.Go(r.sendNews)
	}
	return r
}

// Drain hands each domain to the other replicas as soon as no work is under way in it.
func (r *Replica) Drain() { r.drain() }

// Close gives up all domains. No work may be under way.
func (r *Replica) Close() {
	r.stop()
	r.workers.Wait()
}

// Owns reports whether the domain is this replica's.
func (r *Replica) Owns(domain string) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.owning(domain) != nil
}

// owning returns the context of a tenure that has begun and not ended, or nil.
func (r *Replica) owning(domain string) context.Context {
	if r.server == nil {
		return r.running
	}
	t := r.tenures[domain]
	if t != nil && !time.Now().Before(r.lease) {
		t.end(errLeaseOver)
	}
	if t == nil || !t.begun || t.ctx.Err() != nil {
		return nil
	}
	return t.ctx
}

// Work is the sole right to change a domain's switches.
type Work struct {
	// Context ends when the right may be lost.
	context.Context
	replica *Replica
	domain  string
}

// Begin fails with [ErrBusy] unless the domain is this replica's and no other work is
// under way in it. The replica keeps the domain until [Work.End], if it can.
func (r *Replica) Begin(domain string) (*Work, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	owned := r.owning(domain)
	if owned == nil || r.working[domain] {
		return nil, ErrBusy
	}
	r.working[domain] = true
	return &Work{owned, r, domain}, nil
}

// Lost says why the right has ended, if it has. It asks the clock, so it is
// right even in a process that has only just woken from a long stall.
func (w *Work) Lost() error {
	w.replica.Owns(w.domain)
	return context.Cause(w)
}

// End lets other work begin.
func (w *Work) End() {
	w.replica.mu.Lock()
	defer w.replica.mu.Unlock()
	delete(w.replica.working, w.domain)
}

// Members counts the replicas that were taking domains when last seen. It is
// zero while the database is lost.
func (r *Replica) Members() int {
	if r.server == nil {
		return 1
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.members
}

// Tell has the other replicas hear of a topic soon. News may be lost, so it only shortens waits.
func (r *Replica) Tell(topic Topic) {
	if r.Members() < 2 {
		return
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.news[topic] = true
	select {
	case r.told <- struct{}{}:
	default:
	}
}

// Turn queues with the other replicas' writers of a domain, so that quick writes
// cannot starve a slow one. Safety does not rest on it, but on the domain's revision.
func (r *Replica) Turn(ctx context.Context, domain string) (release func(), err error) {
	if r.Members() < 2 {
		return func() {}, nil
	}
	return r.server.turn(ctx, domain)
}
