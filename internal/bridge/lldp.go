package bridge

import (
	"slices"
	"strings"

	"cncd/internal/model"
	"cncd/internal/yang"
)

// LLDP is what a switch says of itself and has heard from its neighbours.
type LLDP struct {
	System
	Ports []LLDPPort
}

// A System is a device as it announces itself.
type System struct {
	// Chassis identifies it. A MAC address has one spelling here, however it came.
	Chassis string
	Name    string
	Bridge  bool // it says that it forwards frames
}

// An LLDPPort is one port of the switch, under the identifier that it announces.
type LLDPPort struct {
	Name, ID   string
	Neighbours []Neighbour
}

// A Neighbour is the far end of a cable.
type Neighbour struct {
	System
	PortID, PortDescription string
	// MAC is the address of its port, or else of its chassis, if it gives either.
	MAC model.MAC
}

// LLDP returns the LLDP data of the state last read, with LLDPFilter.
func (v *Device) LLDP() LLDP {
	l := LLDP{System: system(v.state.Get("lldp/local-system-data"))}
	for _, port := range v.state.List("lldp/port") {
		// A port has an entry for each address that it sends LLDP frames to.
		i := slices.IndexFunc(l.Ports, func(p LLDPPort) bool { return p.Name == port.Text("name") })
		if i < 0 {
			id, _ := identifier(port, "port-id")
			i, l.Ports = len(l.Ports), append(l.Ports, LLDPPort{Name: port.Text("name"), ID: id})
		}
		for _, remote := range port.List("remote-systems-data") {
			n := Neighbour{System: system(remote), PortDescription: remote.Text("port-desc")}
			if n.PortID, n.MAC = identifier(remote, "port-id"); n.MAC.IsZero() {
				_, n.MAC = identifier(remote, "chassis-id")
			}
			if !slices.ContainsFunc(l.Ports[i].Neighbours, func(o Neighbour) bool { return o.Chassis == n.Chassis && o.PortID == n.PortID }) {
				l.Ports[i].Neighbours = append(l.Ports[i].Neighbours, n)
			}
		}
	}
	slices.SortFunc(l.Ports, func(a, b LLDPPort) int { return model.CompareNames(a.Name, b.Name) })
	return l
}

func system(n *yang.Node) System {
	chassis, _ := identifier(n, "chassis-id")
	return System{chassis, strings.TrimSpace(n.Text("system-name")), slices.Contains(strings.Fields(n.Text("system-capabilities-enabled")), "bridge")}
}

func identifier(n *yang.Node, leaf string) (string, model.MAC) {
	text := strings.TrimSpace(n.Text(leaf))
	if kind := n.Text(leaf + "-subtype"); kind == "" || kind == "mac-address" || strings.ContainsAny(text, ":-") {
		if mac, err := model.ParseMAC(text); err == nil {
			return mac.String(), mac
		}
	}
	return text, model.MAC{}
}
