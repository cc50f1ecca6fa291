package discovery

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"cncd/internal/bridge"
	"cncd/internal/model"
)

// A cable is a link with the port at each switch named.
type cable struct {
	a, b  model.Endpoint
	speed model.Speed // zero if it is not known
}

func (c cable) reversed() cable { return cable{c.b, c.a, c.speed} }

func (s *survey) loadStored() {
	bare := *s.known
	bare.Streams = nil
	t, err := bare.Topology()
	if err != nil {
		s.note("the links are not compared, since the stored network is not valid: %v", err)
		return
	}
	for _, p := range t.Ports {
		c := cable{model.Endpoint{Node: t.Nodes[p.Node].Name, Port: p.Name}, model.Endpoint{Node: t.Nodes[p.Peer].Name, Port: t.Ports[p.Opposite].Name}, p.Speed}
		if s.storedAt[c.a] = c; p.ID < p.Opposite {
			s.stored = append(s.stored, c)
		}
	}
}

// cables returns each cable that LLDP shows, once, from a switch that was read.
func (s *survey) cables() (found []cable) {
	ends := map[model.Endpoint]model.Endpoint{}
	for _, name := range slices.SortedFunc(maps.Keys(s.read), model.CompareNames) {
		r := s.read[name]
		for _, port := range r.lldp.Ports {
			here := model.Endpoint{Node: name, Port: port.Name}
			if len(port.Neighbours) > 1 {
				s.note("%v hears %d neighbours, so something unmanaged lies between them; none is linked", here, len(port.Neighbours))
			}
			// A switch remembers a neighbour for a while after its cable is pulled.
			if len(port.Neighbours) != 1 || r.ports[port.Name].Down {
				continue
			}
			there := s.farEnd(r, here, port.Neighbours[0])
			_, nearTaken := ends[here]
			_, farTaken := ends[there]
			if ends[here] == there {
				continue
			} else if nearTaken || farTaken || there.Node == name {
				s.note("%v hears %v, which is a loop or disagrees with another port; they are not linked", here, there)
				continue
			}
			c := cable{here, there, r.ports[port.Name].Speed}
			if ends[here] = there; s.network.Switch(there.Node) != nil {
				ends[there] = here
			}
			if far := s.read[there.Node]; far != nil {
				speed := far.ports[there.Port].Speed
				c.speed = cmp.Or(min(c.speed, speed), c.speed, speed)
			}
			found = append(found, c)
		}
	}
	return found
}

func (s *survey) farEnd(r *reading, here model.Endpoint, n bridge.Neighbour) model.Endpoint {
	identity := cmp.Or(n.Chassis, n.Name, here.String())
	if s.nodes[identity] == "" {
		s.nodes[identity] = s.nameNeighbour(here, n)
		s.claimed[s.nodes[identity]] = true
	}
	there := model.Endpoint{Node: s.nodes[identity], Port: cmp.Or(clean(n.PortID, ""), "unnamed")}
	far := s.read[there.Node]
	if far == nil {
		return there
	}
	// The first of these that fits just one of the switch's ports names it.
	for _, fits := range []func(bridge.LLDPPort) bool{
		func(p bridge.LLDPPort) bool { return p.ID == n.PortID },
		func(p bridge.LLDPPort) bool { return p.Name == n.PortID },
		func(p bridge.LLDPPort) bool { return p.Name == n.PortDescription },
		func(p bridge.LLDPPort) bool {
			return slices.ContainsFunc(p.Neighbours, func(back bridge.Neighbour) bool { return back.Chassis == r.lldp.Chassis })
		},
	} {
		if i := slices.IndexFunc(far.lldp.Ports, fits); i >= 0 && !slices.ContainsFunc(far.lldp.Ports[i+1:], fits) {
			there.Port = far.lldp.Ports[i].Name
			break
		}
	}
	return there
}

// nameNeighbour finds a stored node by its address, by its name or, for a
// station whose address is not stored, by its place. Any other is a new station.
func (s *survey) nameNeighbour(here model.Endpoint, n bridge.Neighbour) string {
	for _, fits := range []func(model.Station) bool{
		func(st model.Station) bool {
			return !st.MAC.IsZero() && (st.MAC == n.MAC || st.MAC.String() == n.Chassis)
		},
		func(st model.Station) bool { return st.Name == n.Name && !s.claimed[st.Name] },
	} {
		if i := slices.IndexFunc(s.known.Stations, fits); i >= 0 {
			return s.known.Stations[i].Name
		}
	}
	if sw := s.network.Switch(n.Name); sw != nil && (s.read[sw.Name] == nil || s.read[sw.Name].lldp.Chassis == "") {
		return sw.Name
	}
	for _, st := range s.known.Stations {
		if st.Name == s.storedAt[here].b.Node && st.MAC.IsZero() && !n.Bridge && !s.claimed[st.Name] && !s.announced(st.Name) {
			return st.Name
		}
	}
	station := model.Station{Name: s.newName(cmp.Or(n.Name, n.Chassis))}
	if !n.MAC.IsGroup() && !slices.ContainsFunc(s.network.Stations, func(st model.Station) bool { return st.MAC == n.MAC }) {
		station.MAC = n.MAC
	}
	s.network.Stations = append(s.network.Stations, station)
	return station.Name
}

