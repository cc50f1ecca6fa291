package model

// Edit is a change to a network's streams.
type Edit struct {
	// Put has new streams, and streams that replace those of the same names.
	Put    []Stream
	Remove []string
}

// Patch holds the parts of a plan that an [Edit] changes.
type Patch struct {
	// Streams answers every stream that was put, and any other whose answer changes.
	Streams []StreamPlan
	// A list with no entries goes, and so does a switch with no forwarding.
	Ports    []GateList
	Switches []SwitchPlan
	// Shaping is the plan's whole shaping, changed or not.
	Shaping []Shaping
}
