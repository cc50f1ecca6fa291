package model

import (
	"cmp"
	"slices"
	"strconv"
)

// The values of a network that sets no defaults.
const (
	defaultSpeed            = Gbps
	defaultPropagation      = 50 * Nanosecond
	defaultProcessing       = 2 * Microsecond
	defaultSyncError        = 100 * Nanosecond
	defaultVLAN        VLAN = 100
)

// NodeID is an index into a topology's Nodes.
type NodeID int32

// PortID is an index into a topology's Ports.
type PortID int32

// Topology is a valid network's nodes and links, with defaults filled in and
// names resolved. It holds no streams, and is not changed once it is made.
type Topology struct {
	Classes    Classes
	Framing    Framing
	MaxPayload Bytes
	// VLAN is the VLAN of a stream that names none.
	VLAN                VLAN
	MinSchedulingPeriod Duration
	Hold                Hold
	Systems             []System
	// Nodes has the switches, in the network's order, and then the stations.
	Nodes []Node
	// Ports has both ends of each link, in the network's order.
	Ports []Port
	// AnyDown is set if any of them is down.
	AnyDown bool

	nodeByName   map[string]NodeID
	systemByName map[string]int
	// portByName has only the ports of nodes that have many.
	portByName map[Endpoint]PortID
	facts      nodeSet
	islands    []int
}

// Node is a switch or a station.
type Node struct {
	ID     NodeID
	Name   string
	Switch bool
	Clock  Clock
	MAC    MAC
	// System is set for a station of a legacy system.
	System *System
	// SyncError is how far the node's clock may be off, either way. For a station
	// of a legacy system it is the system's margin.
	SyncError Duration
	// CutThrough is zero for a switch that stores and forwards.
	CutThrough Bytes
	// Profile is the device's profile with its own overrides applied.
	Profile Profile
	// Ports is in the order of the network's links.
	Ports []PortID
}

// Port is one end of a link, seen as the way out of its node.
type Port struct {
	ID   PortID
	Node NodeID
	// Name is empty only on a station with one link that names no port.
	Name string
	// Number is the bridge port number from port_numbers, or else the lowest
	// that is free when the ports are taken in the natural order of their names.
	Number int
	// Peer is the node at the link's other end and Opposite the port there.
	Peer     NodeID
	Opposite PortID
	// ReceiveOnly marks the far end of a one-way link.
	ReceiveOnly bool
	// Down marks both ends of a link that has failed, or whose switch has. They are ReceiveOnly too.
	Down        bool
	Speed       Speed
	Propagation Duration
	// Processing is the peer's time to queue a frame that came from this port.
	Processing Duration
	Limits     Limits
}

// resolve needs a network whose nodes, profiles and links are valid.
func (n *Network) resolve() *Topology {
	t := &Topology{
		Classes:             valueOr(n.Classes, defaultClasses()),
		Framing:             cmp.Or(n.Framing, FramingEthernet),
		VLAN:                valueOr(n.Defaults.VLAN, defaultVLAN),
		MinSchedulingPeriod: valueOr(n.ADA.MinSchedulingPeriod, defaultMinSchedulingPeriod),
		Hold:                cmp.Or(n.ADA.Hold, HoldSafetyDistance),
		MaxPayload:          valueOr(n.Defaults.MaxPayload, MaxPayload),
		nodeByName:          make(map[string]NodeID, len(n.Switches)+len(n.Stations)),
		systemByName:        map[string]int{},
		portByName:          map[Endpoint]PortID{},
	}
	syncError := valueOr(n.Defaults.SyncError, defaultSyncError)
	profiles := n.profiles()
	for _, s := range n.Switches {
		base := profiles[cmp.Or(s.Profile, n.Defaults.Profile, genericProfile)]
		own := Profile{Name: base.Name, Dialect: s.Dialect, Overrides: s.Overrides, Features: s.Features}
		t.addNode(Node{
			Name: s.Name, Switch: true, Clock: ClockTSN, SyncError: valueOr(s.SyncError, syncError),
			CutThrough: valueOr(s.CutThrough, 0), Profile: own.over(base),
		})
	}
	for i, s := range n.LegacySystems {
		t.systemByName[s.Name] = i
		t.Systems = append(t.Systems, System{
			s.Name, valueOr(s.MaxDrift, defaultMaxDrift), valueOr(s.Margin, defaultMargin),
			valueOr(s.HoldoverAfter, defaultHoldoverAfter), valueOr(s.CorrectionInterval, defaultCorrectionInterval),
		})
	}
	for _, s := range n.Stations {
		node := Node{
			Name: s.Name, MAC: s.MAC, Clock: cmp.Or(s.Clock, ClockTSN), System: t.System(string(s.Clock)),
			SyncError: valueOr(s.SyncError, syncError), Profile: Profile{Overrides: s.Overrides, Features: s.Features},
		}
		if node.System != nil {
			node.SyncError = node.System.Margin
		}
		t.addNode(node)
	}
	for _, l := range n.Links {
		t.addLink(n, l)
	}
	for i := range t.Nodes {
		node := &t.Nodes[i]
		t.namePorts(node)
		for k := 0; len(node.Ports) > fewPorts && k < len(node.Ports); k++ {
			t.portByName[t.Endpoint(node.Ports[k])] = node.Ports[k]
		}
		var reported map[string]Overrides
		if node.Switch {
			t.numberPorts(node, n.Switches[i].PortNumbers)
			reported = n.Switches[i].Reported
		}
		t.limitPorts(node, reported)
	}
	if t.AnyDown {
		t.findIslands()
	}
	return t
}

