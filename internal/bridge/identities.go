package bridge

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"cncd/internal/model"
	"cncd/internal/yang"
)

const (
	identityModule = "ieee802-dot1cb-stream-identification"
	identities     = "stream-identity"

	// Below an identity.
	passiveMatch = "null-stream-identification"
	activeMatch  = "dmac-vlan-stream-identification/down"
	fromCable    = "out-facing/input-port"
	toCable      = "out-facing/output-port"
	fromRelay    = "in-facing/input-port"
)

// A handle ties a stream's entries in several tables together. It only has to be
// unique, so a range of them marks what is cncd's.
type handle uint64

const (
	// passHandle is shared by the streams that need nothing but to be let in. Each
	// other stream has an even handle above it, and the next is for its split copies.
	passHandle handle = 1_000_000_000
	lastHandle handle = 1_000_999_999
)

func handleAt(n *yang.Node, path string) handle { return handle(number(n, path)) }

func (h handle) own() bool      { return passHandle <= h && h <= lastHandle }
func (h handle) member() handle { return h | 1 }
func (h handle) stream() handle { return h &^ 1 }
func (h handle) String() string { return strconv.FormatUint(uint64(h), 10) }

// A streamAddress tells one stream's frames, or one copy's, from all others.
type streamAddress struct {
	vlan model.VLAN
	to   model.MAC
}

func (a streamAddress) String() string { return fmt.Sprintf("%v in VLAN %d", a.to, a.vlan) }

// An identity gives frames with an address their handle or, at an exit, gives
// frames with the handle that address.
type identity struct {
	streamAddress
	exit string
}

func identityOf(entry *yang.Node) identity {
	match := entry.Get(passiveMatch)
	if match == nil {
		match = entry.Get(activeMatch)
	}
	to, _ := model.ParseMAC(match.Text("destination-mac")) // zero if it cannot be read
	return identity{streamAddress{model.VLAN(number(match, "vlan")), to}, entry.Text(toCable)}
}

// streamTables is what FRER and policing share: each stream's handle, and the
// identities that both have asked for.
type streamTables struct {
	handles map[streamAddress]handle
	order   []identity
	wanted  map[identity]*identification
}

type identification struct {
	handle          handle
	entries, passes []string        // ports where frames come in, and where they go on to
	priority        *model.Priority // at an exit
}

// newStreamTables gives a handle to each stream that is replicated or has a filter.
// A stream keeps the one that it has.
func newStreamTables(tree *yang.Node, replications []model.Replication, filters []model.Filter) *streamTables {
	t := &streamTables{handles: map[streamAddress]handle{}, wanted: map[identity]*identification{}}
	var streams [][]streamAddress
	listed := map[streamAddress]bool{}
	for _, r := range replications {
		var copies []streamAddress
		for _, in := range r.Inputs {
			copies = append(copies, streamAddress{r.VLAN, in.Destination})
			listed[streamAddress{r.VLAN, in.Destination}] = true
		}
		streams = append(streams, copies)
	}
	for _, f := range filters {
		if a := (streamAddress{f.VLAN, f.Destination}); !listed[a] {
			streams, listed[a] = append(streams, []streamAddress{a}), true
		}
	}
	held, taken := heldHandles(tree), map[handle]bool{passHandle: true}
	give := func(copies []streamAddress, h handle) {
		for _, a := range copies {
			t.handles[a], taken[h] = h, true
		}
	}
	streams = slices.DeleteFunc(streams, func(copies []streamAddress) bool {
		i := slices.IndexFunc(copies, func(a streamAddress) bool { return held[a] != 0 && !taken[held[a]] })
		if i >= 0 {
			give(copies, held[copies[i]])
		}
		return i >= 0
	})
	next := passHandle
	for _, copies := range streams {
		for taken[next] {
			next += 2
		}
		give(copies, next)
	}
	return t
}

// heldHandles returns the handles that cncd's identities give to incoming frames.
func heldHandles(tree *yang.Node) map[streamAddress]handle {
	held := map[streamAddress]handle{}
	for _, entry := range tree.List(identities) {
		if h, id := handleAt(entry, "handle"), identityOf(entry); h.own() && id.exit == "" {
			held[id.streamAddress] = h.stream()
		}
	}
	return held
}

func (t *streamTables) want(id identity, h handle) *identification {
	if t.wanted[id] == nil {
		t.order, t.wanted[id] = append(t.order, id), &identification{handle: h}
	}
	return t.wanted[id]
}

