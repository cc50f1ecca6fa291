package schedule

import (
	"context"
	"fmt"
	"math/big"
	"slices"

	"cncd/internal/model"
)

// A prover shows that a stream cannot fit beside certain others, however they
// are all routed and placed. Each proof is about one port that none of them
// can avoid.
type prover struct {
	board *board
	// pledged has, by port, the streams that are off the board but still to be placed.
	pledged map[model.PortID][]*demand
	known   map[crossing]bool
}

type crossing struct {
	stream streamID
	port   model.PortID
}

// unproved returns the streams that may yet fit, taking those that come first
// as if they did. It tells of each of the others, with its proof.
func (p *prover) unproved(ctx context.Context, streams []*demand, routes []routeSet, proved func(*demand, *model.Refusal)) []*demand {
	p.pledged = map[model.PortID][]*demand{}
	defer clear(p.pledged)
	return slices.DeleteFunc(streams, func(d *demand) bool {
		r := routes[d.id].routes[0]
		if ctx.Err() != nil {
			return false
		}
		if proof := p.prove(d, r); proof != nil {
			proved(d, proof)
			return true
		}
		for _, st := range r.steps {
			if st.window > 0 {
				p.pledged[st.port.ID] = append(p.pledged[st.port.ID], d)
			}
		}
		return false
	})
}

// prove returns a proof about some port of the stream's route, or nil.
func (p *prover) prove(d *demand, r *route) *model.Refusal {
	for _, argue := range []argument{mixedDomains, collision, overload, longCycle, longList} {
		for i := 0; d.timed && i < len(r.steps) && !d.curfew.halts(); i++ {
			port := r.steps[i].port
			if r.steps[i].window == 0 {
				continue
			}
			others := slices.Clone(p.pledged[port.ID])
			for _, resident := range p.board.ports[port.ID].residents {
				others = append(others, p.board.demands[resident.stream])
			}
			if d.IsUrgent() { // it could displace the rest
				others = slices.DeleteFunc(others, func(o *demand) bool { return !o.IsUrgent() })
			}
			// Finding who can avoid the port is dear, so first see if it matters.
			if argue(d, port, others) == nil || !p.mustCross(d, port) {
				continue
			}
			others = slices.DeleteFunc(others, func(o *demand) bool { return !p.mustCross(o, port) })
			if reason := argue(d, port, others); reason != nil {
				return at(d.topology, port, reason)
			}
		}
	}
	return nil
}

// mustCross reports whether no route without the port meets the stream's bounds.
// The port is on one of the stream's routes.
func (p *prover) mustCross(d *demand, port *model.Port) bool {
	t := d.topology
	if len(t.Nodes[port.Node].Ports) == 1 || len(t.Nodes[port.Peer].Ports) == 1 {
		return true
	}
	must, ok := p.known[crossing{d.id, port.ID}]
	if !ok {
		r, least := d.fastest(func(other *model.Port) bool { return other != port && d.steady(other) })
		if d.curfew.halts() {
			return false
		}
		must = r == nil || least > d.deadline
		if p.known == nil {
			p.known = map[crossing]bool{}
		}
		p.known[crossing{d.id, port.ID}] = must
	}
	return must
}

// An argument shows that a stream and the others cannot all cross a port, or
// returns nil.
type argument func(d *demand, port *model.Port, others []*demand) *model.Refusal

func blockedBy(streams []*demand, reason *model.Refusal) *model.Refusal {
	for _, d := range streams {
		reason.BlockedBy = append(reason.BlockedBy, d.Name)
	}
	slices.SortFunc(reason.BlockedBy, model.CompareNames)
	reason.BlockedBy = slices.Compact(reason.BlockedBy)
	return reason
}

// some names the first few of the streams.
func some(streams []*demand) string {
	const shown = 4
	names := blockedBy(streams, &model.Refusal{}).BlockedBy
	if len(names) > shown+1 {
		names = append(names[:shown], fmt.Sprintf("%d more", len(names)-shown))
	}
	return model.JoinAnd(names)
}

func collision(d *demand, port *model.Port, others []*demand) *model.Refusal {
	own := d.busy(port)
	for _, o := range others {
		// Where both have one period, this is plain overload.
		if gcd := model.GCD(d.Period, o.Period); o.Period != d.Period && own+o.busy(port) > gcd {
			return blockedBy([]*demand{o}, impossible(model.CodeBandwidth,
				"it must collide with %s on %s: their periods of %s and %s have a greatest common divisor of %s, "+
					"and their windows of %s and %s do not fit in that together",
				o.Name, d.topology.Endpoint(port.ID), d.Period, o.Period, gcd, own, o.busy(port)))
		}
	}
	return nil
}

