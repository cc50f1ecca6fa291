package schedule

import (
	"slices"

	"cncd/internal/model"
)

// A mesh is the shape of a redundant stream's route (IEEE 802.1CB): each listener's
// disjoint paths, laid over each other. Every link is in it once. Where paths meet on a
// link, its switch passes only the first copy of each frame, so the stream needs one
// window there, which opens when the last copy could be in.
type mesh struct {
	// ports has the talker's first, and each after all its feeders.
	ports   []model.PortID
	feeders [][]int
	// trees is how many different paths the best-served listener has.
	trees int
	// labels tell apart the copies that come to one switch; zero is the stream's own address.
	labels []int
	tagged []bool
	// lacking names the switches that would need the frer feature and do not have it.
	lacking []string
}

// maxTrees is the most paths that are looked for.
const maxTrees = 16

// inOrder returns nil if there is no order in which each port follows its feeders, or no time to find it.
func inOrder(root model.PortID, feeders map[model.PortID][]model.PortID, end *curfew) *mesh {
	m, fed := &mesh{ports: []model.PortID{root}, feeders: [][]int{nil}}, map[model.PortID][]int{}
	for i := 0; i < len(m.ports) && !end.halts(); i++ {
		var ready []model.PortID
		for id, from := range feeders {
			if slices.Contains(from, m.ports[i]) {
				if fed[id] = append(fed[id], i); len(fed[id]) == len(from) {
					ready = append(ready, id)
				}
			}
		}
		slices.Sort(ready)
		for _, id := range ready {
			m.ports, m.feeders = append(m.ports, id), append(m.feeders, fed[id])
		}
	}
	if len(m.ports) < len(feeders) || end.halts() {
		return nil
	}
	return m
}

func (m *mesh) merges(i int) bool { return len(m.feeders[i]) > 1 }

// acts reports whether the switch that a step leaves must do more than forward.
func (m *mesh) acts(i int) bool {
	return i > 0 && (m.merges(i) || m.labels[i] != m.labels[m.feeders[i][0]] || m.tagged[i] != m.tagged[m.feeders[i][0]])
}

// label works out the tags and labels, and who cannot give them.
func (m *mesh) label(t *model.Topology) {
	capable := func(node model.NodeID) bool { return t.Nodes[node].Profile.Has(model.FeatureFRER) }
	port := func(i int) *model.Port { return &t.Ports[m.ports[i]] }
	n := len(m.ports)
	m.labels, m.tagged = make([]int, n), make([]bool, n)
	children := make([]int, n)
	for i := n - 1; i > 0; i-- {
		for _, f := range m.feeders[i] {
			m.tagged[f], children[f] = m.tagged[f] || m.tagged[i] || m.merges(i), children[f]+1
		}
	}
	// One switch numbers the frames, before the route first branches.
	source := max(0, slices.IndexFunc(children, func(c int) bool { return c != 1 }))
	for source > 0 && !capable(port(source).Peer) {
		source--
	}
	clear(m.tagged[:source+1])

	// A segment keeps one label. Another starts where copies meet or can be split.
	segment, continued := make([]int, n), make([]bool, n)
	for i := 1; i < n; i++ {
		f := m.feeders[i][0]
		if segment[i] = i; !m.merges(i) && t.Nodes[port(i).Peer].Switch && (!continued[f] || !capable(port(i).Node)) {
			segment[i], continued[f] = segment[f], true
		}
	}
	used := map[model.NodeID][]int{}
	for first := range n {
		var steps []int
		for i := range n {
			if segment[i] == first && t.Nodes[port(i).Peer].Switch {
				steps = append(steps, i)
			}
		}
		label := 0
		for slices.ContainsFunc(steps, func(i int) bool { return slices.Contains(used[port(i).Peer], label) }) {
			label++
		}
		for _, i := range steps {
			if slices.Contains(used[port(i).Peer], label) { // it was split where that takes no label
				m.lacking = append(m.lacking, m.plainBranches(t, children)...)
			}
			m.labels[i], used[port(i).Peer] = label, append(used[port(i).Peer], label)
		}
	}
	for i := range n {
		if m.acts(i) && !capable(port(i).Node) {
			m.lacking = append(m.lacking, t.Nodes[port(i).Node].Name)
		}
	}
	slices.SortFunc(m.lacking, model.CompareNames)
	m.lacking = slices.Compact(m.lacking)
}

func (m *mesh) plainBranches(t *model.Topology, children []int) (names []string) {
	for i, id := range m.ports {
		if node := &t.Nodes[t.Ports[id].Peer]; children[i] > 1 && !node.Profile.Has(model.FeatureFRER) {
			names = append(names, node.Name)
		}
	}
	return names
}

// reached counts the listeners that a copy gets to without the ports that are cut.
func (m *mesh) reached(t *model.Topology, listeners []*model.Node, cut func(*model.Port) bool) (count int) {
	return m.reachedOf(t, m.deliveries(t, listeners), cut)
}

// deliveries marks the steps that end at one of the listeners.
func (m *mesh) deliveries(t *model.Topology, listeners []*model.Node) []bool {
	listens, delivers := make(map[model.NodeID]bool, len(listeners)), make([]bool, len(m.ports))
	for _, l := range listeners {
		listens[l.ID] = true
	}
	for i, id := range m.ports {
		delivers[i] = listens[t.Ports[id].Peer]
	}
	return delivers
}

func (m *mesh) reachedOf(t *model.Topology, delivers []bool, cut func(*model.Port) bool) (count int) {
	alive := make([]bool, len(m.ports))
	for i, id := range m.ports {
		alive[i] = !cut(&t.Ports[id]) && (i == 0 || slices.ContainsFunc(m.feeders[i], func(f int) bool { return alive[f] }))
		if alive[i] && delivers[i] {
			count++
		}
	}
	return count
}

// singlePoints returns the links, of those that are up, that some listener cannot do without.
func (m *mesh) singlePoints(d *demand) []model.Cable {
	t, cables, seen := d.topology, []model.Cable{}, map[model.PortID]bool{}
	delivers := m.deliveries(t, d.listeners)
	for i, id := range m.ports {
		isCut := func(p *model.Port) bool { return p.Down || p.ID == id || p.Opposite == id }
		if seen[id] = true; !seen[t.Ports[id].Opposite] && (delivers[i] || m.reachedOf(t, delivers, isCut) < len(d.listeners)) {
			cables = append(cables, t.Cable(id))
		}
	}
	return cables
}
