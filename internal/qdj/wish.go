package qdj

import (
	"cmp"
	"fmt"
	"net/netip"
	"reflect"
	"slices"

	"cncd/internal/model"
	"cncd/internal/yang"
)

const (
	extension = "cncd-stream:extension"
	traffic   = "talker/traffic-specification"
	needs     = "user-to-network-requirements"

	// unbounded stands for a max-latency of zero, until the first latency is known.
	unbounded = 24 * model.Hour
	// leastDefault is the least that a stream with no windows is promised for a
	// max-latency of zero. It is what IEEE 802.1Q allows class A.
	leastDefault = 2 * model.Millisecond
	// activeIdentification is IEEE 802.1CB's type for a station that can change a
	// stream's destination address: the OUI 00-80-C2, and 3.
	activeIdentification = "8438275"
)

var ignoredAddress = model.MAC{0xff, 0xff, 0xff, 0xff, 0xff, 0xff}

// A wish is a request in the planner's terms.
type wish struct {
	model.Stream
	audience []listener
	// refusal is set where no plan could help.
	refusal *model.Refusal
	// The talker is told to start lead after the stream's offset, and its interval
	// starts shift after the stream's period.
	lead, shift model.Duration
}

type listener struct {
	index uint64
	// station is empty if the network has no such listener.
	station string
	// open is set where the request leaves the latency to the first computation.
	open bool
}

// A reader turns requests into wishes in one network.
type reader struct {
	*model.Topology
	stations map[model.MAC]*model.Node
}

func newReader(network *model.Network) (*reader, error) {
	bare := *network
	bare.Streams = nil
	t, err := bare.Topology()
	if err != nil {
		return nil, err
	}
	r := &reader{t, map[model.MAC]*model.Node{}}
	for i := range t.Nodes {
		if node := &t.Nodes[i]; !node.Switch {
			r.stations[stationMAC(node)] = node
		}
	}
	return r, nil
}

// locate returns a talker's or listener's station, or nil, and the interface that names it.
func (r *reader) locate(end *yang.Node) (*model.Node, *yang.Node) {
	for _, id := range end.List("end-station-interfaces") {
		if mac, _ := model.ParseMAC(id.Text("mac-address")); r.stations[mac] != nil {
			return r.stations[mac], id
		}
	}
	return nil, end.Get("end-station-interfaces")
}

// wish reads an entry. Where its stream came another way, the standard may not say all
// of it, so only what the request changes is changed.
func (r *reader) wish(e entry) (wish, error) {
	config, err := r.config(e)
	if err != nil {
		return wish{}, err
	}
	w := r.read(config, e.Name)
	if e.stream != nil && (e.CUC == OwnCUC || e.Document == "") {
		was := r.read(r.describe(e.ID, e.stream), e.Name)
		if w.Stream = merged(*e.stream, was.Stream, w.Stream); e.Document == "" {
			w.refusal = nil
		}
	}
	return w, nil
}

// merged gives a stream the fields that differ from one version of its request to the next.
func merged(s, was, is model.Stream) model.Stream {
	for i := range reflect.TypeFor[model.Stream]().NumField() {
		if now := reflect.ValueOf(is).Field(i); !reflect.DeepEqual(reflect.ValueOf(was).Field(i).Interface(), now.Interface()) {
			reflect.ValueOf(&s).Elem().Field(i).Set(now)
		}
	}
	return s
}

func number[T ~int | ~int64](n *yang.Node, path string) T {
	value, _ := n.Uint(path)
	return T(value)
}

func optional[T ~int | ~int64](n *yang.Node, path string) *T {
	if n.Get(path) == nil {
		return nil
	}
	return new(number[T](n, path))
}

func flag(n *yang.Node, path string) *bool {
	if value, ok := n.Bool(path); ok {
		return &value
	}
	return nil
}

func (w *wish) refuse(code model.FailureCode, format string, args ...any) {
	w.refusal = cmp.Or(w.refusal, &model.Refusal{Code: code, Verdict: model.Impossible, Message: fmt.Sprintf(format, args...)})
}

func (r *reader) read(config *yang.Node, name string) wish {
	more := config.Get(extension)
	w := wish{Stream: model.Stream{
		Name: name, Rank: optional[int](config, "talker/stream-rank/rank"), Listeners: []string{},
		Payload: number[model.Bytes](config, traffic+"/max-frame-size"), MinPayload: new(number[model.Bytes](more, "min-frame-size")),
		Frames: number[int](config, traffic+"/max-frames-per-interval"), Deadline: number[model.Duration](more, "deadline"),
		Jitter: optional[model.Duration](more, "jitter-bound"), Hard: flag(more, "hard"), Share: flag(more, "share"),
	}}
	if trees := number[int](config, "talker/"+needs+"/num-seamless-trees"); trees > 1 {
		w.Redundancy = trees
	}
	talker, id := r.locate(config.Get("talker"))
	if talker == nil {
		w.refuse(model.CodeNotSupported, "no station has the talker's address, %s", id.Text("mac-address"))
		talker = &model.Node{}
	}
	if w.Talker = talker.Name; w.Payload == 0 {
		w.refuse(model.CodeNotSupported, "its traffic-specification has no max-frame-size")
	}
	w.readTiming(config, talker)
	r.readListeners(&w, config)
	r.readFrames(&w, config.Get("talker"))
	return w
}

