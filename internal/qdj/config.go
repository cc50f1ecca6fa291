package qdj

import (
	"cmp"
	"fmt"
	"math"
	"net/netip"
	"strconv"
	"strings"

	"golang.org/x/text/unicode/norm"

	"cncd/internal/model"
	"cncd/internal/yang"
)

// newEntry returns an empty stream in a tree of its own.
func newEntry(id string) *yang.Node {
	return yang.UNI().NewTree().Entry("cnc-config/domain", "").Entry("cuc", "").Entry("stream", id)
}

// config returns an entry's configuration.
func (r *reader) config(e entry) (*yang.Node, error) {
	if e.Document == "" {
		return r.describe(e.ID, e.stream), nil
	}
	cuc := newEntry(e.ID).Parent()
	cuc.Get("stream").Delete()
	elements, err := cuc.Def().ParseJSON([]byte(e.Document))
	if err == nil {
		err = cuc.Add(elements)
	}
	if err != nil {
		return nil, fmt.Errorf("the stored request %s cannot be read: %w", e.ID, err)
	}
	return cuc.Get("stream"), nil
}

// setSmall sets a 32-bit leaf, unless the value does not fit.
func setSmall[T ~int | ~int64](n *yang.Node, path string, value T) {
	if value >= 0 && int64(value) <= math.MaxUint32 {
		n.SetInt(path, int64(value))
	}
}

// describe writes a stream as a CUC would have.
func (r *reader) describe(id string, s *model.Stream) *yang.Node {
	config, station := newEntry(id), r.Node(s.Talker)
	talker, more := config.Make("talker"), config.Make(extension).Set("name", s.Name)
	talker.Entry("end-station-interfaces", stationMAC(station).IEEE(), "")
	talker.Entry("data-frame-specification", "1").Set("ieee802-mac-addresses/destination-mac-address", cmp.Or(s.Destination, ignoredAddress).IEEE())
	if s.VLAN != 0 {
		setSmall(talker.Entry("data-frame-specification", "2"), "ieee802-vlan-tag/vlan-id", s.VLAN)
	}
	if s.Rank != nil {
		setSmall(talker, "stream-rank/rank", *s.Rank)
	}
	if s.Redundancy > 1 {
		setSmall(talker, needs+"/num-seamless-trees", s.Redundancy)
	}
	spec := config.Make(traffic).SetInt("max-frames-per-interval", int64(s.FrameCount()))
	if s.Payload <= math.MaxUint16 {
		setSmall(spec, "max-frame-size", s.Payload)
		setSmall(more, "min-frame-size", s.ShortestPayload())
	}
	if interval := cmp.Or(s.Period, s.MinInterval); interval != 0 {
		common := model.GCD(interval, model.Second)
		setSmall(spec, "interval/numerator", interval/common)
		setSmall(spec, "interval/denominator", model.Second/common)
	}
	describeTiming(config, s, station)
	for i, name := range s.Listeners {
		end := config.Entry("listener", strconv.Itoa(i+1))
		if end.Entry("end-station-interfaces", stationMAC(r.Node(name)).IEEE(), ""); s.MaxLatency[name] != 0 {
			setSmall(end, needs+"/max-latency", s.MaxLatency[name])
		}
	}
	if s.Deadline != 0 {
		more.SetInt("deadline", int64(s.Deadline))
	}
	if s.Jitter != nil {
		more.SetInt("jitter-bound", int64(*s.Jitter))
	}
	for leaf, value := range map[string]*bool{"hard": s.Hard, "share": s.Share} {
		if value != nil {
			more.SetBool(leaf, *value)
		}
	}
	return config
}

