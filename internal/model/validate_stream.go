package model

import (
	"maps"
	"slices"
)

// StreamProblem is a problem in one of a list of streams. Its field starts at
// that stream.
type StreamProblem struct {
	Index int
	Problem
}

// ValidateStreams returns everything that is wrong with streams in this topology.
func (t *Topology) ValidateStreams(streams []Stream) []StreamProblem {
	var all []StreamProblem
	var problems Problems
	roll := newRoll(t.facts, len(streams))
	for i := range streams {
		streams[i].validate(&place{problems: &problems}, roll)
		for _, p := range problems[len(all):] {
			all = append(all, StreamProblem{i, p})
		}
	}
	return all
}

func (n *Network) validateStreams(list *place, nodes nodeSet) {
	roll := newRoll(nodes, len(n.Streams))
	for i := range n.Streams {
		n.Streams[i].validate(list.item(i), roll)
	}
}

// A roll is what the checks of one list of streams share.
type roll struct {
	nodes nodeSet
	names map[string]bool
	// macs has the stations' addresses, once a stream has asked for one.
	macs map[MAC]bool
}

func newRoll(nodes nodeSet, streams int) *roll {
	return &roll{nodes: nodes, names: make(map[string]bool, streams)}
}

func (r *roll) isStation(mac MAC) bool {
	if r.macs == nil {
		r.macs = make(map[MAC]bool, len(r.nodes))
		for _, node := range r.nodes {
			r.macs[node.mac] = true
		}
	}
	return r.macs[mac]
}

// A nameList finds where names first stand in a list, in constant time.
type nameList struct {
	names []string
	// places is nil for a short list.
	places map[string]int
}

func listOf(names []string) nameList {
	const short = 16
	l := nameList{names: names}
	if len(names) > short {
		l.places = make(map[string]int, len(names))
		for i, name := range slices.Backward(names) {
			l.places[name] = i
		}
	}
	return l
}

func (l nameList) index(name string) int {
	if l.places == nil {
		return slices.Index(l.names, name)
	} else if i, ok := l.places[name]; ok {
		return i
	}
	return -1
}

func (s *Stream) validate(at *place, r *roll) {
	if at.problems.Full() || !at.field("listeners").few(len(s.Listeners), MaxListeners, "listeners", "stream") {
		return
	}
	listeners := listOf(s.Listeners)
	if at.field("name").name(s.Name, "") && r.names[s.Name] {
		at.field("name").fail("another stream is already called %q", s.Name)
	}
	r.names[s.Name] = true
	s.validateEnds(at, r.nodes, listeners)
	s.validateRoute(at.field("route"), r.nodes)
	s.validateTimes(at)

	if s.Payload == 0 {
		at.field("payload").fail("is missing or zero: give the largest payload of a frame, in bytes")
	} else if within(at.field("payload"), &s.Payload, 1, maxBytes) &&
		within(at.field("min_payload"), s.MinPayload, 0, maxBytes) && s.ShortestPayload() > s.Payload {
		at.field("min_payload").fail("%d is more than the payload of %d", *s.MinPayload, s.Payload)
	}
	within(at.field("frames"), given(s.Frames), 1, maxFrames)
	within(at.field("rank"), s.Rank, 0, 1)
	within(at.field("redundancy"), given(s.Redundancy), 1, 255)
	within(at.field("vlan"), given(s.VLAN), 1, maxVLAN)
	within(at.field("priority"), s.Priority, 0, Queues-1)
	for _, listener := range slices.Sorted(maps.Keys(s.MaxLatency)) {
		here := at.field("max_latency").field(listener)
		if within(here, new(s.MaxLatency[listener]), Nanosecond, maxTime); listeners.index(listener) < 0 {
			here.fail("%s is not one of the stream's listeners", listener)
		}
	}
	oneOf(at.field("mechanism"), s.Mechanism, mechanisms)
	if !s.Destination.IsZero() {
		s.validateDestination(at.field("destination"), r)
	}
}

func (s *Stream) validateDestination(at *place, r *roll) {
	switch d := s.Destination; {
	case [5]byte(d[:5]) == [5]byte{0x01, 0x80, 0xc2} && d[5] < 0x10:
		at.fail("%s is reserved for bridge protocols, and no switch forwards it", d)
	case d == MAC{0xff, 0xff, 0xff, 0xff, 0xff, 0xff}:
		at.fail("the broadcast address cannot be tied to one stream's route")
	case d.IsGroup() || len(s.Listeners) == 0:
	case len(s.Listeners) > 1:
		at.fail("%s is the address of one station, but the stream has %d listeners", d, len(s.Listeners))
	default:
		var own MAC
		if listener := r.nodes[s.Listeners[0]]; listener != nil {
			own = listener.mac
		}
		if own != d && (!own.IsZero() || r.isStation(d)) {
			at.fail("%s is not the address of the listener, %s", d, s.Listeners[0])
		}
	}
}

