package model

import "slices"

// Policing is how a switch guards the streams against talkers that break the plan
// (IEEE 802.1Qci). A frame of a Protected priority gets in only if it matches a filter, or
// is addressed to another of the switch's forwarding entries and comes in at a Trusted
// port, or is listed as Unpoliced.
type Policing struct {
	Protected Gates `json:"protected"`
	// Trusted has the ports that lead to other switches.
	Trusted []string `json:"trusted,omitempty"`
	// Filters has one for each guaranteed stream whose first switch this is.
	Filters []Filter `json:"filters,omitempty"`
	// Unpoliced has those of them for which the switch's tables have no room.
	Unpoliced []Ingress `json:"unpoliced,omitempty"`
}

// Ingress names a stream's frames as they come in at a port.
type Ingress struct {
	Stream      string `json:"stream"`
	Port        string `json:"port"`
	VLAN        VLAN   `json:"vlan"`
	Destination MAC    `json:"destination"`
}

// Filter passes those of a stream's frames that have its priority, are no larger than
// MaxPayload, padding included, and pass its gate and its meter.
type Filter struct {
	Ingress
	Priority   Priority    `json:"priority"`
	MaxPayload Bytes       `json:"max_payload"`
	Gate       *StreamGate `json:"gate,omitempty"`
	Meter      Meter       `json:"meter,omitzero"`
}

// StreamGate passes a frame whose first bit comes while it is open: for Length from each
// Phase + k × Cycle + one of Starts, the first of which is zero, both ends included. One
// opening passes the bytes of at most Frames frames of the filter's size.
type StreamGate struct {
	// System names the legacy system whose clock the gate follows. Idle is set while
	// that clock's phase is unknown, and the gate is then always open.
	System string     `json:"legacy_system,omitempty"`
	Idle   bool       `json:"idle,omitempty"`
	Cycle  Duration   `json:"cycle_ns"`
	Phase  Duration   `json:"phase_ns"`
	Starts []Duration `json:"starts_ns"`
	Length Duration   `json:"length_ns"`
	Frames int        `json:"frames"`
}

// Meter is a token bucket over whole frames, from destination address to checksum.
type Meter struct {
	Rate  Speed `json:"rate_bps"`
	Burst Bytes `json:"burst_bytes"`
}

// Beside its streams' own, a policing switch needs these of its tables: one filter for
// each protected priority, one for each redundant stream and one for all that is passed
// unpoliced, and a gate that is always open and one that is always closed.
const (
	SpareFilters = 1
	SpareGates   = 2
)

// Equal reports whether a switch is told the same by both. Either may be nil.
func (p *Policing) Equal(o *Policing) bool {
	return p == o || p != nil && o != nil && p.Protected == o.Protected && slices.Equal(p.Trusted, o.Trusted) && slices.Equal(p.Unpoliced, o.Unpoliced) &&
		slices.EqualFunc(p.Filters, o.Filters, func(a, b Filter) bool {
			x, y := a.Gate, b.Gate
			a.Gate, b.Gate = nil, nil
			return a == b && x.Equal(y)
		})
}

// Equal reports whether two gates, which may be nil, are the same.
func (g *StreamGate) Equal(o *StreamGate) bool {
	return g == o || g != nil && o != nil && g.System == o.System && g.Idle == o.Idle && g.Cycle == o.Cycle && g.Phase == o.Phase &&
		slices.Equal(g.Starts, o.Starts) && g.Length == o.Length && g.Frames == o.Frames
}

// Polices reports whether a node is a switch that is given [Policing].
func (t *Topology) Polices(node NodeID) bool {
	return t.Framing == FramingEthernet && t.Nodes[node].Switch && t.Nodes[node].Profile.Has(FeaturePSFP)
}

// An Envelope bounds what a stream that has no gate can put into the network: so many
// Frames at most every Step, starting up to Lead early.
type Envelope struct {
	Frames     int
	Step, Lead Duration
	// Rate is that of the meter which enforces it, or zero.
	Rate Speed
}

// meterTolerance is how much slower than a talker's clock a meter's may run.
const meterTolerance = 200 * PPM

// Envelope returns the stream's own bursts, unless it may be metered. A meter's bucket
// fills frame by frame, and bounds must hold for whatever gets past it.
func (t *Topology) Envelope(s *Stream) Envelope {
	frames, spacing := Duration(s.FrameCount()), t.Spacing(s)
	if spacing == 0 || !slices.ContainsFunc(t.Node(s.Talker).Ports, func(id PortID) bool { return t.Polices(t.Ports[id].Peer) }) {
		return Envelope{Frames: int(frames), Step: spacing}
	}
	bits := 8 * Duration(Metered(s.Payload))
	rate := -(-bits * frames).Scaled(Second, max(1, (-meterTolerance).Observed(spacing)))
	step := max(1, bits.Scaled(Second, rate))
	// The bucket's size is rounded up to a byte.
	return Envelope{Frames: 1, Step: step, Lead: (frames-1)*(step+1) + step/Duration(Metered(0)) + frames, Rate: Speed(rate)}
}

// Within is the most frames that come in a time, its ends included.
func (e Envelope) Within(time Duration) Duration {
	return min((time+e.Lead)/e.Step+1, 1<<32) * Duration(e.Frames)
}
