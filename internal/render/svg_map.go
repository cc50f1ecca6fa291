package render

import (
	"math"
	"slices"

	"cncd/internal/model"
)

const (
	cardWidth = 196.0
	cardHead  = 30.0
	cardRow   = 18.0
	cardFoot  = 6.0
	mapMargin = 24.0
	// mostDetailed is the most cards of a map that lists every station.
	mostDetailed = 30
)

// A networkMap has a card for each switch, which lists the stations that hang on it
// alone, and a card for each other station.
type networkMap struct {
	cards []card
	// cardOf is indexed by [model.NodeID].
	cardOf  []int
	size    point
	compact bool
}

type card struct {
	node *model.Node
	// stations has the switch's ports to them.
	stations []*model.Port
	centre   point
	height   float64
}

func cardHeight(rows int) float64 {
	if rows == 0 {
		return cardHead
	}
	return cardHead + cardRow*float64(rows) + cardFoot
}

func newNetworkMap(t *model.Topology) *networkMap {
	m := &networkMap{cardOf: make([]int, len(t.Nodes))}
	for i := range t.Nodes { // switches come first
		node := &t.Nodes[i]
		if !node.Switch && len(node.Ports) == 1 && t.Nodes[t.Ports[node.Ports[0]].Peer].Switch {
			up := &t.Ports[node.Ports[0]]
			m.cardOf[i] = m.cardOf[up.Peer]
			m.cards[m.cardOf[i]].stations = append(m.cards[m.cardOf[i]].stations, &t.Ports[up.Opposite])
			continue
		}
		m.cardOf[i], m.cards = len(m.cards), append(m.cards, card{node: node})
	}
	m.compact = len(m.cards) > mostDetailed
	neighbours := make([][]int, len(m.cards))
	for i := range t.Ports {
		if a, b := m.cardOf[t.Ports[i].Node], m.cardOf[t.Ports[i].Peer]; a != b && !slices.Contains(neighbours[a], b) {
			neighbours[a] = append(neighbours[a], b)
		}
	}
	m.place(arrange(neighbours))
	return m
}

func (m *networkMap) place(at []point) {
	sizes, tallest := make([]point, len(at)), 0.0
	for i := range m.cards {
		c := &m.cards[i]
		if c.height = cardHeight(len(c.stations)); m.compact {
			c.height = cardHeight(min(1, len(c.stations)))
		}
		sizes[i], tallest = point{cardWidth + 50, c.height + 44}, max(tallest, c.height)
	}
	for i := range at {
		at[i] = point{at[i].x * (cardWidth + 110), at[i].y * max(170, tallest+50)}
	}
	separate(at, sizes)
	corner := point{math.Inf(1), math.Inf(1)}
	for i, p := range at {
		corner = point{min(corner.x, p.x-cardWidth/2), min(corner.y, p.y-m.cards[i].height/2)}
	}
	for i, p := range at {
		c := &m.cards[i]
		c.centre = point{p.x - corner.x + mapMargin, p.y - corner.y + mapMargin}
		m.size = point{max(m.size.x, c.centre.x+cardWidth/2+mapMargin), max(m.size.y, c.centre.y+c.height/2+mapMargin)}
	}
}

// inset is how far a ray from a card's centre, in a direction of length 1, runs inside it.
func (c *card) inset(direction point) float64 {
	return min(cardWidth/2/math.Abs(direction.x), c.height/2/math.Abs(direction.y))
}
