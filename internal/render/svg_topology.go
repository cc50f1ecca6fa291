package render

import (
	"fmt"
	"math"
	"slices"

	"cncd/internal/model"
)

// Overlay is what a picture of the topology shows beside the plan.
type Overlay struct {
	// Route is the stream to trace, if any.
	Route *model.StreamPlan
	// States has the health of switches, by name.
	States map[string]model.SwitchState
	// Failed names switches and links that are down, beside those that the network marks.
	Failed map[string]bool
}

type mapDrawing struct {
	*Scene
	*networkMap
	Overlay
	svg    *element
	routed map[model.PortID]bool
}

// Network draws the switches, stations and links, with each link's load.
func (s *Scene) Network(over Overlay) ([]byte, error) {
	d := mapDrawing{Scene: s, networkMap: s.chart(), Overlay: over, routed: map[model.PortID]bool{}}
	label := "Topology"
	if over.Route != nil {
		label += ", with the route of " + over.Route.Name
		for _, h := range over.Route.Hops {
			if p := s.topology.Port(h.From, h.Port); p != nil {
				d.routed[p.ID] = true
			}
		}
	}
	d.svg = newSheet(max(d.size.x, 640), d.size.y+30, label)
	d.links()
	for i := range d.cards {
		d.card(&d.cards[i])
	}
	d.svg.text(mapMargin, d.size.y+14, "start", "Per cent: the load of admitted streams, in the busier direction  ·  ➤ chosen route  ·  ✕ down", inked(muted)...)
	return d.svg.bytes()
}

func percent(share float64) string {
	if share > 0 && share < 0.01 {
		return "<1%"
	}
	return fmt.Sprintf("%.0f%%", 100*share)
}

func loadTone(share float64) tone {
	if share >= 0.75 {
		return warning
	}
	return muted
}

func (d *mapDrawing) isDown(p *model.Port) bool {
	return p.Down || len(d.Failed) > 0 && d.Failed[d.topology.Cable(p.ID).String()]
}

func (d *mapDrawing) onRoute(p *model.Port) bool { return d.routed[p.ID] || d.routed[p.Opposite] }

func (d *mapDrawing) describe(p *model.Port) string {
	a, b := d.topology.Endpoint(p.ID), d.topology.Endpoint(p.Opposite)
	return fmt.Sprintf("%s\n%s → %s: %s\n%s → %s: %s", p.Speed, a, b, percent(d.ports[p.ID].load), b, a, percent(d.ports[p.Opposite].load))
}

func (d *mapDrawing) links() {
	var pairs [][2]int
	bundles := map[[2]int][]*model.Port{}
	for i := range d.topology.Ports {
		p := &d.topology.Ports[i]
		if pair := [2]int{d.cardOf[p.Node], d.cardOf[p.Peer]}; pair[0] < pair[1] {
			if bundles[pair] == nil {
				pairs = append(pairs, pair)
			}
			bundles[pair] = append(bundles[pair], p)
		}
	}
	for _, pair := range pairs {
		for i, p := range bundles[pair] {
			d.link(p, &d.cards[pair[0]], &d.cards[pair[1]], float64(i)-float64(len(bundles[pair])-1)/2)
		}
	}
}

// link draws a cable, in its lane among those between the same two cards.
func (d *mapDrawing) link(p *model.Port, a, b *card, lane float64) {
	length := math.Hypot(b.centre.x-a.centre.x, b.centre.y-a.centre.y)
	way := point{(b.centre.x - a.centre.x) / length, (b.centre.y - a.centre.y) / length}
	aside := lane * (24 + 30*math.Abs(way.y))
	along := func(far float64) point {
		return point{a.centre.x + way.x*far - way.y*aside, a.centre.y + way.y*far + way.x*aside}
	}
	from, to, middle := along(0), along(length), along((a.inset(way)+length-b.inset(way))/2)
	load := d.linkLoad(p)
	colour, label, style := loadTone(load), percent(load), []string{"stroke-width", coordinate(1.5 + 6*min(load, 1))}
	g := d.svg.add("g", "data-link", d.topology.Cable(p.ID).String())
	g.tooltip(d.describe(p))
	switch {
	case d.isDown(p):
		colour, label, style = bad, "✕ down", []string{"stroke-width", "2", "stroke-dasharray", "6 5"}
	case d.onRoute(p):
		colour, style = accent, []string{"stroke-width", "5", "data-route", "link"}
	}
	g.line(from.x, from.y, to.x, to.y, stroked(colour, style...)...)
	width := 14 + letterWidth*float64(len([]rune(label)))
	if d.onRoute(p) {
		width += 16
	}
	g.box(middle.x-width/2, middle.y-10, width, 20, paint(paper, colour, "rx", "10")...)
	if d.onRoute(p) {
		angle := math.Atan2(way.y, way.x) * 180 / math.Pi
		if !d.routed[p.ID] {
			angle += 180
		}
		g.add("path", inked(accent, "d", "M6 0L-5 -5L-2 0L-5 5Z", "transform", fmt.Sprintf("translate(%.1f %.1f) rotate(%.0f)", middle.x-width/2+13, middle.y, angle))...)
		middle.x += 8
	}
	g.text(middle.x, middle.y+4, "middle", label, inked(colour, "font-size", "11")...)
}

