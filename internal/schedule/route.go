package schedule

import (
	"slices"

	"cncd/internal/model"
)

// A route is a stream's tree with the stream's times on it. It is not changed
// once it is made.
type route struct {
	// steps starts with the talker's link, and has each step after its parent.
	steps []step
	// latency and jitter are the least that the tree allows.
	latency, jitter model.Duration
	// tardy is a step to a listener whose max_latency the tree cannot meet.
	tardy *step
	// mesh is set for a redundant stream, whose route is then no tree.
	mesh *mesh
	// signature is the same for trees of the same links.
	signature uint64
}

// A step is one link of a route.
type step struct {
	port *model.Port
	// feed is how frames get to this link, and others how their further copies do.
	feed
	others []feed
	// window is the time that the stream takes, and gate how much of it its gate is open.
	window, gate model.Duration
	// reserve is the part of that which is kept for event frames.
	reserve model.Duration
	// soonest and latest bound this window's distance from the talker's.
	soonest, latest model.Duration
	// due is the last offset at which this window can meet every max_latency.
	due model.Duration
	// delivery and variation are zero unless the link ends at a listener.
	delivery, variation model.Duration
}

// A feed is the way from an earlier step, or with a parent of -1 from the talker.
type feed struct {
	parent int
	// lag and early count from the parent's window: to the soonest that this
	// window can open, and to the soonest that a frame can be in this queue.
	lag, early model.Duration
}

func (st *step) feeds(yield func(*feed) bool) {
	for i, more := 0, yield(&st.feed); more && i < len(st.others); i++ {
		more = yield(&st.others[i])
	}
}

// routeOver makes the route of the given ports, which must be a tree from the
// talker in which each port comes after the one that feeds it.
func (d *demand) routeOver(ports []model.PortID) *route { return d.lay(ports, nil) }

// lay is routeOver for the ports of a mesh too.
func (d *demand) lay(ports []model.PortID, m *mesh) *route {
	r := &route{steps: make([]step, len(ports)), mesh: m}
	for i, id := range ports {
		st := &r.steps[i]
		st.port, st.parent, st.latest, st.due = &d.topology.Ports[id], i-1, never, never
		for st.parent >= 0 && r.steps[st.parent].port.Peer != st.port.Node {
			st.parent--
		}
		for k := 0; m != nil && k < len(m.feeders[i]); k++ {
			if k == 0 {
				st.parent = m.feeders[i][0]
			} else {
				st.others = append(st.others, feed{parent: m.feeders[i][k]})
			}
		}
		r.signature += scramble(uint64(id))
		if !d.timed && !d.shaped {
			continue
		}
		st.window, st.gate, st.reserve = d.window(st.port), d.gate(st.port), d.reserve(st.port)
		if st.early = -d.lead; i > 0 {
			for f := range st.feeds {
				parent := &r.steps[f.parent]
				f.lag, f.early = d.lag(parent.port, st.port), d.early(parent.port, st.port)
				st.soonest = min(max(st.soonest, parent.soonest+f.lag), never)
			}
		}
		if !d.topology.Nodes[st.port.Peer].Switch {
			st.delivery, st.variation = d.delivery(st.port), d.variation(st.port)+d.straggle(r.steps, i)
			st.latest = min(d.within(d.deadline-st.delivery), d.steadyFor(d.jitter-st.variation))
			if len(d.MaxLatency) > 0 && !d.limit(st) {
				r.tardy = st
			}
			r.latency, r.jitter = max(r.latency, d.longest(st.soonest)+st.delivery), max(r.jitter, d.wobble(st.soonest)+st.variation)
		}
	}
	for i := len(ports) - 1; i > 0; i-- {
		st := &r.steps[i]
		for f := range st.feeds {
			parent := &r.steps[f.parent]
			parent.latest, parent.due = min(parent.latest, st.latest-f.lag), min(parent.due, st.due-f.lag)
		}
	}
	return r
}

func (r *route) ports() []model.PortID {
	ports := make([]model.PortID, len(r.steps))
	for i := range r.steps {
		ports[i] = r.steps[i].port.ID
	}
	return ports
}

// copiesBefore counts the earlier steps that lead to the same node as step i.
func (r *route) copiesBefore(i int) (count int) {
	for k := 0; r.mesh != nil && k < i; k++ {
		if r.steps[k].port.Peer == r.steps[i].port.Peer {
			count++
		}
	}
	return count
}

// scramble is the finaliser of SplitMix64.
func scramble(x uint64) uint64 {
	x += 0x9e3779b97f4a7c15
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}

// suits reports whether a route would serve the stream in an empty network.
func (d *demand) suits(r *route) bool {
	return r.tardy == nil && r.latency <= d.deadline && r.jitter <= d.jitter && d.firstOffset <= d.lastOffset && d.crowded(r) == nil && !d.bunches(r) &&
		(r.mesh == nil || (r.mesh.trees > 1 || d.stricken) && len(r.mesh.lacking) == 0) &&
		// A new route has no port that is down. One that survives a failure keeps its own.
		!slices.ContainsFunc(r.steps, func(st step) bool { return d.obstacle(st.port) != noObstacle && (r.mesh == nil || !st.port.Down) })
}

// crowded returns a step on which one period's frames can arrive before the
// last period's window has ended, or nil.
func (d *demand) crowded(r *route) *step {
	for i := range r.steps {
		if st := &r.steps[i]; d.timed && st.lag+st.window-st.early > d.Period {
			return st
		}
		for f := range r.steps[i].feeds {
			if st := &r.steps[i]; d.timed && i > 0 && st.soonest+st.window-r.steps[f.parent].soonest-f.early > d.Period {
				return st
			}
		}
	}
	return nil
}

// claim returns from when a stream needs its queue on step i to itself.
func (r *route) claim(i int, offsets []model.Duration) model.Duration {
	if i == 0 {
		return offsets[0] + r.steps[0].early
	}
	st := &r.steps[i]
	from := offsets[st.parent] + st.early
	for _, f := range st.others {
		from = min(from, offsets[f.parent]+f.early)
	}
	if limits := &st.port.Limits; limits.MinInterval > limits.Tick {
		// The closed gate before the window is an entry of the list too.
		from = min(from, offsets[i]-limits.MinInterval)
	}
	return from
}

// bounds returns the first and last offset of step i's window, given the
// offsets of the steps before it.
func (r *route) bounds(i int, offsets []model.Duration, period model.Duration) (first, last model.Duration) {
	st := &r.steps[i]
	first, queued := offsets[st.parent]+st.lag, offsets[st.parent]+st.early
	for _, f := range st.others {
		first, queued = max(first, offsets[f.parent]+f.lag), min(queued, offsets[f.parent]+f.early)
	}
	return roundUp(first, st.port.Limits.Tick), min(offsets[0]+st.latest, st.due, queued+period-st.window)
}

// A placement is a stream's route, windows and queue. It is not changed once
// it is made.
type placement struct {
	route   *route
	offsets []model.Duration
	queue   model.Priority
}

// promise returns the worst latency and jitter of a placement.
func (d *demand) promise(p *placement) (latency, jitter model.Duration) {
	for i, st := range p.route.steps {
		if span := p.offsets[i] - p.offsets[0]; st.delivery > 0 {
			latency, jitter = max(latency, d.longest(span)+st.delivery), max(jitter, d.wobble(span)+st.variation)
		}
	}
	return latency, jitter
}
