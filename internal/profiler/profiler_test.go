package profiler

import (
	"bytes"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"cncd/internal/capture"
	"cncd/internal/model"
	"cncd/internal/profiler/capgen"
)

const us, ms = model.Microsecond, model.Millisecond

var station = capgen.Station

func file(t testing.TB, c capgen.Capture) []byte {
	var data bytes.Buffer
	if err := c.Write(&data); err != nil {
		t.Fatal(err)
	}
	return data.Bytes()
}

func read(t *testing.T, data []byte) *Profile {
	r, err := capture.NewPacketReader(bytes.NewReader(data))
	if err != nil {
		t.Fatal(err)
	}
	p, err := Read(t.Context(), r, Options{MinFrames: 2})
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func says(t *testing.T, p *Profile, phrases ...string) {
	t.Helper()
	var text strings.Builder
	if err := p.WriteYAML(&text); err != nil {
		t.Fatal(err)
	}
	for _, phrase := range phrases {
		if !strings.Contains(text.String(), phrase) {
			t.Errorf("no %q in\n%s", phrase, &text)
		}
	}
}

func TestPeriodicFlows(t *testing.T) {
	flows := []capgen.Flow{
		{From: station(1), To: station(9), Port: 1, Period: 125 * us, Jitter: 10 * us, Drift: 40 * model.PPM, Payload: 46},
		{From: station(1), To: station(9), Port: 2, Period: 2 * ms, Jitter: 20 * us, Drift: 40 * model.PPM, Payload: 100, Spread: 20, Loss: 0.1, Doubling: 0.05},
		{From: station(2), To: station(9), VLAN: 7, Period: ms, Jitter: 5 * us, Drift: 40 * model.PPM, Payload: 500, Frames: 4, Loss: 0.01, Doubling: 0.01},
		{From: station(3), To: station(9), EtherType: 0x8892, Period: 4 * ms, Jitter: 8 * us, Drift: -120 * model.PPM, Payload: 46},
		{From: station(4), To: station(9), Period: 500 * us, Jitter: 2 * us, Payload: 64},
		{From: station(5), To: station(9), Period: 10 * ms, Jitter: 4 * ms, Payload: 64},
	}
	for name, c := range map[string]capgen.Capture{
		"pcap": {Seed: 1}, "pcapng, snapped": {Seed: 2, NG: true, Snap: 64}, "microseconds": {Seed: 3, Micro: true},
		"set back a little": {Seed: 4, Step: -330 * us}, "set back a lot": {Seed: 5, Step: -model.Hour - 77*us}, "set forward": {Seed: 6, Step: model.Second + 77*us},
	} {
		t.Run(name, func(t *testing.T) {
			c.Flows, c.Length = flows, 2*model.Second
			p := read(t, file(t, c))
			if len(p.Streams) != len(flows) {
				t.Fatal(p.Report())
			}
			for i, f := range flows {
				s := p.Streams[i]
				if s.Period != f.Period || s.Frames != max(1, f.Frames) || s.Payload != f.Payload+f.Spread || s.MinPayload != f.Payload || s.VLAN != model.VLAN(f.VLAN) ||
					s.ReleaseJitter < f.Jitter*9/10 || s.ReleaseJitter > f.Jitter*12/10+us || s.Seen.Rate == nil || !s.Seen.Rate.agrees(Rate{Drift: f.Drift}) {
					t.Errorf("flow %d: %+v", i, s)
				}
				sent := float64(c.Length/f.Period) * float64(s.Frames)
				if lost, doubled := sent*f.Loss, sent*f.Doubling; math.Abs(float64(s.Seen.Lost)-lost) > lost*0.4 || math.Abs(float64(s.Seen.Doubled)-doubled) > doubled*0.4 {
					t.Errorf("flow %d: %+v", i, s.Seen)
				}
			}
			groups := map[model.Clock]string{}
			for _, c := range p.Clocks {
				groups[c.Name] = strings.ReplaceAll(strings.Join(c.Talkers, " "), "02-00-00-00-00-0", "")
			}
			if diff := cmp.Diff(map[model.Clock]string{"tsn": "4", "legacy-1": "3", "legacy-2": "1 2"}, groups); diff != "" {
				t.Error(diff, p.Report())
			}
			says(t, p, "clock of 02-00-00-00-00-05 could not be determined", "{name: legacy-1, max_drift: 300ppm}", "destination left empty")
			if c.Step < 0 {
				says(t, p, "stamped earlier than the one before: 1.")
			}
		})
	}
}

func TestWhatIsNotKnown(t *testing.T) {
	data := file(t, capgen.Capture{Length: model.Second, Flows: []capgen.Flow{
		{From: station(1), To: station(9), Period: 2 * ms, Idle: 4 * ms, Payload: 200, Frames: 3},
		{From: station(2), To: model.MAC{1, 0, 0x5e, 0, 0, 1}, Period: 1_234_567, Payload: 46},
		{From: station(3), To: broadcast, Period: 200 * ms, Payload: 46},
		{From: station(4), To: broadcast, EtherType: etherARP, Period: 100 * ms, Payload: 46},
		{From: station(4), To: model.MAC{1, 0x80, 0xc2, 0, 0, 0xe}, EtherType: etherPTP, Period: 125 * ms, Payload: 46},
		{From: station(4), To: model.MAC{1, 0x80, 0xc2, 0, 0, 0xe}, EtherType: etherLLDP, Period: 500 * ms, Payload: 46},
		{From: station(4), To: model.MAC{1, 0x80, 0xc2}, EtherType: 46, Period: 250 * ms, Payload: 46},
	}})
	p := read(t, append(data, data[24:50]...))
	if len(p.Streams) != 3 {
		t.Fatal(p.Report())
	}
	if s := p.Streams[0]; s.Period != 0 || s.MinInterval < 2*ms || s.MinInterval > 2100*us || s.Frames != 3 {
		t.Errorf("events: %+v", s)
	}
	if s := p.Streams[1]; s.Period != 1_234_567 || s.Seen.Rate != nil || len(s.Listeners) > 0 || !s.Destination.IsGroup() {
		t.Errorf("multicast with an odd period: %+v", s)
	}
	if s := p.Streams[2]; s.Period != 0 || s.MinInterval != 0 || !s.Destination.IsZero() {
		t.Errorf("five broadcasts: %+v", s)
	}
	says(t, p, "ARP (10), LLDP (2), STP (4) and gPTP (8)", "ends within a frame", "listeners unknown: multicast", "listeners unknown: broadcast", "only 5 bursts")
}

func TestAFloodOfFlows(t *testing.T) {
	p := read(t, file(t, capgen.Capture{Length: 200 * ms, Flows: []capgen.Flow{
		{From: station(1), To: station(9), Period: 5 * ms, Payload: 46},
		{From: station(2), To: station(9), Period: 8 * us, Payload: 46, Scans: true},
	}}))
	if c := p.Capture; len(p.Streams) != 1 || p.Streams[0].Period != 5*ms || c.Rare > mostFlows || c.Rare+c.Forgotten+40 != c.Frames {
		t.Errorf("%+v", c)
	}
	says(t, p, "too many flows")
}

func TestFragmentsKeepTheirPorts(t *testing.T) {
	var s sorter
	f := &capture.Frame{Source: station(1), EtherType: etherIPv4, Payload: 24}
	first := []byte{0: 0x45, 5: 7, 6: 0x20, 9: 17, 21: 1, 23: 2}
	rest := []byte{0: 0x45, 5: 7, 7: 185, 9: 17, 23: 99}
	if a, b := s.key(f, first), s.key(f, rest); a != b || a.String() != "UDP port 1 to 2" {
		t.Errorf("%s and %s", a, b)
	}
}

func TestABentLineStaysSmall(t *testing.T) {
	var l line
	for x := range 10_001 {
		l.add(point{float64(x), float64(x * (10_000 - x))})
	}
	if w := l.width(0); len(l.above) > mostCorners || w < 25e6 || w > 25.5e6 {
		t.Errorf("%d corners, width %v", len(l.above), w)
	}
}

func FuzzRead(f *testing.F) {
	f.Add(file(f, capgen.Capture{Length: 20 * ms, Snap: 44, Flows: []capgen.Flow{{From: station(1), To: station(2), Period: ms, Payload: 46}}}))
	f.Fuzz(func(t *testing.T, data []byte) {
		r, err := capture.NewPacketReader(bytes.NewReader(data))
		if err != nil {
			return
		}
		if p, err := Read(t.Context(), r, Options{}); err == nil && slices.ContainsFunc(p.Streams, func(s Stream) bool {
			return s.Period < 0 || s.ReleaseJitter < 0 || s.MinInterval < 0 || s.Frames < 1 || s.Period > 0 && s.MinInterval > 0
		}) {
			t.Errorf("%+v", p.Streams)
		}
	})
}
