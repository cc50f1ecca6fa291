package verify

import (
	"cmp"
	"slices"

	"cncd/internal/model"
)

// A branch is a hop with its port, and the index of the hop that feeds it.
type branch struct {
	*model.Hop
	port   *model.Port
	feeder int
	// others bring further copies of a redundant stream's frames.
	others []int
}

func (b *branch) feeders() []int { return append([]int{b.feeder}, b.others...) }

func (v *Verifier) checkStream(s *model.Stream, answer *model.StreamPlan) {
	if !answer.Admitted {
		if len(answer.Hops) > 0 {
			v.fail(WellFormed, "%s is refused, yet has hops", s.Name)
		}
		return
	}
	if !v.checkMechanism(s, answer) {
		return
	}
	for _, name := range answer.CutOff {
		if !v.topology.AnyDown || !slices.Contains(s.Listeners, name) || v.topology.Connected(s.Talker, name) {
			v.fail(Routed, "%s leaves out %s, which no failure has cut off", s.Name, name)
		}
	}
	check := v.checkTree
	if answer.Redundancy != nil {
		check = v.checkMesh
	}
	tree := check(s, answer)
	if tree == nil {
		return
	}
	v.checkAddress(s, answer, tree)
	request, s := s, v.topology.Tagged(s)
	if answer.Mechanism == model.MechanismScheduled || answer.Mechanism == model.MechanismTALESS {
		v.checkTiming(s, answer, tree)
		return
	}
	state := &v.ports[tree[0].port.ID]
	state.unscheduled, state.touched = append(state.unscheduled, s.Name), true
	if answer.Mechanism == model.MechanismADA {
		v.claimAsync(s, answer, tree)
	} else if answer.Guaranteed() {
		v.claimShaped(s, v.topology.Envelope(request), answer, tree)
	}
}

func (v *Verifier) checkMechanism(s *model.Stream, answer *model.StreamPlan) bool {
	before := len(v.violations)
	if asked := cmp.Or(s.Mechanism, model.MechanismAuto); asked != model.MechanismAuto && asked != answer.Mechanism {
		v.fail(WellFormed, "%s asks for the %s mechanism and gets %s", s.Name, asked, answer.Mechanism)
	}
	if shaped := answer.Mechanism == model.MechanismCBS || answer.Mechanism == model.MechanismEvent; !v.topology.Carries(s.Payload) ||
		shaped && !v.topology.Carries(v.topology.Tagged(s).Payload) {
		v.fail(WellFormed, "no frame carries the %d bytes of %s", s.Payload, s.Name)
	}
	if (s.Redundancy > 1) != (answer.Redundancy != nil) {
		v.fail(Routed, "%s does not get the %d trees that it asks for", s.Name, max(s.Redundancy, 1))
	}
	var classes []model.Priority
	switch answer.Mechanism {
	case model.MechanismScheduled, model.MechanismTALESS:
		classes = v.topology.Classes.Scheduled
		clock := cmp.Or(model.Clock(answer.System), model.ClockTSN)
		switch talker := v.topology.Node(s.Talker); {
		case talker.Clock != clock || (talker.System != nil) != (answer.Mechanism == model.MechanismTALESS):
			v.fail(WellFormed, "%s is planned as %s on the clock %q, and its talker's is %q", s.Name, answer.Mechanism, clock, talker.Clock)
		case s.Period == 0 || answer.Period != s.Period:
			v.fail(WellFormed, "%s has a period of %s, and is planned for %s", s.Name, s.Period, answer.Period)
		}
	case model.MechanismADA:
		classes = v.topology.Classes.Scheduled
		if period := answer.SchedulingPeriod; period <= 0 || period > maxOffset || period%v.topology.MinSchedulingPeriod != 0 || v.topology.Spacing(s) == 0 {
			v.fail(WellFormed, "%s has a scheduling period of %s, and needs a multiple of %s and a rate", s.Name, period, v.topology.MinSchedulingPeriod)
		}
	case model.MechanismCBS, model.MechanismEvent:
		if classes = v.topology.Classes.CBS; answer.Mechanism == model.MechanismEvent {
			classes = v.topology.Classes.Event
		}
		if v.topology.Spacing(s) == 0 {
			v.fail(WellFormed, "%s has no period and no min_interval, so nothing bounds it", s.Name)
		}
	case model.MechanismBestEffort:
		classes = v.topology.Classes.BestEffort
		if s.IsHard() && (s.HasDeadline() || s.Jitter != nil) {
			v.fail(Timely, "%s has hard bounds and is sent as best effort", s.Name)
		}
	default:
		v.fail(WellFormed, "%s uses the %q mechanism, for which there is no proof", s.Name, answer.Mechanism)
		return false
	}
	if s.Priority != nil && *s.Priority != answer.Priority {
		v.fail(WellFormed, "%s is sent with priority %d, and planned for %d", s.Name, *s.Priority, answer.Priority)
	}
	if !slices.Contains(classes, answer.Priority) {
		v.fail(Exclusive, "%s has priority %d, which is not a class for %s streams", s.Name, answer.Priority, answer.Mechanism)
	}
	return len(v.violations) == before
}

