package profiler

import (
	"bytes"
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"cncd/internal/model"
)

// Profile is what a capture shows.
type Profile struct {
	Capture Summary  `json:"capture"`
	Streams []Stream `json:"streams"`
	Clocks  []Clock  `json:"clocks"`
	// Notes say what was left out, and what could not be determined.
	Notes []string `json:"notes"`
}

// Summary counts the frames of a capture.
type Summary struct {
	Frames int            `json:"frames"`
	Span   model.Duration `json:"span_ns"`
	// These were left out: of control protocols, of flows under
	// [Options.MinFrames], of flows dropped to bound memory, and of other links.
	Control     map[string]int `json:"control_frames"`
	Rare        int            `json:"rare_frames"`
	Forgotten   int            `json:"forgotten_frames"`
	NotEthernet int            `json:"not_ethernet"`
	// Cut frames were captured in part, and Backwards ones are stamped earlier
	// than the frame before.
	Cut       int `json:"cut_frames"`
	Backwards int `json:"backwards"`
	// A Truncated file ends within a frame. Damage is what stopped the reading.
	Truncated bool   `json:"truncated"`
	Damage    string `json:"damage,omitempty"`
}

func (c *collector) profile(opts Options) *Profile {
	p := &Profile{Streams: []Stream{}}
	stations := newDirectory(opts.Network)
	tick := model.Microsecond
	if c.fine {
		tick = model.Nanosecond
	}
	for _, w := range slices.SortedFunc(maps.Values(c.flows), compareFlows) {
		if w.frames < opts.MinFrames {
			c.Rare += w.frames
			continue
		}
		if w.timing == nil {
			c.settle(w)
		}
		p.Streams = append(p.Streams, describe(w, stations, tick))
		w.timing = nil
	}
	slices.SortStableFunc(p.Streams, func(a, b Stream) int { return model.CompareNames(a.Talker, b.Talker) })
	p.nameStreams(opts.Network)
	p.freeSharedAddresses(opts.Network)
	p.Capture = c.Summary
	p.noteCapture(c.blind, opts.MinFrames)
	if unknown := slices.Sorted(maps.Keys(stations.unknown)); opts.Network == nil && len(unknown) > 0 {
		p.note("Stations are named by their addresses. --network gives them the names of a network file.")
	} else if len(unknown) > 0 {
		p.note("No station of the network has these addresses, so they stand as names: %s.", some(unknown))
	}
	p.noteStreams()
	p.groupClocks()
	return p
}

func compareFlows(v, w *flow) int {
	a, b := v.key, w.key
	return cmp.Or(bytes.Compare(a.source[:], b.source[:]), bytes.Compare(a.destination[:], b.destination[:]),
		cmp.Compare(a.vlan, b.vlan), cmp.Compare(a.etherType, b.etherType), cmp.Compare(a.protocol, b.protocol),
		cmp.Compare(a.channel, b.channel), cmp.Compare(v.serial, w.serial))
}

// A directory names addresses, and remembers those that it did not know.
type directory struct {
	names   map[model.MAC]string
	unknown map[string]bool
}

func newDirectory(network *model.Network) directory {
	d := directory{map[model.MAC]string{}, map[string]bool{}}
	if network != nil {
		for _, s := range network.Stations {
			d.names[s.MAC] = s.Name
		}
		delete(d.names, model.MAC{})
	}
	return d
}

func (d directory) name(mac model.MAC) string {
	name, ok := d.names[mac]
	if !ok {
		name = mac.IEEE() // a node's name has no colon
		d.unknown[name] = true
	}
	return name
}

// nameStreams gives names that no other stream has, here or in the network.
func (p *Profile) nameStreams(network *model.Network) {
	taken, counts := map[string]bool{}, map[string]int{}
	if network != nil {
		for _, s := range network.Streams {
			taken[s.Name] = true
		}
	}
	for i := range p.Streams {
		s := &p.Streams[i]
		stem := s.Name
		for taken[s.Name] {
			counts[stem]++
			s.Name = fmt.Sprintf("%s-%d", stem, counts[stem]+1)
		}
		taken[s.Name] = true
	}
}

