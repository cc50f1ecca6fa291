package bridge

import (
	"strconv"

	"cncd/internal/yang"
)

// A numbered is a table whose entries have a number for a key, and no name.
type numbered struct {
	parent *yang.Node
	path   string
}

func instance(entry *yang.Node) uint64 { return number(entry, entry.Def().Keys[0]) }

// claim returns an entry for each wanted name, and removes cncd's others. name says
// what an entry is for, and whether it is cncd's. An entry that is there keeps its
// number and content, and a new one takes the lowest free number from least on.
func claim[Name comparable](t numbered, wanted []Name, least uint64, name func(*yang.Node) (Name, bool)) map[Name]*yang.Node {
	entries, taken := make(map[Name]*yang.Node, len(wanted)), map[uint64]bool{}
	for _, n := range wanted {
		entries[n] = nil
	}
	for _, entry := range t.parent.List(t.path) {
		if n, own := name(entry); own {
			if held, want := entries[n]; !want || held != nil || instance(entry) < least {
				entry.Delete()
				continue
			}
			entries[n] = entry
		}
		taken[instance(entry)] = true
	}
	for _, n := range wanted {
		for ; entries[n] == nil; least++ {
			if !taken[least] {
				entries[n] = t.parent.Entry(t.path, strconv.FormatUint(least, 10))
			}
		}
	}
	return entries
}

// blank leaves an entry nothing but its keys.
func blank(entry *yang.Node) *yang.Node {
	for child := range entry.Children() {
		child.Delete()
	}
	return entry
}

// values returns those of a leaf-list.
func values(n *yang.Node, path string) (all []string) {
	for _, v := range n.List(path) {
		all = append(all, v.Text(""))
	}
	return all
}
