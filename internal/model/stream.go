package model

import (
	"cmp"
	"maps"
	"slices"
)

// Stream is what an engineer asks for: who sends how much, to whom, by when.
type Stream struct {
	Name      string   `json:"name"`
	Talker    string   `json:"talker"`
	Listeners []string `json:"listeners"`
	// A periodic stream has a Period; one that sends on events, a MinInterval.
	Period      Duration `json:"period,omitempty" file:"positive"`
	MinInterval Duration `json:"min_interval,omitempty" file:"positive"`
	// Payload is the largest payload of a frame and MinPayload the smallest.
	Payload    Bytes  `json:"payload"`
	MinPayload *Bytes `json:"min_payload,omitempty"`
	// Frames is how many frames the talker sends, back to back, each time.
	Frames int `json:"frames,omitempty" file:"positive"`
	// Deadline runs from the talker's first bit out to the last bit of the
	// last frame at each listener. Jitter is the most that this may vary.
	Deadline Duration  `json:"deadline,omitempty" file:"positive"`
	Jitter   *Duration `json:"jitter,omitempty"`
	// MaxLatency bounds, by listener, the start of the last frame there, as IEEE
	// 802.1Qcc does. For a scheduled stream it counts from the start of the period.
	MaxLatency map[string]Duration `json:"max_latency,omitempty"`
	// ReleaseJitter is how long after its offset the talker may start.
	ReleaseJitter  Duration  `json:"release_jitter,omitempty"`
	Hard           *bool     `json:"hard,omitempty"`
	EarliestOffset Duration  `json:"earliest_offset,omitempty"`
	LatestOffset   *Duration `json:"latest_offset,omitempty"`
	// Rank is 0 for a stream that may displace others, and otherwise 1.
	Rank  *int  `json:"rank,omitempty"`
	Share *bool `json:"share,omitempty"`
	// Redundancy is the number of disjoint trees.
	Redundancy int `json:"redundancy,omitempty" file:"positive"`
	// Route fixes the nodes from the talker to the one listener.
	Route       []string  `json:"route,omitempty"`
	VLAN        VLAN      `json:"vlan,omitempty" file:"positive"`
	Destination MAC       `json:"destination,omitzero"`
	Mechanism   Mechanism `json:"mechanism,omitempty"`
	// Priority is set for a talker that cannot be told one.
	Priority *Priority `json:"priority,omitempty"`
}

// HasDeadline reports whether the stream's latency is bounded in either way.
func (s *Stream) HasDeadline() bool { return s.Deadline != 0 || len(s.MaxLatency) > 0 }

// FrameCount is Frames with its default of 1.
func (s *Stream) FrameCount() int { return cmp.Or(s.Frames, 1) }

// ShortestPayload is MinPayload with its default of Payload.
func (s *Stream) ShortestPayload() Bytes { return valueOr(s.MinPayload, s.Payload) }

// IsHard is Hard with its default of true.
func (s *Stream) IsHard() bool { return valueOr(s.Hard, true) }

// IsUrgent reports whether the stream has rank 0.
func (s *Stream) IsUrgent() bool { return valueOr(s.Rank, 1) == 0 }

// Equal reports whether two streams are written the same.
func (s *Stream) Equal(o *Stream) bool {
	return s.Name == o.Name && s.Talker == o.Talker && slices.Equal(s.Listeners, o.Listeners) &&
		s.Period == o.Period && s.MinInterval == o.MinInterval && s.Payload == o.Payload &&
		same(s.MinPayload, o.MinPayload) && s.Frames == o.Frames && s.Deadline == o.Deadline &&
		same(s.Jitter, o.Jitter) && s.ReleaseJitter == o.ReleaseJitter && same(s.Hard, o.Hard) &&
		s.EarliestOffset == o.EarliestOffset && same(s.LatestOffset, o.LatestOffset) &&
		same(s.Rank, o.Rank) && same(s.Share, o.Share) && s.Redundancy == o.Redundancy &&
		slices.Equal(s.Route, o.Route) && s.VLAN == o.VLAN && s.Destination == o.Destination &&
		s.Mechanism == o.Mechanism && same(s.Priority, o.Priority) && maps.Equal(s.MaxLatency, o.MaxLatency)
}

func same[T comparable](a, b *T) bool { return a == b || a != nil && b != nil && *a == *b }

func valueOr[T any](p *T, fallback T) T {
	if p == nil {
		return fallback
	}
	return *p
}

// Mechanism is how the network carries a stream.
type Mechanism string

// The mechanisms. The empty value is MechanismAuto.
const (
	MechanismAuto       Mechanism = "auto"
	MechanismScheduled  Mechanism = "scheduled"
	MechanismTALESS     Mechanism = "taless"
	MechanismADA        Mechanism = "ada"
	MechanismEvent      Mechanism = "event"
	MechanismCBS        Mechanism = "cbs"
	MechanismBestEffort Mechanism = "best-effort"
)

var mechanisms = []Mechanism{
	MechanismAuto, MechanismScheduled, MechanismTALESS, MechanismADA,
	MechanismEvent, MechanismCBS, MechanismBestEffort,
}

// Class is one of TSN's three kinds of traffic.
type Class string

// The classes.
const (
	ClassST  Class = "st"
	ClassAVB Class = "avb"
	ClassBE  Class = "be"
)
