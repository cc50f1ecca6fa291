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

// key packs an address into a number, which a map finds faster.
func (a address) key() uint64 {
	key := uint64(a.vlan)
	for _, octet := range a.destination {
		key = key<<8 | uint64(octet)
	}
	return key
}

// tables are what the switches were told about forwarding.
type tables struct {
	// entries has, for each node, the ways out by the key of an address.
	entries []map[uint64][]model.PortID
	// vlans has, for each port, the VLANs that it is a member of, in order.
	vlans [][]model.VLAN
}

func (t *tables) member(id model.PortID, vlan model.VLAN) bool {
	_, found := slices.BinarySearch(t.vlans[id], vlan)
	return found
}

// forward returns the ports of the entry for a frame that comes in at a port
// of a switch, or why the switch drops it.
func (s *simulator) forward(f *flow, in model.PortID) ([]model.PortID, Cause) {
	if !s.member(in, f.address.vlan) {
		return nil, CauseNotInVLAN
	}
	exits := s.entries[s.topology.Ports[in].Node][f.address.key()]
	if len(exits) == 0 || len(exits) == 1 && exits[0] == in {
		return nil, CauseNoEntry
	}
	return exits, ""
}

// trace follows the tables from a port. It returns the listeners that a frame
// would reach, and the number of links that it would cross.
func (s *simulator) trace(f *flow, from model.PortID) (reached []*listener, links int) {
	crossed := []model.PortID{from}
	for i := 0; i < len(crossed); i++ {
		p := &s.topology.Ports[crossed[i]]
		if l := f.listener(p.Peer); l != nil {
			reached = append(reached, l)
		}
		exits, _ := s.forward(f, p.Opposite)
		for _, exit := range exits {
			if exit != p.Opposite && s.member(exit, f.address.vlan) && !slices.Contains(crossed, exit) {
				crossed = append(crossed, exit)
			}
		}
	}
	return reached, len(crossed)
}

// excuse books an injected loss with each listener that the frame was bound for.
func (s *simulator) excuse(f *flow, from model.PortID) {
	reached, _ := s.trace(f, from)
	for _, l := range reached {
		l.injected++
	}
}
