package model

import "slices"

// Diff is what changes when one plan takes over from another.
type Diff struct {
	// Added and Removed name the streams that only one of the plans admits.
	Added   []string `json:"added"`
	Removed []string `json:"removed"`
	// Moved has the streams that both admit, but not alike.
	Moved []Move `json:"moved"`
	// Retimed names the moved streams whose talkers must send differently, to
	// the address that they have. Switches cannot tell their old frames from
	// their new ones, so until they follow the plan they can delay other streams.
	Retimed []string `json:"retimed"`
	// Unchanged counts the streams that both admit alike.
	Unchanged int `json:"unchanged"`
	// Ports has the gate lists that differ.
	Ports []ListChange `json:"ports"`
	// Switches names the nodes whose VLANs, forwarding entries or other tables differ.
	Switches []string `json:"switches"`
	// Shaping has the ports whose shapers or frame preemption differ.
	Shaping []ShapingChange `json:"shaping,omitempty"`
}

// ShapingChange is one port's shaping under two plans. Both sides name the port.
type ShapingChange struct {
	Before Shaping `json:"before"`
	After  Shaping `json:"after"`
}

// Move names a stream and what changes for it: "route", "offset", "windows",
// "queue", "period" or "address".
type Move struct {
	Name    string   `json:"name"`
	Changes []string `json:"changes"`
}

// ListChange is a gate list that differs. No entries means no list.
type ListChange struct {
	Node          string `json:"node"`
	Port          string `json:"port,omitempty"`
	EntriesBefore int    `json:"entries_before"`
	EntriesAfter  int    `json:"entries_after"`
}

// Empty reports whether talkers and switches are told the same by both plans.
func (d *Diff) Empty() bool {
	return len(d.Added)+len(d.Removed)+len(d.Moved)+len(d.Ports)+len(d.Switches)+len(d.Shaping) == 0
}

// Compare tells how a plan differs from the one before it, which may be nil.
func Compare(before, after *Plan) Diff {
	if before == nil {
		before = &Plan{}
	}
	d := Diff{Added: []string{}, Removed: []string{}, Moved: []Move{}, Retimed: []string{}, Ports: []ListChange{}, Switches: []string{}}
	Pair(before.Streams, after.Streams, func(s *StreamPlan) string { return s.Name }, func(a, b *StreamPlan) {
		switch was, is := a.Admitted, b.Admitted; {
		case was && is:
			if changes := a.Changes(b); len(changes) > 0 {
				d.Moved = append(d.Moved, Move{b.Name, changes})
				if b.Guaranteed() && !slices.Contains(changes, "address") && (a.Offset != b.Offset || a.Priority != b.Priority || a.Period != b.Period) {
					d.Retimed = append(d.Retimed, b.Name)
				}
			} else {
				d.Unchanged++
			}
		case was:
			d.Removed = append(d.Removed, a.Name)
		case is:
			d.Added = append(d.Added, b.Name)
		}
	})
	Pair(before.Ports, after.Ports, (*GateList).Endpoint, func(a, b *GateList) {
		if !a.Equal(b) {
			named := b
			if b.Node == "" {
				named = a
			}
			d.Ports = append(d.Ports, ListChange{named.Node, named.Port, len(a.Entries), len(b.Entries)})
		}
	})
	Pair(before.Switches, after.Switches, func(s *SwitchPlan) string { return s.Node }, func(a, b *SwitchPlan) {
		if !a.Equal(b) {
			d.Switches = append(d.Switches, max(a.Node, b.Node))
		}
	})
	Pair(before.Shaping, after.Shaping, (*Shaping).Endpoint, func(a, b *Shaping) {
		if !a.Equal(b) {
			node, port := max(a.Node, b.Node), max(a.Port, b.Port)
			d.Shaping = append(d.Shaping, ShapingChange{Shaping{node, port, a.Shapers, a.Express}, Shaping{node, port, b.Shapers, b.Express}})
		}
	})
	return d
}

