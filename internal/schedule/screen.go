package schedule

import (
	"fmt"
	"slices"

	"cncd/internal/model"
)

func impossible(code model.FailureCode, format string, args ...any) *model.Refusal {
	return &model.Refusal{Code: code, Verdict: model.Impossible, Message: fmt.Sprintf(format, args...)}
}

func notFound(code model.FailureCode, format string, args ...any) *model.Refusal {
	return &model.Refusal{Code: code, Verdict: model.NotFound, Message: fmt.Sprintf(format, args...)}
}

func at(t *model.Topology, p *model.Port, reason *model.Refusal) *model.Refusal {
	reason.Port = t.Endpoint(p.ID)
	return reason
}

// unsupported refuses a stream that no route could help.
func (d *demand) unsupported() *model.Refusal {
	switch {
	case d.shaped && d.topology.Carries(d.request.Payload) && !d.topology.Carries(d.Payload):
		return impossible(model.CodeFrameTooLarge, "with their redundancy tag of %d bytes, its frames are larger than any that guard bands allow for", model.RedundancyTag)
	case !d.topology.Carries(d.request.Payload):
		return impossible(model.CodeFrameTooLarge, "a payload of %d bytes is over the %d that a frame carries; send it as %d frames",
			d.request.Payload, d.topology.MaxPayload, (d.request.Payload+d.topology.MaxPayload-1)/d.topology.MaxPayload)
	case d.mechanism == model.MechanismTALESS && d.system == nil:
		return impossible(model.CodeNotSupported, "the taless mechanism needs a talker in a legacy system, and the clock of %s is %q", d.Talker, d.talker.Clock)
	case d.mechanism == model.MechanismScheduled && d.talker.Clock != model.ClockTSN:
		return impossible(model.CodeNotSupported, "a scheduled stream needs a talker on gPTP, and the clock of %s is %q", d.Talker, d.talker.Clock)
	case d.Redundancy > 1 && d.mechanism == model.MechanismBestEffort:
		return impossible(model.CodeNotSupported, "it asks for %d disjoint trees, and copies can be told from new frames only if their delay is bounded; give it a deadline", d.Redundancy)
	case d.Redundancy > 1 && d.mechanism == model.MechanismADA:
		return impossible(model.CodeNotSupported, "it asks for %d disjoint trees, and ada streams have only one", d.Redundancy)
	case d.Redundancy > 1 && d.FrameCount() > maxRedundantFrames:
		return impossible(model.CodeNotSupported, "a redundant stream sends at most %d frames at a time", maxRedundantFrames)
	case d.mechanism == model.MechanismBestEffort && (d.HasDeadline() || d.Jitter != nil) && d.IsHard():
		return impossible(model.CodeLatencyExceeded, `best effort promises no deadline or jitter; choose another mechanism, or write "hard: false"`)
	case len(d.queues()) == 0 && len(d.classes()) > 0:
		return impossible(model.CodeClassBandwidth, "it is sent with priority %d, and %s streams need one of %v", *d.Priority, d.mechanism, d.classes())
	case len(d.queues()) == 0:
		return impossible(model.CodeClassBandwidth, "the network's classes give %s streams no traffic class", d.mechanism)
	case d.shaped && slices.ContainsFunc(d.topology.Classes.BestEffort, func(c model.Priority) bool { return c > slices.Min(d.queues()) }):
		return impossible(model.CodeClassBandwidth, "in the network's classes, best effort goes before %s streams, so they have no bound", d.mechanism)
	}
	return nil
}

// routeless says why no route suits a stream, even in an empty network.
func (d *demand) routeless() *model.Refusal {
	t := d.topology
	direct, _ := d.fastest(anyPort)
	if direct == nil {
		return d.disconnected()
	}
	usable, _ := d.fastest(d.usable)
	if usable == nil {
		i := slices.IndexFunc(direct.steps, func(st step) bool { return !d.usable(st.port) })
		return at(t, direct.steps[i].port, d.obstructed(direct.steps[i].port))
	}
	r, least := d.fastest(d.steady)
	switch {
	case d.isAsync() && (r == nil || r.jitter > d.jitter):
		return d.tooJittery(usable)
	case r == nil:
		return impossible(model.CodeLatencyExceeded, "its latency varies by %s, over the jitter bound of %s, because of %s",
			usable.jitter, d.jitter, model.JoinAnd(d.jitterSources(usable)))
	case least > d.deadline && d.isAsync():
		return impossible(model.CodeLatencyExceeded, "with a wait of up to %s (ada.min_scheduling_period), the fastest route takes %s, over the %s deadline",
			d.Period, least, d.deadline)
	case least > d.deadline:
		return impossible(model.CodeLatencyExceeded, "the fastest route takes %s, over the %s deadline", least, d.deadline)
	case r.jitter > d.jitter:
		return notFound(model.CodeLatencyExceeded, "on the fastest route its latency varies by %s, over the jitter bound of %s, because of %s",
			r.jitter, d.jitter, model.JoinAnd(d.jitterSources(r)))
	case r.latency > d.deadline:
		return notFound(model.CodeLatencyExceeded, "the fastest tree found takes %s, over the %s deadline", r.latency, d.deadline)
	}
	if r.tardy != nil {
		return d.tooLate(r)
	}
	if d.bunches(r) {
		return notFound(model.CodeBandwidth, "with its release_jitter and the other streams of %s, its bursts can come closer than its windows allow for", d.Talker)
	}
	st := d.crowded(r)
	return at(t, st.port, notFound(model.CodeBandwidth,
		"with clock error and short frames allowed for, it needs the queue of %s for %s, which is more than its period of %s",
		t.Endpoint(st.port.ID), st.lag+st.window-st.early, d.Period))
}

