package netgen

import (
	"fmt"
	"math/rand/v2"
	"slices"

	"cncd/internal/model"
)

type dice struct{ *rand.Rand }

func newDice(seed uint64) dice { return dice{rand.New(rand.NewPCG(seed, 0x636e6364))} }

func (d dice) oneIn(n int) bool { return d.IntN(n) == 0 }

func pick[T any](d dice, choices ...T) T { return choices[d.IntN(len(choices))] }

const us = model.Microsecond

// Random returns a small, valid and awkward network: loops, mixed speeds,
// cut-through, coarse ticks, short lists, poor clocks, and more streams than
// may fit.
func Random(seed uint64) *model.Network {
	d := newDice(seed)
	n := &model.Network{Version: model.Version, Name: fmt.Sprintf("random-%d", seed), Profiles: awkwardProfiles()}
	n.Defaults.SyncError = new(pick[model.Duration](d, 0, 0, 100, 100, 750))
	n.Classes = pick(d, nil, nil,
		&model.Classes{Scheduled: []model.Priority{7}, BestEffort: []model.Priority{0}},
		&model.Classes{Control: []model.Priority{6}, Scheduled: []model.Priority{7, 5, 4, 3, 2}, BestEffort: []model.Priority{0}})
	for i := range 1 + d.IntN(6) {
		n.Switches = append(n.Switches, d.randomSwitch(fmt.Sprintf("sw%d", i), n.Profiles))
		if i > 0 {
			d.link(n, n.Switches[d.IntN(i)].Name, n.Switches[i].Name)
		}
		if i > 0 && d.oneIn(2) {
			d.link(n, n.Switches[d.IntN(i)].Name, n.Switches[i].Name)
		}
	}
	for i := range 2 + d.IntN(7) {
		station := model.Station{Name: fmt.Sprintf("es%d", i)}
		n.Stations = append(n.Stations, station)
		d.link(n, station.Name, pick(d, n.Switches...).Name)
		if d.oneIn(10) {
			d.link(n, station.Name, pick(d, n.Switches...).Name)
		}
		if i > 0 && d.oneIn(15) {
			d.link(n, station.Name, n.Stations[0].Name)
		}
	}
	periods := pick(d,
		[]model.Duration{128 * us, 256 * us, 512 * us}, []model.Duration{320 * us, 480 * us, 800 * us},
		[]model.Duration{250 * us, 1000 * us}, []model.Duration{64 * us}, []model.Duration{4000 * us, 12000 * us})
	for i := range 1 + d.IntN(30) {
		n.Streams = append(n.Streams, d.randomStream(fmt.Sprintf("s%d", i), n.Stations, periods))
	}
	return n
}

// Legacy returns a [Random] network in which some stations are in legacy systems.
func Legacy(seed uint64) *model.Network {
	n, d := Random(seed), newDice(^seed)
	for _, name := range []string{"press", "kiln"} {
		n.LegacySystems = append(n.LegacySystems, model.LegacySystem{
			Name: name, MaxDrift: new(pick(d, 50*model.PPM, 2000*model.PPM, 100_000*model.PPM)), Margin: new(pick(d, 0, us, 10*us)),
		})
	}
	for i := range n.Stations {
		n.Stations[i].Clock = pick[model.Clock](d, "", "press", "press", "kiln")
	}
	for i := range n.Streams {
		s := &n.Streams[i]
		if talker := slices.IndexFunc(n.Stations, func(o model.Station) bool { return o.Name == s.Talker }); n.Stations[talker].Clock != "" && s.Mechanism != "" {
			s.Mechanism = model.MechanismTALESS
		}
	}
	return n
}

// Async returns a [Legacy] network with free-running talkers too, and the ada
// feature on most switches. Streams leave their mechanism to the planner.
func Async(seed uint64) *model.Network {
	n, d := Legacy(seed), newDice(seed+1)
	n.ADA = model.ADA{MinSchedulingPeriod: new(pick(d, 32*us, 64*us, 160*us)), Hold: pick(d, "", model.HoldFull)}
	for i := range n.Switches {
		if !d.oneIn(4) {
			n.Switches[i].Features = []model.Feature{model.FeatureADA, model.FeatureCBS}
		}
	}
	for i := range n.Stations {
		n.Stations[i].Clock = pick(d, n.Stations[i].Clock, model.ClockFree)
	}
	for i := range n.Streams {
		s := &n.Streams[i]
		s.Mechanism, s.Period, s.Deadline = "", 4*s.Period, 4*s.Deadline
		if s.Jitter != nil || s.ReleaseJitter > 0 {
			s.Jitter = new(pick(d, 20*us, 100*us, s.Period))
		}
	}
	return n
}

