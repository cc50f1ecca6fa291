package schedule

import (
	"slices"

	"cncd/internal/model"
)

// Each further path on a link or through a switch pays more than any detour costs, and
// a link more than any number of switches.
const (
	sharedSwitch = int64(1) << 38
	sharedLink   = int64(1) << 48
)

// A flow finds maximally disjoint paths between two switches, as a flow of least cost. A
// later path may take back parts of earlier ones, so the shortest cannot block the rest.
type flow struct {
	topology *model.Topology
	trunks   [][]model.PortID
	// cost is that of one path over a port, and negative where there can be none.
	cost func(*model.Port) int64
	// over and through count the paths, by port and by switch.
	over    map[model.PortID]int64
	through []int64
}

// A side is the way into a switch, when it is even, or the way out.
type side int

func into(n model.NodeID) side  { return side(2 * n) }
func outOf(n model.NodeID) side { return side(2*n + 1) }

// disjoint returns n paths, some of which may be alike, or none.
func (r *router) disjoint(from, to model.NodeID, n int, cost func(*model.Port) int64) (paths [][]model.PortID) {
	f := flow{r.topology, r.trunks, cost, map[model.PortID]int64{}, make([]int64, r.switches)}
	for i := 0; i < n && from != to; i++ {
		if !f.augment(outOf(from), into(to)) {
			return nil
		}
	}
	for range n {
		path := []model.PortID{}
		for at := from; at != to; {
			id := r.trunks[at][slices.IndexFunc(r.trunks[at], func(id model.PortID) bool { return f.over[id] > 0 })]
			f.over[id]--
			path, at = append(path, id), r.topology.Ports[id].Peer
		}
		paths = append(paths, path)
	}
	return paths
}

// augment adds one path. Taking a part back has a negative cost, hence Bellman and Ford.
func (f *flow) augment(source, sink side) bool {
	type mark struct {
		cost int64
		from side
		via  model.PortID
	}
	marks := slices.Repeat([]mark{{cost: unreached}}, 2*len(f.through))
	marks[source].cost = 0
	for queue := []side{source}; len(queue) > 0; queue = queue[1:] {
		at := queue[0]
		f.moves(at, func(to side, via model.PortID, cost int64) {
			if cost += marks[at].cost; cost < marks[to].cost && to != source {
				marks[to], queue = mark{cost, at, via}, append(queue, to)
			}
		})
	}
	for at := sink; at != source && marks[sink].cost < unreached; at = marks[at].from {
		switch m, inward := marks[at], at%2 == 0; {
		case m.via == noPort && inward:
			f.through[at/2]--
		case m.via == noPort:
			f.through[at/2]++
		case inward:
			f.over[m.via]++
		default:
			f.over[m.via]--
		}
	}
	return marks[sink].cost < unreached
}

func (f *flow) moves(at side, visit func(to side, via model.PortID, cost int64)) {
	node := model.NodeID(at / 2)
	if at == into(node) {
		visit(outOf(node), noPort, f.through[node]*sharedSwitch)
	} else if f.through[node] > 0 {
		visit(into(node), noPort, -(f.through[node]-1)*sharedSwitch)
	}
	for _, id := range f.trunks[node] {
		p := &f.topology.Ports[id]
		if back := &f.topology.Ports[p.Opposite]; at == into(node) && f.over[back.ID] > 0 {
			visit(outOf(p.Peer), back.ID, -f.cost(back)-(f.over[back.ID]-1)*sharedLink)
		} else if cost := f.cost(p); at == outOf(node) && cost >= 0 {
			visit(into(p.Peer), id, cost+f.over[id]*sharedLink)
		}
	}
}
