package schedule

import (
	"slices"

	"cncd/internal/model"
)

// A board holds where each stream is. Whatever is on it is free of conflicts.
type board struct {
	topology *model.Topology
	ports    []port
	// demands and placed are by stream; placed is nil for one that is off the board.
	demands []*demand
	placed  []*placement
	// forwarding counts each node's forwarding entries.
	forwarding []int
	// flows has the shaped streams, and events has by port those that are events.
	// The repair moves none of them.
	flows  []*demand
	events [][]*demand
	curfew *curfew
	// hops and windows are sums over all that is placed. viewed is for [board.viewOf].
	hops, viewed int
	windows      model.Duration
}

func newBoard(t *model.Topology) *board {
	b := &board{topology: t, curfew: &curfew{}, ports: make([]port, len(t.Ports)), forwarding: make([]int, len(t.Nodes)), events: make([][]*demand, len(t.Ports))}
	for i := range b.ports {
		b.ports[i] = port{Port: &t.Ports[i], atStation: !t.Nodes[t.Ports[i].Node].Switch}
	}
	return b
}

// fork returns a board for another goroutine.
func (b *board) fork() *board {
	fork := new(*b)
	fork.ports, fork.placed, fork.forwarding, fork.viewed = slices.Clone(b.ports), slices.Clone(b.placed), slices.Clone(b.forwarding), 0
	for i := range fork.ports {
		p := &fork.ports[i]
		p.residents, p.groups, p.views = slices.Clone(p.residents), slices.Clone(p.groups), nil
	}
	return fork
}

// resident is the stream's window on step i of a placement.
func (d *demand) resident(p *placement, i int) resident {
	start, st := p.offsets[i], &p.route.steps[i]
	r := resident{
		window: window{claim: p.route.claim(i, p.offsets), start: start, end: start + st.window, spare: st.window - st.gate, stream: d.id, queue: p.queue},
		period: d.Period, system: d.system, held: d.held(st.port), reserve: st.reserve,
	}
	r.shares = d.canShare(st.port, &r)
	return r
}

func (b *board) place(d *demand, p *placement) {
	b.placed[d.id], b.hops = p, b.hops+len(p.route.steps)
	if d.shaped {
		b.addFlow(d)
	}
	for i, st := range p.route.steps {
		b.forwarding[st.port.Peer]++
		if on := &b.ports[st.port.ID]; st.window > 0 {
			b.windows -= on.windows
			on.add(d.resident(p, i))
			b.windows += on.windows
		}
	}
}

func (b *board) lift(d *demand) {
	if d.shaped {
		b.removeFlow(d)
	}
	for _, st := range b.placed[d.id].route.steps {
		b.forwarding[st.port.Peer]--
		if on := &b.ports[st.port.ID]; st.window > 0 {
			b.windows -= on.windows
			on.remove(d.id)
			b.windows += on.windows
		}
	}
	b.hops -= len(b.placed[d.id].route.steps)
	b.placed[d.id] = nil
}

// arrange moves the given streams to the given placements.
func (b *board) arrange(streams []*demand, to []*placement) {
	for i, d := range streams {
		if b.placed[d.id] != nil && b.placed[d.id] != to[i] {
			b.lift(d)
		}
	}
	for i, d := range streams {
		if b.placed[d.id] != to[i] {
			b.place(d, to[i])
		}
	}
}

// A jam is a limit of a device that keeps a stream off a route.
type jam struct {
	kind jamKind
	// port is the port whose list is full, or the one that leads into the
	// switch whose forwarding table is.
	port *model.Port
}

type jamKind int

const (
	noJam jamKind = iota
	cycleJam
	listJam
	sharedListJam
	controlJam
	tableJam
	domainJam
	// sizeJam is a limit of cncd, and not of the port.
	sizeJam
)

// jammed returns the limit that keeps a stream off a route at every offset.
func (b *board) jammed(d *demand, r *route) jam {
	windows := b.windows
	for i := range r.steps {
		st := &r.steps[i]
		if b.tableFull(st.port.Peer, r.copiesBefore(i)) {
			return jam{tableJam, st.port}
		}
		if st.window == 0 {
			continue
		}
		on := &b.ports[st.port.ID]
		if !on.follows(d.system) {
			return jam{domainJam, st.port}
		}
		u := on.usageWith(d.Period, st.window)
		if !u.within(&st.port.Limits) {
			return jam{cycleJam, st.port}
		}
		if windows += u.windows - on.windows; windows > maxAllWindows {
			return jam{sizeJam, st.port}
		}
	}
	return jam{}
}

// tableFull reports whether a switch has no room for an entry behind so many others.
func (b *board) tableFull(node model.NodeID, others int) bool {
	size := b.topology.Nodes[node].Profile.MaxForwardingEntries
	return size != nil && b.forwarding[node]+others >= *size
}

// causes returns the streams that a jam might be cleared by lifting.
func (b *board) causes(d *demand, j jam) []*demand {
	var streams []*demand
	onPort := func(id model.PortID) {
		for _, r := range b.ports[id].residents {
			if j.kind != cycleJam || d.Period%r.period != 0 || d.Period/r.period > maxInserts {
				streams = append(streams, b.demands[r.stream])
			}
		}
	}
	switch j.kind {
	case sizeJam:
	case tableJam:
		for id, p := range b.placed {
			if p != nil && slices.ContainsFunc(p.route.steps, func(st step) bool { return st.port.Peer == j.port.Peer }) {
				streams = append(streams, b.demands[id])
			}
		}
	case sharedListJam:
		for _, id := range b.topology.Nodes[j.port.Node].Ports {
			onPort(id)
		}
	default:
		onPort(j.port.ID)
	}
	return streams
}
