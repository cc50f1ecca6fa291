// Package yang holds YANG schemas and the data trees that follow them.
//
// goyang parses the modules and their numeric ranges. Groupings, refinements,
// augments and deviations are expanded here, from goyang's statements, because
// its own expansion drops an augment inside a uses, ignores a refined config
// and refuses a uses with two augments. Every feature counts as supported,
// unless LoadFor or ParseShared is told otherwise.
//
// A tree is built with calls that never fail on the spot. The first mistake is
// kept, and Err reports it:
//
//	tree := schema.NewTree()
//	port := tree.Entry("interfaces/interface", "eth1")
//	port.Set("type", "ethernetCsmacd")
//	gates := port.Make("bridge-port/gate-parameter-table")
//	gates.SetBool("gate-enabled", true)
//	gates.Make("admin-control-list").Mark(yang.Replace)
//	document, err := tree.XML()
//
// Readers accept a nil node, so a chain of them needs one check at its end:
//
//	n, ok := tree.Lookup("interfaces/interface", "eth1").Uint("bridge-port/port-number")
//
// A path is node names joined by slashes. A name may be written module:name
// where two modules use it. A schema is safe for concurrent use, and so is a
// tree that nobody changes.
package yang
