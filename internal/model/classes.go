package model

// Priority is a priority code point, 0 to 7. Priority n uses traffic class n,
// which is queue n.
type Priority int

// Queues is the number of queues on a port.
const Queues = 8

// Gates holds the state of a port's gates: bit n opens class n.
type Gates uint8

// AllGates has every gate open.
const AllGates Gates = 0xff

// GatesOf opens exactly the given classes.
func GatesOf(classes ...Priority) Gates {
	var g Gates
	for _, c := range classes {
		g |= 1 << c
	}
	return g
}

// Open reports whether the class's gate is open.
func (g Gates) Open(class Priority) bool { return g>>class&1 != 0 }

// Classes says which traffic classes serve which purpose.
type Classes struct {
	Control    []Priority `json:"control,omitempty"`
	Event      []Priority `json:"event,omitempty"`
	Scheduled  []Priority `json:"scheduled,omitempty"`
	CBS        []Priority `json:"cbs,omitempty"`
	BestEffort []Priority `json:"best_effort,omitempty"`
}

// defaultClasses is the map of a network that gives none.
func defaultClasses() Classes {
	return Classes{
		Control:    []Priority{7},
		Event:      []Priority{6},
		Scheduled:  []Priority{5, 4},
		CBS:        []Priority{3, 2},
		BestEffort: []Priority{1, 0},
	}
}

// ControlInterval is the longest that the control class (gPTP, LLDP) may go
// without room for a full frame.
const ControlInterval = 10 * Millisecond
