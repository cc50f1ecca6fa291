package emulator

import (
	"fmt"
	"math"
	"slices"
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

const (
	interfacesPath = "interfaces/interface"
	gateTablePath  = "bridge-port/gate-parameter-table"
)

// Switch is one emulated switch.
type Switch struct {
	schema  *yang.Schema
	profile model.Profile
	now     func() time.Time
	factory *yang.Node // the configuration that it starts with

	// A tree is never changed once it is stored, so datastores can share one.
	mu          sync.Mutex
	ports       []*port
	running     *yang.Node
	candidate   *yang.Node // nil while it has no changes
	trial       *trial
	locks       map[netconf.Datastore]*session
	sessions    map[uint32]*session
	lastSession uint32
}

type port struct {
	model.Port
	gates gates
}

func (p *port) table(tree *yang.Node) *yang.Node {
	return tree.Lookup(interfacesPath, p.Name).Get(gateTablePath)
}

func newSwitch(topology *model.Topology, node *model.Node, now func() time.Time) (*Switch, error) {
	if node.Profile.Dialect != model.IEEE2023 {
		return nil, fmt.Errorf("the emulator speaks only the dialect %s, not %s", model.IEEE2023, node.Profile.Dialect)
	}
	schema, err := yang.Profile(string(node.Profile.Dialect))
	if err != nil {
		return nil, err
	}
	sw := &Switch{
		schema: schema, profile: node.Profile, now: now, factory: schema.NewTree(),
		locks: map[netconf.Datastore]*session{}, sessions: map[uint32]*session{},
	}
	for _, id := range node.Ports {
		sw.ports = append(sw.ports, &port{Port: topology.Ports[id]})
	}
	slices.SortFunc(sw.ports, func(a, b *port) int { return a.Number - b.Number })

	n := node.ID + 1
	sw.factory.Entry("bridges/bridge", bridgeName).
		Set("address", model.MAC{0x02, 0xEE, 0, byte(n >> 16), byte(n >> 8), byte(n)}.IEEE()).
		Set("bridge-type", "customer-vlan-bridge").
		Entry("component", componentName).SetUint("id", 1).Set("type", "c-vlan-component")
	for _, p := range sw.ports {
		p.describe(sw.factory.Entry(interfacesPath, p.Name))
	}
	return sw, sw.store(netconf.Running, sw.factory)
}

// describe writes a port's first configuration.
func (p *port) describe(entry *yang.Node) {
	entry.Set("type", "ethernetCsmacd").Set("bridge-port/bridge-name", bridgeName).Set("bridge-port/component-name", componentName)
	common := model.GCD(p.Limits.MaxCycle, model.Second)
	numerator, denominator := p.Limits.MaxCycle/common, model.Second/common
	if numerator > math.MaxUint32 {
		numerator, denominator = min(p.Limits.MaxCycle/model.Second, math.MaxUint32), 1
	}
	entry.Make(gateTablePath).
		SetBool("gate-enabled", false).
		SetUint("admin-cycle-time/numerator", 0).SetUint("admin-cycle-time/denominator", 1).
		SetInt("supported-list-max", int64(p.Limits.MaxEntries)).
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

// Operational returns what an unfiltered get would: the running configuration
// with the state of this moment.
func (sw *Switch) Operational() *yang.Node {
	sw.mu.Lock()
	defer sw.mu.Unlock()
	return sw.operational()
}

// Sessions returns the number of open NETCONF sessions.
func (sw *Switch) Sessions() int {
	sw.mu.Lock()
	defer sw.mu.Unlock()
	return len(sw.sessions)
}

func (sw *Switch) operational() *yang.Node {
	tree, now := sw.running.Clone(), sw.ptpTime()
	for _, p := range sw.ports {
		entry, status := tree.Lookup(interfacesPath, p.Name), "up"
		if entry.Text("enabled") == "false" {
			status = "down"
		}
		entry.Set("admin-status", status).Set("oper-status", status).
			SetInt("if-index", int64(p.Number)).SetInt("speed", int64(p.Speed)).
			SetInt("bridge-port/port-number", int64(p.Number))
		tree.Lookup("bridges/bridge", entry.Text("bridge-port/bridge-name")).
			Lookup("component", entry.Text("bridge-port/component-name")).Set("bridge-port", p.Name)
		table := entry.Get(gateTablePath).SetInt("tick-granularity", min(10*int64(p.Limits.Tick), math.MaxUint32))
		p.gates.report(table, now)
	}
	listModules(tree, sw.schema)
	return tree
}
