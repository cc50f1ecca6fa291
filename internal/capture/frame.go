package capture

import (
	"encoding/binary"

	"github.com/gopacket/gopacket/layers"

	"cncd/internal/model"
)

// Frame is what a source knows of one frame. A list of timestamps gives only
// Time, and a Linux cooked capture gives no Destination.
type Frame struct {
	// Time counts from 1970, on whichever clock stamped the frame.
	Time model.Duration
	// Hardware is set where a live interface stamped it, and not the kernel.
	Hardware bool
	// Interface tells apart the interfaces of one capture.
	Interface           int
	Source, Destination model.MAC
	// VLAN and Priority are those of the outer tag, and zero without one.
	Tagged         bool
	VLAN, Priority int
	// EtherType follows the tags. It is zero where a length stands there.
	EtherType uint16
	// Payload counts what followed the EtherType on the wire, captured or not.
	Payload model.Bytes
}

// A Source gives frames in the order in which they were captured.
type Source interface {
	// Next returns io.EOF after the last frame.
	Next() (Frame, error)
}

const (
	customerTag, serviceTag = 0x8100, 0x88a8
	leastEtherType          = 0x0600
	// hardwareEthernet is ARPHRD_ETHER.
	hardwareEthernet = 1
)

// decode reads the start of a packet of the given whole length. It reports false
// for one that is not Ethernet, or is cut off within its header.
func (f *Frame) decode(link layers.LinkType, data []byte, length int) bool {
	be, header := binary.BigEndian, 0
	switch {
	case link == layers.LinkTypeEthernet && len(data) >= 14:
		f.Destination, f.Source, f.EtherType, header = model.MAC(data), model.MAC(data[6:]), be.Uint16(data[12:]), 14
	case link == layers.LinkTypeLinuxSLL && len(data) >= 16 && be.Uint16(data[2:]) == hardwareEthernet:
		f.Source, f.EtherType, header = model.MAC(data[6:]), be.Uint16(data[14:]), 16
	case link == layers.LinkTypeLinuxSLL2 && len(data) >= 20 && be.Uint16(data[8:]) == hardwareEthernet:
		f.Source, f.EtherType, header = model.MAC(data[12:]), be.Uint16(data), 20
		f.Interface = int(be.Uint32(data[4:]))
	default:
		return false
	}
	for ; f.EtherType == customerTag || f.EtherType == serviceTag; header += 4 {
		if len(data) < header+4 {
			return false
		}
		if !f.Tagged {
			f.tag(be.Uint16(data[header:]))
		}
		f.EtherType = be.Uint16(data[header+2:])
	}
	if f.EtherType < leastEtherType {
		f.EtherType = 0
	}
	f.Payload = model.Bytes(max(length, len(data)) - header)
	return true
}

func (f *Frame) tag(control uint16) {
	f.Tagged, f.VLAN, f.Priority = true, int(control&0xfff), int(control>>13)
}