func groupsOn(port *model.Port, d *demand, others []*demand) []group {
	groups := joined(nil, d.Period, d.busy(port), 1)
	for _, o := range others {
		groups = joined(groups, o.Period, o.busy(port), 1)
	}
	return groups
}

const overloaded = "is overloaded"

func overload(d *demand, port *model.Port, others []*demand) *model.Refusal {
	t := d.topology
	load := new(big.Rat)
	for _, g := range groupsOn(port, d, others) {
		load.Add(load, big.NewRat(percent*int64(g.busy), int64(g.period)))
	}
	who := "it needs"
	if len(others) > 0 {
		who = "with " + some(others) + " it needs"
	}
	if load.Cmp(big.NewRat(percent, 1)) > 0 {
		return blockedBy(others, impossible(model.CodeBandwidth, "%s %s: %s %s%% of the port's time, and none has another way",
			t.Endpoint(port.ID), overloaded, who, load.FloatString(2)))
	}
	if len(t.Classes.Control) == 0 || t.Nodes[port.Node].Clock != model.ClockTSN { // no list, so no closed gate
		return nil
	}
	if own := d.busy(port); d.Period-own < fullFrame(t, port) || own > model.ControlInterval {
		return impossible(model.CodeClassBandwidth, "its windows of %s every %s leave gPTP and LLDP no room on %s; they need %s at least every %s",
			own, d.Period, t.Endpoint(port.ID), fullFrame(t, port), model.ControlInterval)
	}
	// Streams that might join could only take more of the free time.
	if u := usageOf(groupsOn(port, d, others)); u.within(&port.Limits) && u.cycle-u.busy < fullFrame(t, port) {
		return blockedBy(others, impossible(model.CodeClassBandwidth, "%s %s%% of the time on %s, which leaves gPTP and LLDP no room for a frame of %s",
			who, load.FloatString(2), t.Endpoint(port.ID), fullFrame(t, port)))
	}
	return nil
}

// otherPeriods returns the streams whose periods differ from the stream's, and
// all the periods there are.
func otherPeriods(d *demand, others []*demand) (streams []*demand, periods string) {
	all := []model.Duration{d.Period}
	for _, o := range others {
		if o.Period != d.Period {
			streams, all = append(streams, o), append(all, o.Period)
		}
	}
	slices.Sort(all)
	var names []string
	for _, period := range slices.Compact(all) {
		names = append(names, period.String())
	}
	return streams, model.JoinAnd(names)
}

func longCycle(d *demand, port *model.Port, others []*demand) *model.Refusal {
	u := usageOf(groupsOn(port, d, others))
	if u.cycle <= port.Limits.MaxCycle {
		return nil
	}
	cycle := "of " + u.cycle.String()
	if u.cycle == never {
		cycle = "of many years"
	}
	streams, periods := otherPeriods(d, others)
	return blockedBy(streams, impossible(model.CodeBridgeResources,
		"%s would carry the periods %s, whose least common multiple %s is over its longest cycle of %s",
		d.topology.Endpoint(port.ID), periods, cycle, port.Limits.MaxCycle))
}

func longList(d *demand, port *model.Port, others []*demand) *model.Refusal {
	t := d.topology
	u := usageOf(groupsOn(port, d, others))
	if u.cycle > port.Limits.MaxCycle {
		return nil
	}
	streams, periods := otherPeriods(d, others)
	entries := (u.cycle-1)/port.Limits.MaxInterval + 1
	if node := &t.Nodes[port.Node]; node.Switch && node.SyncError > 0 {
		// Clock error makes every frame wait, so each window starts an entry. With
		// one scheduled queue, another entry must close the gate before it.
		streams, entries = others, max(entries, u.windows*model.Duration(max(1, 3-len(t.Classes.Scheduled))))
	}
	switch {
	case entries > model.Duration(port.Limits.MaxEntries):
		return blockedBy(streams, impossible(model.CodeBridgeResources,
			"the gate list of %s would need at least %d entries for its cycle of %s (periods: %s), and holds %d",
			t.Endpoint(port.ID), entries, u.cycle, periods, port.Limits.MaxEntries))
	case u.windows > maxWindows:
		return blockedBy(streams, impossible(model.CodeBridgeResources,
			"%s would have a cycle of %s (periods: %s) with more than the %d windows that cncd puts in one list",
			t.Endpoint(port.ID), u.cycle, periods, maxWindows))
	}
	return nil
}
