package model

import "slices"

// Idle returns the gates that are open between windows: those of all classes
// that are not scheduled.
func (c *Classes) Idle() Gates { return ^GatesOf(c.Scheduled...) }

// A Layout turns the gate states of one port into a list that its device takes.
type Layout struct {
	*Limits
	Idle Gates
	// Full is how long a gate must be open to pass a frame of the largest size,
	// and Guard how long all gates close before a window.
	Full, Guard Duration

	head   GateList
	shared bool
}

// Layout returns the layout of a port.
func (t *Topology) Layout(p *Port) Layout {
	node := &t.Nodes[p.Node]
	l := Layout{
		Limits: &p.Limits, Idle: t.Classes.Idle(), Full: p.Speed.Time(t.FullFrame()) + p.Limits.WindowMargin,
		head: GateList{Node: node.Name, Port: p.Name, To: t.Nodes[p.Peer].Name}, shared: node.Profile.SharedEntries != nil,
	}
	if l.LookAhead == LookAheadNone && l.Idle != 0 {
		l.Guard = (max(l.Full, l.MinInterval) + l.Tick - 1) / l.Tick * l.Tick
	}
	return l
}

// Runs holds the states of a port's gates round one cycle, each unlike the next.
type Runs struct {
	// Start is a time at which the first state begins.
	Start  Duration
	States []GateEntry
}

// Add holds the gates in a state for a time, which may be zero.
func (r *Runs) Add(gates Gates, length Duration) {
	if n := len(r.States); n > 0 && r.States[n-1].Gates == gates {
		r.States[n-1].Interval += length
	} else if length > 0 {
		r.States = append(r.States, GateEntry{gates, length})
	}
}

// Close joins the last state to the first, if they are alike.
func (r *Runs) Close() {
	if last := len(r.States) - 1; last > 0 && r.States[last].Gates == r.States[0].Gates {
		r.Start -= r.States[last].Interval
		r.States[0].Interval += r.States[last].Interval
		r.States = r.States[:last]
	}
}

// AddGap adds the time between two windows. All gates are closed in its guard
// band, and throughout one that the hardware could not use.
func (l *Layout) AddGap(r *Runs, length Duration) {
	if length < l.Guard+l.MinInterval || l.LookAhead == LookAheadFullFrame && length < l.Full {
		r.Add(0, length)
		return
	}
	r.Add(l.Idle, length-l.Guard)
	r.Add(0, l.Guard)
}

func (l *Layout) parts(length Duration) int {
	if length <= l.MaxInterval {
		return 1
	}
	return int((length-1)/l.MaxInterval) + 1
}

// Entries is the least number of entries that the runs take.
func (l *Layout) Entries(r *Runs) int {
	n := 0
	for _, state := range r.States {
		n += l.parts(state.Interval)
	}
	return n
}

// List writes the runs as a list, which has no entries if there are none. The
// list starts at the origin, unless that would cut a window in two or take an
// entry that the port cannot give. Then it starts with the next state.
func (l *Layout) List(r *Runs, origin Duration) GateList {
	list, states := l.head, r.States
	for _, state := range states {
		list.Cycle += state.Interval
	}
	if list.Cycle == 0 {
		return list
	}
	i, into := 0, (origin - r.Start).Mod(list.Cycle)
	for ; into >= states[i].Interval; i++ {
		into -= states[i].Interval
	}
	head, tail, entries := GateEntry{states[i].Gates, states[i].Interval - into}, GateEntry{states[i].Gates, into}, l.Entries(r)
	least := l.MinInterval
	if l.LookAhead == LookAheadFullFrame {
		least = max(least, l.Full)
	}
	switch {
	case into == 0:
		states = slices.Concat(states[i:], states[:i])
	case head.Gates == l.Idle && min(head.Interval, into) >= least && entries < l.MaxEntries && !l.shared:
		states = slices.Concat([]GateEntry{head}, states[i+1:], states[:i], []GateEntry{tail})
	default:
		states, origin = slices.Concat(states[i+1:], states[:i+1]), origin+head.Interval
	}
	list.Phase, list.Entries = origin.Mod(list.Cycle), make([]GateEntry, 0, entries+1)
	for _, state := range states {
		for parts := Duration(l.parts(state.Interval)); parts > 1; parts-- {
			part := state.Interval / parts / l.Tick * l.Tick
			list.Entries, state.Interval = append(list.Entries, GateEntry{state.Gates, part}), state.Interval-part
		}
		list.Entries = append(list.Entries, state)
	}
	return list
}