// Mixed returns a network whose streams need every mechanism.
func Mixed(seed uint64) *model.Network {
	n, d := Async(seed), newDice(seed+2)
	n.Classes = pick(d, nil, nil, &model.Classes{Event: []model.Priority{7}, Scheduled: []model.Priority{6, 5, 4}, CBS: []model.Priority{3, 2}, BestEffort: []model.Priority{0}})
	for i := range n.Switches {
		if s := &n.Switches[i]; s.Features != nil && d.oneIn(2) {
			s.Features = append(s.Features, model.FeaturePreemption)
		}
	}
	for i := range n.Stations {
		s := &n.Stations[i]
		s.Clock, s.Features = pick(d, "", "", "", s.Clock), pick(d, nil, []model.Feature{model.FeaturePreemption})
	}
	for i := range n.Streams {
		switch s := &n.Streams[i]; {
		case s.Deadline == 0:
		case d.oneIn(4):
			s.MinInterval, s.Period, s.Jitter, s.EarliestOffset, s.LatestOffset = s.Period, 0, nil, 0, nil
			s.Mechanism = pick(d, "", model.MechanismEvent, model.MechanismEvent)
		case d.IntN(4) == 0:
			s.ReleaseJitter, s.Jitter, s.Hard = s.Period/8, nil, new(d.oneIn(2))
		default:
			s.Share = pick(d, nil, nil, new(true), new(false))
		}
	}
	for i := range n.Streams {
		if s := &n.Streams[i]; s.Deadline != 0 && d.oneIn(5) {
			s.MaxLatency = map[string]model.Duration{pick(d, s.Listeners...): s.Deadline / pick[model.Duration](d, 1, 2, 8)}
			s.Deadline, s.Priority = pick(d, 0, s.Deadline), pick(d, nil, nil, new(model.Priority(4)))
		}
	}
	return n
}

// Meshed returns a [Mixed] network with more loops and switches that can do everything,
// in which many streams are redundant.
func Meshed(seed uint64) *model.Network {
	n, d := Mixed(seed), newDice(seed+3)
	for i := range n.Switches {
		s := &n.Switches[i]
		if s.Features != nil {
			s.Features = append(s.Features, model.FeaturePSFP, model.FeatureFRER)
		}
		if next := n.Switches[(i+1)%len(n.Switches)].Name; next != s.Name && !d.oneIn(4) {
			d.link(n, s.Name, next)
		}
	}
	if d.oneIn(8) {
		n.Switches[0].Features = []model.Feature{model.FeatureCBS, model.FeaturePSFP}
	}
	for i := range n.Streams {
		n.Streams[i].Redundancy = pick(d, 0, 0, 2, 2, 3)
	}
	return n
}

func awkwardProfiles() []model.Profile {
	return []model.Profile{
		{Name: "coarse", Overrides: model.Overrides{Tick: new(model.Duration(320))}, SlowTick: new(model.Duration(3200)), MaxIntervalTicks: new(500)},
		{Name: "short", Overrides: model.Overrides{MaxEntries: new(9)}, MaxForwardingEntries: new(12)},
		{Name: "blind", LookAhead: model.LookAheadNone, Overrides: model.Overrides{MaxEntries: new(40)}},
		{Name: "wary", LookAhead: model.LookAheadFullFrame, WindowMargin: new(model.Duration(35))},
		{Name: "pooled", SharedEntries: new(80), Overrides: model.Overrides{MinInterval: new(us)}},
	}
}

func (d dice) randomSwitch(name string, profiles []model.Profile) model.Switch {
	s := model.Switch{Name: name}
	s.Processing = new(pick[model.Duration](d, 0, 700, 2*us, 4*us))
	if d.oneIn(3) {
		s.Profile = pick(d, profiles...).Name
	}
	if d.oneIn(3) {
		s.CutThrough = new(pick[model.Bytes](d, 24, 64, 200))
	}
	if d.oneIn(8) {
		s.SyncError = new(pick[model.Duration](d, 0, 30, 2*us))
	}
	return s
}

func (d dice) link(n *model.Network, a, b string) {
	n.Links = append(n.Links, model.Link{A: model.Endpoint{Node: a}, B: model.Endpoint{Node: b}, Timing: model.Timing{
		Speed:       new(pick(d, model.Gbps, model.Gbps, model.Gbps, model.Gbps, 100*model.Mbps, 2500*model.Mbps)),
		Propagation: new(pick[model.Duration](d, 0, 50, 777)),
	}})
}

func (d dice) randomStream(name string, stations []model.Station, periods []model.Duration) model.Stream {
	order := d.Perm(len(stations))
	s := model.Stream{
		Name: name, Talker: stations[order[0]].Name, Period: pick(d, periods...),
		Payload: model.Bytes(1 + d.IntN(pick(d, 100, 500, 1500))), Frames: pick(d, 0, 0, 0, 2, 4),
	}
	for _, i := range order[1:min(len(order), 1+pick(d, 1, 1, 1, 2, 4))] {
		s.Listeners = append(s.Listeners, stations[i].Name)
	}
	if d.oneIn(15) {
		return s // best effort
	}
	s.Mechanism, s.Deadline = model.MechanismScheduled, pick(d, s.Period/4, s.Period, s.Period, 3*s.Period)
	if d.oneIn(4) {
		s.MinPayload = new(model.Bytes(d.IntN(int(s.Payload) + 1)))
	}
	if d.oneIn(6) {
		s.Jitter = new(pick(d, us, 10*us))
	}
	if d.oneIn(8) {
		s.ReleaseJitter = pick(d, 300, 5*us)
	}
	if d.oneIn(6) {
		s.EarliestOffset = model.Duration(d.Int64N(int64(s.Period)))
		s.LatestOffset = new(s.EarliestOffset + pick(d, 0, s.Period/8))
	}
	if d.oneIn(10) {
		s.Rank = new(0)
	}
	return s
}
