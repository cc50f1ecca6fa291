package bridge

import (
	"fmt"
	"hash/crc32"
	"slices"
	"strconv"

	"cncd/internal/model"
	"cncd/internal/yang"
)

const (
	streamEntries = adminList + "/gate-control-entry"
	setGateAndIPV = "set-gate-and-ipv"
	// ownPriority is the internal priority that leaves a frame its own.
	ownPriority = "null"
	noOctetMax  = -1
)

// A streamList is the control list of a stream gate. It has no entries if the gate runs none.
type streamList struct {
	entries []streamEntry
	// timing has no entries of its own.
	timing Schedule
}

type streamEntry struct {
	state, ipv string
	interval   model.Duration
	octets     model.Bytes
}

func (l streamList) same(o streamList) bool {
	return slices.Equal(l.entries, o.entries) && l.timing.differs(o.timing) == ""
}

// listOf returns the list of a filter's gate, which starts with an opening.
func (l policingLimits) listOf(f *model.Filter) (streamList, error) {
	g := f.Gate
	if g.Idle {
		return streamList{}, nil
	}
	refuse := func(format string, args ...any) (streamList, error) {
		return streamList{}, fmt.Errorf("the gate of stream %s %s: set max_stream_gates to %d in its profile, which leaves none for streams, and plan again",
			f.Stream, fmt.Sprintf(format, args...), model.SpareGates)
	}
	list := streamList{timing: Schedule{Cycle: secondsOf(g.Cycle), Base: g.Phase}}
	switch {
	case g.Cycle <= 0 || len(g.Starts) == 0 || g.Length <= 0 || !list.timing.Cycle.fitsYANG():
		return refuse("has no cycle that a switch can run")
	case g.Cycle > l.cycle.duration():
		return refuse("has a cycle of %v, and the switch takes %v", g.Cycle, l.cycle)
	case min(g.Length, g.Cycle) > l.interval: // as two entries, it would pass twice the bytes
		return refuse("is open for %v, and the switch takes %v", g.Length, l.interval)
	}
	for i, start := range g.Starts {
		next := g.Cycle
		if i+1 < len(g.Starts) {
			next = g.Starts[i+1]
		}
		open := min(g.Length, next-start)
		list.entries = append(list.entries, streamEntry{"open", ownPriority, open, min(model.Bytes(g.Frames)*(f.MaxPayload+etherType), unlimited)})
		for left := next - start - open; left > 0 && len(list.entries) <= l.entries; left -= l.interval {
			list.entries = append(list.entries, streamEntry{"closed", ownPriority, min(left, l.interval), noOctetMax})
		}
	}
	if len(list.entries) > l.entries {
		return refuse("needs more entries than the %d that the switch takes", l.entries)
	}
	return list, nil
}

func (d *dialect) streamList(gate *yang.Node) (list streamList) {
	entries := gate.List(streamEntries)
	if gate.Text("gate-enable") != "true" || len(entries) == 0 {
		return list
	}
	slices.SortFunc(entries, func(a, b *yang.Node) int { return int(int64(instance(a)) - int64(instance(b))) })
	for _, e := range entries {
		octets, limited := e.Int("interval-octet-max")
		if !limited {
			octets = noOctetMax
		}
		list.entries = append(list.entries, streamEntry{
			e.Text("gate-state-value"), e.Text("ipv-spec"), model.Duration(number(e, "time-interval-value")), model.Bytes(octets),
		})
	}
	list.timing = Schedule{Cycle: seconds(gate.Get("admin-cycle-time")), Base: d.time(gate.Get("admin-base-time"))}
	return list
}

// writeFixedGate gives the gate a cycle although it runs no list, since the modules' rule refuses an absent one.
func (l policingLimits) writeFixedGate(gate *yang.Node, state string) {
	cycle := Seconds{1, 1}
	if l.cycle.duration() < model.Second {
		cycle = Seconds{l.cycle.Numerator, max(1, l.cycle.Denominator)}
	}
	blank(gate).SetBool("gate-enable", false).SetBool("config-change", false).Set("admin-gate-states", state).Set("admin-ipv", ownPriority)
	writeSeconds(gate.Make("admin-cycle-time"), cycle)
}

