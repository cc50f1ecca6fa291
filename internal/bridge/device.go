package bridge

import (
	"fmt"
	"slices"

	"cncd/internal/model"
	"cncd/internal/yang"
)

const ptpFilter = `<ptp xmlns="urn:ieee:std:1588:yang:ieee1588-ptp-tt"/>`

// Subtree filters for the replies that a Device reads. They fit every dialect.
// A switch may refuse one that names a module which it lacks.
const (
	StateFilter   = `<interfaces xmlns="urn:ietf:params:xml:ns:yang:ietf-interfaces"/>`
	ConfigFilter  = StateFilter + `<bridges xmlns="urn:ieee:std:802.1Q:yang:ieee802-dot1q-bridge"/>`
	LLDPFilter    = `<lldp xmlns="urn:ieee:std:802.1AB:yang:ieee802-dot1ab-lldp"/>`
	LibraryFilter = `<modules-state xmlns="urn:ietf:params:xml:ns:yang:ietf-yang-library"/>` +
		`<yang-library xmlns="urn:ietf:params:xml:ns:yang:ietf-yang-library"/>`

	identityFilter = `<stream-identity xmlns="` + dot1qNamespace + identityModule + `"/>`
	frerFilter     = `<frer xmlns="` + dot1qNamespace + frerModule + `"/>`
)

// A Device is what was last read from a switch. It finds the dialect from the
// module list and the replies, which may come in any order. A copy of a Device
// can read other replies without disturbing the original.
type Device struct {
	evidence evidence
	dialect  *dialect
	schema   *yang.Schema
	// The replies are kept, to be read again under other modules.
	configReply, stateReply []*yang.Element
	config, state           *yang.Node
}

// NewDevice returns a device with nothing read yet. It assumes the given
// dialect, which may be empty, until there is evidence of another.
func NewDevice(assumed model.Dialect) (*Device, error) {
	v := &Device{evidence: evidence{assumed: assumed}}
	return v, v.settle()
}

// Dialect returns the dialect that the device is read and written in.
func (v *Device) Dialect() model.Dialect { return v.dialect.name }

// Pin sets the dialect in place of detection. The empty dialect pins nothing.
func (v *Device) Pin(dialect model.Dialect) error {
	v.evidence.pinned = dialect
	return v.settle()
}

// SetModules takes the switch's module list.
func (v *Device) SetModules(modules Modules) error {
	v.evidence.modules = modules
	return v.settle()
}

// SetOptions takes the YANG features that the switch lists, by module.
func (v *Device) SetOptions(options map[string][]string) { v.evidence.options = options }

func (v *Device) lists(module string) bool {
	_, listed := v.evidence.modules[module]
	return listed
}

// StateFilter returns [StateFilter], with gPTP and the limits of policing if the switch lists their modules.
func (v *Device) StateFilter() []byte {
	return slices.Concat([]byte(StateFilter), v.ifListed("ieee1588-ptp-tt", ptpFilter), v.ifListed(psfpModule, policingFilter))
}

// ConfigFilter returns [ConfigFilter], with stream identities and FRER if the switch lists their modules.
func (v *Device) ConfigFilter() []byte {
	return slices.Concat([]byte(ConfigFilter), v.ifListed(identityModule, identityFilter), v.ifListed(frerModule, frerFilter))
}

func (v *Device) ifListed(module, filter string) []byte {
	if !v.lists(module) {
		return nil
	}
	return []byte(filter)
}

// ReadConfig takes the data of a get-config with ConfigFilter.
func (v *Device) ReadConfig(data []byte) error { return v.read(data, &v.configReply, &v.config) }

// ReadState takes the data of a get with StateFilter.
func (v *Device) ReadState(data []byte) error { return v.read(data, &v.stateReply, &v.state) }

func (v *Device) read(data []byte, reply *[]*yang.Element, tree **yang.Node) error {
	elements, err := yang.ParseXML(data)
	if err != nil {
		return fmt.Errorf("read the switch's reply: %w", err)
	}
	v.evidence.notice(elements)
	if err := v.settle(); err != nil {
		return err
	}
	decoded, err := v.schema.DecodeElements(elements, yang.Lenient)
	if err != nil {
		return fmt.Errorf("read the switch's reply: %w", err)
	}
	*reply, *tree = elements, decoded
	return nil
}

// settle follows the evidence, and reads the replies again if the dialect changes.
func (v *Device) settle() (err error) {
	d := v.evidence.dialect()
	if d == v.dialect {
		return nil
	}
	if v.schema, err = yang.Profile(string(d.name)); err != nil {
		return err
	}
	v.dialect = d
	if v.config, err = v.schema.DecodeElements(v.configReply, yang.Lenient); err != nil {
		return err
	}
	v.state, err = v.schema.DecodeElements(v.stateReply, yang.Lenient)
	return err
}

// Config returns the configuration last read.
func (v *Device) Config() Config { return v.dialect.config(v.config) }

// A Snapshot is a configuration that can be kept as JSON. It holds only the
// interface, bridge and stream nodes that cncd knows, and so no secret.
type Snapshot struct {
	Dialect model.Dialect `json:"dialect"`
	Config  string        `json:"config"`
}

// Snapshot returns the configuration last read.
func (v *Device) Snapshot() (Snapshot, error) {
	document, err := v.marshal(v.config)
	return Snapshot{v.Dialect(), string(document)}, err
}

// Restore takes a snapshot as the configuration last read.
func (v *Device) Restore(s Snapshot) error {
	if s.Dialect != v.Dialect() {
		return fmt.Errorf("it spoke the %s dialect before, and now speaks %s", s.Dialect, v.Dialect())
	}
	return v.ReadConfig([]byte(s.Config))
}

// A Switch is a device in its place in a topology.
type Switch struct {
	Device
	// PortNumbers are the network file's numbers, for ports that report none.
	PortNumbers map[string]int
	// ListsOnly is for plans that have nothing but gate lists and filters with stream
	// gates. Of the streams' tables, only those gates are then written.
	ListsOnly bool

	topology *model.Topology
	node     *model.Node
}

// NewSwitch returns the named switch, with nothing read yet and its profile's
// dialect assumed.
func NewSwitch(t *model.Topology, name string) (*Switch, error) {
	node := t.Node(name)
	if node == nil || !node.Switch {
		return nil, fmt.Errorf("the network has no switch %q", name)
	}
	device, err := NewDevice(node.Profile.Dialect)
	if err != nil {
		return nil, err
	}
	return &Switch{Device: *device, topology: t, node: node}, nil
}
