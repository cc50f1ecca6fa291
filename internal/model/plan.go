package model

import (
	"encoding/json"
	"slices"
)

// Plan is everything that talkers and switches must be told, and what each
// stream is promised in return.
type Plan struct {
	Version int `json:"version"`
	// Streams has every stream of the network, in the network's order.
	Streams []StreamPlan `json:"streams"`
	// Ports has the gate lists of switches and talkers. A port that is not
	// listed has all its gates open.
	Ports []GateList `json:"ports"`
	// Switches has the forwarding of each switch that carries a stream.
	Switches []SwitchPlan `json:"switches"`
	// Shaping has the ports with shapers or frame preemption.
	Shaping []Shaping `json:"shaping,omitempty"`
	// Corrections is empty in a nominal plan. It has one for each legacy system
	// whose lists are resized.
	Corrections []Correction `json:"corrections,omitempty"`
}

// StreamPlan is the answer to one stream.
type StreamPlan struct {
	Name      string    `json:"name"`
	Admitted  bool      `json:"admitted"`
	Class     Class     `json:"class,omitempty"`
	Eligible  []Class   `json:"eligible,omitempty"`
	Mechanism Mechanism `json:"mechanism,omitempty"`
	// Why says in one sentence how the mechanism was chosen.
	Why string `json:"why,omitempty"`
	// System names the legacy system whose time the stream's offsets are in.
	System string `json:"legacy_system,omitempty"`
	// Port is the talker's port, where that has a name.
	Port string `json:"port,omitempty"`
	// The talker tags its frames with Priority and VLAN, and sends them to
	// Destination at Offset + k × Period after the PTP epoch.
	Priority    Priority `json:"priority"`
	VLAN        VLAN     `json:"vlan,omitempty"`
	Destination MAC      `json:"destination,omitzero"`
	Period      Duration `json:"period_ns,omitempty"`
	Offset      Duration `json:"offset_ns"`
	// Latency and Jitter are guaranteed worst cases over all listeners.
	Latency Duration `json:"latency_ns"`
	Jitter  Duration `json:"jitter_ns"`
	// An ADA stream has a window in every SchedulingPeriod. SafetyDistance is the
	// least that its last switches may hold a frame, and zero where one cannot.
	SchedulingPeriod Duration `json:"scheduling_period_ns,omitempty"`
	SafetyDistance   Duration `json:"safety_distance_ns"`
	// Deadline repeats the request, to be read beside Latency.
	Deadline Duration `json:"deadline_ns,omitempty"`
	// Request is a digest of the request, by which a later plan tells the
	// streams that it must keep from those that were edited.
	Request string `json:"request,omitempty"`
	// Hops has every link of the stream's tree, each after the one that feeds it.
	Hops []Hop `json:"hops,omitempty"`
	// Redundancy is set for a stream that has several trees.
	Redundancy *Redundancy `json:"redundancy,omitempty"`
	// CutOff names the listeners that failures leave no route to. The rest is about the others.
	CutOff []string `json:"cut_off,omitempty"`
	Reason *Refusal `json:"reason,omitempty"`
}

// FellBack is in the Why of a stream that did not get the first mechanism tried.
const FellBack = "falls back to"

// Guaranteed reports whether the stream has an offset, a latency and a jitter.
func (s *StreamPlan) Guaranteed() bool { return s.Admitted && s.Mechanism != MechanismBestEffort }

// Arrival returns the guaranteed start of the last frame at a listener, or zero.
func (s *StreamPlan) Arrival(listener string) (latest Duration) {
	for i := range s.Hops {
		if s.Hops[i].To == listener {
			latest = max(latest, s.Hops[i].Arrival)
		}
	}
	return latest
}

// MarshalJSON leaves out the figures that a refused or best-effort stream
// does not have, so that nobody takes a zero for a promise.
func (s StreamPlan) MarshalJSON() ([]byte, error) {
	type fields StreamPlan
	out := struct {
		fields
		Priority *Priority `json:"priority,omitempty"`
		Offset   *Duration `json:"offset_ns,omitempty"`
		Latency  *Duration `json:"latency_ns,omitempty"`
		Jitter   *Duration `json:"jitter_ns,omitempty"`
		Safety   *Duration `json:"safety_distance_ns,omitempty"`
		Hops     []Hop     `json:"hops,omitempty"`
	}{fields: fields(s), Hops: s.Hops}
	if s.Admitted {
		out.Priority = &s.Priority
	}
	if s.Guaranteed() {
		out.Offset, out.Latency, out.Jitter = &s.Offset, &s.Latency, &s.Jitter
	}
	if s.SchedulingPeriod != 0 {
		out.Safety = &s.SafetyDistance
	}
	return json.Marshal(out)
}

