package profiler

import (
	"encoding/binary"
	"fmt"

	"cncd/internal/capture"
	"cncd/internal/model"
)

const (
	etherIPv4, etherIPv6, etherARP       = 0x0800, 0x86dd, 0x0806
	etherPTP, etherLLDP                  = 0x88f7, 0x88cc
	etherProfinet, etherAVTP             = 0x8892, 0x22f0
	etherGOOSE, etherSampledValues       = 0x88b8, 0x88ba
	ipIGMP, ipTCP, ipUDP, ipICMPv6 uint8 = 2, 6, 17, 58
)

var (
	broadcast     = model.MAC{0xff, 0xff, 0xff, 0xff, 0xff, 0xff}
	controlEthers = map[uint16]string{
		etherARP: "ARP", etherPTP: "gPTP", etherLLDP: "LLDP", 0x8809: "LACP", 0x8808: "flow control",
		0x888e: "802.1X", 0x22ea: "MSRP", 0x88f5: "MVRP", 0x88f6: "MMRP", 0x88e3: "MRP",
	}
)

// A key is what the frames of one flow have in common.
type key struct {
	source, destination model.MAC
	vlan, etherType     uint16
	// protocol is IP's. channel holds the two ports, or another protocol's
	// number for the stream, if hasChannel.
	protocol   uint8
	hasChannel bool
	channel    uint64
}

// A sorter gives frames their keys.
type sorter struct {
	// fragments has the ports of recent IPv4 datagrams that came in parts, since
	// only the first part holds them.
	fragments [256]struct {
		key key
		id  uint16
	}
	// blind counts the frames that were cut off before their channel.
	blind int
}

func (s *sorter) key(f *capture.Frame, payload []byte) key {
	be := binary.BigEndian
	k := key{source: f.Source, destination: f.Destination, vlan: uint16(f.VLAN), etherType: f.EtherType}
	has := func(n int) bool {
		if len(payload) < n && int(f.Payload) >= n {
			s.blind++
		}
		return len(payload) >= n
	}
	ports := func(at int) {
		if (k.protocol == ipUDP || k.protocol == ipTCP) && has(at+4) {
			k.hasChannel, k.channel = true, uint64(be.Uint32(payload[at:]))
		}
	}
	switch f.EtherType {
	case etherIPv4:
		if !has(10) || payload[0]>>4 != 4 {
			break
		}
		k.protocol = payload[9]
		id, fragment := be.Uint16(payload[4:]), be.Uint16(payload[6:])
		first := &s.fragments[byte(id)^f.Source[5]]
		if fragment&0x1fff == 0 {
			if ports(int(payload[0]&15) * 4); fragment&0x2000 != 0 {
				first.key, first.id = k, id
			}
		} else if first.id == id && first.key.source == k.source && first.key.destination == k.destination {
			k = first.key
		}
	case etherIPv6:
		if has(7) {
			k.protocol = payload[6]
			ports(40)
		}
	case etherProfinet, etherGOOSE, etherSampledValues:
		if has(2) {
			k.hasChannel, k.channel = true, uint64(be.Uint16(payload))
		}
	case etherAVTP:
		if has(12) && payload[1]&0x80 != 0 {
			k.hasChannel, k.channel = true, be.Uint64(payload[4:])
		}
	}
	return k
}

// control names the protocol of a flow that runs the network, and is empty for
// one that uses it.
func (k key) control() string {
	d, port := k.destination, uint16(k.channel)
	reserved := [5]byte(d[:5]) == [5]byte{0x01, 0x80, 0xc2} && d[5] < 0x10
	switch name := controlEthers[k.etherType]; {
	case name != "":
		return name
	case reserved && d[5] == 0, d == model.MAC{0x01, 0x00, 0x0c, 0xcc, 0xcc, 0xcd}:
		return "STP"
	case reserved, d == model.MAC{0x01, 0x00, 0x0c, 0xcc, 0xcc, 0xcc}:
		return "other bridge protocols"
	case k.protocol == ipUDP && (port == 319 || port == 320):
		return "PTP over UDP"
	case k.protocol == ipIGMP:
		return "IGMP"
	case k.protocol == ipICMPv6:
		return "ICMPv6"
	}
	return ""
}

// String says what tells the flow from others between its stations.
func (k key) String() string {
	switch {
	case k.protocol == ipUDP && k.hasChannel:
		return fmt.Sprintf("UDP port %d to %d", k.channel>>16, uint16(k.channel))
	case k.protocol == ipTCP && k.hasChannel:
		return fmt.Sprintf("TCP port %d to %d", k.channel>>16, uint16(k.channel))
	case k.protocol != 0:
		return fmt.Sprintf("IP protocol %d", k.protocol)
	case k.hasChannel:
		return fmt.Sprintf("EtherType 0x%04x ID 0x%04x", k.etherType, k.channel)
	case k.etherType == 0:
		return "LLC"
	}
	return fmt.Sprintf("EtherType 0x%04x", k.etherType)
}
