package bridge

import (
	"math"
	"slices"

	"cncd/internal/model"
	"cncd/internal/yang"
)

func (d *dialect) config(tree *yang.Node) Config {
	c := Config{Ports: map[string]Port{}, VLANs: map[Key]map[int]string{}, Forwarding: map[Key]map[int]string{}}
	c.Settings = d.settings(tree)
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
	return Port{Classes: d.readClasses(port), GateEnabled: table.Text("gate-enabled") == "true", Admin: d.schedule(table, "admin")}
}

// schedule reads the "admin" or the "oper" side of a gate table.
func (d *dialect) schedule(table *yang.Node, side string) Schedule {
	s := Schedule{Cycle: seconds(table.Get(side + "-cycle-time")), Base: d.time(table.Get(side + "-base-time"))}
	entries := slices.SortedFunc(slices.Values(table.List(side+"-control-list"+d.entry)), func(a, b *yang.Node) int {
		return int(int64(number(a, "index")) - int64(number(b, "index")))
	})
	// Entries beyond the stated length do not run.
	if length := side + "-control-list-length"; d.counted && table.Get(length) != nil {
		entries = entries[:min(number(table, length), uint64(len(entries)))]
	}
	if len(entries) == 0 {
		return Schedule{} // its timing means nothing
	}
	for _, e := range entries {
		s.Entries = append(s.Entries, Entry{e.Identity(operation), model.GateEntry{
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
