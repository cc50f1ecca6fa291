package schedule

import (
	"cmp"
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

// mesh returns nil where a listener cannot be reached, or copies would go round in a loop.
func (r *router) mesh(d *demand, listeners []*model.Node, toll toll) *mesh {
	fastest, _ := d.fastest(d.usable) // it picks the port of a station that has several
	if fastest == nil {
		return nil
	}
	root := fastest.steps[0].port
	feeders, trees := map[model.PortID][]model.PortID{root.ID: nil}, 1
	for _, listener := range listeners {
		last := fastest.steps[slices.IndexFunc(fastest.steps, func(st step) bool { return st.port.Peer == listener.ID })].port
		if last == root {
			break
		}
		costs := map[model.PortID]int64{}
		paths := r.disjoint(root.Peer, last.Node, min(d.Redundancy, maxTrees), func(p *model.Port) int64 {
			if _, known := costs[p.ID]; !known {
				costs[p.ID] = 1 + r.length[p.ID] + r.length[p.ID]*toll(p)/percent
				if _, taken := feeders[p.ID]; taken {
					costs[p.ID] = 1 + costs[p.ID]/4
				} else if !d.usable(p) {
					costs[p.ID] = -1
				}
			}
			return costs[p.ID]
		})
		slices.SortFunc(paths, slices.Compare)
		paths = slices.CompactFunc(paths, slices.Equal)
		for _, path := range paths {
			feeder := root.ID
			for _, id := range append(path, last.ID) {
				if !slices.Contains(feeders[id], feeder) {
					feeders[id] = append(feeders[id], feeder)
				}
				feeder = id
			}
		}
		trees = max(trees, len(paths))
	}
	m := inOrder(root.ID, feeders)
	if m != nil {
		m.trees = trees
		m.label(r.topology)
	}
	return m
}

// maxTrees is the most paths that are looked for.
const maxTrees = 16

// inOrder returns nil if there is no order in which each port follows its feeders.
func inOrder(root model.PortID, feeders map[model.PortID][]model.PortID) *mesh {
	m, fed := &mesh{ports: []model.PortID{root}, feeders: [][]int{nil}}, map[model.PortID][]int{}
	for i := 0; i < len(m.ports); i++ {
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
	if len(m.ports) < len(feeders) {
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
	alive := make([]bool, len(m.ports))
	for i, id := range m.ports {
		p := &t.Ports[id]
		alive[i] = !cut(p) && (i == 0 || slices.ContainsFunc(m.feeders[i], func(f int) bool { return alive[f] }))
		if alive[i] && slices.Contains(listeners, &t.Nodes[p.Peer]) {
			count++
		}
	}
	return count
}

// singlePoints returns the links, of those that are up, that some listener cannot do without.
func (m *mesh) singlePoints(d *demand) []model.Cable {
	t, cables := d.topology, []model.Cable{}
	for _, id := range m.ports {
		cable := t.Cable(id)
		without := func(p *model.Port) bool { return p.Down || p.ID == id || p.Opposite == id }
		if !slices.Contains(cables, cable) && m.reached(t, d.listeners, without) < len(d.listeners) {
			cables = append(cables, cable)
		}
	}
	return cables
}

// meshRoute returns a redundant stream's route for one order of its listeners, or nil.
func (r *router) meshRoute(d *demand, listeners []*model.Node, toll toll) *route {
	if m := r.mesh(d, listeners, toll); m != nil {
		return d.lay(m.ports, m)
	}
	return nil
}

func noToll(*model.Port) int64 { return 0 }

// firstMesh returns a redundant route that suits the stream, or nil.
func (p *placer) firstMesh(d *demand) *route {
	listeners := slices.Clone(d.listeners)
	for _, toll := range []toll{p.tollFor(d), noToll} {
		for range min(len(listeners), maxRoutes) {
			if r := p.router.meshRoute(d, listeners, toll); r != nil && d.suits(r) {
				return r
			}
			listeners = append(listeners[1:], listeners[0])
		}
	}
	return nil
}

// meshless says why no redundant route suits a stream that has a plain one.
func (p *placer) meshless(d *demand) *model.Refusal {
	r := p.router.meshRoute(d, d.listeners, noToll)
	switch {
	case r == nil:
		return notFound(model.CodeBandwidth, "no disjoint paths to its listeners were found that can share their links without a loop")
	case r.mesh.trees == 1:
		return impossible(model.CodeNotSupported, "it asks for %d disjoint trees, and the network has only one path from %s to %s",
			d.Redundancy, d.Talker, model.JoinAnd(d.Listeners))
	case len(r.mesh.lacking) > 0:
		return notFound(model.CodeNotSupported, "its copies part or meet on %s, which must have the frer feature for that", model.JoinAnd(r.mesh.lacking))
	case r.latency > d.deadline:
		return notFound(model.CodeLatencyExceeded, "its slowest copy takes %s, over the %s deadline", r.latency, d.deadline)
	case r.tardy != nil:
		reason := d.tooLate(r)
		reason.Verdict = model.NotFound
		return reason
	}
	return notFound(model.CodeLatencyExceeded, "its copies' paths differ too much for its period of %s or its jitter bound", cmp.Or(d.Period, d.MinInterval))
}
