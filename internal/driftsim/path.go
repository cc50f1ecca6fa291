package driftsim

import (
	"math"
	"slices"

	"cncd/internal/model"
)

// A hop is an egress port of a switch: one FIFO queue behind a gate.
type hop struct {
	port *model.Port
	// transit runs from a frame's start on the link before to its being queued here.
	transit model.Duration
	// held is how long a frame holds the port, and need how long its gate must stay open.
	held, need model.Duration
	// gates holds the list that runs, and those that wait for their base times.
	gates []gate
	// free is when the last frame leaves the wire, and window when its window opened.
	free, window model.Duration
	// waiting holds the times at which the queued frames will leave, from head on.
	waiting []model.Duration
	head    int
}

// A gate is open once in each period. It has none if it is always open.
type gate struct {
	from, cycle model.Duration
	// opens has the times in one cycle, in order.
	opens  []model.Duration
	length model.Duration
}

// newGate reads a list that has the windows of one stream.
func newGate(list *model.GateList, queue model.Priority, from model.Duration) gate {
	g, at := gate{from: from, cycle: list.Cycle}, list.Phase
	var open model.Duration
	for i, e := range list.Entries {
		if e.Gates.Open(queue) {
			if open += e.Interval; !list.Entries[(i+len(list.Entries)-1)%len(list.Entries)].Gates.Open(queue) {
				g.opens = append(g.opens, at%list.Cycle)
			}
		}
		at += e.Interval
	}
	slices.Sort(g.opens)
	g.length = open / model.Duration(max(1, len(g.opens)))
	return g
}

// next returns the first time from t on at which a frame may start, and when the
// gate opened for that.
func (g *gate) next(t, need model.Duration) (start, opened model.Duration) {
	if len(g.opens) == 0 {
		return t, t
	}
	soonest := t + need - g.length
	into := soonest.Mod(g.cycle)
	if i, _ := slices.BinarySearch(g.opens, into); i < len(g.opens) {
		opened = soonest - into + g.opens[i]
	} else {
		opened = soonest - into + g.cycle + g.opens[0]
	}
	return max(t, opened), opened
}

// pass queues a frame, and returns when it starts on the link. It reports false if
// the queue is full.
func (h *hop) pass(queued model.Duration, size int) (model.Duration, bool) {
	for h.head < len(h.waiting) && h.waiting[h.head] <= queued {
		h.head++
	}
	if h.head == len(h.waiting) || h.head > size {
		h.waiting, h.head = slices.Delete(h.waiting, 0, h.head), 0
	}
	if len(h.waiting)-h.head >= size {
		return 0, false
	}
	for t := max(queued, h.free); ; h.gates = h.gates[1:] {
		change := model.Duration(math.MaxInt64)
		if len(h.gates) > 1 {
			change = h.gates[1].from
		}
		if start, opened := h.gates[0].next(t, h.need); start < change {
			h.free, h.window, h.waiting = start+h.held, opened, append(h.waiting, start)
			return start, true
		}
		t = max(t, change)
	}
}

// A path is a stream's way to its one listener.
type path struct {
	hops  []hop
	queue model.Priority
	// slot is the time between the talker's frames, and delivery runs from a frame's
	// start on the last link to its last bit at the listener.
	slot, delivery model.Duration
}

func newPath(t *model.Topology, s *model.Stream, answer *model.StreamPlan) *path {
	in := t.Port(answer.Hops[0].From, answer.Hops[0].Port)
	sent, held := t.Framing.Sent(s.Payload), t.Framing.Held(s.Payload)
	p := &path{queue: answer.Priority, slot: in.Speed.Time(held)}
	for _, planned := range answer.Hops[1:] {
		out, awaited := t.Port(planned.From, planned.Port), sent
		if head := t.Nodes[out.Node].CutThrough; head > 0 && out.Speed <= in.Speed {
			awaited = min(head, sent)
		}
		h := hop{port: out, transit: in.Speed.Time(awaited) + in.Propagation + in.Processing, held: out.Speed.Time(held), gates: []gate{{}}}
		if h.need = h.held + out.Limits.WindowMargin; out.Limits.LookAhead == model.LookAheadFullFrame {
			h.need = t.Layout(out).Full
		}
		p.hops, in = append(p.hops, h), out
	}
	p.delivery = in.Speed.Time(sent) + in.Propagation
	return p
}

// deploy gives the switches a plan's lists, to run from a time on.
func (p *path) deploy(t *model.Topology, plan *model.Plan, from model.Duration) {
	for i := range p.hops {
		h := &p.hops[i]
		for k := range plan.Ports {
			if list := &plan.Ports[k]; list.Endpoint() == t.Endpoint(h.port.ID) {
				h.gates = append(h.gates, newGate(list, p.queue, from))
			}
		}
	}
}

// carry returns when the last bit of a frame is at the listener, unless it is lost.
func (p *path) carry(start model.Duration, queueSize int) (model.Duration, bool) {
	for i := range p.hops {
		var ok bool
		if start, ok = p.hops[i].pass(start+p.hops[i].transit, queueSize); !ok {
			return 0, false
		}
	}
	return start + p.delivery, true
}
