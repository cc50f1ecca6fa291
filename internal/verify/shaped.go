package verify

import (
	"slices"

	"cncd/internal/model"
)

// A flow is a CBS or event stream at one port. The plan states how long its frames
// wait at each hop. If no port can be the first to break its figure while those
// before it keep theirs, none ever is, loops or not. So each port is proved alone.
type flow struct {
	request *model.Stream
	class   model.Priority
	event   bool
	// frame and burst are times on the wire. Bursts are due at least spacing apart,
	// and their frames reach this port's queue up to spread later than they might.
	frame, burst, spacing, spread model.Duration
	delay                         model.Duration
	// from is the link that its frames come over, and nil at their talker or where copies meet.
	from *model.Port
}

// sends is the most wire time of the frames that can reach the queue within a time.
func (f *flow) sends(within model.Duration) model.Duration {
	return min((within+f.spread)/f.spacing+1, maxOffset/f.burst) * f.burst
}

// claimShaped adds a stream's delays up along its tree, and notes it at each port.
func (v *Verifier) claimShaped(s *model.Stream, envelope model.Envelope, answer *model.StreamPlan, tree []branch) {
	framing, queued := v.topology.Framing, make([]span, len(tree))
	var latency, jitter model.Duration
	for i, b := range tree {
		if b.Delay < 0 || b.Delay > model.Hour {
			v.fail(Timely, "%s has a delay of %s at %s", s.Name, b.Delay, b.From)
			return
		}
		var from *model.Port
		if i > 0 {
			if queued[i].earliest = maxOffset; len(b.others) == 0 {
				from = tree[b.feeder].port
			}
			for _, f := range b.feeders() {
				in, transit := queued[f], v.transit(s, tree[f].port, b.port)
				queued[i] = span{min(queued[i].earliest, in.earliest+transit.earliest), max(queued[i].latest, in.latest+tree[f].Delay+transit.latest)}
			}
		}
		frame, state := b.port.Speed.Time(framing.Held(s.Payload)), &v.ports[b.port.ID]
		state.touched, state.flows = true, append(state.flows, flow{
			request: s, class: answer.Priority, event: answer.Mechanism == model.MechanismEvent, frame: frame, burst: frame * model.Duration(envelope.Frames),
			spacing: envelope.Step, spread: envelope.Lead + s.ReleaseJitter + queued[i].latest - queued[i].earliest, delay: b.Delay, from: from,
		})
		if !v.topology.Nodes[b.port.Peer].Switch {
			v.checkArrival(s, b, queued[i].latest+b.Delay+b.port.Propagation)
			latest := queued[i].latest + b.Delay + b.port.Speed.Time(framing.Sent(s.Payload))
			latency = max(latency, latest+b.port.Propagation)
			jitter = max(jitter, latest-queued[i].earliest-b.port.Speed.TimeDown(framing.Sent(s.ShortestPayload())))
		}
	}
	v.checkPromise(s, answer, latency, jitter)
}

// checkShaped takes in the plan's shaping, and proves the delays at the ports that
// a change touches.
func (v *Verifier) checkShaped(shaping []model.Shaping) {
	told := make(map[model.PortID]model.Shaping, len(shaping))
	for _, s := range shaping {
		port := v.topology.Port(s.Node, s.Port)
		if port == nil || told[port.ID].Node != "" {
			v.fail(Fits, "there is shaping for %s, which is no port or has it twice", s.Endpoint())
			continue
		}
		told[port.ID] = s
	}
	for i := range v.ports {
		port, state := &v.topology.Ports[i], &v.ports[i]
		if len(told) > 0 || state.shaping.Node != "" {
			if s := told[port.ID]; !s.Equal(&state.shaping) {
				state.shaping, state.touched = s, true
			}
		}
		if !state.touched || len(state.flows) == 0 && state.shaping.Node == "" || !v.checkShaping(port, state) {
			continue
		}
		v.checkDelays(port, state)
	}
}

// checkDelays proves each claim that a port's flows make, once for all that make it.
func (v *Verifier) checkDelays(port *model.Port, state *portState) {
	type claim struct {
		class        model.Priority
		event        bool
		from         *model.Port
		frame, delay model.Duration
		shortest     model.Bytes
	}
	var queues [model.Queues]*queueModel
	proved := map[claim]bool{}
	for k := range state.flows {
		f := &state.flows[k]
		c := claim{f.class, f.event, f.from, f.frame, f.delay, f.request.ShortestPayload()}
		if proved[c] {
			continue
		}
		if queues[f.class] == nil {
			queues[f.class] = new(v.queueModel(port, state, f.class))
		}
		before := len(v.violations)
		v.checkDelay(port, queues[f.class], f)
		proved[c] = len(v.violations) == before
	}
}

func (v *Verifier) checkShaping(port *model.Port, state *portState) bool {
	before, name, node, classes := len(v.violations), v.topology.Endpoint(port.ID), &v.topology.Nodes[port.Node], &v.topology.Classes
	var reserved model.Speed
	for _, shaper := range state.shaping.Shapers {
		if !node.Profile.Has(model.FeatureCBS) || !slices.Contains(classes.CBS, shaper.Class) || shaper.IdleSlope <= 0 || shaper.IdleSlope > port.Speed {
			v.fail(Fits, "%s cannot shape class %d at %s", name, shaper.Class, shaper.IdleSlope)
			return false
		}
		reserved += shaper.IdleSlope - 1 // each is rounded up
	}
	if reserved*100 > port.Speed*model.MaxReserved {
		v.fail(Fits, "the shapers of %s have over %d%% of the link", name, model.MaxReserved)
	}
	if express := state.shaping.Express; express != 0 {
		switch {
		case !v.topology.CanPreempt(port):
			v.fail(Fits, "%s is to preempt frames, which one end of its link cannot", name)
		case express != model.GatesOf(slices.Concat(classes.Control, classes.Event, classes.CBS)...):
			v.fail(Fits, "on %s, the express classes are not those of control, event and CBS streams", name)
		case len(state.uses) > 0 && slices.ContainsFunc(state.flows, func(f flow) bool { return !f.event }),
			slices.ContainsFunc(state.uses, func(u use) bool { return v.sharedWith(port, &u) == 0 }):
			v.fail(Exclusive, "on %s, the rest of a preempted frame can run into a window that has no reserve for it", name)
		}
	}
	if len(state.flows) > 0 && state.list != nil && (state.list.System != "" || !v.checkLimits(port, state.list)) {
		v.fail(Timely, "the list of %s is no basis for the bound of %s", name, state.flows[0].request.Name)
	}
	return len(v.violations) == before
}

// sharedWith returns the event gate if a window's reserve holds all the event frames
// that can be sent in it, or can hold up a frame that finishes in it.
func (v *Verifier) sharedWith(port *model.Port, u *use) model.Gates {
	state := &v.ports[port.ID]
	if u.reserve == 0 || port.Limits.LookAhead != model.LookAheadExact {
		return 0
	}
	var needed, cost, lookBack model.Duration
	if state.shaping.Express != 0 {
		cost, lookBack = port.Speed.Time(model.PreemptionCost), port.Speed.Time(v.topology.FullFrame())
		if len(v.topology.Classes.Control) > 0 {
			needed = lookBack + cost
		}
	}
	var gates model.Gates
	for _, f := range state.flows {
		if f.event && f.class > u.queue {
			frames := f.sends(lookBack+f.delay+f.frame+u.length) / f.frame
			needed, gates = min(needed+frames*(f.frame+cost), maxOffset), gates|model.GatesOf(f.class)
		}
	}
	if needed > u.reserve {
		return 0
	}
	return gates
}