// health returns a sign and a word for a node, which are empty if nothing is known.
func (d *mapDrawing) health(node *model.Node) (string, tone) {
	switch state := d.States[node.Name]; {
	case d.Failed[node.Name]:
		return "✕ down", bad
	case !node.Switch:
		return "station", muted
	case state == "":
		return "", muted
	case state == model.SwitchRunning, state == model.SwitchConfigured:
		return "✓ " + string(state), good
	case state == model.SwitchUntouched, state == model.SwitchPending, state == model.SwitchRestored:
		return "○ " + string(state), muted
	case state == model.SwitchDiffers:
		return "▲ " + string(state), warning
	default:
		return "✕ " + string(state), bad
	}
}

func (d *mapDrawing) card(c *card) {
	listed, rows := c.stations, len(c.stations)
	if d.compact {
		listed = slices.DeleteFunc(slices.Clone(listed), func(p *model.Port) bool { return !d.onRoute(p) && !d.isDown(p) })
		rows = min(rows, len(listed)+1)
	}
	left, top := c.centre.x-cardWidth/2, c.centre.y-c.height/2
	health, colour := d.health(c.node)
	g := d.svg.add("g", "data-node", c.node.Name, "data-health", string(colour))
	g.tooltip(c.node.Name)
	frame := paint(panel, rule, "rx", "8")
	if colour == bad || colour == warning {
		frame = paint(panel, colour, "rx", "8", "stroke-width", "2", "stroke-dasharray", "6 3")
	} else if slices.ContainsFunc(c.node.Ports, func(id model.PortID) bool { return d.onRoute(&d.topology.Ports[id]) }) {
		frame = paint(panel, accent, "rx", "8", "stroke-width", "2.5", "data-route", "node")
	}
	g.box(left, top, cardWidth, cardHeight(rows), frame...)
	g.text(left+10, top+19, "start", clipped(c.node.Name, cardWidth-34-6*float64(len([]rune(health)))), inked(ink, "font-weight", "600", "font-size", "13")...)
	g.text(left+cardWidth-10, top+19, "end", health, inked(colour, "font-size", "11")...)
	if rows > 0 {
		g.line(left+1, top+cardHead-2, left+cardWidth-1, top+cardHead-2, stroked(rule)...)
	}
	for i, p := range listed {
		d.station(g.add("g"), p, left, top+cardHead+cardRow*float64(i)+1)
	}
	if rows > len(listed) {
		most := 0.0
		for _, p := range c.stations {
			most = max(most, d.linkLoad(p))
		}
		y := top + cardHead + cardRow*float64(len(listed)) + 14
		g.text(left+10, y, "start", model.Count(len(c.stations), "station", "stations"), inked(muted)...)
		g.text(left+cardWidth-10, y, "end", "up to "+percent(most), inked(loadTone(most), "font-size", "11")...)
	}
}

func (d *mapDrawing) station(row *element, p *model.Port, left, top float64) {
	load := d.linkLoad(p)
	note, colour, style := percent(load), loadTone(load), inked(ink)
	room := cardWidth - 84
	row.tooltip(d.describe(p))
	switch {
	case d.isDown(p):
		note, colour = "✕ down", bad
	case d.onRoute(p):
		row.box(left+3, top, cardWidth-6, cardRow-1, inked(tint, "rx", "4")...)
		if note, colour, style = "listener "+note, accent, bold(ink); d.routed[p.Opposite] {
			note = "talker " + percent(load)
		}
		room -= 10
	default:
		row.box(left+cardWidth-72, top+7, 28, 4, inked(rule, "rx", "2")...)
		row.box(left+cardWidth-72, top+7, math.Ceil(28*min(load, 1)), 4, inked(colour, "rx", "2")...)
	}
	row.text(left+10, top+13, "start", clipped(d.topology.Nodes[p.Peer].Name, room), style...)
	row.text(left+cardWidth-10, top+13, "end", note, inked(colour, "font-size", "11")...)
}