// admit has an address recognised at some ports, and returns its handle.
func (t *streamTables) admit(a streamAddress, ports ...string) handle {
	w := t.want(identity{streamAddress: a}, max(t.handles[a], passHandle))
	w.entries = append(w.entries, ports...)
	return w.handle
}

// writeIdentities comes after the features that ask for identities.
func (c *draft) writeIdentities() {
	t := c.streams
	entries := claim(numbered{c.tree, identities}, t.order, 0, func(entry *yang.Node) (identity, bool) {
		return identityOf(entry), handleAt(entry, "handle").own()
	})
	for id, entry := range entries {
		w, path := t.wanted[id], passiveMatch
		blank(entry).Set("handle", w.handle.String())
		for _, port := range w.entries {
			entry.Set(fromCable, port)
		}
		for _, port := range w.passes {
			entry.Set(fromRelay, port)
		}
		if id.exit != "" {
			path = activeMatch
			entry.Set(toCable, id.exit)
		}
		match := entry.Make(path).Set("destination-mac", id.to.IEEE()).Set("tagged", "tagged").Set("vlan", vid(id.vlan))
		if w.priority != nil {
			match.SetUint("priority", uint64(*w.priority))
		}
	}
}

// streamWords gathers, by handle, what the tables say of each of cncd's streams.
type streamWords struct {
	names map[handle]streamAddress // the lowest address that comes in
	words map[handle][]string
}

func (s streamWords) add(h handle, format string, args ...any) {
	if h.own() {
		s.words[h.stream()] = append(s.words[h.stream()], fmt.Sprintf(format, args...))
	}
}

// readStreams sums up each stream's identities, FRER functions and filter in one
// setting. Instance numbers mean nothing, and are left out.
func readStreams(d *dialect, tree *yang.Node, into map[Setting]string) {
	s := streamWords{map[handle]streamAddress{}, map[handle][]string{}}
	entries := slices.DeleteFunc(tree.List(identities), func(entry *yang.Node) bool { return !handleAt(entry, "handle").own() })
	ids := make([]identity, len(entries))
	for i, entry := range entries {
		ids[i] = identityOf(entry)
		h := handleAt(entry, "handle")
		if name, named := s.names[h]; ids[i].exit == "" && (!named || slices.Compare(ids[i].to[:], name.to[:]) < 0) {
			s.names[h] = ids[i].streamAddress
		}
	}
	for i, entry := range entries {
		h, words := handleAt(entry, "handle"), identityWords(entry)
		if h == passHandle {
			into[Setting{What: fmt.Sprint("stream ", ids[i].streamAddress)}] += words + "; unpoliced"
			continue
		}
		if ids[i].streamAddress != s.names[h] || ids[i].exit != "" {
			words += fmt.Sprint(" as ", ids[i].streamAddress)
		}
		if h != h.stream() {
			words += " once split"
		}
		s.add(h, "%s", words)
	}
	readReplication(tree, s)
	readPolicing(d, tree, s, into)
	for h, words := range s.words {
		what := fmt.Sprint("the stream with handle ", h)
		if h == passHandle {
			what = "the filter for unpoliced streams"
		} else if name, named := s.names[h]; named {
			what = fmt.Sprint("stream ", name)
		}
		slices.Sort(words)
		if other := into[Setting{What: what}]; other != "" { // two handles for one address
			words = slices.Sorted(slices.Values(append(strings.Split(other, "; "), words...)))
		}
		into[Setting{What: what}] = strings.Join(words, "; ")
	}
}

func identityWords(entry *yang.Node) string {
	var parts []string
	for _, side := range [][2]string{{fromCable, "in at "}, {fromRelay, "on to "}, {toCable, "out at "}, {"in-facing/output-port", "to the relay at "}} {
		if ports := values(entry, side[0]); ports != nil {
			slices.SortFunc(ports, model.CompareNames)
			parts = append(parts, side[1]+model.JoinAnd(ports))
		}
	}
	if entry.Text(passiveMatch+"/tagged") != "tagged" && entry.Text(activeMatch+"/tagged") != "tagged" {
		parts = append(parts, "not by its VLAN tag")
	}
	if priority := entry.Text(activeMatch + "/priority"); priority != "" {
		parts = append(parts, "with priority "+priority)
	}
	return strings.Join(parts, ", ")
}