// Pair calls visit with the elements of two lists that have the same key. An
// element that has no partner is paired with the zero value.
func Pair[T any, K comparable](before, after []T, key func(*T) K, visit func(before, after *T)) {
	// Lists that were edited in one place pair up without a map.
	for len(before) > 0 && len(after) > 0 && key(&before[0]) == key(&after[0]) {
		visit(&before[0], &after[0])
		before, after = before[1:], after[1:]
	}
	tail := 0
	for tail < min(len(before), len(after)) && key(&before[len(before)-1-tail]) == key(&after[len(after)-1-tail]) {
		tail++
	}
	middle := before[:len(before)-tail]
	left := make(map[K]*T, len(middle))
	for i := range middle {
		left[key(&middle[i])] = &middle[i]
	}
	for i := range after[:len(after)-tail] {
		partner, ok := left[key(&after[i])]
		if !ok {
			partner = new(T)
		}
		delete(left, key(&after[i]))
		visit(partner, &after[i])
	}
	for i := range middle {
		if left[key(&middle[i])] != nil {
			visit(&middle[i], new(T))
		}
	}
	for i := tail; i > 0; i-- {
		visit(&before[len(before)-i], &after[len(after)-i])
	}
}

// Changes lists what differs between two placements of one stream.
func (s *StreamPlan) Changes(o *StreamPlan) []string {
	var changes []string
	note := func(what string, differs bool) {
		if differs {
			changes = append(changes, what)
		}
	}
	sameRoute := slices.EqualFunc(s.Hops, o.Hops, func(a, b Hop) bool { return a.From == b.From && a.Port == b.Port && a.To == b.To })
	note("route", !sameRoute || !s.Redundancy.Equal(o.Redundancy))
	note("offset", s.Offset != o.Offset)
	note("windows", sameRoute && !slices.EqualFunc(s.Hops, o.Hops, func(a, b Hop) bool {
		return a.Offset-s.Offset == b.Offset-o.Offset && a.Window == b.Window
	}))
	note("queue", s.Priority != o.Priority)
	note("period", s.Period != o.Period || s.SchedulingPeriod != o.SchedulingPeriod)
	note("address", s.VLAN != o.VLAN || s.Destination != o.Destination)
	return changes
}

// Equal reports whether two lists are the same list on the same port.
func (l *GateList) Equal(o *GateList) bool {
	return l.Node == o.Node && l.Port == o.Port && l.To == o.To && l.Cycle == o.Cycle && l.Phase == o.Phase && l.System == o.System &&
		(shared(l.Entries, o.Entries) || slices.Equal(l.Entries, o.Entries))
}

// Equal reports whether a switch forwards alike under both.
func (s *SwitchPlan) Equal(o *SwitchPlan) bool {
	return s.Node == o.Node && slices.Equal(s.ADA, o.ADA) && s.Policing.Equal(o.Policing) &&
		slices.EqualFunc(s.Replication, o.Replication, func(a, b Replication) bool { return a.Equal(&b) }) &&
		slices.EqualFunc(s.VLANs, o.VLANs, func(a, b VLANMembership) bool { return a.VLAN == b.VLAN && slices.Equal(a.Ports, b.Ports) }) &&
		(shared(s.Forwarding, o.Forwarding) || slices.EqualFunc(s.Forwarding, o.Forwarding, func(a, b ForwardingEntry) bool {
			return a.VLAN == b.VLAN && a.Destination == b.Destination && slices.Equal(a.Ports, b.Ports)
		}))
}

// Equal reports whether two answers admit or refuse a stream alike. It does
// not compare the reasons.
func (s *StreamPlan) Equal(o *StreamPlan) bool {
	return s.Name == o.Name && s.Admitted == o.Admitted && s.Class == o.Class && s.Mechanism == o.Mechanism &&
		s.Priority == o.Priority && s.VLAN == o.VLAN && s.Destination == o.Destination && s.Period == o.Period &&
		s.Offset == o.Offset && s.Latency == o.Latency && s.Jitter == o.Jitter && s.Deadline == o.Deadline &&
		s.Request == o.Request && s.System == o.System && s.Port == o.Port && s.Why == o.Why && s.Redundancy.Equal(o.Redundancy) && slices.Equal(s.CutOff, o.CutOff) &&
		s.SchedulingPeriod == o.SchedulingPeriod && s.SafetyDistance == o.SafetyDistance && (shared(s.Hops, o.Hops) || slices.Equal(s.Hops, o.Hops))
}

// shared reports whether two slices are one and the same in memory.
func shared[T any](a, b []T) bool { return len(a) == len(b) && len(a) > 0 && &a[0] == &b[0] }
