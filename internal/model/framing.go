package model

// Framing says what a payload costs on the wire.
type Framing string

// The framings. The empty value is Ethernet.
const (
	// FramingEthernet is VLAN-tagged Ethernet with its preamble and gap.
	FramingEthernet Framing = "ethernet"
	// FramingNone has no overhead and no least or greatest size, as in the
	// models of the scheduling literature.
	FramingNone Framing = "none"
)

// Sizes in an Ethernet frame.
const (
	MaxPayload      Bytes = 1500
	maxJumboPayload Bytes = 16000
	minPayload      Bytes = 42
	envelope        Bytes = 22 // header, VLAN tag and check sequence
	preamble        Bytes = 8
	gap             Bytes = 12
)

// Padded is a payload with the padding of a short frame.
func Padded(payload Bytes) Bytes { return max(payload, minPayload) }

// Metered is what a meter counts of a frame: all from its destination address to its checksum.
func Metered(payload Bytes) Bytes { return Padded(payload) + envelope }

// Sent is the size of a frame from its first bit to its last, preamble included.
func (f Framing) Sent(payload Bytes) Bytes {
	if f == FramingNone {
		return payload
	}
	return preamble + Metered(payload)
}

// Held is how many byte times a frame holds its port: [Framing.Sent] and the
// gap before the next frame.
func (f Framing) Held(payload Bytes) Bytes {
	if f == FramingNone {
		return payload
	}
	return f.Sent(payload) + gap
}

// Carries reports whether one frame can hold the payload.
func (t *Topology) Carries(payload Bytes) bool {
	return t.Framing == FramingNone || payload <= t.MaxPayload
}

// FullFrame is how many byte times the largest frame of any traffic holds a port.
func (t *Topology) FullFrame() Bytes { return t.Framing.Held(t.MaxPayload) }
