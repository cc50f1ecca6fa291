package render

import (
	"fmt"

	"cncd/internal/model"
)

const hopRow = 40.0

// A leg is a hop's place on a timeline: its window, or else its longest wait after those before it.
type leg struct{ start, length model.Duration }

func legs(stream *model.StreamPlan) (all []leg, first, last model.Duration) {
	reached := map[string]model.Duration{}
	for i, h := range stream.Hops {
		l := leg{h.Offset, h.Window}
		if h.Window == 0 {
			l = leg{reached[h.From], h.Delay}
		}
		if i == 0 {
			first = l.start
		}
		all, reached[h.To] = append(all, l), max(reached[h.To], l.start+l.length)
		first, last = min(first, l.start), max(last, l.start+l.length)
	}
	return all, first, last
}

// Journey draws one stream across its hops.
func (s *Scene) Journey(stream *model.StreamPlan, zoom Zoom) ([]byte, error) {
	title, bottom := "Hops of "+stream.Name, 96+hopRow*float64(len(stream.Hops))
	if !stream.Guaranteed() {
		svg, note := newSheet(sheetWidth(zoom.Width), 64, title), "It is best effort, with no window and no bound."
		if !stream.Admitted {
			note = "It is refused, and has no route."
		}
		svg.caption(title, note)
		return svg.bytes()
	}
	svg := newSheet(sheetWidth(zoom.Width), bottom+56, title)
	note := fmt.Sprintf("%s · latency at most %s · jitter at most %s", stream.Mechanism, printed(stream.Latency), printed(stream.Jitter))
	if stream.Deadline > 0 {
		note += " · deadline " + printed(stream.Deadline)
	}
	svg.caption(title, note)

	all, first, last := legs(stream)
	// Only a talker that keeps its offset has its latency at a fixed place among the windows.
	timed := stream.Mechanism == model.MechanismScheduled || stream.Mechanism == model.MechanismTALESS
	if timed {
		if last = max(last, stream.Offset+stream.Latency); stream.Deadline <= 3*stream.Latency {
			last = max(last, stream.Offset+stream.Deadline)
		}
	}
	room := (last - first) / 12
	a := zoom.within(last+2*room+2*windowPeriod(stream), Zoom{From: first - room/2, Span: last - first + 2*room}, 270)
	a.draw(svg, 72, bottom)
	for i := range stream.Hops {
		s.drawHop(svg.add("g", "data-hop", stream.Hops[i].To), stream, &stream.Hops[i], all[i], a, 96+hopRow*float64(i))
	}
	if timed {
		a.mark(svg, stream.Offset+stream.Latency, bottom, 86, "guarantee", good, "2 3")
		if stream.Deadline > 0 {
			a.mark(svg, stream.Offset+stream.Deadline, bottom, 98, "deadline", bad, "7 4")
		}
	}
	svg.text(16, bottom+42, "start", "Solid: the stream's window. Pale: its queue's gate is open. Dashed: its longest wait, added to those before.", inked(muted)...)
	return svg.bytes()
}

func (s *Scene) drawHop(g *element, stream *model.StreamPlan, h *model.Hop, l leg, a axis, y float64) {
	note := fmt.Sprintf("queue %d · waits at most %s", h.Queue, printed(h.Delay))
	if period := windowPeriod(stream); h.Window > 0 && period > 0 {
		note = fmt.Sprintf("queue %d · at %s for %s", h.Queue, printed(h.Offset), printed(h.Window))
		if p := s.topology.Port(h.From, h.Port); p != nil && s.ports[p.ID].list != nil {
			g.bars(a.openings(s.ports[p.ID].list, h.Queue), y+6, 22, inked(tint)...)
		}
		var windows [][2]float64
		for t := a.firstRound(h.Offset, period); t < a.to; t += period {
			if t+h.Window > a.from {
				windows = append(windows, [2]float64{a.x(t), a.x(t + h.Window)})
			}
		}
		g.bars(windows, y+6, 22, inked(accent)...)
	} else if width := a.x(l.start+l.length) - a.x(l.start); width > 0 {
		g.box(a.x(l.start), y+6, width, 22, paint(tint, accent, "stroke-dasharray", "4 3")...)
	}
	name := model.Endpoint{Node: h.From, Port: h.Port}.String() + " → " + h.To
	g.tooltip(name + "\n" + note)
	g.text(16, y+14, "start", clipped(name, a.left-24), bold(ink)...)
	g.text(16, y+29, "start", note, inked(muted, "font-size", "11")...)
}

func (a axis) mark(svg *element, t model.Duration, bottom, labelAt float64, label string, colour tone, dashes string) {
	if t < a.from || t > a.to {
		return
	}
	svg.line(a.x(t), 72, a.x(t), bottom, stroked(colour, "stroke-width", "1.5", "stroke-dasharray", dashes)...)
	svg.text(a.x(t)-5, labelAt, "end", label, bold(colour)...)
}