// writeStreamGate leaves a list that is in place to run undisturbed. A new gate is
// open until its list starts.
func (c *draft) writeStreamGate(gate *yang.Node, f *model.Filter, limits policingLimits) error {
	want, err := limits.listOf(f)
	if err != nil {
		return err
	}
	switch have := c.dialect.streamList(gate); {
	case want.entries == nil:
		limits.writeFixedGate(gate, "open")
		return nil
	case want.same(have) && have.timing.Base < c.start+f.Gate.Cycle: // a later one may have yet to start
		return nil
	}
	blank(gate).SetBool("gate-enable", true).Set("admin-gate-states", "open").Set("admin-ipv", ownPriority)
	for i, e := range want.entries {
		entry := gate.Entry(streamEntries, strconv.Itoa(i)).Set(operation, setGateAndIPV).
			SetInt("time-interval-value", int64(e.interval)).Set("gate-state-value", e.state).Set("ipv-spec", e.ipv)
		if e.octets != noOctetMax {
			entry.SetInt("interval-octet-max", int64(e.octets))
		}
	}
	writeSeconds(gate.Make("admin-cycle-time"), want.timing.Cycle)
	c.dialect.writeStart(gate, want.timing.startingFrom(c.start).Base)
	return nil
}

// retimeStreamGates writes the gates of some filters, and nothing else. It leaves
// what is missing to a repair, which has the whole plan.
func (c *draft) retimeStreamGates(policing *model.Policing) error {
	if policing == nil {
		return nil
	}
	handles, gates, users := heldHandles(c.tree), map[handle]*yang.Node{}, map[*yang.Node]int{}
	for _, component := range components(c.tree) {
		for _, filter := range component.List(streamFilters) {
			gate := component.Lookup(streamGates, filter.Text(gateRef))
			if users[gate]++; handleAt(filter, "stream-handle").own() && handleAt(filter, "stream-handle") != passHandle {
				gates[handleAt(filter, "stream-handle")] = gate
			}
		}
	}
	for i, f := range policing.Filters {
		switch gate := gates[handles[streamAddress{f.VLAN, f.Destination}]]; {
		case f.Gate == nil:
		case gate == nil || users[gate] > 1:
			c.warnings = append(c.warnings, fmt.Sprintf("it has no gate of its own for stream %s", f.Stream))
		default:
			if err := c.writeStreamGate(gate, &policing.Filters[i], c.policingLimits(gate.Parent().Parent())); err != nil {
				return err
			}
		}
	}
	return nil
}

// eachStartedGate visits the stream gates that run a list in one tree, and did not
// run it from the same base time in another.
func (d *dialect) eachStartedGate(from, to *yang.Node, visit func(gate *yang.Node, timing Schedule)) {
	for _, component := range components(to) {
		before := from.Lookup(bridges, component.Parent().Text("name")).Lookup("component", component.Text("name"))
		for _, gate := range component.List(streamGates) {
			is, was := d.streamList(gate), d.streamList(before.Lookup(streamGates, gate.Text("stream-gate-instance-id")))
			if is.entries != nil && (!is.same(was) || is.timing.Base != was.timing.Base) {
				visit(gate, is.timing)
			}
		}
	}
}

// gateWords spells out the first opening. A checksum stands for the rest of a longer list.
func (d *dialect) gateWords(gate *yang.Node) string {
	list := d.streamList(gate)
	if list.entries == nil {
		words := "an open gate"
		if gate == nil {
			return "no gate"
		} else if gate.Text("admin-gate-states") == "closed" {
			words = "a closed gate"
		}
		if ipv := gate.Text("admin-ipv"); ipv != "" && ipv != ownPriority {
			words += " to priority " + ipv
		}
		return words
	}
	first, cycle := list.entries[0], list.timing.Cycle
	words := fmt.Sprintf("a gate %s for %v and %d bytes at %v in every %v", first.state, first.interval, first.octets, list.timing.Base.Mod(max(1, cycle.whole())), cycle)
	if first.ipv != ownPriority || !slices.Equal(list.entries[1:], []streamEntry{{"closed", ownPriority, cycle.duration() - first.interval, noOctetMax}}) {
		words += fmt.Sprintf(" (%s, checksum %08x)", model.Count(len(list.entries), "entry", "entries"), crc32.ChecksumIEEE(fmt.Append(nil, list.entries)))
	}
	return words
}