// announced reports whether any neighbour of any switch goes by this name.
func (s *survey) announced(name string) bool {
	for _, r := range s.read {
		for _, port := range r.lldp.Ports {
			if slices.ContainsFunc(port.Neighbours, func(n bridge.Neighbour) bool { return n.Name == name }) {
				return true
			}
		}
	}
	return false
}

// link writes the network's links: the stored ones that still hold, with their
// settings, and then the new ones.
func (s *survey) link(found []cable) {
	heard, seen := map[model.Endpoint]cable{}, map[string]bool{}
	for _, c := range found {
		heard[c.a], heard[c.b], seen[c.b.Node] = c, c.reversed(), true
	}
	confirmed := map[model.Endpoint]bool{}
	for i, was := range s.stored {
		link := s.known.Links[i]
		link.A, link.B = was.a, was.b
		if s.read[was.a.Node] == nil {
			was = was.reversed()
		}
		is, hears := heard[was.a]
		// A station's ports need not be stored under the names that it announces.
		hears = hears && is.b.Node == was.b.Node && (is.b == was.b || s.read[was.b.Node] == nil)
		if fault := s.contradiction(was, heard, seen); !hears && fault != "" {
			s.note("the link from %v to %v is gone: %s", was.a, was.b, fault)
			continue
		}
		if r := s.read[was.a.Node]; r != nil {
			if speed := cmp.Or(is.speed, r.ports[was.a.Port].Speed); speed != 0 && speed != was.speed {
				s.note("the link from %v to %v runs at %v, not %v", was.a, was.b, speed, was.speed)
				link.Speed = &speed
			}
		}
		confirmed[was.a], confirmed[was.b] = true, true
		s.network.Links = append(s.network.Links, link)
	}
	kept := len(s.network.Links)
	for _, c := range found {
		if confirmed[c.a] {
			continue
		}
		link := model.Link{A: c.a, B: c.b}
		if c.speed != 0 {
			link.Speed = &c.speed
		}
		s.network.Links = append(s.network.Links, link)
	}
	s.nameStationPorts(kept)
}

// contradiction says why a stored cable that LLDP does not confirm cannot be
// there, or returns "". Many stations send no LLDP, so silence is no reason.
func (s *survey) contradiction(was cable, heard map[model.Endpoint]cable, seen map[string]bool) string {
	for _, end := range []model.Endpoint{was.a, was.b} {
		if is, hears := heard[end]; hears && s.network.Switch(end.Node) != nil {
			return fmt.Sprintf("%v leads to %s", end, is.b.Node)
		}
		if r := s.read[end.Node]; r != nil {
			if port, exists := r.ports[end.Port]; !exists {
				return fmt.Sprintf("%s has no port %s", end.Node, end.Port)
			} else if port.Down {
				return fmt.Sprintf("%v is down", end)
			}
		}
	}
	near, far := s.read[was.a.Node], s.read[was.b.Node]
	speaks := far != nil && len(far.lldp.Ports) > 0 || far == nil && seen[was.b.Node]
	if near != nil && len(near.lldp.Ports) > 0 && speaks {
		return fmt.Sprintf("%v does not hear %s", was.a, was.b.Node)
	}
	return ""
}

// nameStationPorts settles the far ends of the links from first on, which are
// new. A station with one link names no port, and one with more names each once.
func (s *survey) nameStationPorts(first int) {
	links, used := map[string]int{}, map[model.Endpoint]bool{}
	for i, l := range s.network.Links {
		links[l.A.Node]++
		links[l.B.Node]++
		if i < first {
			used[l.A], used[l.B] = true, true
		}
	}
	for i := first; i < len(s.network.Links); i++ {
		l := &s.network.Links[i]
		if s.network.Switch(l.B.Node) == nil && links[l.B.Node] == 1 {
			l.B.Port = ""
		}
		for stem, n := l.B.Port, 2; used[l.B]; n++ {
			l.B.Port = fmt.Sprintf("%s-%d", stem, n)
		}
		if used[l.B] = true; s.compare {
			s.note("the link from %v to %v is new", l.A, l.B)
		}
	}
}
