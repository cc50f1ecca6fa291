package bridge

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"cncd/internal/model"
	"cncd/internal/yang"
)

const (
	// ownVLANName marks the VLANs that cncd created. In any other, a port may have
	// been a member before a plan asked for it, so none is ever taken out.
	ownVLANName = "cncd"
	// defaultDatabase is the database-id where the switch shows no other.
	defaultDatabase = "1"
)

// forwarding edits the VLANs and static entries of one bridge component.
type forwarding struct {
	component *yang.Node
	numbers   map[string]int
}

type destination struct {
	vids    string
	address model.MAC
}

func vid(v model.VLAN) string { return strconv.Itoa(int(v)) }

// retire takes out what earlier plans put in and the next plan does not want.
func (f forwarding) retire(previous []*model.SwitchPlan, next *model.SwitchPlan) {
	stale, wanted := map[destination]bool{}, map[model.VLAN][]string{}
	for _, v := range next.VLANs {
		wanted[v.VLAN] = v.Ports
	}
	for _, old := range previous {
		for _, e := range old.Forwarding {
			stale[destination{vid(e.VLAN), e.Destination}] = true
		}
		for _, v := range old.VLANs {
			f.leave(v, wanted[v.VLAN])
		}
	}
	for _, e := range next.Forwarding {
		delete(stale, destination{vid(e.VLAN), e.Destination})
	}
	for _, entry := range slices.Clone(f.component.List(staticEntries)) {
		if stale[destination{entry.Text("vids"), address(entry)}] {
			entry.Delete()
		}
	}
}

func (f forwarding) leave(old model.VLANMembership, keep []string) {
	vlan := f.component.Lookup(vlans, vid(old.VLAN))
	if vlan.Text("name") != ownVLANName {
		return
	}
	registration := f.registration(old.VLAN)
	for _, port := range old.Ports {
		if n, known := f.numbers[port]; known && !slices.Contains(keep, port) {
			registration.Lookup("port-map", strconv.Itoa(n)).Delete()
		}
	}
	if len(keep) == 0 && len(registration.List("port-map")) == 0 {
		registration.Delete()
		vlan.Delete()
	}
}

// registration returns the static entry for exactly this VLAN, or nil.
func (f forwarding) registration(v model.VLAN) *yang.Node {
	for _, entry := range f.component.List(registrations) {
		if entry.Text("vids") == vid(v) && entry.Text("entry-type") != "dynamic" {
			return entry
		}
	}
	return nil
}

func (f forwarding) database(v model.VLAN) string {
	if registration := f.registration(v); registration != nil {
		return registration.Text("database-id")
	}
	return defaultDatabase
}

// members returns a VLAN's ports, from every entry that covers it.
func (f forwarding) members(v model.VLAN) map[int]string {
	ports := map[int]string{}
	for _, entry := range f.component.List(registrations) {
		if covers(entry.Text("vids"), v) {
			maps.Copy(ports, members(entry))
		}
	}
	return ports
}

// covers reports whether ranges such as "1,10-20" hold a VLAN.
func covers(ranges string, v model.VLAN) bool {
	for part := range strings.SplitSeq(ranges, ",") {
		from, to, _ := strings.Cut(part, "-")
		first, _ := strconv.Atoi(from)
		last, _ := strconv.Atoi(to)
		if first <= int(v) && int(v) <= max(first, last) {
			return true
		}
	}
	return false
}

func (f forwarding) join(v model.VLANMembership) error {
	have := f.members(v.VLAN)
	vlan := f.component.Lookup(vlans, vid(v.VLAN))
	if vlan == nil && len(have) == 0 {
		vlan = f.component.Entry(vlans, vid(v.VLAN)).Set("name", ownVLANName)
	}
	for _, port := range v.Ports {
		switch sends := have[f.numbers[port]]; {
		case sends == "tagged":
		case sends == "untagged" && vlan.Text("name") != ownVLANName:
			return fmt.Errorf("port %s is an untagged member of VLAN %d, so streams would lose their priority: give them a VLAN of their own", port, v.VLAN)
		default:
			registration := f.component.Entry(registrations, f.database(v.VLAN), vid(v.VLAN)).Set("entry-type", "static")
			registration.Entry("port-map", strconv.Itoa(f.numbers[port])).Set(registrar, "fixed-new-ignored").Set(transmitted, "tagged")
		}
	}
	return nil
}

// forward writes the static entries. A port that an entry does not name would
// fall back on flooding, so the VLAN's other members are told to filter.
func (f forwarding) forward(entries []model.ForwardingEntry) {
	// A switch may spell an address in lower case, which would be another key.
	existing := map[destination]*yang.Node{}
	for _, entry := range f.component.List(staticEntries) {
		existing[destination{entry.Text("vids"), address(entry)}] = entry
	}
	for _, e := range entries {
		want := f.members(e.VLAN)
		for port := range want {
			want[port] = "filter"
		}
		for _, port := range e.Ports {
			want[f.numbers[port]] = "forward"
		}
		entry := existing[destination{vid(e.VLAN), e.Destination}]
		if entry == nil {
			entry = f.component.Entry(staticEntries, f.database(e.VLAN), vid(e.VLAN), e.Destination.IEEE())
		}
		entry.Set("entry-type", "static")
		for port, does := range portMap(entry, control) {
			if does == "" || want[port] == "" {
				entry.Lookup("port-map", strconv.Itoa(port)).Delete()
			}
		}
		for _, port := range slices.Sorted(maps.Keys(want)) {
			entry.Entry("port-map", strconv.Itoa(port)).Set(control, want[port])
		}
	}
}
