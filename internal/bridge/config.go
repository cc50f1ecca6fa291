package bridge

import (
	"fmt"
	"maps"
	"slices"

	"cncd/internal/model"
)

// Config is what a switch's configuration says about how it forwards and gates
// frames, with defaults filled in.
type Config struct {
	Ports map[string]Port
	// VLANs says, by port number, how each member of a VLAN sends: "tagged" or "untagged".
	VLANs map[Key]map[int]string
	// Forwarding says, by port number, what a static entry does, such as
	// "forward" or "filter".
	Forwarding map[Key]map[int]string
}

// A Key names a VLAN registration or, with an address, a forwarding entry.
type Key struct {
	Bridge, Component string
	Database          uint64
	VLANs             string // one identifier, or ranges such as "1,10-20"
	Address           model.MAC
}

func (k Key) String() string {
	if k.Address.IsZero() {
		return "VLAN " + k.VLANs
	}
	return fmt.Sprintf("the forwarding entry for %v in VLAN %s", k.Address, k.VLANs)
}

// Port is the configuration of one port.
type Port struct {
	// Classes maps each priority to its traffic class.
	Classes     [model.Queues]model.Priority
	GateEnabled bool
	Admin       Schedule
}

// defaultClasses is the map of IEEE 802.1Q for eight classes; planClasses is the
// one that plans assume.
var (
	defaultClasses = [model.Queues]model.Priority{1, 0, 2, 3, 4, 5, 6, 7}
	planClasses    = [model.Queues]model.Priority{0, 1, 2, 3, 4, 5, 6, 7}
)

// Differences lists, in sentences, where got departs from c.
func (c Config) Differences(got Config) []string {
	var found []string
	for name, want := range c.Ports {
		have, ok := got.Ports[name]
		switch list := want.Admin.differs(have.Admin); {
		case !ok:
			found = append(found, fmt.Sprintf("port %s is missing", name))
		case list != "":
			found = append(found, fmt.Sprintf("the list of port %s %s", name, list))
		case have.GateEnabled != want.GateEnabled:
			found = append(found, fmt.Sprintf("port %s has gate-enabled %t", name, have.GateEnabled))
		case have.Classes != want.Classes:
			found = append(found, fmt.Sprintf("port %s maps priorities to classes %v, not %v", name, have.Classes, want.Classes))
		}
	}
	found = slices.Concat(found, tableDifferences(c.VLANs, got.VLANs), tableDifferences(c.Forwarding, got.Forwarding))
	slices.Sort(found)
	return found
}

func tableDifferences(want, got map[Key]map[int]string) []string {
	var found []string
	for key, ports := range want {
		if have, ok := got[key]; !ok {
			found = append(found, fmt.Sprintf("%v is missing", key))
		} else if !maps.Equal(have, ports) {
			found = append(found, fmt.Sprintf("%v has ports %v, not %v", key, have, ports))
		}
	}
	for key := range got {
		if _, ok := want[key]; !ok {
			found = append(found, fmt.Sprintf("%v should not be there", key))
		}
	}
	return found
}

// State is what a switch reports beyond its configuration.
type State struct {
	// Now is the switch's PTP time, or zero if it reports none.
	Now   model.Duration
	Ports map[string]PortState
}

// PortState is what one port reports.
type PortState struct {
	Number int // zero if not reported
	// Reported tells whether the port says which list it operates.
	Reported bool
	Pending  bool
	Oper     Schedule
}

// Operational reports whether any port says which list it operates.
func (s State) Operational() bool {
	for _, p := range s.Ports {
		if p.Reported {
			return true
		}
	}
	return false
}

// differs says why the port is not known to operate want, or returns "".
func (p PortState) differs(want Schedule) string {
	if p.Pending {
		return "is still pending"
	}
	return want.differs(p.Oper)
}