// given turns a value whose zero means "not set" into an optional one.
func given[T comparable](v T) *T {
	if v == *new(T) {
		return nil
	}
	return &v
}

func (s *Stream) validateEnds(at *place, nodes nodeSet, listeners nameList) {
	station := func(here *place, name string) bool {
		switch node := nodes[name]; {
		case name == "":
			here.missing()
		case node == nil:
			unknown(here, "station", name, nodes)
		case node.isSwitch:
			here.fail("%s is a switch; streams run between stations", name)
		default:
			return true
		}
		return false
	}
	station(at.field("talker"), s.Talker)
	if len(s.Listeners) == 0 {
		at.field("listeners").missing()
	}
	for i, name := range s.Listeners {
		switch here := at.field("listeners").item(i); {
		case !station(here, name):
		case name == s.Talker:
			here.fail("%s is the stream's own talker", name)
		case listeners.index(name) < i:
			here.fail("%s is listed twice", name)
		}
	}
}

func (s *Stream) validateRoute(at *place, nodes nodeSet) {
	if len(s.Route) == 0 || len(s.Listeners) == 0 {
		return
	}
	last, route := len(s.Route)-1, listOf(s.Route)
	switch {
	case s.Redundancy > 1:
		at.fail("a stream with redundancy has several routes, so none can be fixed")
	case len(s.Listeners) > 1:
		at.fail("only a stream with one listener can have its route fixed")
	case s.Route[0] != s.Talker || s.Route[last] != s.Listeners[0]:
		at.fail("must run from the talker, %s, to the listener, %s", s.Talker, s.Listeners[0])
	}
	for i, name := range s.Route {
		switch node, before := nodes[name], nodes[s.Route[max(i-1, 0)]]; {
		case node == nil:
			unknown(at.item(i), "switch or station", name, nodes)
		case route.index(name) < i:
			at.item(i).fail("the route passes %s twice", name)
		case i > 0 && before != nil && !slices.Contains(before.reaches, name):
			at.item(i).fail("no link leads from %s to %s", s.Route[i-1], name)
		case i > 0 && i < last && !node.isSwitch:
			at.item(i).fail("%s is a station, and does not forward", name)
		}
	}
}

func (s *Stream) validateTimes(at *place) {
	valid := within(at.field("period"), given(s.Period), Nanosecond, maxTime)
	within(at.field("min_interval"), given(s.MinInterval), Nanosecond, maxTime)
	within(at.field("deadline"), given(s.Deadline), Nanosecond, maxTime)
	within(at.field("jitter"), s.Jitter, 0, maxTime)
	within(at.field("release_jitter"), &s.ReleaseJitter, 0, maxTime)
	valid = within(at.field("earliest_offset"), &s.EarliestOffset, 0, maxTime) && valid
	valid = within(at.field("latest_offset"), s.LatestOffset, 0, maxTime) && valid
	switch {
	case !valid:
	case s.Period != 0 && s.MinInterval != 0:
		at.field("min_interval").fail("a stream has a period or a min_interval, not both")
	case s.Period == 0 && slices.Contains([]Mechanism{MechanismScheduled, MechanismTALESS}, s.Mechanism):
		at.field("period").fail("is missing, and the %s mechanism needs one", s.Mechanism)
	case s.Period == 0 && s.MinInterval == 0 && !slices.Contains([]Mechanism{"", MechanismAuto, MechanismBestEffort}, s.Mechanism) && slices.Contains(mechanisms, s.Mechanism):
		at.field("period").fail("is missing, and the %s mechanism needs a period or a min_interval", s.Mechanism)
	case s.Period == 0 && s.MinInterval == 0 && s.HasDeadline():
		at.field("period").fail("is missing: a stream with a deadline needs a period or a min_interval")
	case s.Period != 0 && s.EarliestOffset >= s.Period:
		at.field("earliest_offset").fail("%s is not inside the period of %s", s.EarliestOffset, s.Period)
	case s.LatestOffset != nil && *s.LatestOffset < s.EarliestOffset:
		at.field("latest_offset").fail("%s is before the earliest_offset of %s", *s.LatestOffset, s.EarliestOffset)
	}
}