func describeTiming(config *yang.Node, s *model.Stream, talker *model.Node) {
	windows := s.Mechanism == model.MechanismScheduled || cmp.Or(s.Mechanism, model.MechanismAuto) == model.MechanismAuto &&
		(s.Jitter != nil || s.HasDeadline() && s.ReleaseJitter == 0)
	switch {
	case s.Mechanism == model.MechanismEvent:
		config.SetBool(extension+"/event", true)
	case s.Period == 0:
	case talker.System != nil:
		config.Set(extension+"/legacy-system", talker.System.Name)
	case talker.Clock == model.ClockTSN && windows:
		aware, lead := config.Make(traffic+"/time-aware"), s.ReleaseJitter/2
		setSmall(aware, "earliest-transmit-offset", min(s.EarliestOffset+lead, s.Period-1))
		setSmall(aware, "latest-transmit-offset", min(*cmp.Or(s.LatestOffset, &s.Period)+lead, s.Period-1))
		setSmall(aware, "jitter", lead)
	}
}

// check finds what the standard's text forbids and its schema lets through.
func check(config *yang.Node) (faults yang.Errors) {
	fault := func(n *yang.Node, path string, wrong bool, format string, args ...any) {
		if at := n.Get(path); at != nil && wrong {
			faults.Add(&yang.Error{Path: at.Path(), Tag: "invalid-value", Message: fmt.Sprintf(format, args...)})
		}
	}
	fault(config, "talker/stream-rank/rank", number[int](config, "talker/stream-rank/rank") > 1, "a rank is 0 or 1")
	listeners := len(config.List("listener"))
	fault(config, "", listeners > model.MaxListeners, "%d listeners are over the limit of %d in one stream", listeners, model.MaxListeners)
	spec := config.Get(traffic)
	for _, leaf := range []string{"interval/numerator", "interval/denominator", "max-frames-per-interval", "max-frame-size"} {
		fault(spec, leaf, number[int](spec, leaf) == 0, "it must be more than zero")
	}
	if above, below := number[model.Duration](spec, "interval/numerator"), number[model.Duration](spec, "interval/denominator"); above > 0 && below > 0 {
		interval := above * model.Second / below
		fault(spec, "interval", interval == 0 || interval > unbounded, "it must be from 1 ns to 24 h")
		for _, leaf := range []string{"time-aware/earliest-transmit-offset", "time-aware/jitter"} {
			fault(spec, leaf, number[model.Duration](spec, leaf) >= interval, "it must be less than the interval of %s", interval)
		}
	}
	fault(spec, "time-aware/latest-transmit-offset", number[int](spec, "time-aware/latest-transmit-offset") < number[int](spec, "time-aware/earliest-transmit-offset"),
		"it is before the earliest-transmit-offset")
	for _, field := range config.List("talker/data-frame-specification") {
		fault(field, "ieee802-vlan-tag/vlan-id", field.Text("ieee802-vlan-tag/vlan-id") == "4095", "4095 is reserved")
		for _, leaf := range []string{"ipv4-tuple/source", "ipv4-tuple/destination", "ipv6-tuple/source", "ipv6-tuple/destination"} {
			text := field.Text(leaf + "-ip-address")
			ip, err := netip.ParseAddr(text)
			fault(field, leaf+"-ip-address", err != nil || ip.Is4() != strings.HasPrefix(leaf, "ipv4") || ip.Zone() != "", "%.64q is no IP%s address", text, leaf[2:4])
		}
	}
	more := config.Get(extension)
	for _, leaf := range []string{"event", "legacy-system"} {
		fault(more, leaf, spec.Get("time-aware") != nil && more.Text(leaf) != "false", "it does not go with a time-aware talker")
	}
	fault(more, "min-frame-size", spec.Get("max-frame-size") != nil && number[int](more, "min-frame-size") > number[int](spec, "max-frame-size"), "it is more than the max-frame-size")
	if problems := model.CheckName(more.Text("name")); len(problems) > 0 {
		fault(more, "name", true, "%s", problems[0].Message)
	}
	fault(more, "name", !norm.NFC.IsNormalString(more.Text("name")), "it has an accent as a separate character: write it in Unicode's form NFC")
	return faults
}
