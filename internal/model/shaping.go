package model

import "slices"

// Shaping is what a port does, beside its gates, for the streams that have no
// windows.
type Shaping struct {
	Node string `json:"node"`
	Port string `json:"port,omitempty"`
	// Shapers has the classes that run the credit-based shaper (IEEE 802.1Qav).
	Shapers []Shaper `json:"shapers,omitempty"`
	// Express, unless it is zero, turns frame preemption on. Bit n makes priority n
	// express, and all others are preemptable.
	Express Gates `json:"express,omitempty"`
}

// Shaper is the credit-based shaper of one class.
type Shaper struct {
	Class     Priority `json:"class"`
	IdleSlope Speed    `json:"idle_slope_bps"`
}

// Endpoint names the port.
func (s *Shaping) Endpoint() Endpoint { return Endpoint{s.Node, s.Port} }

// Equal reports whether a port is told the same by both.
func (s *Shaping) Equal(o *Shaping) bool {
	return s.Node == o.Node && s.Port == o.Port && s.Express == o.Express && slices.Equal(s.Shapers, o.Shapers)
}

// MaxReserved is the most of a link, in per cent, that its shapers may have.
const MaxReserved = 75

// Sizes in frame preemption (IEEE 802.3br), as times on the wire.
const (
	// Fragment is the longest that a preemptable frame can keep an express one waiting.
	Fragment Bytes = 143
	// PreemptionCost is how much longer each preemption makes a frame.
	PreemptionCost Bytes = 24
)

// CanPreempt reports whether both ends of a port's link have frame preemption.
func (t *Topology) CanPreempt(p *Port) bool {
	return t.Framing == FramingEthernet && t.Nodes[p.Node].Profile.Has(FeaturePreemption) && t.Nodes[p.Peer].Profile.Has(FeaturePreemption)
}

// ShapingOf returns the shaping of one node's ports.
func (p *Plan) ShapingOf(node string) []Shaping {
	return slices.DeleteFunc(slices.Clone(p.Shaping), func(s Shaping) bool { return s.Node != node })
}
