package model

import (
	"fmt"
	"slices"
	"strings"
)

// Cable names a link by its two ends.
type Cable struct {
	A Endpoint `json:"a"`
	B Endpoint `json:"b"`
}

func (c Cable) String() string { return c.A.String() + "-" + c.B.String() }

// Cable returns the link of a port, with its ends in the network's order.
func (t *Topology) Cable(id PortID) Cable {
	first := min(id, t.Ports[id].Opposite)
	return Cable{t.Endpoint(first), t.Endpoint(t.Ports[first].Opposite)}
}

// Without returns a valid network with some parts down. Each is named as a switch, as one
// of a link's ends (node:port), or as A-B, where A and B are nodes or ports.
func (n *Network) Without(parts ...string) (*Network, error) {
	bare := *n
	bare.Streams = nil
	t, err := bare.Topology()
	if err != nil {
		return nil, err
	}
	without := *n
	without.Switches, without.Links = slices.Clone(n.Switches), slices.Clone(n.Links)
	for _, part := range parts {
		if s := without.Switch(part); s != nil {
			s.Down = true
			continue
		}
		link, err := t.LinkNamed(part)
		if err != nil {
			return nil, err
		}
		without.Links[link].Down = true
	}
	return &without, nil
}

// LinkNamed returns the index, among the network's links, of the one that a text names.
func (t *Topology) LinkNamed(text string) (int, error) {
	var found []string
	index := -1
	for i := 0; i < len(t.Ports); i += 2 {
		c := t.Cable(PortID(i))
		if c.isNamed(text) || (Cable{c.B, c.A}).isNamed(text) {
			found, index = append(found, c.String()), i/2
		}
	}
	switch len(found) {
	case 0:
		return 0, fmt.Errorf("%q is no switch and no link; write a link as A-B or as node:port", text)
	case 1:
		return index, nil
	}
	return 0, fmt.Errorf("%q could be %s", text, JoinOr(found))
}

func (c Cable) isNamed(text string) bool {
	for _, a := range []string{c.A.Node, c.A.String()} {
		if b, ok := strings.CutPrefix(text, a+"-"); ok && (b == c.B.Node || b == c.B.String()) {
			return true
		}
	}
	return c.A.Port != "" && text == c.A.String()
}

// Connected reports whether links that are up join two stations, in either direction.
// It is for a topology in which something is down.
func (t *Topology) Connected(a, b string) bool {
	from, to := t.Node(a), t.Node(b)
	for _, out := range from.Ports {
		for _, in := range to.Ports {
			p, q := &t.Ports[out], &t.Ports[in]
			if !p.Down && !q.Down && (p.Opposite == in || t.Nodes[p.Peer].Switch && t.islands[p.Peer] == t.islands[q.Peer]) {
				return true
			}
		}
	}
	return false
}

// findIslands gives each node a number that only the switches which it can reach share.
func (t *Topology) findIslands() {
	t.islands = make([]int, len(t.Nodes))
	for root := range t.Nodes {
		for next := []NodeID{NodeID(root)}; len(next) > 0; next = next[1:] {
			node := &t.Nodes[next[0]]
			if t.islands[node.ID] != 0 {
				continue
			}
			t.islands[node.ID] = root + 1
			for _, id := range node.Ports {
				if p := &t.Ports[id]; !p.Down && node.Switch && t.Nodes[p.Peer].Switch {
					next = append(next, p.Peer)
				}
			}
		}
	}
}

// Impact is what failures do to the streams of a plan, once another has taken over.
type Impact struct {
	// Hit names the streams that crossed a part that is down. Each is also in one of the next four.
	Hit []string `json:"hit"`
	// Protected streams lose nothing, since they have another copy.
	Protected []string `json:"protected"`
	// Rerouted streams have new routes, and their talkers go on as before.
	Rerouted []string `json:"rerouted"`
	// Moved streams have new routes only once their talkers follow the new plan.
	Moved []string `json:"moved"`
	// Lost streams are refused, or have listeners that are cut off.
	Lost []string `json:"lost"`
	// Displaced streams were not hit, and gave way to one of rank 0.
	Displaced []string `json:"displaced"`
}

// LinkImpact is what the failure of one link would do.
type LinkImpact struct {
	Link Cable `json:"link"`
	Impact
}

// Impact compares the answers from before the topology's failures with those after.
func (t *Topology) Impact(before, after []StreamPlan) Impact {
	i := Impact{[]string{}, []string{}, []string{}, []string{}, []string{}, []string{}}
	Pair(before, after, func(s *StreamPlan) string { return s.Name }, func(was, is *StreamPlan) {
		list := &i.Moved
		switch hit := t.Hits(was); {
		case !was.Admitted || is.Name == "":
			return
		case !hit && !is.Admitted:
			i.Displaced = append(i.Displaced, is.Name)
			return
		case !hit:
			return
		case !is.Admitted || len(is.CutOff) > 0:
			list = &i.Lost
		case len(was.Changes(is)) == 0:
			list = &i.Protected
		case was.Port == is.Port && was.Offset == is.Offset && was.Priority == is.Priority && was.Destination == is.Destination:
			list = &i.Rerouted
		}
		i.Hit, *list = append(i.Hit, is.Name), append(*list, is.Name)
	})
	return i
}

// Hits reports whether any hop of an answer is down.
func (t *Topology) Hits(s *StreamPlan) bool {
	return t.AnyDown && slices.ContainsFunc(s.Hops, func(h Hop) bool {
		p := t.Port(h.From, h.Port)
		return p != nil && p.Down
	})
}
