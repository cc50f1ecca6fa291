package verify

import (
	"maps"
	"slices"

	"cncd/internal/model"
)

// adaEntry returns what a switch is told to do with a stream at a port, or nil.
func (v *Verifier) adaEntry(port *model.Port, a address) *model.ADAEntry {
	if table := v.switches[port.Node].plan; table != nil {
		for i := range table.ADA {
			if e := &table.ADA[i]; e.Port == port.Name && e.VLAN == a.vlan && e.Destination == a.destination {
				return e
			}
		}
	}
	return nil
}

func (v *Verifier) checkADATable(node *model.Node, state *switchState) {
	for i := 0; state.plan != nil && i < len(state.plan.ADA); i++ {
		e := &state.plan.ADA[i]
		a := address{e.VLAN, e.Destination}
		switch t := state.transits[a]; {
		case !node.Profile.Has(model.FeatureADA):
			v.fail(Fits, "%s gets an ADA table, and lacks the ada feature", node.Name)
			return
		case t == nil || v.async[t.stream] == nil || !slices.Contains(t.out, e.Port) || v.adaEntry(v.topology.Port(node.Name, e.Port), a) != e:
			v.fail(Routed, "%s has an ADA entry for %s on %s that no stream needs", node.Name, e.Destination, e.Port)
		}
	}
}

// claimAsync notes what an ADA stream needs of the ports on its tree. A frame may
// start anywhere in its first window, so each later one opens only when all that
// the window before can have sent is in.
func (v *Verifier) claimAsync(s *model.Stream, answer *model.StreamPlan, tree []branch) {
	period, a := answer.SchedulingPeriod, address{answer.VLAN, answer.Destination}
	overruns := make([]model.Duration, len(tree))
	for i, b := range tree[1:] {
		if b.Offset < 0 || b.Offset > maxOffset || b.Window <= 0 || b.Window > period {
			v.fail(Timely, "%s has a window of %s at %s on %s", s.Name, b.Window, b.Offset, b.From)
			return
		}
		entry, feeder := v.adaEntry(b.port, a), tree[b.feeder]
		u := use{
			stream: s.Name, period: period, queue: answer.Priority, offset: b.Offset, length: b.Window,
			way: way{feederOffset: b.Offset}, buffered: entry != nil && entry.Wait, held: entry != nil && entry.Hold,
		}
		switch {
		case b.feeder > 0:
			skew := v.topology.Nodes[feeder.port.Node].SyncError + v.topology.Nodes[b.port.Node].SyncError
			queued := feeder.Offset + feeder.Window + overruns[b.feeder] + feeder.port.Propagation + feeder.port.Processing + skew
			if queued > b.Offset {
				v.fail(Queued, "a frame of %s can reach the queue of %s %s after its window opens", s.Name, v.topology.Endpoint(b.port.ID), queued-b.Offset)
			}
			u.feederOffset, u.soonest = feeder.Offset, v.transit(s, feeder.port, b.port).earliest-skew
		case !u.buffered: // frames come at any time, so its gate may open for it alone
			if u.soonest = b.Window - period; b.port.Limits.LookAhead == model.LookAheadNone {
				u.overrun = b.port.Speed.Time(v.topology.Framing.Held(s.Payload))
			}
		}
		overruns[i+1] = u.overrun
		state := &v.ports[b.port.ID]
		state.uses, state.touched = append(state.uses, u), true
	}
	v.async[s.Name] = tree
}

// checkAsync proves the promises of the ADA streams that a change may bear on.
func (v *Verifier) checkAsync() {
	for _, name := range slices.Sorted(maps.Keys(v.async)) {
		tree := v.async[name]
		if slices.ContainsFunc(tree, func(b branch) bool { return v.ports[b.port.ID].touched || v.switches[b.port.Node].touched }) {
			v.checkAsyncStream(v.streams[name].request, v.streams[name].answer, tree)
		}
	}
}

// talkerQueueing is how long a talker's other streams can hold a burst up.
func (v *Verifier) talkerQueueing(s *model.Stream, answer *model.StreamPlan, port *model.Port) (wait model.Duration) {
	state := &v.ports[port.ID]
	if state.list != nil || len(state.uses) > 0 {
		v.fail(Exclusive, "%s sends %s at any time, from a port that has windows", s.Talker, s.Name)
	}
	var blocking model.Duration
	if v.topology.Nodes[port.Node].Clock == model.ClockTSN {
		blocking = 2 * port.Speed.Time(v.topology.FullFrame()) // one frame on the wire, and one of the control class
	}
	for _, name := range state.unscheduled {
		mate := v.streams[name]
		frame := port.Speed.Time(v.topology.Framing.Held(mate.request.Payload))
		switch {
		case name == s.Name:
		case mate.answer.Guaranteed():
			wait += model.Duration(mate.request.FrameCount()) * frame
		case mate.answer.Priority < answer.Priority:
			blocking = max(blocking, frame)
		default:
			v.fail(Exclusive, "%s, which has no bounded rate, goes before %s at %s", name, s.Name, s.Talker)
		}
	}
	// That is one burst of each, which holds if none can come twice in so long.
	busy := wait + blocking + model.Duration(s.FrameCount())*port.Speed.Time(v.topology.Framing.Held(s.Payload))
	for _, name := range state.unscheduled {
		if mate := v.streams[name]; mate.answer.Guaranteed() && busy+mate.request.ReleaseJitter > v.topology.Spacing(mate.request) {
			v.fail(Timely, "the link of %s can be busy for %s, in which %s can send twice", s.Talker, busy, name)
		}
	}
	return wait + blocking
}

