package schedule

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"cncd/internal/model"
)

// maxStudied is how many refusals of one update are studied for the streams in
// their way and for what would fit. Each takes dozens of searches, and these
// come after the time limit.
const maxStudied = 32

const (
	// maxExplained is how many refusals of one update get a proof or a port.
	maxExplained = 256
	// maxNamed is how many streams a refusal names as in its way.
	maxNamed = 64
)

// explainAll refuses the streams that have no place.
func (a *admission) explainAll(hopeless, unreached []*demand) {
	studied := 0
	refuse := func(d *demand, reason *model.Refusal) {
		if studied++; studied <= maxStudied {
			a.suggest(d, reason)
		}
		a.temper(d, reason)
		reason.BlockedBy = slices.Clone(reason.BlockedBy[:min(len(reason.BlockedBy), maxNamed)])
		a.refuse(d, reason)
	}
	for _, d := range hopeless {
		refuse(d, a.whyNot[d])
	}
	for _, d := range a.leftOver() {
		if a.answers[d.id].Reason != nil && a.answers[d.id].Reason.Code == model.CodeLatencyChanged {
			continue // by fitLists
		}
		if studied >= maxExplained {
			refuse(d, notFound(model.CodeBandwidth, "no room was found for it; so many streams are refused that only the first %d say more", maxExplained))
			continue
		}
		reason := a.whyLeftOver(d, studied < maxStudied)
		if first := d.whyNotFirst; first != nil {
			first.Message, first.Verdict = fmt.Sprintf("%s; and as %s, %s", first.Message, d.mechanism, reason.Message), model.NotFound
			a.reform(d, d.mechanisms[0], 0)
			reason = first
		}
		if d.isAsync() && !d.buffered() && reason.Verdict == model.NotFound {
			reason.Message += fmt.Sprintf("; %s lacks the ada feature, so the stream needs a scheduled class to itself on its ports there",
				d.topology.Nodes[d.entry.Peer].Name)
		}
		refuse(d, reason)
	}
	for _, d := range unreached {
		a.refuse(d, outOfTime())
	}
}

func (a *admission) whyLeftOver(d *demand, study bool) *model.Refusal {
	if reason := cmp.Or(a.whyNot[d], a.prover.prove(d, a.routes[d.id].routes[0])); reason != nil {
		return reason
	}
	if reason := a.whyNoRoom(d, study); !a.halted() {
		return reason
	}
	return notFound(model.CodeBandwidth, "the time limit ended the search before it placed this stream")
}

// temper withdraws the claim to a proof that holds only for the forms that the
// streams in it have now. Overload holds for all but ADA's, which take more time
// than they use.
func (a *admission) temper(d *demand, reason *model.Refusal) {
	// The times of these rest on streams that the proof does not name.
	if (d.isAsync() && d.queueing > 0 || d.sharing && d.Share != nil && len(a.board.flows) > 0) && reason.Code != model.CodeNotSupported {
		reason.Verdict = model.NotFound
	}
	// A stream that has a route was not tried in every form.
	if len(reason.BlockedBy) == 0 && !a.enlisted[d.id] || reason.Code == model.CodeAddressInUse {
		return
	}
	loose := func(o *demand) bool {
		return o.isAsync() || o.hasOtherForms() && !strings.Contains(reason.Message, overloaded)
	}
	if loose(d) || slices.ContainsFunc(reason.BlockedBy, func(name string) bool { return loose(a.board.demands[a.byName[name]]) }) {
		reason.Verdict = model.NotFound
	}
}

