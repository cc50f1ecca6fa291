package schedule

import (
	"cmp"
	"slices"

	"cncd/internal/model"
)

// A weaver lays a redundant stream's paths over each other, one listener after another.
type weaver struct {
	*router
	d       *demand
	toll    toll
	want    int
	root    *model.Port
	feeders map[model.PortID][]model.PortID
	// trees is the most paths of any listener, and shared sums the links that all of a listener's cross.
	trees, shared int
}

// A bundle is one listener's different paths between switches, and its own link.
type bundle struct {
	paths  [][]model.PortID
	last   *model.Port
	shared int
}

// sturdier ranks a second path above all else, and then few links without one.
func sturdier(paths, shared, otherPaths, otherShared int) bool {
	return cmp.Or(min(otherPaths, 2)-min(paths, 2), shared-otherShared) < 0
}

// bundle has no paths where the link cannot be reached.
func (w *weaver) bundle(last *model.Port) bundle {
	if last == w.root {
		return bundle{paths: [][]model.PortID{nil}, last: last}
	} else if !w.topology.Nodes[w.root.Peer].Switch || !w.topology.Nodes[last.Node].Switch || !w.d.usable(last) || w.d.curfew.halts() {
		return bundle{}
	}
	costs := map[model.PortID]int64{}
	b := bundle{last: last, paths: w.disjoint(w.root.Peer, last.Node, w.want, func(p *model.Port) int64 {
		if _, known := costs[p.ID]; !known {
			costs[p.ID] = 1 + w.length[p.ID] + w.length[p.ID]*w.toll(p)/percent
			if _, taken := w.feeders[p.ID]; taken {
				costs[p.ID] = 1 + costs[p.ID]/4
			} else if !w.d.usable(p) {
				costs[p.ID] = -1
			}
		}
		return costs[p.ID]
	})}
	slices.SortFunc(b.paths, slices.Compare)
	b.paths = slices.CompactFunc(b.paths, slices.Equal)
	for i := 0; len(b.paths) > 0 && i < len(b.paths[0]); i++ {
		if !slices.ContainsFunc(b.paths, func(path []model.PortID) bool { return !slices.Contains(path, b.paths[0][i]) }) {
			b.shared++
		}
	}
	return b
}

// join adds a listener by the best of some links, or the first of equals.
func (w *weaver) join(links []*model.Port) bool {
	var best bundle
	for _, last := range links {
		if b := w.bundle(last); b.paths != nil && (best.paths == nil || sturdier(len(b.paths), b.shared, len(best.paths), best.shared)) {
			best = b
		}
	}
	for i := 0; i < len(best.paths) && best.last != w.root; i++ {
		feeder := w.root.ID
		for _, id := range append(best.paths[i], best.last.ID) {
			if !slices.Contains(w.feeders[id], feeder) {
				w.feeders[id] = append(w.feeders[id], feeder)
			}
			feeder = id
		}
	}
	w.trees, w.shared = max(w.trees, len(best.paths)), w.shared+best.shared
	return best.paths != nil
}

// A weave says which mesh is looked for.
type weave struct {
	paths int
	// root fixes the talker's port, unless it is nil.
	root *model.Port
	// fast keeps a station that has several ports to that of the fastest route.
	// Otherwise it gets the one that leaves the fewest single points of failure.
	fast bool
}

// mesh returns nil where a listener cannot be reached, or copies would go round in a loop.
func (r *router) mesh(d *demand, listeners []*model.Node, toll toll, how weave) (m *mesh) {
	t := r.topology
	may := func(p *model.Port) bool {
		return d.usable(p) && (how.root == nil || p.Node != d.talker.ID || p == how.root)
	}
	fastest, _ := d.fastest(may)
	if fastest == nil {
		return nil
	}
	// linksOf returns a station's links in the stream's direction, the fastest first.
	linksOf := func(station *model.Node) []*model.Port {
		links := []*model.Port{fastest.steps[slices.IndexFunc(fastest.steps, func(st step) bool {
			return st.port.Node == station.ID || st.port.Peer == station.ID
		})].port}
		for _, id := range station.Ports {
			if station != d.talker {
				id = t.Ports[id].Opposite
			}
			if p := &t.Ports[id]; !how.fast && p != links[0] && may(p) {
				links = append(links, p)
			}
		}
		return links
	}
	shared := 0
	for _, root := range linksOf(d.talker) {
		w := weaver{router: r, d: d, toll: toll, want: how.paths, root: root, feeders: map[model.PortID][]model.PortID{root.ID: nil}}
		if slices.ContainsFunc(listeners, func(l *model.Node) bool { return !w.join(linksOf(l)) }) || m != nil && !sturdier(w.trees, w.shared, m.trees, shared) {
			continue
		}
		if next := inOrder(root.ID, w.feeders, d.curfew); next != nil {
			m, shared, next.trees = next, w.shared, w.trees
			m.label(t)
		}
	}
	return m
}

// weaves lists what a redundant stream may take, the best first.
func (d *demand) weaves(root *model.Port) []weave {
	paths := min(d.Redundancy, maxTrees)
	weaves := []weave{{paths, root, false}}
	if d.multihomed() {
		weaves = append(weaves, weave{paths, root, true})
	}
	if d.stricken {
		weaves = append(weaves, weave{1, root, true})
	}
	return weaves
}

func (d *demand) multihomed() bool {
	return len(d.talker.Ports) > 1 || slices.ContainsFunc(d.listeners, func(l *model.Node) bool { return len(l.Ports) > 1 })
}

// meshRoute returns a redundant stream's route for one order of its listeners: the best
// that suits it, or else the best, or nil.
func (r *router) meshRoute(d *demand, listeners []*model.Node, toll toll) (best *route) {
	for _, how := range d.weaves(nil) {
		if m := r.mesh(d, listeners, toll, how); m != nil {
			next := d.lay(m.ports, m)
			if d.suits(next) {
				return next
			}
			best = cmp.Or(best, next)
		}
	}
	return best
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
		return d.onePath()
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

// onePath refuses a stream for which no listener has a second path.
func (d *demand) onePath() *model.Refusal {
	var provisos string
	if d.topology.AnyDown {
		provisos += " that is up"
	}
	if slices.ContainsFunc(d.topology.Ports, func(p model.Port) bool {
		return !p.ReceiveOnly && d.topology.Nodes[p.Node].Switch && d.topology.Nodes[p.Peer].Switch && !d.usable(&p)
	}) {
		provisos += ", over the links that can carry it"
	}
	if d.multihomed() {
		provisos += ", since a station uses only one of its ports for a stream"
	}
	return impossible(model.CodeNotSupported, "it asks for %d disjoint trees, and the network has only one path from %s to %s%s",
		d.Redundancy, d.Talker, model.JoinAnd(d.Listeners), provisos)
}
