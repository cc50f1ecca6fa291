package discovery

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"unicode"

	"cncd/internal/model"
)

const (
	maxName       = 64
	maxPortNumber = 4095
)

// A survey turns readings into a network.
type survey struct {
	known   *model.Network
	compare bool // known was given, so that what is new is a difference
	network model.Network
	// stored has known's links in order, and storedAt the same by either end.
	stored   []cable
	storedAt map[model.Endpoint]cable
	read     map[string]*reading // by switch name
	nodes    map[string]string   // node names by chassis identifier
	// claimed has the names of the nodes that were seen, and taken all names.
	claimed, taken map[string]bool
	differences    []string
}

func assemble(known *model.Network, compare bool, readings []*reading) (*model.Network, []string) {
	s := &survey{
		known: known, compare: compare, network: *known, storedAt: map[model.Endpoint]cable{}, read: map[string]*reading{},
		nodes: map[string]string{}, claimed: map[string]bool{}, taken: map[string]bool{}, differences: []string{},
	}
	s.network.Switches, s.network.Stations, s.network.Links = slices.Clone(known.Switches), slices.Clone(known.Stations), nil
	for _, sw := range known.Switches {
		s.taken[sw.Name] = true
	}
	for _, station := range known.Stations {
		s.taken[station.Name] = true
	}
	s.loadStored()
	for _, r := range readings {
		s.claimed[r.Name] = r.Error == ""
	}
	for _, r := range readings {
		if r.Error == "" {
			s.addSwitch(r)
		}
	}
	s.link(s.cables())
	s.describePorts()
	if problems := s.network.Validate(); len(problems) > 0 && len(s.network.Streams) > 0 {
		s.network.Streams = nil
		s.note("the streams are left out, since they do not fit what was found: %v", problems[:1])
	}
	return &s.network, s.differences
}

func (s *survey) note(format string, args ...any) {
	s.differences = append(s.differences, fmt.Sprintf(format, args...))
}

func (s *survey) addSwitch(r *reading) {
	if first := s.read[s.nodes[r.lldp.Chassis]]; first != nil && r.lldp.Chassis != "" {
		r.Error = "it has the same chassis identifier as the switch at " + first.Address
		return
	}
	if namesake := s.known.Switch(r.lldp.Name); r.Name == "" && namesake != nil && !s.claimed[namesake.Name] {
		if namesake.HostKey != "" && strings.TrimRight(namesake.HostKey, "=") != strings.TrimRight(r.hostKey, "=") {
			r.Error = fmt.Sprintf("it calls itself %s, but its host key is not the one pinned for that switch", namesake.Name)
			return
		}
		r.Name = namesake.Name
	}
	if r.Name == "" {
		r.Name = s.newName(cmp.Or(r.lldp.Name, "switch-"+r.Address))
		// For export and emulation. A stored switch keeps what it has.
		s.network.Switches = append(s.network.Switches, model.Switch{Name: r.Name, Dialect: r.device.Dialect()})
		if s.compare {
			s.note("switch %s at %s is new", r.Name, r.Address)
		}
	}
	sw := s.network.Switch(r.Name)
	sw.Address, sw.Credential, sw.HostKey = r.Address, r.credential, r.hostKey
	s.read[r.Name], s.nodes[r.lldp.Chassis], s.claimed[r.Name] = r, r.Name, true
	if len(r.lldp.Ports) == 0 {
		s.note("switch %s reports no LLDP data, so only its neighbours can show its cables", r.Name)
	}
}

// newName makes a name for a node, valid and unused, from what a device announces.
func (s *survey) newName(announced string) string {
	stem := cmp.Or(strings.Trim(clean(announced, `:/\`), ". "), "node")
	name := stem
	for n := 2; s.taken[name]; n++ {
		name = fmt.Sprintf("%s-%d", stem, n)
	}
	s.taken[name] = true
	return name
}

// clean makes a device's text fit for a name, and for a terminal.
func clean(text, banned string) string {
	text = strings.Map(func(r rune) rune {
		if !unicode.IsPrint(r) || strings.ContainsRune(banned, r) {
			return '-'
		}
		return r
	}, text)
	return strings.TrimSpace(strings.ToValidUTF8(text[:min(len(text), maxName)], ""))
}

// describePorts gives each switch the limits of its cabled ports, and their
// numbers unless the order of their names implies them.
func (s *survey) describePorts() {
	cabled := map[string][]string{}
	for _, l := range s.network.Links {
		cabled[l.A.Node] = append(cabled[l.A.Node], l.A.Port)
		cabled[l.B.Node] = append(cabled[l.B.Node], l.B.Port)
	}
	for name, r := range s.read {
		sw, limits, numbers, implied := s.network.Switch(name), r.device.Limits(), map[string]int{}, true
		maps.DeleteFunc(limits, func(port string, _ model.Overrides) bool { return !slices.Contains(cabled[name], port) })
		if sw.Reported = nil; len(limits) > 0 {
			sw.Reported = limits
		}
		for i, port := range slices.SortedFunc(slices.Values(cabled[name]), model.CompareNames) {
			if n := r.ports[port].Number; n > 0 && n <= maxPortNumber {
				numbers[port], implied = n, implied && n == i+1 && sw.PortNumbers == nil
			}
		}
		if !implied {
			sw.PortNumbers = numbers
		}
	}
}