// whyNoRoom names the fewest streams that would have to move, or the limit that
// no moving helps.
func (a *admission) whyNoRoom(d *demand, study bool) *model.Refusal {
	t, routes := d.topology, a.routes[d.id].routes
	budget := quick
	if study {
		budget = thorough
	}
	a.cheapestPlace(d, routes[:1], nil, budget)
	if j := a.jam; j.kind != noJam {
		return blockedBy(a.board.causes(d, j), a.describe(d, j))
	}
	found := a.cheapestPlace(d, routes, slices.Repeat([]price{1}, len(a.board.placed)), budget)
	if d.IsUrgent() {
		found = a.urgentInTheWay(d, found, budget)
	}
	switch {
	case len(found.victims) > 0:
	case a.jam.kind != noJam:
		return blockedBy(a.board.causes(d, a.jam), a.describe(d, a.jam))
	case found.placement == nil:
		return notFound(model.CodeLatencyExceeded, "no offset that it allows meets its deadline on the ticks of the devices on its route")
	default:
		return notFound(model.CodeBandwidth, "the time limit ended the search before it placed this stream")
	}
	var victims []*demand
	for _, id := range found.victims {
		victims = append(victims, a.board.demands[id])
	}
	p := a.busiest(found)
	remedy := "a longer time limit or another seed may find some"
	if slices.ContainsFunc(victims, func(v *demand) bool { return !slices.Contains(a.movable, v) }) {
		remedy = "running streams do not move, but a full replan may find some"
	}
	return at(t, p.Port, blockedBy(victims, notFound(model.CodeBandwidth,
		"no room was found on %s, which is %d%% reserved, with %s in the way; %s",
		t.Endpoint(p.ID), p.load*percent/whole, some(victims), remedy)))
}

// urgentInTheWay narrows a find to the streams of rank 0, since others would yield.
func (a *admission) urgentInTheWay(d *demand, unranked find, budget effort) find {
	prices := make([]price, len(a.board.demands))
	for id, o := range a.board.demands {
		if prices[id] = 1; o != nil && o.IsUrgent() {
			prices[id] = price(len(prices))
		}
	}
	found := a.cheapestPlace(d, a.routes[d.id].routes, prices, budget)
	if found.victims = slices.DeleteFunc(found.victims, func(id streamID) bool { return prices[id] == 1 }); len(found.victims) == 0 {
		return unranked
	}
	return found
}

// busiest returns the most loaded port that a find shares with its victims.
func (a *admission) busiest(found find) *port {
	var busiest *port
	for _, st := range found.route.steps {
		p := &a.board.ports[st.port.ID]
		shared := slices.ContainsFunc(p.residents, func(r resident) bool { return slices.Contains(found.victims, r.stream) })
		if shared && (busiest == nil || p.load > busiest.load) {
			busiest = p
		}
	}
	return busiest
}

// describe puts a jam into words.
func (s *Scheduler) describe(d *demand, j jam) *model.Refusal {
	t := d.topology
	name, limits := t.Endpoint(j.port.ID), &j.port.Limits
	var reason *model.Refusal
	switch j.kind {
	case tableJam:
		node := &t.Nodes[j.port.Peer]
		reason = notFound(model.CodeCannotStore, "the forwarding table of %s is full: it holds %d entries", node.Name, *node.Profile.MaxForwardingEntries)
		reason.Port = model.Endpoint{Node: node.Name}
		return reason
	case domainJam:
		other := s.board.demands[s.board.ports[j.port.ID].residents[0].stream]
		reason = notFound(model.CodeBridgeResources, "%s; no routes were found that keep them apart", twoDomains(d, other, j.port))
	case cycleJam:
		reason = notFound(model.CodeBridgeResources, "its period of %s and those on %s have too long a common multiple for that port", d.Period, name)
	case sizeJam:
		return notFound(model.CodeBridgeResources, "the gate lists of all ports would have more windows than the limit of %d in one domain", maxAllWindows)
	case controlJam:
		reason = notFound(model.CodeClassBandwidth, "%s would leave gPTP and LLDP no room for a frame every %s", name, model.ControlInterval)
	case sharedListJam:
		node := &t.Nodes[j.port.Node]
		reason = notFound(model.CodeBridgeResources, "the gate lists of %s would need more than the %d entries that one plan has for all its ports",
			node.Name, *node.Profile.SharedEntries/2)
	default:
		reason = notFound(model.CodeBridgeResources, "the gate list of %s would need more than its %d entries", name, limits.MaxEntries)
		if limits.MinInterval > limits.Tick && t.Nodes[j.port.Node].Switch {
			reason.Message += ", or one shorter than " + limits.MinInterval.String()
		}
	}
	return at(t, j.port, reason)
}
