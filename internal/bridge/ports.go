package bridge

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"slices"
	"strings"

	"cncd/internal/model"
	"cncd/internal/yang"
)

// maxBridgeName is the length of the modules' name-type.
const maxBridgeName = 32

// usedPorts names the ports that a plan gives a list, a VLAN, frames or a feature.
func usedPorts(plan *model.Plan, node string) []string {
	var names []string
	for _, list := range plan.Lists(node) {
		names = append(names, list.Port)
	}
	if sw := plan.Switch(node); sw != nil {
		for _, v := range sw.VLANs {
			names = append(names, v.Ports...)
		}
		for _, e := range sw.Forwarding {
			names = append(names, e.Ports...)
		}
	}
	for _, f := range features() {
		names = append(names, f.ports(plan, node)...)
	}
	slices.SortFunc(names, model.CompareNames)
	return slices.Compact(names)
}

// Involved reports whether a plan puts anything on a switch.
func Involved(plan *model.Plan, node string) bool { return len(usedPorts(plan, node)) > 0 }

func (s *Switch) checkPorts(used []string) error {
	for _, name := range used {
		if s.topology.Port(s.node.Name, name) == nil {
			return fmt.Errorf("the plan uses port %q, which the network does not have: plan again", name)
		}
		if s.config.Lookup(interfaces, name) == nil {
			var have []string
			for _, port := range s.config.List(interfaces) {
				have = append(have, port.Text("name"))
			}
			return fmt.Errorf("the switch has no interface %q; it has %s", name, cmp.Or(model.JoinAnd(have), "none"))
		}
	}
	return nil
}

// portNumbers takes each interface's number from the switch, or else from the
// network file, or else from its place among the interfaces.
func (s *Switch) portNumbers(used []string) (map[string]int, error) {
	numbers, stated, state := map[string]int{}, map[string]bool{}, s.State()
	for i, port := range s.config.List(interfaces) {
		name := port.Text("name")
		given := cmp.Or(state.Ports[name].Number, s.PortNumbers[name])
		numbers[name], stated[name] = cmp.Or(given, i+1), given != 0
	}
	for _, name := range used {
		for _, port := range s.config.List(interfaces) {
			other := port.Text("name")
			if other != name && numbers[other] == numbers[name] && stated[other] && (!stated[name] || slices.Contains(used, other)) {
				return nil, fmt.Errorf("ports %s and %s would both be number %d: give each its number in port_numbers", name, other, numbers[name])
			}
		}
	}
	return numbers, nil
}

// attach returns the bridge component that the ports belong to, and puts those
// that name none in it. A switch with no bridge gets one.
func (s *Switch) attach(tree *yang.Node, ports []string) (*yang.Node, error) {
	var bridgeName, componentName string
	for _, name := range ports {
		port := tree.Lookup(interfaces, name)
		b, c := port.Text("bridge-port/bridge-name"), port.Text("bridge-port/component-name")
		bridgeName, componentName = cmp.Or(bridgeName, b), cmp.Or(componentName, c)
		if b != "" && b != bridgeName || c != "" && c != componentName {
			return nil, fmt.Errorf("port %s is not in component %q of bridge %q, as the plan's other ports are", name, componentName, bridgeName)
		}
	}
	// In the older dialects a port names only its component.
	for _, component := range components(tree) {
		if component.Text("name") == componentName {
			bridgeName = cmp.Or(bridgeName, component.Parent().Text("name"))
		}
	}
	ownName := strings.ToValidUTF8(s.node.Name[:min(len(s.node.Name), maxBridgeName)], "")
	bridge := tree.Entry(bridges, cmp.Or(bridgeName, tree.Get(bridges).Text("name"), ownName))
	if s.config.Lookup(bridges, bridge.Text("name")) == nil {
		bridge.Set("address", localAddress(s.node.Name).IEEE()).Set("bridge-type", "customer-vlan-bridge")
	}
	componentName = cmp.Or(componentName, bridge.Get("component").Text("name"), bridge.Text("name"))
	if bridge.Lookup("component", componentName) == nil {
		bridge.Entry("component", componentName).Set("type", "c-vlan-component")
	}
	for _, name := range ports {
		port := tree.Lookup(interfaces, name).Make("bridge-port").Set("component-name", componentName)
		if port.Def().Find("bridge-name") != nil {
			port.Set("bridge-name", bridge.Text("name"))
		}
	}
	return bridge.Lookup("component", componentName), nil
}

// localAddress makes a locally administered unicast address from a name.
func localAddress(name string) model.MAC {
	sum := sha256.Sum256([]byte(name))
	return model.MAC{0x02, sum[0], sum[1], sum[2], sum[3], sum[4]}
}
