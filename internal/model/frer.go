package model

import "slices"

// RedundancyTag is what the R-TAG of IEEE 802.1CB adds to a frame.
const RedundancyTag Bytes = 6

// Redundancy says how the copies of a stream's frames travel. Its hops are then no
// tree: each link is there once, and where copies meet, only the first goes on.
type Redundancy struct {
	// Trees is how many different ways lead to the best-served listener.
	Trees int `json:"trees"`
	// Members has one element for each of the stream's hops.
	Members []Member `json:"members"`
	// SinglePoints has the links whose failure would still cut a listener off.
	SinglePoints []Cable `json:"single_points_of_failure"`
}

// Member is the copy that crosses one hop.
type Member struct {
	// Feeders has the indexes of the earlier hops whose frames go on over this one.
	Feeders     []int `json:"feeders,omitempty"`
	Destination MAC   `json:"destination"`
	// Tagged is set where the frames carry a sequence number.
	Tagged bool `json:"tagged,omitempty"`
}

// Equal reports whether two streams' copies travel alike. Either may be nil.
func (r *Redundancy) Equal(o *Redundancy) bool {
	return r == o || r != nil && o != nil && slices.EqualFunc(r.Members, o.Members, func(a, b Member) bool {
		return a.Destination == b.Destination && a.Tagged == b.Tagged && slices.Equal(a.Feeders, b.Feeders)
	})
}

// Replication is what one switch does, beyond forwarding, for one redundant stream. It
// takes the frames of all Inputs for that stream, and forwards each by the address that
// it came with.
type Replication struct {
	// VLAN and Destination are the stream's own.
	VLAN        VLAN `json:"vlan"`
	Destination MAC  `json:"destination"`
	// Generate gives each frame that comes in the next sequence number.
	Generate bool        `json:"generate,omitempty"`
	Inputs   []MemberEnd `json:"inputs"`
	Outputs  []MemberEnd `json:"outputs"`
}

// MemberEnd is a copy as it comes in or goes out at a port.
type MemberEnd struct {
	Port        string `json:"port"`
	Destination MAC    `json:"destination"`
	Tagged      bool   `json:"tagged,omitempty"`
	// An output with a HistoryLength drops the copies of frames that it has passed, by
	// the vector algorithm. It starts afresh after ResetTimeout without passing any.
	HistoryLength int      `json:"history_length,omitempty"`
	ResetTimeout  Duration `json:"reset_timeout_ns,omitempty"`
}

// Equal reports whether a switch is told the same by both.
func (r *Replication) Equal(o *Replication) bool {
	return r.VLAN == o.VLAN && r.Destination == o.Destination && r.Generate == o.Generate && slices.Equal(r.Inputs, o.Inputs) && slices.Equal(r.Outputs, o.Outputs)
}

// Tagged returns the stream as links must carry it: if it is redundant, with room for the tag.
func (t *Topology) Tagged(s *Stream) *Stream {
	if s.Redundancy <= 1 || t.Framing != FramingEthernet {
		return s
	}
	tagged := *s
	tagged.Payload, tagged.MinPayload = Padded(s.Payload)+RedundancyTag, new(s.ShortestPayload())
	return &tagged
}
