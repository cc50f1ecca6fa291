package emulator

import (
	"io"
	"math"
	"slices"
	"strconv"
	"sync"
	"time"

	"cncd/internal/model"
	"cncd/internal/netconf"
	"cncd/internal/yang"
)

// The names of the one bridge that a switch starts with, and of its component.
const (
	bridgeName    = "br0"
	componentName = "c0"
)

const interfacesPath = "interfaces/interface"

// Switch is one emulated switch.
type Switch struct {
	site         *site
	node         *model.Node
	schema       *yang.Schema
	dialect      *dialect
	capabilities []string
	ports        []*port
	factory      *yang.Node // the configuration that it starts with

	// A tree is never changed once it is stored, so datastores can share one.
	mu          sync.Mutex
	running     *yang.Node
	startup     *yang.Node
	candidate   *yang.Node // nil while it has no changes
	validated   *yang.Node // the candidate that a validate last passed
	trial       *trial
	locks       map[netconf.Datastore]*session
	sessions    map[uint32]*session
	lastSession uint32
	connections map[io.Closer]bool
	unreachable bool
	outOfSync   bool
	clockOffset time.Duration
}

type port struct {
	model.Port
	cable *cable
	gates gates // guarded by the switch's mutex
}

func (p *port) table(tree *yang.Node) *yang.Node {
	return tree.Lookup(interfacesPath, p.Name).Get(p.gates.dialect.table)
}

func newSwitch(site *site, node *model.Node) (*Switch, error) {
	schema, err := site.schemas.of(node.Profile)
	if err != nil {
		return nil, err
	}
	sw := &Switch{
		site: site, node: node, schema: schema, dialect: dialects[node.Profile.Dialect], factory: schema.NewTree(),
		locks: map[netconf.Datastore]*session{}, sessions: map[uint32]*session{}, connections: map[io.Closer]bool{},
	}
	sw.capabilities = append(sw.protocolCapabilities(), moduleCapabilities(schema)...)
	for _, id := range node.Ports {
		sw.ports = append(sw.ports, &port{Port: site.topology.Ports[id], cable: site.cables[id], gates: gates{dialect: sw.dialect}})
	}
	slices.SortFunc(sw.ports, func(a, b *port) int { return a.Number - b.Number })

	sw.factory.Entry("bridges/bridge", bridgeName).
		Set("address", address(node).IEEE()).Set("bridge-type", "customer-vlan-bridge").
		Entry("component", componentName).SetUint("id", 1).Set("type", "c-vlan-component")
	for _, p := range sw.ports {
		sw.describe(p, sw.factory.Entry(interfacesPath, p.Name))
	}
	sw.describePolicing(sw.factory, true)
	if err := sw.factory.Validate(); err != nil {
		return nil, err
	}
	sw.startup = sw.factory
	sw.boot()
	return sw, nil
}

func (sw *Switch) does(habit model.Habit) bool { return sw.node.Profile.Does(habit) }

// describe writes a port's first configuration.
func (sw *Switch) describe(p *port, entry *yang.Node) {
	bridgePort := entry.Set("type", "ethernetCsmacd").Make("bridge-port").Set("component-name", componentName)
	if sw.schema.Root().Find(interfacesPath+"/bridge-port/bridge-name") != nil {
		bridgePort.Set("bridge-name", bridgeName)
	}
	if sw.does(model.HabitFixedPriorityMap) {
		for priority := range classes {
			sw.dialect.mapPriority(bridgePort, strconv.Itoa(priority))
		}
	}
	table := entry.Make(sw.dialect.table).SetBool("gate-enabled", false).
		SetUint("admin-cycle-time/numerator", 0).SetUint("admin-cycle-time/denominator", 1)
	if sw.dialect.lengths {
		table.SetUint("admin-control-list-length", 0)
	}
	if sw.does(model.HabitResetsConfigChange) {
		table.SetBool("config-change", false)
	}
	if !sw.dialect.limitsAreState {
		p.describeLimits(table)
	}
}

func (p *port) describeLimits(table *yang.Node) {
	common := model.GCD(p.Limits.MaxCycle, model.Second)
	numerator, denominator := p.Limits.MaxCycle/common, model.Second/common
	if numerator > math.MaxUint32 {
		numerator, denominator = min(p.Limits.MaxCycle/model.Second, math.MaxUint32), 1
	}
	table.SetInt("supported-list-max", int64(p.Limits.MaxEntries)).
		SetInt("supported-cycle-max/numerator", int64(numerator)).
		SetInt("supported-cycle-max/denominator", int64(denominator)).
		SetInt("supported-interval-max", int64(p.Limits.MaxInterval))
}

// Running returns a copy of the running configuration.
func (sw *Switch) Running() *yang.Node {
	sw.mu.Lock()
	defer sw.mu.Unlock()
	return sw.running.Clone()
}

// Startup returns a copy of the configuration that a reboot would bring.
func (sw *Switch) Startup() *yang.Node {
	sw.mu.Lock()
	defer sw.mu.Unlock()
	return sw.startup.Clone()
}

// Operational returns the running configuration with the state of this moment.
// It shows the lists that operate even where the switch hides them from a get.
func (sw *Switch) Operational() *yang.Node {
	sw.mu.Lock()
	defer sw.mu.Unlock()
	return sw.operational(func(string) bool { return true }, true)
}

// Sessions returns the number of open NETCONF sessions.
func (sw *Switch) Sessions() int {
	sw.mu.Lock()
	defer sw.mu.Unlock()
	return len(sw.sessions)
}

// operational adds state only below the top-level nodes that are wanted.
func (sw *Switch) operational(wanted func(name string) bool, withGates bool) *yang.Node {
	tree := sw.running.Clone()
	if wanted("interfaces") || wanted("bridges") {
		sw.reportPorts(tree, withGates)
	}
	if wanted("bridges") {
		sw.describePolicing(tree, false)
	}
	if wanted("lldp") {
		sw.reportLLDP(tree)
	}
	if wanted("ptp") && sw.schema.Module("ieee802-dot1as-gptp") != nil {
		sw.reportPTP(tree)
	}
	if wanted("yang-library") || wanted("modules-state") || wanted("netconf-state") {
		sw.listModules(tree)
	}
	return tree
}

func (sw *Switch) reportPorts(tree *yang.Node, withGates bool) {
	now, status := sw.ptpTime(), map[bool]string{true: "up", false: "down"}
	for _, p := range sw.ports {
		entry := tree.Lookup(interfacesPath, p.Name)
		entry.Set("admin-status", status[entry.Text("enabled") != "false"]).Set("oper-status", status[p.cable.up()]).
			SetInt("if-index", int64(p.Number)).SetInt("speed", int64(p.Speed)).
			SetInt("bridge-port/port-number", int64(p.Number))
		tree.Get("bridges/bridge").Lookup("component", entry.Text("bridge-port/component-name")).Set("bridge-port", p.Name)
		table := entry.Make(sw.dialect.table)
		if sw.dialect.limitsAreState {
			p.describeLimits(table)
		}
		if withGates {
			table.SetInt("tick-granularity", min(10*int64(p.Limits.Tick), math.MaxUint32))
			p.gates.report(table, now)
		}
	}
}