func (v *Verifier) checkAsyncStream(s *model.Stream, answer *model.StreamPlan, tree []branch) {
	framing, talker, period := v.topology.Framing, tree[0].port, answer.SchedulingPeriod
	queueing, others := v.talkerQueueing(s, answer, talker), model.Duration(s.FrameCount()-1)
	v.asyncQueueing[s.Name] = queueing
	// sent bounds the time from the release to the start of the last frame.
	sent := span{others * talker.Speed.TimeDown(framing.Held(s.ShortestPayload())), queueing + others*talker.Speed.Time(framing.Held(s.Payload))}
	// first has, for each hop, the first switch's hop that leads to it, and frames
	// how many frames one window there can send.
	first, frames := make([]int, len(tree)), make([]model.Duration, len(tree))
	var latency, jitter model.Duration
	for i, b := range tree {
		took := sent
		if i > 0 {
			if first[i], frames[i] = first[b.feeder], frames[b.feeder]; b.feeder == 0 {
				first[i], frames[i] = i, v.framesInWindow(s, b, period, s.ReleaseJitter+sent.latest+talker.Speed.Time(framing.Held(s.Payload)))
			}
			v.checkAsyncHop(s, answer, b, frames[i], tree[first[i]])
			entering, waited := v.transit(s, talker, tree[first[i]].port), v.asyncWait(answer, tree[first[i]], b)
			took.earliest += entering.earliest + waited.earliest
			took.latest += entering.latest + waited.latest + (frames[i]-1)*b.port.Speed.Time(framing.Held(s.Payload))
		}
		if !v.topology.Nodes[b.port.Peer].Switch {
			v.checkArrival(s, b, took.latest+b.port.Propagation)
			took.earliest += b.port.Speed.TimeDown(framing.Sent(s.ShortestPayload()))
			took.latest += b.port.Speed.Time(framing.Sent(s.Payload))
			latency, jitter = max(latency, took.latest+b.port.Propagation), max(jitter, took.latest-took.earliest)
		}
	}
	v.checkPromise(s, answer, latency, jitter)
}

// framesInWindow is how many frames can be sent in one window of the first switch:
// those that come from the start of the window before until its own end.
func (v *Verifier) framesInWindow(s *model.Stream, b branch, period, irregular model.Duration) model.Duration {
	during := period + b.Window + 2*v.topology.Nodes[b.port.Node].SyncError + irregular
	spacing := v.topology.Spacing(s)
	frames := min((during+spacing-1)/spacing, model.MaxListEntries) * model.Duration(s.FrameCount())
	if v.topology.Envelope(s).Rate != 0 { // a meter passes all but the last frame of the next burst early
		frames += model.Duration(s.FrameCount() - 1)
	}
	return frames
}

func (v *Verifier) checkAsyncHop(s *model.Stream, answer *model.StreamPlan, b branch, frames model.Duration, first branch) {
	a, name := address{answer.VLAN, answer.Destination}, v.topology.Endpoint(b.port.ID)
	pitch := b.port.Speed.Time(v.topology.Framing.Held(s.Payload))
	last := pitch
	if b.port.Limits.LookAhead == model.LookAheadFullFrame {
		last = max(pitch, b.port.Speed.Time(v.topology.FullFrame()))
	}
	if frames > b.Window/pitch || (frames-1)*pitch+last+b.port.Limits.WindowMargin > b.Window {
		v.fail(Exclusive, "%d frames of %s can come for one window, and that of %s on %s is too short", frames, s.Name, b.Window, name)
	}
	entry, stamp := v.adaEntry(b.port, a), v.adaEntry(first.port, a)
	own := v.useOf(b.port, s.Name)
	switch {
	case own.held != (entry != nil && entry.Hold) || own.buffered != (entry != nil && entry.Wait):
		v.fail(Routed, "the ADA entry of %s on %s has changed, and its answer has not", s.Name, name)
	case entry == nil:
	case entry.Period != answer.SchedulingPeriod || entry.Offset != b.Offset%entry.Period || entry.Wait && b.feeder != 0:
		v.fail(Routed, "the ADA entry of %s on %s does not match its window", s.Name, name)
	case entry.Hold && (stamp == nil || !stamp.Wait || v.topology.Nodes[b.port.Peer].Switch || entry.MaxHold < 0):
		v.fail(Routed, "%s holds %s, which needs a last link and a stamp from the first switch", name, s.Name)
	case entry.Hold:
		v.checkHold(s, answer, b, entry)
	}
}

