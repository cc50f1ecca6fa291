package schedule

import (
	"slices"

	"cncd/internal/model"
)

// A passage says which ports a search may use.
type passage func(*model.Port) bool

// A sweep holds the fastest ways from one of the talker's ports to every port.
// It searches ports and not nodes, because the delay in a switch depends on
// both the way in and the way out.
type sweep struct {
	d       *demand
	soonest []model.Duration
	via     []model.PortID
}

// follows reports whether a port is on the route that the stream fixes, if any.
func (d *demand) follows(p *model.Port) bool {
	if len(d.Route) == 0 {
		return true
	}
	i := slices.Index(d.Route, d.topology.Nodes[p.Node].Name)
	return i >= 0 && i+1 < len(d.Route) && d.Route[i+1] == d.topology.Nodes[p.Peer].Name
}

func (d *demand) sweepFrom(root model.PortID, may passage) *sweep {
	t := d.topology
	s := &sweep{d, slices.Repeat([]model.Duration{never}, len(t.Ports)), make([]model.PortID, len(t.Ports))}
	s.soonest[root], s.via[root] = 0, noPort
	listens := make([]bool, len(t.Nodes))
	for _, listener := range d.listeners {
		listens[listener.ID] = true
	}
	var queue frontier[model.PortID]
	for queue.push(0, root); len(queue) > 0 && !d.curfew.halts(); {
		cost, id := queue.pop()
		in := &t.Ports[id]
		if model.Duration(cost) > s.soonest[id] || !t.Nodes[in.Peer].Switch {
			continue
		}
		for _, next := range t.Nodes[in.Peer].Ports {
			out := &t.Ports[next]
			peer := &t.Nodes[out.Peer]
			if out.Peer == in.Node || !peer.Switch && !listens[peer.ID] || !may(out) {
				continue
			}
			if at := min(s.soonest[id]+d.lag(in, out), never-1); at < s.soonest[next] {
				s.soonest[next], s.via[next] = at, id
				queue.push(int64(at), next)
			}
		}
	}
	return s
}

// arrival returns the port by which a listener is reached first, and when.
func (s *sweep) arrival(listener *model.Node) (best model.PortID, at model.Duration) {
	best, at = noPort, 2*never
	for _, id := range listener.Ports {
		p := &s.d.topology.Ports[s.d.topology.Ports[id].Opposite]
		if when := s.d.longest(s.soonest[p.ID]) + s.d.delivery(p); s.soonest[p.ID] < never && when < at {
			best, at = p.ID, when
		}
	}
	return best, at
}

// tree joins the fastest ways to all listeners, and returns the time that no
// tree can beat. It returns nil where a listener is out of reach.
func (s *sweep) tree() (ports []model.PortID, bound model.Duration) {
	t := s.d.topology
	entered := map[model.NodeID]bool{}
	for _, listener := range s.d.listeners {
		id, at := s.arrival(listener)
		if id == noPort {
			return nil, never
		}
		bound = max(bound, at)
		var branch []model.PortID
		for ; id != noPort && !entered[t.Ports[id].Peer]; id = s.via[id] {
			// The fastest way may come back to a switch, to cut through it.
			if loop := slices.IndexFunc(branch, func(b model.PortID) bool { return t.Ports[b].Peer == t.Ports[id].Peer }); loop >= 0 {
				branch = branch[:loop]
			}
			branch = append(branch, id)
		}
		for _, id := range slices.Backward(branch) {
			ports, entered[t.Ports[id].Peer] = append(ports, id), true
		}
	}
	return ports, bound
}

// fastest returns the fastest tree over the ports that may be used, and a
// latency that no tree over them can beat. It returns nil where there is none.
func (d *demand) fastest(may passage) (*route, model.Duration) {
	allowed := func(p *model.Port) bool { return !p.ReceiveOnly && d.follows(p) && may(p) }
	var best []model.PortID
	least := 2 * never
	for _, root := range d.talker.Ports {
		if d.curfew.halts() {
			return nil, never
		}
		if allowed(&d.topology.Ports[root]) {
			if ports, bound := d.sweepFrom(root, allowed).tree(); ports != nil && bound < least {
				best, least = ports, bound
			}
		}
	}
	if best == nil {
		return nil, never
	}
	return d.routeOver(best), least
}

// anyPort, usable and steady are passages, each narrower than the one before.
func anyPort(*model.Port) bool { return true }

func (d *demand) usable(p *model.Port) bool { return d.obstacle(p) == noObstacle }

func (d *demand) steady(p *model.Port) bool {
	return d.usable(p) && (!d.timed || d.topology.Nodes[p.Peer].Switch || d.variation(p) <= d.jitter)
}
