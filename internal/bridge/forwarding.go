package bridge

import (
	"cmp"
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

func destinationOf(entry *yang.Node) destination {
	return destination{entry.Text("vids"), address(entry)}
}

func components(tree *yang.Node) (all []*yang.Node) {
	for _, bridge := range tree.List(bridges) {
		all = append(all, bridge.List("component")...)
	}
	return all
}

// ownEntry reports whether a static entry lies in a VLAN that cncd created.
func ownEntry(component, entry *yang.Node) bool {
	return entry.Text("entry-type") != "dynamic" && component.Lookup(vlans, entry.Text("vids")).Text("name") == ownVLANName
}

func (s *Switch) switchPlans(plans []*model.Plan) (parts []*model.SwitchPlan) {
	for _, p := range plans {
		if sw := p.Switch(s.node.Name); sw != nil {
			parts = append(parts, sw)
		}
	}
	return parts
}

func (c *draft) writeForwarding() error {
	next := cmp.Or(c.plan.Switch(c.node.Name), &model.SwitchPlan{})
	for _, component := range components(c.tree) {
		forwarding{component, c.numbers}.retire(c.switchPlans(c.previous), next)
	}
	if len(c.used) == 0 {
		return nil
	}
	component, err := c.attach(c.tree, c.used)
	if err != nil {
		return err
	}
	f := forwarding{component, c.numbers}
	for _, v := range next.VLANs {
		if err := f.join(v); err != nil {
			return err
		}
	}
	f.forward(next.Forwarding)
	if most := c.node.Profile.MaxForwardingEntries; most != nil {
		if need := len(c.dialect.config(c.tree).Forwarding); need > *most {
			return fmt.Errorf("with those that are not cncd's, it would have %d static forwarding entries, and it holds %d", need, *most)
		}
	}
	return nil
}

// retire takes out what is cncd's and the next plan does not want: the entries
// of earlier plans, and all that is in its own VLANs, whichever plan put it there.
func (f forwarding) retire(previous []*model.SwitchPlan, next *model.SwitchPlan) {
	planned, wanted := map[destination]bool{}, map[destination]bool{}
	for _, old := range previous {
		for _, e := range old.Forwarding {
			planned[destination{vid(e.VLAN), e.Destination}] = true
		}
	}
	for _, e := range next.Forwarding {
		wanted[destination{vid(e.VLAN), e.Destination}] = true
	}
	for _, entry := range slices.Clone(f.component.List(staticEntries)) {
		if to := destinationOf(entry); !wanted[to] && (planned[to] || ownEntry(f.component, entry)) {
			entry.Delete()
		}
	}
	members := map[model.VLAN][]string{}
	for _, v := range next.VLANs {
		members[v.VLAN] = v.Ports
	}
	for _, vlan := range slices.Clone(f.component.List(vlans)) {
		if vlan.Text("name") == ownVLANName {
			f.leave(vlan, members[model.VLAN(number(vlan, "vid"))])
		}
	}
}

// leave takes all other ports out of one of cncd's VLANs, which goes with its last.
func (f forwarding) leave(vlan *yang.Node, keep []string) {
	registration := f.registration(model.VLAN(number(vlan, "vid")))
	for _, port := range slices.Clone(registration.List("port-map")) {
		if !slices.ContainsFunc(keep, func(name string) bool { return f.numbers[name] == int(number(port, "port-ref")) }) {
			port.Delete()
		}
	}
	if len(keep) == 0 {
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
		existing[destinationOf(entry)] = entry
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