// tooJittery refuses the jitter bound of an ADA stream.
func (d *demand) tooJittery(r *route) *model.Refusal {
	if d.queueing > 0 && r.jitter-d.queueing <= d.jitter {
		return notFound(model.CodeLatencyExceeded, "its latency varies by %s, over the jitter bound of %s, because other frames of %s can hold it up for %s",
			r.jitter, d.jitter, d.Talker, d.queueing)
	}
	var plain []string
	for _, st := range r.steps[1:] {
		if name := d.topology.Nodes[st.port.Node].Name; (st.parent == 0 || st.delivery > 0) && !d.hasADA(st.port.Node) && !slices.Contains(plain, name) {
			plain = append(plain, name)
		}
	}
	if len(plain) > 0 {
		return impossible(model.CodeNotSupported, "a jitter bound of %s needs the ada feature on %s; without it, latency varies by %s",
			d.jitter, model.JoinAnd(plain), r.jitter)
	}
	return notFound(model.CodeLatencyExceeded, "even with its last link to itself, its latency varies by %s, over the jitter bound of %s", r.jitter, d.jitter)
}

func (d *demand) disconnected() *model.Refusal {
	var cutOff []string
	for _, name := range d.Listeners {
		if r, _ := d.with(func(s *model.Stream) { s.Listeners = []string{name} }).fastest(anyPort); r == nil {
			cutOff = append(cutOff, name)
		}
	}
	if len(cutOff) == 0 {
		return impossible(model.CodeBandwidth, "no one port of %s reaches all its listeners, and a stream leaves its talker by one port", d.Talker)
	}
	if d.topology.AnyDown {
		return impossible(model.CodeBandwidth, "there is no route from %s to %s over the links and switches that are up", d.Talker, model.JoinOr(cutOff))
	}
	return impossible(model.CodeBandwidth, "there is no route from %s to %s: no chain of links and switches connects them", d.Talker, model.JoinOr(cutOff))
}

func (d *demand) obstructed(p *model.Port) *model.Refusal {
	name := d.topology.Endpoint(p.ID)
	switch d.obstacle(p) {
	case noShaper:
		return impossible(model.CodeNotSupported, "%s lacks the cbs feature", d.topology.Nodes[p.Node].Name)
	case tooSlow:
		if d.shaped {
			return impossible(model.CodeBandwidth, "it needs %s of every %s on %s at %s, which is more than all the time there is",
				d.sending(p), d.topology.Spacing(d.Stream), name, p.Speed)
		}
		if d.busy(p) <= d.Period {
			return notFound(model.CodeBandwidth, "with the limits of %s, its window takes %s of every %s", name, d.window(p), d.Period)
		}
		return impossible(model.CodeBandwidth, "it needs %s of every %s on %s at %s, which is more than all the time there is",
			d.busy(p), d.Period, name, p.Speed)
	case offTick:
		return impossible(model.CodeBridgeResources, "its period of %s is not a whole number of the %s ticks of %s", d.Period, p.Limits.Tick, name)
	default:
		return impossible(model.CodeBridgeResources, "its period of %s is over the longest cycle of %s, which is %s", d.Period, name, p.Limits.MaxCycle)
	}
}

func (d *demand) jitterSources(r *route) []string {
	var sources []string
	if d.system != nil {
		sources = append(sources, "the margin and max_drift of "+d.system.Name)
	} else if slices.ContainsFunc(r.steps, func(st step) bool { return st.delivery > 0 && d.skew(d.talker.ID, st.port.Node) > 0 }) {
		sources = append(sources, "sync_error")
	}
	if slices.ContainsFunc(r.steps, func(st step) bool { return st.reserve > 0 }) {
		sources = append(sources, "the events that it shares its windows with")
	}
	if d.ReleaseJitter > d.lead {
		sources = append(sources, "its release_jitter")
	}
	if d.ShortestPayload() < d.Payload {
		sources = append(sources, "its varying frame size")
	}
	if len(sources) == 0 {
		sources = append(sources, "rounding to whole nanoseconds")
	}
	return sources
}

func displacedBy(urgent *demand) *model.Refusal {
	reason := notFound(model.CodeDisplaced, "it was displaced by %s, which has rank 0", urgent.Name)
	reason.BlockedBy = []string{urgent.Name}
	return reason
}

func cannotStay(why string) *model.Refusal {
	return notFound(model.CodeLatencyChanged, "it cannot stay where it runs: %s; only a full replan moves a running stream", why)
}
