package control

import (
	"slices"

	"cncd/internal/model"
	"cncd/internal/store"
)

// layout is a network, with its links and switches under the names that failures have.
type layout struct {
	network  *model.Network
	topology *model.Topology
	// parts has the switches and then the links, each in the network's order.
	parts []string
}

func layoutOf(network *model.Network) (l layout, err error) {
	bare := *network
	bare.Streams = nil
	if l.topology, err = bare.Topology(); err != nil {
		return l, err
	}
	l.network = network
	for i := range network.Switches {
		l.parts = append(l.parts, network.Switches[i].Name)
	}
	for i := range network.Links {
		l.parts = append(l.parts, linkName(l.cable(i)))
	}
	return l, nil
}

func (l layout) cable(link int) model.Cable { return l.topology.Cable(model.PortID(2 * link)) }

// linkName is the same whichever way round a file has the link.
func linkName(c model.Cable) string {
	if model.CompareNames(c.A.String(), c.B.String()) > 0 {
		c.A, c.B = c.B, c.A
	}
	return c.String()
}

// find returns the part that an operator's text names.
func (l layout) find(text string) (string, error) {
	if slices.Contains(l.parts, text) {
		return text, nil
	}
	link, err := l.topology.LinkNamed(text)
	if err != nil {
		return "", err
	}
	return linkName(l.cable(link)), nil
}

// marks says of every part whether the network has it as down.
func (l layout) marks() map[string]bool {
	down := make(map[string]bool, len(l.parts))
	for i := range l.network.Switches {
		down[l.parts[i]] = l.network.Switches[i].Down
	}
	for i := range l.network.Links {
		down[l.parts[len(l.network.Switches)+i]] = l.network.Links[i].Down
	}
	return down
}

// marked returns a copy of the network in which just the given parts are down.
func (l layout) marked(down map[string]bool) *model.Network {
	n := *l.network
	n.Switches, n.Links = slices.Clone(n.Switches), slices.Clone(n.Links)
	for i := range n.Switches {
		n.Switches[i].Down = down[l.parts[i]]
	}
	for i := range n.Links {
		n.Links[i].Down = down[l.parts[len(n.Switches)+i]]
	}
	return &n
}

// without returns the topology in which just the given parts are down.
func (l layout) without(down map[string]bool) (*model.Topology, error) {
	n := l.marked(down)
	n.Streams = nil
	return n.Topology()
}

func marksOf(failures []store.Failure) map[string]bool {
	down := map[string]bool{}
	for i := range failures {
		down[failures[i].Part] = failures[i].Marked
	}
	return down
}

func indexOf(failures []store.Failure, part string) int {
	return slices.IndexFunc(failures, func(f store.Failure) bool { return f.Part == part })
}

// contacting returns a network in which the chosen switches can be contacted even if
// they are marked down. Their links then take the mark.
func contacting(network *model.Network, chosen func(*model.Switch) bool) *model.Network {
	n := *network
	n.Switches, n.Links = slices.Clone(n.Switches), slices.Clone(n.Links)
	for i := range n.Switches {
		if s := &n.Switches[i]; s.Down && chosen(s) {
			s.Down = false
			for j := range n.Links {
				l := &n.Links[j]
				l.Down = l.Down || l.A.Node == s.Name || l.B.Node == s.Name
			}
		}
	}
	return &n
}

// severed reports whether some listener of an answer gets no copy over ports that are up.
func severed(t *model.Topology, s *model.StreamPlan) bool {
	if !s.Admitted || !t.Hits(s) {
		return false
	}
	if s.Redundancy == nil {
		return true
	}
	// A switch sends on only the copies that feed a hop, whatever others reach it.
	carried := make([]bool, len(s.Hops))
	for i, h := range s.Hops {
		p := t.Port(h.From, h.Port)
		carried[i] = (p == nil || !p.Down) && (i == 0 || slices.ContainsFunc(s.Redundancy.Members[i].Feeders, func(f int) bool { return carried[f] }))
		if to := t.Node(h.To); to != nil && !to.Switch && !carried[i] {
			return true
		}
	}
	return false
}
