package bridge

import (
	"cmp"
	"net/url"
	"slices"
	"strings"

	"cncd/internal/model"
	"cncd/internal/yang"
)

// Modules has the revision of each module that a switch lists, by name.
type Modules map[string]string

// ListedModules reads the capabilities of a hello and the data of a get with
// LibraryFilter, which may be empty.
func ListedModules(capabilities []string, library []byte) (Modules, error) {
	modules := Modules{}
	for _, capability := range capabilities {
		_, query, _ := strings.Cut(capability, "?")
		if v, _ := url.ParseQuery(query); v.Get("module") != "" {
			modules[v.Get("module")] = v.Get("revision")
		}
	}
	elements, err := yang.ParseXML(library)
	walk(elements, func(e *yang.Element) {
		if e.Name == "module" {
			modules[e.Child("name").Value()] = e.Child("revision").Value()
		}
	})
	return modules, err
}

func walk(elements []*yang.Element, visit func(*yang.Element)) {
	for _, e := range elements {
		visit(e)
		walk(e.Children, visit)
	}
}

// evidence is what is known of a switch's dialect.
type evidence struct {
	pinned, assumed model.Dialect
	modules         Modules
	options         map[string][]string // the YANG features of each module, or nil if not known
	// table and namespace are those of the first gate table in a reply.
	table, namespace string
}

// notice looks for a gate table in a reply.
func (e *evidence) notice(reply []*yang.Element) {
	walk(reply, func(port *yang.Element) {
		if port.Name != "interface" || e.table != "" {
			return
		}
		for _, d := range dialects {
			table := port
			for step := range strings.SplitSeq(d.gateTable, "/") {
				if table != nil {
					table = table.Child(step)
				}
			}
			// A vendor's namespace marks another node of the same name.
			if table != nil && (table.Space == "" || strings.HasPrefix(table.Space, dot1qNamespace)) {
				e.table, e.namespace = d.gateTable, table.Space
			}
		}
	})
}

// dialect weighs the evidence. Where the data leaves a choice the module list
// makes it, since one switch lists sched-bridge and answers in sched's namespace.
func (e *evidence) dialect() *dialect {
	left := dialects
	narrow := func(fits func(*dialect) bool) {
		if kept := slices.DeleteFunc(slices.Clone(left), func(d *dialect) bool { return !fits(d) }); len(kept) > 0 {
			left = kept
		}
	}
	narrow(func(d *dialect) bool { return d.name == e.pinned })
	narrow(func(d *dialect) bool { return d.gateTable == e.table })
	narrow(func(d *dialect) bool { return d.module == schedBridgeModule && e.namespace == dot1qNamespace+d.module })
	var listed *dialect
	for _, d := range left {
		if revision, ok := e.modules[d.module]; ok && revision >= d.since {
			listed = d
		}
	}
	narrow(func(d *dialect) bool { return d == listed })
	narrow(func(d *dialect) bool { return e.namespace == dot1qNamespace+d.module })
	narrow(func(d *dialect) bool { return d.name == cmp.Or(e.assumed, model.IEEE2023) })
	return left[len(left)-1]
}

// marshal writes a tree with its gate tables in the namespace that the switch uses.
func (v *Device) marshal(tree *yang.Node) ([]byte, error) {
	if err := tree.Err(); err != nil {
		return nil, err
	}
	elements := tree.Elements()
	if v.evidence.namespace == dot1qNamespace+schedModule {
		walk(elements, func(e *yang.Element) {
			if e.Space == dot1qNamespace+schedBridgeModule {
				e.Space = v.evidence.namespace
			}
		})
	}
	return yang.MarshalElements("  ", elements...)
}