func (v *Verifier) useOf(port *model.Port, stream string) *use {
	uses := v.ports[port.ID].uses
	return &uses[slices.IndexFunc(uses, func(u use) bool { return u.stream == stream })]
}

// freeAfter steps through a cycle of the list, and returns the least time from the
// end of one of a stream's windows to the start of any other.
func (v *Verifier) freeAfter(port *model.Port, own *use) model.Duration {
	state, free := &v.ports[port.ID], own.period
	for opens := own.offset; state.list != nil && opens < own.offset+state.list.Cycle && opens < own.offset+maxUnrolled*own.period; opens += own.period {
		for i := range state.uses {
			if other := &state.uses[i]; other != own {
				free = min(free, (other.offset - opens).Mod(other.period))
			}
		}
	}
	return free - own.length
}

// turns is how long held frames can wait for each other at a port: not at all where
// each hold ends before the next window.
func (v *Verifier) turns(port *model.Port) model.Duration {
	state := &v.ports[port.ID]
	if state.turnsOf != v.round {
		state.turns, state.turnsOf = v.findTurns(port), v.round
	}
	return state.turns
}

func (v *Verifier) findTurns(port *model.Port) (all model.Duration) {
	overlap := false
	for i := range v.ports[port.ID].uses {
		u := &v.ports[port.ID].uses[i]
		if all += u.length; u.held {
			answer := v.streams[u.stream].answer
			entry := v.adaEntry(port, address{answer.VLAN, answer.Destination})
			overlap = overlap || entry != nil && entry.MaxHold > v.freeAfter(port, u)
		}
	}
	if !overlap {
		return 0
	}
	return all
}

func (v *Verifier) checkHold(s *model.Stream, answer *model.StreamPlan, b branch, entry *model.ADAEntry) {
	name := v.topology.Endpoint(b.port.ID)
	if free := v.freeAfter(b.port, v.useOf(b.port, s.Name)); answer.SafetyDistance > free {
		v.fail(Exclusive, "%s has a safety distance of %s, and the next window on %s comes after %s", s.Name, answer.SafetyDistance, name, free)
	}
	all := v.turns(b.port)
	if all == 0 {
		return
	}
	if i := slices.IndexFunc(v.ports[b.port.ID].uses, func(u use) bool { return !u.held }); i >= 0 {
		v.fail(Exclusive, "a frame that %s holds can meet a window, and %s cannot wait its turn", name, v.ports[b.port.ID].uses[i].stream)
	}
	// Only one window's worth of a stream may fall due while the others take their turns.
	bursts := b.Window / b.port.Speed.Time(v.topology.Framing.Held(s.Payload)) / model.Duration(s.FrameCount())
	talker := v.async[s.Name][0].port
	irregular := s.ReleaseJitter + v.talkerQueueing(s, answer, talker) + model.Duration(s.FrameCount())*talker.Speed.Time(v.topology.Framing.Held(s.Payload))
	if entry.MaxHold < entry.Period || (all+irregular-1)/v.topology.Spacing(s) >= bursts {
		v.fail(Timely, "held frames take turns on %s, and those of %s can come too close for that", name, s.Name)
	}
}

// asyncWait bounds the true time from a frame's coming to its first switch until
// its window's frames may start on a later hop.
func (v *Verifier) asyncWait(answer *model.StreamPlan, first, b branch) span {
	a, clockError := address{answer.VLAN, answer.Destination}, v.topology.Nodes[first.port.Node].SyncError
	wait := span{0, answer.SchedulingPeriod + 2*clockError}
	if stamp := v.adaEntry(first.port, a); stamp == nil || !stamp.Wait {
		wait.earliest = -first.Window // it may come in its window, and go at once
	}
	if entry := v.adaEntry(b.port, a); entry != nil && entry.Hold {
		wait.earliest = min(answer.SchedulingPeriod, entry.MaxHold)
		wait.latest += max(0, v.turns(b.port)-b.Window)
	}
	var skew model.Duration
	if b.port.Node != first.port.Node {
		skew = clockError + v.topology.Nodes[b.port.Node].SyncError
	}
	return span{wait.earliest + b.Offset - first.Offset - skew, wait.latest + b.Offset - first.Offset + skew}
}

// controlRoom is how long the control gate must be open for a full frame to get
// out, with held frames falling where they will.
func (v *Verifier) controlRoom(port *model.Port, state *portState, fullFrame model.Duration) model.Duration {
	room := fullFrame
	for i := range state.uses {
		if u := &state.uses[i]; u.held {
			room = max(room, 2*fullFrame+u.length)
		}
	}
	if room == fullFrame {
		return room
	}
	if all := v.turns(port); all > 0 {
		return model.Duration(len(state.uses)+1)*fullFrame + all
	}
	return room
}