// freeSharedAddresses leaves a VLAN and destination to the busiest of the streams
// that have them, since switches know a stream by nothing else.
func (p *Profile) freeSharedAddresses(network *model.Network) {
	var untagged model.VLAN // the VLAN that a plan would give
	if network != nil {
		if t, err := network.Topology(); err == nil {
			untagged = t.VLAN
		}
	}
	type address struct {
		vlan        model.VLAN
		destination model.MAC
	}
	owners, freed := map[address]*Stream{}, 0
	for i := range p.Streams {
		s := &p.Streams[i]
		if a := (address{cmp.Or(s.VLAN, untagged), s.Destination}); owners[a] == nil || s.Seen.Frames > owners[a].Seen.Frames {
			owners[a] = s
		}
	}
	for i := range p.Streams {
		s := &p.Streams[i]
		if owner := owners[address{cmp.Or(s.VLAN, untagged), s.Destination}]; owner != s && !s.Destination.IsZero() {
			s.note("destination left empty: %s also sends to %s in this VLAN", owner.Name, s.Destination)
			s.Destination = model.MAC{}
			freed++
		}
	}
	if freed > 0 {
		p.note("Streams that share their VLAN and destination with another: %d. Switches cannot tell them apart, so their destination "+
			"is empty. Have the talker use the address that cncd picks, or give each its own VLAN.", freed)
	}
}

func (p *Profile) note(format string, args ...any) {
	p.Notes = append(p.Notes, fmt.Sprintf(format, args...))
}

func (p *Profile) noteCapture(blind, minFrames int) {
	c := &p.Capture
	count := func(n int, format string) {
		if n > 0 {
			p.note(format, n)
		}
	}
	if c.Damage != "" {
		p.note("The file is damaged, and only what comes before was read: %s.", c.Damage)
	}
	if c.Truncated {
		p.note("The file ends within a frame. The frames before it were read.")
	}
	var control []string
	for _, name := range slices.Sorted(maps.Keys(c.Control)) {
		control = append(control, fmt.Sprintf("%s (%d)", name, c.Control[name]))
	}
	if len(control) > 0 {
		p.note("Left out, as frames of control protocols: %s.", model.JoinAnd(control))
	}
	count(c.NotEthernet, "Left out, as packets with no Ethernet header or no time: %d.")
	count(c.Rare, "Left out, as frames of flows with fewer than "+fmt.Sprint(minFrames)+" (see --min-frames): %d.")
	count(c.Forgotten, "Left out, as frames of the quietest of too many flows: %d. Slow streams may be missing, or measured in part: filter the capture.")
	count(c.Cut, "Frames cut short by the snap length: %d. Sizes are those on the wire.")
	count(blind, "Frames cut off before their ports or stream ID: %d. Several flows may have been taken for one.")
	count(c.Backwards, "Frames stamped earlier than the one before: %d. Periods are measured between such steps; a min_interval may be too short.")
}

func (p *Profile) noteStreams() {
	var deaf, brief []string
	for _, s := range p.Streams {
		if len(s.Listeners) == 0 {
			deaf = append(deaf, s.Name)
		}
		if s.Period == 0 && s.MinInterval == 0 {
			brief = append(brief, s.Name)
		}
	}
	if len(deaf) > 0 {
		p.note("The capture does not show the listeners of %s. Fill them in.", some(deaf))
	}
	if len(brief) > 0 {
		p.note("Too few bursts to tell how often they send: %s. Capture for longer.", some(brief))
	}
}

// some lists the first few names.
func some(names []string) string {
	const most = 8
	if len(names) > most {
		return fmt.Sprintf("%s and %d more", strings.Join(names[:most], ", "), len(names)-most)
	}
	return model.JoinAnd(names)
}
