package render

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"cncd/internal/model"
)

const (
	gateLane = 20.0
	gateHead = 26.0
)

// Gates draws when each gate of a node's ports is open, over the longest of their cycles.
func (s *Scene) Gates(node *model.Node, zoom Zoom) ([]byte, error) {
	var ports []*portUse
	height, longest := 62.0, model.Duration(0)
	for _, id := range node.Ports {
		if use := &s.ports[id]; use.list != nil {
			ports, longest = append(ports, use), max(longest, use.list.Cycle)
			height += gateHead + gateLane*float64(len(lanes(use.list))) + 8
		}
	}
	slices.SortFunc(ports, func(a, b *portUse) int { return model.CompareNames(a.list.Port, b.list.Port) })
	title := "Gates of " + node.Name
	svg := newSheet(sheetWidth(zoom.Width), height+44, title)
	if len(ports) == 0 {
		svg.caption(title, "No port has a gate list: all gates are always open.")
		return svg.bytes()
	}
	svg.caption(title, "A bar is an open gate. Ports that are not shown have all gates open.")
	a := zoom.within(longest, Zoom{Span: longest}, 150)
	a.draw(svg, 72, height+14)
	y := 76.0
	for _, use := range ports {
		y = s.drawPort(svg.add("g", "data-port", use.list.Port), use, a, y) + 8
	}
	return svg.bytes()
}

func (e *element) caption(title, note string) {
	e.text(16, 24, "start", title, inked(ink, "font-weight", "600", "font-size", "14")...)
	e.text(16, 42, "start", note, inked(muted)...)
}

// lanes groups the classes whose gates open together, the highest first, and leaves out those that never open.
func lanes(list *model.GateList) (groups [][]model.Priority) {
	for class := model.Priority(model.Queues - 1); class >= 0; class-- {
		if !slices.ContainsFunc(list.Entries, func(e model.GateEntry) bool { return e.Gates.Open(class) }) {
			continue
		}
		alike := slices.IndexFunc(groups, func(g []model.Priority) bool {
			return !slices.ContainsFunc(list.Entries, func(e model.GateEntry) bool { return e.Gates.Open(class) != e.Gates.Open(g[0]) })
		})
		if alike < 0 {
			alike, groups = len(groups), append(groups, nil)
		}
		groups[alike] = append(groups[alike], class)
	}
	slices.SortStableFunc(groups, func(a, b []model.Priority) int { return len(a) - len(b) })
	return groups
}

func laneName(classes []model.Priority) string {
	if len(classes) == 1 {
		return fmt.Sprint("queue ", classes[0])
	}
	var digits []string
	for _, c := range slices.Backward(classes) {
		digits = append(digits, strconv.Itoa(int(c)))
	}
	return "queues " + strings.Join(digits, " ")
}

func (s *Scene) drawPort(g *element, use *portUse, a axis, y float64) float64 {
	list := use.list
	note := fmt.Sprintf("cycle %s · %s · %s · load %s", printed(list.Cycle), model.Count(len(list.Entries), "entry", "entries"),
		model.Count(len(use.passing), "stream", "streams"), percent(use.load))
	if list.System != "" {
		note = "in the time of " + list.System + " · " + note
	}
	g.box(8, y, a.right+12, gateHead-4, inked(panel, "rx", "4")...)
	g.text(16, y+15, "start", clipped(cmp.Or(list.Port, list.Node)+" → "+list.To, a.right/3), bold(ink)...)
	g.text(a.right+12, y+15, "end", note, inked(muted)...)
	y += gateHead
	for _, classes := range lanes(list) {
		colour := rule
		if slices.ContainsFunc(classes, func(c model.Priority) bool { return slices.Contains(s.topology.Classes.Scheduled, c) }) {
			colour = accent
		}
		g.text(a.left-10, y+13, "end", laneName(classes), inked(muted)...)
		g.bars(a.openings(list, classes[0]), y+1, gateLane-4, inked(colour)...)
		for _, p := range use.passing {
			if slices.Contains(classes, p.hop.Queue) {
				a.nameWindows(g, p, y+1)
			}
		}
		y += gateLane
	}
	return y
}

func windowPeriod(s *model.StreamPlan) model.Duration { return cmp.Or(s.SchedulingPeriod, s.Period) }

// nameWindows outlines those of a stream's windows that are wide enough to point at.
func (a axis) nameWindows(g *element, p passage, top float64) {
	period := windowPeriod(p.stream)
	if period == 0 || a.x(a.from+p.hop.Window)-a.left < 3 {
		return
	}
	for t := a.firstRound(p.hop.Offset, period); t < a.to; t += period {
		left, width := a.x(t), a.x(t+p.hop.Window)-a.x(t)
		if width <= 0 {
			continue
		}
		window := g.add("g", "data-stream", p.stream.Name)
		window.tooltip(fmt.Sprintf("%s\nopens at %s for %s", p.stream.Name, printed(t), printed(p.hop.Window)))
		window.box(left, top, width, gateLane-4, paint(accent, paper, "stroke-width", "0.5")...)
		if width > 36 {
			window.text(left+4, top+12, "start", clipped(p.stream.Name, width-4), inked(paper, "font-size", "11")...)
		}
	}
}
