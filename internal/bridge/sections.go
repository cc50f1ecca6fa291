package bridge

import (
	"cncd/internal/model"
	"cncd/internal/yang"
)

// A section is one kind of configuration that cncd owns. The edit and its undo
// follow from the tree, so a section says only what the switch should hold.
type section struct {
	write func(*draft) error
	// describe says what a change does, and compare where got departs from want.
	describe func(from, to Config) []string
	compare  func(want, got Config) []string
}

// sections returns them in the order in which they are written and shown.
func sections() []section {
	return []section{
		{(*draft).writeGates, describeGates, compareGates},
		{(*draft).writeClasses, describeClasses, compareClasses},
		{(*draft).writeForwarding, describeForwarding, compareForwarding},
		{(*draft).writeFeatures, describeSettings, compareSettings},
	}
}

// A draft is a change that the sections are working out.
type draft struct {
	*Switch
	plan     *model.Plan
	previous []*model.Plan
	start    model.Duration
	used     []string       // the ports that the plan uses
	numbers  map[string]int // of all ports
	tree     *yang.Node     // starts as a copy of the configuration
	streams  *streamTables
	warnings []string
}
