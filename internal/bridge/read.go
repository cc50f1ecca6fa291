package bridge

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"cncd/internal/model"
	"cncd/internal/yang"
)

// Subtree filters for the replies that a Switch reads.
const (
	StateFilter  = `<interfaces xmlns="urn:ietf:params:xml:ns:yang:ietf-interfaces"/>`
	ConfigFilter = StateFilter + `<bridges xmlns="urn:ieee:std:802.1Q:yang:ieee802-dot1q-bridge"/>`
)

// A Switch is one switch of a topology and what was last read from it.
type Switch struct {
	// PortNumbers are the network file's numbers, for ports that report none.
	PortNumbers map[string]int

	topology      *model.Topology
	node          *model.Node
	dialect       *dialect
	schema        *yang.Schema
	config, state *yang.Node
}

// NewSwitch returns the named switch, with nothing read yet.
func NewSwitch(t *model.Topology, name string) (*Switch, error) {
	node := t.Node(name)
	if node == nil || !node.Switch {
		return nil, fmt.Errorf("the network has no switch %q", name)
	}
	d, schema, err := dialectOf(node)
	if err != nil {
		return nil, err
	}
	return &Switch{topology: t, node: node, dialect: d, schema: schema, config: schema.NewTree(), state: schema.NewTree()}, nil
}

// ReadConfig takes the data of a get-config of running with ConfigFilter.
func (s *Switch) ReadConfig(data []byte) error { return s.decode(&s.config, data) }

// ReadState takes the data of a get with StateFilter.
func (s *Switch) ReadState(data []byte) error { return s.decode(&s.state, data) }

func (s *Switch) decode(into **yang.Node, data []byte) error {
	tree, err := s.schema.Decode(data, yang.Lenient)
	if err != nil {
		return fmt.Errorf("read the switch's reply: %w", err)
	}
	*into = tree
	return nil
}

// Config returns the configuration last read.
func (s *Switch) Config() Config { return s.dialect.config(s.config) }

// State returns the operational state last read.
func (s *Switch) State() State {
	d := s.dialect
	state := State{Ports: map[string]PortState{}}
	for _, port := range s.state.List(interfaces) {
		table := port.Get(d.gateTable)
		pending, reported := table.Bool("config-pending")
		oper := d.schedule(table, d.operList, "oper")
		state.Ports[port.Text("name")] = PortState{
			Number:   int(number(port, "bridge-port/port-number")),
			Reported: reported || len(oper.Entries) > 0 || table.Get("oper-cycle-time/numerator") != nil,
			Pending:  pending,
			Oper:     oper,
		}
		state.Now = max(state.Now, d.time(table.Get("current-time")))
	}
	return state
}

func (d *dialect) config(tree *yang.Node) Config {
	c := Config{Ports: map[string]Port{}, VLANs: map[Key]map[int]string{}, Forwarding: map[Key]map[int]string{}}
	for _, port := range tree.List(interfaces) {
		c.Ports[port.Text("name")] = d.port(port)
	}
	for _, bridge := range tree.List(bridges) {
		for _, component := range bridge.List("component") {
			key := Key{Bridge: bridge.Text("name"), Component: component.Text("name")}
			for _, entry := range component.List(registrations) {
				if entry.Text("entry-type") != "dynamic" {
					c.VLANs[key.of(entry)] = members(entry)
				}
			}
			for _, entry := range component.List(staticEntries) {
				if entry.Text("entry-type") != "dynamic" {
					c.Forwarding[key.of(entry)] = portMap(entry, control)
				}
			}
		}
	}
	return c
}

func (k Key) of(entry *yang.Node) Key {
	k.Database, k.VLANs = number(entry, "database-id"), entry.Text("vids")
	if entry.Def().Find("address") != nil {
		k.Address = address(entry)
	}
	return k
}

// address is the zero address for an entry whose own cannot be read.
func address(entry *yang.Node) model.MAC {
	mac, _ := model.ParseMAC(entry.Text("address"))
	return mac
}

func portMap(entry *yang.Node, leaf string) map[int]string {
	ports := map[int]string{}
	for _, port := range entry.List("port-map") {
		ports[int(number(port, "port-ref"))] = port.Text(leaf)
	}
	return ports
}

func members(registration *yang.Node) map[int]string {
	ports := portMap(registration, transmitted)
	for port, registered := range portMap(registration, registrar) {
		if registered == "forbidden" || registered == "normal" {
			delete(ports, port)
		}
	}
	return ports
}

func (d *dialect) port(port *yang.Node) Port {
	table := port.Get(d.gateTable)
	p := Port{Classes: defaultClasses, Admin: d.schedule(table, d.adminList, "admin")}
	p.GateEnabled, _ = table.Bool("gate-enabled")
	for priority := range p.Classes {
		if class, ok := port.Get(d.classTable).Uint("priority" + strconv.Itoa(priority)); ok {
			p.Classes[priority] = model.Priority(class)
		}
	}
	return p
}

// schedule reads the "admin" or the "oper" side of a gate table.
func (d *dialect) schedule(table *yang.Node, list, side string) Schedule {
	s := Schedule{Cycle: seconds(table.Get(side + "-cycle-time")), Base: d.time(table.Get(side + "-base-time"))}
	entries := slices.SortedFunc(slices.Values(table.Get(list).List(d.entry)), func(a, b *yang.Node) int {
		return int(int64(number(a, "index")) - int64(number(b, "index")))
	})
	if len(entries) == 0 {
		return Schedule{} // its timing means nothing
	}
	for _, e := range entries {
		s.Entries = append(s.Entries, Entry{e.Identity(d.operation), model.GateEntry{
			Gates: model.Gates(number(e, d.gates)), Interval: model.Duration(number(e, d.interval)),
		}})
	}
	return s
}

// latestSecond keeps sums of PTP times inside 64 bits. It lies in the year 2116.
const latestSecond = math.MaxInt64 / 2 / uint64(model.Second)

func (d *dialect) time(t *yang.Node) model.Duration {
	return model.Duration(min(number(t, "seconds"), latestSecond))*model.Second + model.Duration(number(t, d.nanoseconds))
}

func seconds(rational *yang.Node) Seconds {
	return fraction(number(rational, "numerator"), number(rational, "denominator"))
}

// number is zero where the leaf is absent.
func number(n *yang.Node, path string) uint64 {
	value, _ := n.Uint(path)
	return value
}
