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
	// Settings says in words what each feature is set to, where it is not at rest.
	Settings map[Setting]string

	// names has the ports by number, where sentences about a change need them.
	names map[int]string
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
	Classes     Classes
	GateEnabled bool
	Admin       Schedule
}

func (c Config) portNames() []string {
	return slices.SortedFunc(maps.Keys(c.Ports), model.CompareNames)
}

// Differences lists, in sentences, where got departs from c.
func (c Config) Differences(got Config) (found []string) {
	for _, s := range sections() {
		found = append(found, s.compare(c, got)...)
	}
	return found
}
