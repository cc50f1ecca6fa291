package schedule

import (
	"slices"

	"cncd/internal/model"
)

const (
	unreached    = int64(never)
	noPort       = model.PortID(-1)
	typicalFrame = model.Bytes(256)
	percent      = 100
)

// A router finds cheap trees, by A* over the switches.
type router struct {
	topology *model.Topology
	switches int
	// length is the delay of a typical frame over each link.
	length []int64
	// trunks has each node's ports that lead to a switch.
	trunks [][]model.PortID
	// remaining holds, for each listener asked for so far, its distance from
	// each switch.
	remaining [][]int64

	marks    []nodeMark
	visit    int
	frontier frontier[model.NodeID]
}

// A nodeMark is what one search knows of a node.
type nodeMark struct {
	visit int
	cost  int64
	via   model.PortID
}

func newRouter(t *model.Topology) *router {
	r := &router{
		topology: t, length: make([]int64, len(t.Ports)), trunks: make([][]model.PortID, len(t.Nodes)),
		remaining: make([][]int64, len(t.Nodes)), marks: make([]nodeMark, len(t.Nodes)),
	}
	for _, p := range t.Ports {
		r.length[p.ID] = int64(p.Speed.Time(typicalFrame) + p.Propagation + p.Processing)
		if t.Nodes[p.Peer].Switch {
			r.trunks[p.Node] = append(r.trunks[p.Node], p.ID)
		}
	}
	for r.switches < len(t.Nodes) && t.Nodes[r.switches].Switch {
		r.switches++
	}
	return r
}

// fork returns a router for another goroutine.
func (r *router) fork() *router {
	fork := *r
	fork.remaining, fork.marks, fork.frontier = slices.Clone(r.remaining), slices.Clone(r.marks), nil
	return &fork
}

// distancesTo never overstates the way from a switch to the listener.
func (r *router) distancesTo(listener model.NodeID) []int64 {
	if ways := r.trunks[listener]; len(ways) == 1 { // the stations of a switch share its table
		listener = r.topology.Ports[ways[0]].Peer
	}
	if r.remaining[listener] != nil {
		return r.remaining[listener]
	}
	distance := slices.Repeat([]int64{unreached}, r.switches)
	if int(listener) < r.switches {
		distance[listener] = 0
	}
	r.frontier = r.frontier[:0]
	for r.frontier.push(0, listener); len(r.frontier) > 0; {
		cost, node := r.frontier.pop()
		if node != listener && cost > distance[node] {
			continue
		}
		for _, id := range r.trunks[node] {
			back := &r.topology.Ports[id]
			if c := cost + r.length[back.Opposite]; c < distance[back.Peer] && !r.topology.Ports[back.Opposite].ReceiveOnly {
				distance[back.Peer] = c
				r.frontier.push(c, back.Peer)
			}
		}
	}
	r.remaining[listener] = distance
	return distance
}

// A toll is what a port costs beyond its length, in per cent of that length.
type toll func(*model.Port) int64

// tree joins the listeners to a tree one after the other, or returns nil. A new
// branch pays for the given share, in per cent, of the way from the talker to
// where it starts: all of it gives shortest paths, and none of it few links.
func (r *router) tree(d *demand, listeners []*model.Node, share int64, toll toll) *route {
	return r.extend(d, nil, listeners, share, toll)
}

// extend is tree, for a tree that has some ports already.
func (r *router) extend(d *demand, ports []model.PortID, listeners []*model.Node, share int64, toll toll) *route {
	depths := make([]int64, len(ports))
	for _, listener := range listeners {
		distance := r.distancesTo(listener.ID)
		r.visit++
		r.frontier = r.frontier[:0]
		if len(ports) == 0 {
			r.start(d.talker.ID, 0, 0)
		}
		for i, id := range ports {
			if node := r.topology.Ports[id].Peer; int(node) < r.switches {
				r.start(node, depths[i]*share/percent, distance[node])
			}
		}
		if d.curfew.halts() || !r.search(d, listener, distance, toll) {
			return nil
		}
		old, node := len(ports), listener.ID
		for ; r.marks[node].via != noPort; node = r.topology.Ports[r.marks[node].via].Node {
			ports = append(ports, r.marks[node].via)
		}
		slices.Reverse(ports[old:])
		var depth int64
		if i := slices.IndexFunc(ports[:old], func(id model.PortID) bool { return r.topology.Ports[id].Peer == node }); i >= 0 {
			depth = depths[i]
		}
		for _, id := range ports[old:] {
			depth += r.length[id]
			depths = append(depths, depth)
		}
	}
	return d.routeOver(ports)
}

func (r *router) start(node model.NodeID, cost, remaining int64) {
	r.marks[node] = nodeMark{r.visit, cost, noPort}
	r.frontier.push(cost+remaining, node)
}

// search finds the cheapest way from the started nodes to the listener, and
// leaves it in the marks.
func (r *router) search(d *demand, listener *model.Node, distance []int64, toll toll) bool {
	for len(r.frontier) > 0 {
		_, node := r.frontier.pop()
		if node == listener.ID {
			return true
		}
		for _, id := range r.trunks[node] {
			if p := &r.topology.Ports[id]; distance[p.Peer] < unreached {
				r.relax(d, p, distance[p.Peer], toll)
			}
		}
		for _, id := range listener.Ports {
			if back := &r.topology.Ports[id]; back.Peer == node {
				r.relax(d, &r.topology.Ports[back.Opposite], 0, toll)
			}
		}
		if len(listener.Ports) == 1 && r.marks[listener.ID].visit == r.visit {
			return true // by its only link
		}
	}
	return false
}

func (r *router) relax(d *demand, p *model.Port, remaining int64, toll toll) {
	mark := &r.marks[p.Peer]
	seen := mark.visit == r.visit
	if seen && mark.via == noPort { // a tree enters no node twice
		return
	}
	cost := r.marks[p.Node].cost + r.length[p.ID] + r.length[p.ID]*toll(p)/percent
	if (!seen || cost < mark.cost) && d.obstacle(p) == noObstacle {
		*mark = nodeMark{r.visit, cost, p.ID}
		r.frontier.push(cost+remaining, p.Peer)
	}
}