func (t *Topology) addNode(node Node) {
	node.ID = NodeID(len(t.Nodes))
	t.nodeByName[node.Name] = node.ID
	t.Nodes = append(t.Nodes, node)
}

func (t *Topology) addLink(n *Network, l Link) {
	ends := [2]Endpoint{l.A, l.B}
	nodes := [2]*Node{t.Node(l.A.Node), t.Node(l.B.Node)}
	var own [2]Timing
	down := l.Down
	for i, node := range nodes {
		if node.Switch {
			own[i], down = n.Switches[node.ID].Timing, down || n.Switches[node.ID].Down
		}
	}
	// Where the two switches disagree, the link has the worse of their values.
	speed := cmp.Or(l.Speed, either(own[0].Speed, own[1].Speed, slices.Min), n.Defaults.Speed)
	propagation := cmp.Or(l.Propagation, either(own[0].Propagation, own[1].Propagation, slices.Max), n.Defaults.Propagation)
	first := PortID(len(t.Ports))
	t.AnyDown = t.AnyDown || down
	for i, node := range nodes {
		port := Port{
			ID: first + PortID(i), Node: node.ID, Name: ends[i].Port,
			Peer: nodes[1-i].ID, Opposite: first + PortID(1-i), ReceiveOnly: down || l.OneWay && i == 1, Down: down,
			Speed:       valueOr(speed, defaultSpeed),
			Propagation: valueOr(propagation, defaultPropagation),
			Processing:  valueOr(cmp.Or(l.Processing, own[1-i].Processing, n.Defaults.Processing), defaultProcessing),
		}
		t.Ports = append(t.Ports, port)
		node.Ports = append(node.Ports, port.ID)
		// A node has one clock, so it is as bad as the worst of its links says.
		node.SyncError = max(node.SyncError, valueOr(l.SyncError, 0))
	}
}

// either returns the one value that is set, or the pick of the two.
func either[T cmp.Ordered](a, b *T, pick func([]T) T) *T {
	if a == nil || b == nil {
		return cmp.Or(a, b)
	}
	return new(pick([]T{*a, *b}))
}

// namePorts calls the ports that have no name eth1, eth2 and so on.
func (t *Topology) namePorts(node *Node) {
	if !node.Switch && len(node.Ports) == 1 {
		return
	}
	taken := map[string]bool{"": true}
	for _, id := range node.Ports {
		taken[t.Ports[id].Name] = true
	}
	next := 0
	for _, id := range node.Ports {
		if port := &t.Ports[id]; port.Name == "" {
			for taken[port.Name] {
				next++
				port.Name = "eth" + strconv.Itoa(next)
			}
		}
	}
}

func (t *Topology) numberPorts(node *Node, given map[string]int) {
	taken := map[int]bool{0: true}
	for _, number := range given {
		taken[number] = true
	}
	byName := slices.SortedFunc(slices.Values(node.Ports), func(a, b PortID) int {
		return CompareNames(t.Ports[a].Name, t.Ports[b].Name)
	})
	next := 0
	for _, id := range byName {
		port := &t.Ports[id]
		if port.Number = given[port.Name]; port.Number == 0 {
			for taken[next] {
				next++
			}
			port.Number, taken[next] = next, true
		}
	}
}

func (t *Topology) limitPorts(node *Node, reported map[string]Overrides) {
	for _, id := range node.Ports {
		port, profile := &t.Ports[id], node.Profile
		if !node.Switch && profile.MinInterval == nil {
			// Linux's taprio takes no entry that is shorter than a frame.
			profile.MinInterval = new(port.Speed.Time(t.Framing.Held(0)))
		}
		port.Limits = profile.limits(port.Speed, reported[port.Name])
	}
}

// Node returns the node of that name, or nil.
func (t *Topology) Node(name string) *Node {
	id, ok := t.nodeByName[name]
	if !ok {
		return nil
	}
	return &t.Nodes[id]
}

// System returns the legacy system of that name, or nil.
func (t *Topology) System(name string) *System {
	if i, ok := t.systemByName[name]; ok {
		return &t.Systems[i]
	}
	return nil
}

// fewPorts is how many ports are quicker to search than to look up.
const fewPorts = 32

// Port returns the named port of the named node, or nil.
func (t *Topology) Port(node, port string) *Port {
	if n := t.Node(node); n != nil && len(n.Ports) > fewPorts {
		if id, ok := t.portByName[Endpoint{node, port}]; ok {
			return &t.Ports[id]
		}
	} else if n != nil {
		for _, id := range n.Ports {
			if t.Ports[id].Name == port {
				return &t.Ports[id]
			}
		}
	}
	return nil
}

// Endpoint names a port as the network file does.
func (t *Topology) Endpoint(id PortID) Endpoint {
	return Endpoint{t.Nodes[t.Ports[id].Node].Name, t.Ports[id].Name}
}