// Hop is one link of a stream's tree.
type Hop struct {
	From  string   `json:"from"`
	Port  string   `json:"port,omitempty"`
	To    string   `json:"to"`
	Queue Priority `json:"queue"`
	// The stream's window opens at Offset + k × its period, or its scheduling period, on From's clock, and
	// lasts Window. Offsets grow along the tree, so they may pass the period.
	Offset Duration `json:"offset_ns"`
	Window Duration `json:"window_ns,omitempty"`
	// Reserve is the part of the window that is kept for event frames.
	Reserve Duration `json:"reserve_ns,omitempty"`
	// Delay is the longest that a frame of a CBS or event stream waits here.
	Delay Duration `json:"delay_ns,omitempty"`
	// Arrival is set on a link to a listener. It is the guarantee that answers
	// [Stream.MaxLatency].
	Arrival Duration `json:"arrival_ns,omitempty"`
}

// Towards returns the hops of a tree that lead to any of the listeners.
func Towards(hops []Hop, listeners []string) []Hop {
	needed, kept := make(map[string]bool, len(hops)), make([]Hop, 0, len(hops))
	for _, name := range listeners {
		needed[name] = true
	}
	for _, h := range slices.Backward(hops) {
		if needed[h.To] {
			needed[h.From], kept = true, append(kept, h)
		}
	}
	slices.Reverse(kept)
	return kept
}

// GateList is the gate control list of one port. It starts at
// Phase + k × Cycle after the PTP epoch.
type GateList struct {
	Node  string   `json:"node"`
	Port  string   `json:"port,omitempty"`
	To    string   `json:"to"`
	Cycle Duration `json:"cycle_ns"`
	Phase Duration `json:"phase_ns"`
	// System names the legacy system whose clock the list follows, if not gPTP.
	System  string      `json:"legacy_system,omitempty"`
	Entries []GateEntry `json:"entries"`
}

// Endpoint names the list's port.
func (l *GateList) Endpoint() Endpoint { return Endpoint{l.Node, l.Port} }

// GateEntry holds a port's gates in one state for an interval.
type GateEntry struct {
	Gates    Gates    `json:"gates"`
	Interval Duration `json:"ns"`
}

// SwitchPlan is how one switch forwards the streams.
type SwitchPlan struct {
	Node        string            `json:"node"`
	VLANs       []VLANMembership  `json:"vlans"`
	Forwarding  []ForwardingEntry `json:"forwarding"`
	ADA         []ADAEntry        `json:"ada,omitempty"`
	Replication []Replication     `json:"replication,omitempty"`
	Policing    *Policing         `json:"policing,omitempty"`
}

// VLANMembership lists the ports that are tagged members of a VLAN.
type VLANMembership struct {
	VLAN  VLAN     `json:"vlan"`
	Ports []string `json:"ports"`
}

// ForwardingEntry sends the frames for one address in one VLAN out of the
// given ports, and out of no other.
type ForwardingEntry struct {
	VLAN        VLAN     `json:"vlan"`
	Destination MAC      `json:"destination"`
	Ports       []string `json:"ports"`
}

// Refused counts the streams that are not admitted.
func (p *Plan) Refused() int {
	n := 0
	for i := range p.Streams {
		if !p.Streams[i].Admitted {
			n++
		}
	}
	return n
}

// Stream returns the answer to the stream of that name, or nil.
func (p *Plan) Stream(name string) *StreamPlan {
	for i := range p.Streams {
		if p.Streams[i].Name == name {
			return &p.Streams[i]
		}
	}
	return nil
}

// Switch returns the forwarding of the switch of that name, or nil.
func (p *Plan) Switch(node string) *SwitchPlan {
	for i := range p.Switches {
		if p.Switches[i].Node == node {
			return &p.Switches[i]
		}
	}
	return nil
}

// Lists returns the gate lists of one node.
func (p *Plan) Lists(node string) []GateList {
	var lists []GateList
	for _, l := range p.Ports {
		if l.Node == node {
			lists = append(lists, l)
		}
	}
	return lists
}