func (w *wish) readTiming(config *yang.Node, talker *model.Node) {
	more, aware := config.Get(extension), config.Get(traffic+"/time-aware")
	above, below := number[model.Duration](config, traffic+"/interval/numerator"), number[model.Duration](config, traffic+"/interval/denominator")
	if above == 0 || below == 0 {
		w.refuse(model.CodeNotSupported, "its traffic-specification has no interval")
		return
	}
	interval, system := above*model.Second/below, more.Text("legacy-system")
	switch event := flag(more, "event"); {
	case aware != nil:
		w.Period, w.Mechanism = interval, model.MechanismScheduled
		w.readOffsets(aware)
	case system != "":
		if w.Period, w.LatestOffset = interval, optional[model.Duration](more, "legacy-offset"); w.LatestOffset != nil {
			w.EarliestOffset = *w.LatestOffset
		}
		if string(talker.Clock) != system {
			w.refuse(model.CodeNotSupported, "its talker, %s, is not in the legacy system %q", talker.Name, system)
		}
	case event != nil && *event:
		w.MinInterval, w.Mechanism = interval, model.MechanismEvent
	case w.Jitter != nil && talker.Clock == model.ClockFree: // only windows bound its jitter, and they do at any phase
		w.Period = interval
	default:
		w.MinInterval = interval
	}
	if aware != nil && above*model.Second%below != 0 {
		w.refuse(model.CodeNotSupported, "its interval of %d/%d s is no whole number of nanoseconds, so no gate list stays in step with it; %s or %s would",
			above, below, interval, interval+1)
	}
}

// readOffsets turns a jitter either side of the offset into one that follows it.
func (w *wish) readOffsets(aware *yang.Node) {
	w.lead = number[model.Duration](aware, "jitter")
	earliest, latest := number[model.Duration](aware, "earliest-transmit-offset"), w.Period-1
	if given := optional[model.Duration](aware, "latest-transmit-offset"); given != nil {
		latest = min(latest, *given)
	}
	if latest < w.lead { // it may start before its interval does
		w.shift = w.Period
	}
	w.ReleaseJitter, w.EarliestOffset, w.LatestOffset = 2*w.lead, max(0, earliest+w.shift-w.lead), new(latest+w.shift-w.lead)
}

func (r *reader) readListeners(w *wish, config *yang.Node) {
	all := number[model.Duration](config, "talker/"+needs+"/max-latency")
	for _, end := range config.List("listener") {
		own := number[model.Duration](end, needs+"/max-latency")
		l := listener{open: all == 0 && own == 0}
		l.index, _ = end.Uint("index")
		if station, _ := r.locate(end); station != nil && station.Name != w.Talker {
			l.station = station.Name
		}
		if w.audience = append(w.audience, l); l.station == "" {
			continue
		}
		if !slices.Contains(w.Listeners, l.station) {
			w.Listeners = append(w.Listeners, l.station)
		}
		bound := min(cmp.Or(all, unbounded), cmp.Or(own, unbounded))
		switch {
		case !l.open:
			bound += w.shift
		case w.Mechanism == model.MechanismScheduled:
		case w.Deadline != 0:
			continue
		default:
			// Its bound grows with each stream that joins its class. Kept at the first
			// figure, it would shut them all out.
			bound = max(w.Period, w.MinInterval, leastDefault)
		}
		if w.MaxLatency == nil {
			w.MaxLatency = map[string]model.Duration{}
		}
		w.MaxLatency[l.station] = min(bound, cmp.Or(w.MaxLatency[l.station], unbounded))
	}
}

// readFrames leaves to the planner what the talker can be told, and fixes the rest.
func (r *reader) readFrames(w *wish, talker *yang.Node) {
	var priority *model.Priority
	var ip netip.Addr
	for _, field := range talker.List("data-frame-specification") {
		if mac, err := model.ParseMAC(field.Text("ieee802-mac-addresses/destination-mac-address")); err == nil && mac != ignoredAddress {
			w.Destination = mac
		}
		if tag := field.Get("ieee802-vlan-tag"); tag != nil {
			w.VLAN, priority = number[model.VLAN](tag, "vlan-id"), optional[model.Priority](tag, "priority-code-point")
		}
		if address, err := netip.ParseAddr(field.Text("ipv4-tuple/destination-ip-address") + field.Text("ipv6-tuple/destination-ip-address")); err == nil {
			ip = address
		}
	}
	if tags := flag(talker, "interface-capabilities/vlan-tag-capable"); tags != nil && !*tags {
		if w.Priority = priority; priority == nil || w.VLAN == 0 {
			w.refuse(model.CodeNoTransformation, "its frames have no priority and VLAN, and its talker cannot be given them")
		}
	}
	if w.Destination.IsZero() && ip.IsMulticast() {
		w.Destination = groupOf(ip)
	}
	switch active := slices.ContainsFunc(talker.List("interface-capabilities/cb-stream-iden-type-list"), func(n *yang.Node) bool {
		return n.Text("") == activeIdentification
	}); {
	case w.Destination.IsGroup():
	case active:
		w.Destination = model.MAC{}
	case !w.Destination.IsZero() && len(w.Listeners) > 1:
		w.refuse(model.CodeNoTransformation, "its frames go to one station's address, and its talker cannot send them to a group's")
	case !w.Destination.IsZero() || !ip.IsValid():
	case len(w.Listeners) == 1:
		w.Destination = r.Node(w.Listeners[0]).MAC
	default:
		w.refuse(model.CodeNoIdentification, "it is known by one station's IP address, and switches tell streams apart by MAC address and VLAN")
	}
}

// groupOf is the MAC address of an IP multicast group (RFC 1112, RFC 2464).
func groupOf(ip netip.Addr) model.MAC {
	b := ip.As16()
	if ip.Is4() {
		return model.MAC{0x01, 0x00, 0x5e, b[13] & 0x7f, b[14], b[15]}
	}
	return model.MAC{0x33, 0x33, b[12], b[13], b[14], b[15]}
}