// checkTree returns the hops if they are a tree from the talker to exactly the
// listeners, and otherwise nil.
func (v *Verifier) checkTree(s *model.Stream, answer *model.StreamPlan) []branch {
	before := len(v.violations)
	tree := make([]branch, len(answer.Hops))
	entering := indexBy(answer.Hops, func(h *model.Hop) string { return h.To })
	leaving := indexBy(answer.Hops, func(h *model.Hop) string { return h.From })
	listening := indexBy(s.Listeners, func(name *string) string { return *name })
	into := func(node string, hops []model.Hop) int {
		if i := entering.first(node); i < len(hops) {
			return i
		}
		return -1
	}
	for i := range answer.Hops {
		hop, earlier := &answer.Hops[i], answer.Hops[:i]
		b := branch{Hop: hop, port: v.topology.Port(hop.From, hop.Port), feeder: into(hop.From, earlier)}
		switch tree[i] = b; {
		case b.port == nil || b.port.ReceiveOnly || v.topology.Nodes[b.port.Peer].Name != hop.To:
			v.fail(Routed, "%s goes from %s to %s, where there is no such link", s.Name, model.Endpoint{Node: hop.From, Port: hop.Port}, hop.To)
		case i == 0 && hop.From != s.Talker, i > 0 && (b.feeder < 0 || !v.topology.Nodes[b.port.Node].Switch):
			v.fail(Routed, "%s leaves %s, which does not forward it", s.Name, hop.From)
		case i == 0 && hop.Port != answer.Port:
			v.fail(Routed, "%s is told to leave by the port %q, and its route by %q", s.Name, answer.Port, hop.Port)
		case hop.To == s.Talker || into(hop.To, earlier) >= 0:
			v.fail(Routed, "%s reaches %s twice", s.Name, hop.To)
		case listening.first(hop.To) < 0 && leaving.first(hop.To) < 0:
			v.fail(Routed, "%s ends at %s, which is not a listener", s.Name, hop.To)
		case len(s.Route) > 0 && (i+1 >= len(s.Route) || s.Route[i+1] != hop.To):
			v.fail(Routed, "%s goes to %s, off the route that it asks for", s.Name, hop.To)
		case hop.Queue != answer.Priority:
			v.fail(Isolated, "%s has priority %d, so its frames are not in queue %d at %s", s.Name, answer.Priority, hop.Queue, hop.From)
		}
	}
	if len(tree) == 0 {
		v.fail(Routed, "%s has no hops", s.Name)
	}
	for _, listener := range s.Listeners {
		if into(listener, answer.Hops) < 0 && !slices.Contains(answer.CutOff, listener) {
			v.fail(Routed, "%s does not reach %s", s.Name, listener)
		}
	}
	if len(v.violations) > before {
		return nil
	}
	return tree
}

// checkAddress checks what the stream's frames are labelled with, and notes
// what each switch must do with that label.
func (v *Verifier) checkAddress(s *model.Stream, answer *model.StreamPlan, tree []branch) {
	a := address{answer.VLAN, answer.Destination}
	if other, taken := v.owners[a]; taken {
		v.fail(Routed, "%s and %s both go to %s in VLAN %d", other, s.Name, a.destination, a.vlan)
		return
	}
	if a.vlan != cmp.Or(s.VLAN, v.topology.VLAN) || a.destination != s.Destination && !s.Destination.IsZero() ||
		s.Destination.IsZero() && !a.destination.IsGroup() {
		v.fail(Routed, "%s goes to %s in VLAN %d, which is not what it asks for", s.Name, a.destination, a.vlan)
	}
	v.owners[a] = s.Name
	for i, b := range tree[1:] {
		if own := addressOn(answer, i+1); cmp.Or(v.owners[own], s.Name) != s.Name {
			v.fail(Routed, "%s and a copy of %s both go to %s in VLAN %d", v.owners[own], s.Name, own.destination, own.vlan)
		} else if own != a {
			v.owners[own] = s.Name
		}
		v.passOn(answer, tree, b.feeder, b)
		for _, feeder := range b.others {
			v.passOn(answer, tree, feeder, b)
		}
	}
}

// addressOn is what a stream's frames are sent to on one of its hops.
func addressOn(answer *model.StreamPlan, hop int) address {
	if r := answer.Redundancy; r != nil && hop < len(r.Members) {
		return address{answer.VLAN, r.Members[hop].Destination}
	}
	return address{answer.VLAN, answer.Destination}
}

// passOn notes that a switch must forward what comes over one hop to another.
func (v *Verifier) passOn(answer *model.StreamPlan, tree []branch, feeder int, out branch) {
	state, a, in := &v.switches[out.port.Node], addressOn(answer, feeder), v.topology.Ports[tree[feeder].port.Opposite].Name
	if state.transits == nil {
		state.transits = map[address]*transit{}
	}
	t := state.transits[a]
	if t == nil {
		t = &transit{stream: answer.Name, priority: answer.Priority, in: in, first: feeder == 0}
		state.transits[a] = t
	} else if t.in != in {
		v.fail(Routed, "two copies of %s come to %s with one address", answer.Name, out.From)
	}
	t.out, state.touched = append(t.out, out.Port), true
}
