package sim

import (
	"slices"

	"cncd/internal/model"
)

// An address is all that a switch knows a stream by.
type address struct {
	vlan        model.VLAN
	destination model.MAC
}

// tables are what the switches were told about forwarding.
type tables struct {
	// entries has, for each node, the ways out by address.
	entries []map[address][]model.PortID
	// vlans has, for each port, the VLANs that it is a member of, in order.
	vlans [][]model.VLAN
}

func (t *tables) member(id model.PortID, vlan model.VLAN) bool {
	_, found := slices.BinarySearch(t.vlans[id], vlan)
	return found
}

// A turn is one thing that a switch does with a flow's frames that come in at
// a port: it sends them out of another, or drops them there for a cause.
type turn struct {
	in, out     model.PortID
	destination model.MAC
	cause       Cause
}

// forward returns the turns for a frame that comes in at a port.
func (s *simulator) forward(f *flow, in model.PortID, destination model.MAC) []turn {
	first := slices.IndexFunc(f.turns, func(t turn) bool { return t.in == in && t.destination == destination })
	if first < 0 {
		first = len(f.turns)
		f.turns = append(f.turns, s.lookUp(address{f.address.vlan, destination}, in)...)
	}
	end := first + 1
	for end < len(f.turns) && f.turns[end].in == in && f.turns[end].destination == destination {
		end++
	}
	return f.turns[first:end]
}

// lookUp reads the tables, and returns at least one turn.
func (s *simulator) lookUp(a address, in model.PortID) (turns []turn) {
	if !s.member(in, a.vlan) {
		return []turn{{in, in, a.destination, CauseNotInVLAN}}
	}
	for _, out := range s.entries[s.topology.Ports[in].Node][a] {
		switch {
		case out == in:
		case s.member(out, a.vlan):
			turns = append(turns, turn{in, out, a.destination, ""})
		default:
			turns = append(turns, turn{in, out, a.destination, CauseNotInVLAN})
		}
	}
	if len(turns) == 0 {
		return []turn{{in, in, a.destination, CauseNoEntry}}
	}
	return turns
}

// excuse books an injected loss with each listener that the tables would have
// taken the frame to. For a redundant stream that is any, if no other copy comes.
func (s *simulator) excuse(f *flow, from model.PortID) {
	if f.redundant {
		for i := range f.listeners {
			f.listeners[i].injected++
		}
		return
	}
	crossed := []model.PortID{from}
	for i := 0; i < len(crossed); i++ {
		p := &s.topology.Ports[crossed[i]]
		if l := f.listener(p.Peer); l != nil {
			l.injected++
		}
		for _, t := range s.forward(f, p.Opposite, f.address.destination) {
			if t.cause == "" && !slices.Contains(crossed, t.out) {
				crossed = append(crossed, t.out)
			}
		}
	}
}
