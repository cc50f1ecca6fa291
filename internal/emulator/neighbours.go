package emulator

import (
	"cmp"
	"fmt"
	"strconv"
	"sync/atomic"

	"cncd/internal/model"
	"cncd/internal/yang"
)

// nearestBridge is the address that LLDP frames go to.
const nearestBridge = "01-80-C2-00-00-0E"

// site is what the switches of a fleet share.
type site struct {
	topology *model.Topology
	options  Options
	schemas  schemas
	cables   []*cable // by port
	clocks   []clock  // by node
}

// cable is the state of a link, which the switches at both ends read.
type cable struct {
	pulled   atomic.Bool
	disabled [2]atomic.Bool // by end
}

func (c *cable) up() bool { return !c.pulled.Load() && !c.disabled[0].Load() && !c.disabled[1].Load() }

// clock is a switch's place in the tree along which time spreads.
type clock struct {
	grandmaster *model.Node
	steps       int
	receiver    *model.Port // nil on the grandmaster
}

func newSite(topology *model.Topology, options Options) *site {
	s := &site{
		topology: topology, options: options, schemas: schemas{dir: options.YangDir},
		cables: make([]*cable, len(topology.Ports)), clocks: make([]clock, len(topology.Nodes)),
	}
	for _, p := range topology.Ports {
		s.cables[p.ID] = cmp.Or(s.cables[p.Opposite], &cable{})
	}
	for i := range topology.Nodes {
		if node := &topology.Nodes[i]; node.Switch && s.clocks[i].grandmaster == nil {
			s.spreadTime(node)
		}
	}
	return s
}

// spreadTime makes a switch the grandmaster of all that it can reach.
func (s *site) spreadTime(grandmaster *model.Node) {
	s.clocks[grandmaster.ID].grandmaster = grandmaster
	for queue := []model.NodeID{grandmaster.ID}; len(queue) > 0; queue = queue[1:] {
		for _, id := range s.topology.Nodes[queue[0]].Ports {
			p := s.topology.Ports[id]
			if s.topology.Nodes[p.Peer].Switch && s.clocks[p.Peer].grandmaster == nil {
				s.clocks[p.Peer] = clock{grandmaster, s.clocks[p.Node].steps + 1, &s.topology.Ports[p.Opposite]}
				queue = append(queue, p.Peer)
			}
		}
	}
}

// address returns a node's MAC address, which a station may lack.
func address(node *model.Node) model.MAC {
	if n := node.ID + 1; node.Switch {
		return model.MAC{0x02, 0xEE, 0, byte(n >> 16), byte(n >> 8), byte(n)}
	}
	return node.MAC
}

// spell writes an address with dashes on every second switch and with colons
// on the others, as vendors differ in this.
func (sw *Switch) spell(mac model.MAC) string {
	if sw.node.ID%2 == 0 {
		return mac.IEEE()
	}
	return mac.String()
}

func (sw *Switch) reportLLDP(tree *yang.Node) {
	sw.describeSystem(tree.Make("lldp/local-system-data"), sw.node)
	for _, p := range sw.ports {
		local := tree.Entry("lldp/port", p.Name, nearestBridge).Set("port-id-subtype", "interface-name").Set("port-id", p.Name)
		if !p.cable.up() {
			continue
		}
		remote, peer := local.Entry("remote-systems-data", "0", "1"), &sw.site.topology.Nodes[p.Peer]
		sw.describeSystem(remote, peer)
		switch name := sw.site.topology.Ports[p.Opposite].Name; {
		case name != "":
			remote.Set("port-id-subtype", "interface-name").Set("port-id", name)
		case !peer.MAC.IsZero():
			remote.Set("port-id-subtype", "mac-address").Set("port-id", sw.spell(peer.MAC))
		default:
			remote.Set("port-id-subtype", "local").Set("port-id", "1")
		}
	}
}

func (sw *Switch) describeSystem(system *yang.Node, node *model.Node) {
	if mac := address(node); mac.IsZero() {
		system.Set("chassis-id-subtype", "local").Set("chassis-id", node.Name)
	} else {
		system.Set("chassis-id-subtype", "mac-address").Set("chassis-id", sw.spell(mac))
	}
	role := "station-only"
	if node.Switch {
		role = "bridge"
		system.Set("system-description", "cncd emulated switch")
	}
	system.Set("system-name", node.Name).Set("system-capabilities-supported", role).Set("system-capabilities-enabled", role)
}

func clockIdentity(node *model.Node) string {
	m := address(node)
	return fmt.Sprintf("%02X-%02X-%02X-FF-FE-%02X-%02X-%02X", m[0], m[1], m[2], m[3], m[4], m[5])
}

// reportPTP shows a switch that is out of sync as one that hears nobody.
func (sw *Switch) reportPTP(tree *yang.Node) {
	c := sw.site.clocks[sw.node.ID]
	if sw.outOfSync {
		c = clock{grandmaster: sw.node}
	}
	instance := tree.Entry("ptp/instances/instance", "0").
		Set("default-ds/clock-identity", clockIdentity(sw.node)).SetUint("default-ds/domain-number", 0).SetBool("default-ds/instance-enable", true).
		SetInt("current-ds/steps-removed", int64(c.steps)).SetInt("current-ds/offset-from-time-transmitter", 0).
		SetBool("current-ds/synchronization-uncertain", sw.outOfSync).
		Set("parent-ds/grandmaster-identity", clockIdentity(c.grandmaster))
	for _, p := range sw.ports {
		state, capable := "time-transmitter", true
		switch {
		case c.receiver != nil && c.receiver.ID == p.ID:
			state = "time-receiver"
		case !p.cable.up():
			state, capable = "disabled", false
		case sw.outOfSync:
			state, capable = "listening", false
		}
		instance.Entry("ports/port", strconv.Itoa(p.Number)).Set("underlying-interface", p.Name).
			Set("port-ds/port-state", state).SetBool("port-ds/as-capable", capable).
			SetInt("port-ds/mean-link-delay", int64(p.Propagation)<<16)
	}
}
