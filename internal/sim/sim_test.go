package sim_test

import (
	"context"
	"errors"
	"reflect"
	"testing"

	"cncd/internal/model"
	"cncd/internal/sim"
)

func TestLatencyIsAsOnPaper(t *testing.T) {
	for name, tc := range map[string]struct {
		change       func(c *cell)
		least, worst model.Duration
	}{
		"hostile clocks reach both bounds": {func(*cell) {}, 4180, 4580},
		"perfect clocks":                   {func(c *cell) { c.Defaults.SyncError = new(model.Duration(0)) }, 4380, 4380},
		"store and forward":                {(*cell).open, 4180, 4180},
		// 24 bytes take 192ns in place of 1040ns.
		"cut-through": {func(c *cell) { c.open(); c.Switches[0].CutThrough = new(model.Bytes(24)) }, 3332, 3332},
		"no cut-through to a faster link": {func(c *cell) {
			c.open()
			c.Switches[0].CutThrough, c.Links[0].Speed = new(model.Bytes(24)), new(100*model.Mbps)
		}, 13540, 13540},
		"no framing": {func(c *cell) { c.open(); c.Framing = model.FramingNone }, 3700, 3700},
		// Each link takes 346⅔ns.
		"fractions of a nanosecond": {func(c *cell) { c.open(); c.Defaults.Speed = new(3 * model.Gbps) }, 2794, 2794},
		// Three frames of 378⅔ns fill 1136ns to the brim.
		"fractions that fill a window": {func(c *cell) {
			c.Defaults.Speed, c.Streams[0].Frames = new(3*model.Gbps), 3
		}, 4244, 4644},
		"three frames": {func(c *cell) { c.Streams[0].Frames = 3; c.windows(3408, 3290, 3408) }, 4180 + 2272, 4580 + 2272},
		"a burst that lacks a frame is no jitter": {func(c *cell) {
			c.Streams[0].Frames, c.opts = 3, sim.Options{Duration: 1600 * period, TalkerLoss: 0.2, LinkLoss: 0.1}
			c.windows(3408, 3290, 3408)
		}, 4180 + 2272, 4580 + 2272},
		// The shortest frame is 72 bytes on the wire, 464ns less.
		"short frames":   {func(c *cell) { c.Streams[0].MinPayload = new(model.Bytes(0)) }, 3716, 4580},
		"release jitter": {func(c *cell) { c.Streams[0].ReleaseJitter = 500; c.windows(1636, 3790, 1136) }, 4180, 5080},
		"a window round the cycle's end": {func(c *cell) {
			c.plan.Ports[1].Phase += 500
			c.plan.Ports[1].Entries = []model.GateEntry{
				{Gates: scheduled, Interval: 636}, {Gates: unscheduled, Interval: period - 1136}, {Gates: scheduled, Interval: 500},
			}
		}, 4180, 4580},
		"a guard band": {func(c *cell) { c.profile(model.Profile{LookAhead: model.LookAheadNone}); c.guard(12336) }, 4180, 4580},
		"room for a full frame": {func(c *cell) {
			c.profile(model.Profile{LookAhead: model.LookAheadFullFrame})
			c.windows(1136, 3290, 12336)
		}, 4180, 4580},
		"room for the margin": {func(c *cell) {
			c.profile(model.Profile{WindowMargin: new(model.Duration(35))})
			c.windows(1136, 3290, 1171)
		}, 4180, 4580},
		"a higher class goes first": {func(c *cell) {
			c.open()
			c.Defaults.SyncError = new(model.Duration(0))
			c.addStream("c")
			c.plan.Streams[0].Priority = 4
		}, 4180 + 1136, 4180 + 1136},
		"a talker with two ports takes the one that it is told": {func(c *cell) {
			c.Links[0].A.Port, c.plan.Ports[0].Port, c.plan.Streams[0].Port = "right", "right", "right"
			c.Links[2].A = model.Endpoint{Node: "a", Port: "wrong"}
			c.Links[0], c.Links[2] = c.Links[2], c.Links[0]
		}, 4180, 4580},
	} {
		t.Run(name, func(t *testing.T) {
			c := newCell()
			tc.change(c)
			c.plan.Streams[0].Latency, c.plan.Streams[0].Jitter = tc.worst, tc.worst-tc.least
			s := c.run(t).Streams[0]
			if o := s.Observed; s.Verdict != sim.Kept || o.MinLatency != tc.least || o.MaxLatency != tc.worst ||
				o.Jitter != tc.worst-tc.least || o.MeanLatency < tc.least || o.MeanLatency > tc.worst {
				t.Errorf("got %+v with %+v, want %s to %s", s, o, tc.least, tc.worst)
			}
		})
	}
}

func TestLossIsBookedWithEachListener(t *testing.T) {
	for _, opts := range []sim.Options{{TalkerLoss: 0.19}, {LinkLoss: 0.1}} { // 1 - 0.9² = 0.19
		c := newCell()
		c.Streams[0].Listeners = []string{"b", "c"}
		c.plan.Switches[0].Forwarding[0].Ports = []string{"b", "c"}
		c.plan.Ports = append(c.plan.Ports, window("sw", "c", 3290, 1136))
		c.opts, c.opts.Duration = opts, model.Second
		s := c.run(t).Streams[0]
		if s.Verdict != sim.Kept || s.Sent != 10_000 || s.Lost != 0 || s.Delivered+s.InjectedLoss != 20_000 ||
			s.InjectedLoss < 3500 || s.InjectedLoss > 4100 {
			t.Errorf("with %+v: %+v", opts, s)
		}
	}
}

func TestStreamsThatCannotBeJudged(t *testing.T) {
	for want, change := range map[sim.Verdict]func(c *cell){
		sim.Refused:   func(c *cell) { c.plan.Streams[0].Admitted = false },
		sim.Untested:  func(c *cell) { c.opts.TalkerLoss = 1 },
		sim.NoPromise: func(c *cell) { c.plan.Streams[0].Mechanism, c.plan.Streams[0].Priority = model.MechanismBestEffort, 0 },
	} {
		c := newCell()
		change(c)
		if s := c.run(t).Streams[0]; s.Verdict != want || (s.Delivered > 0) != (want == sim.NoPromise) {
			t.Errorf("got %+v, want %s", s, want)
		}
	}
}

func TestTheSeedDecidesARun(t *testing.T) {
	c := newCell()
	first, again := c.run(t), c.run(t)
	c.opts.Seed++
	if other := c.run(t); !reflect.DeepEqual(first, again) || reflect.DeepEqual(first.Streams, other.Streams) {
		t.Errorf("one seed gave %+v and %+v, another %+v", first.Streams[0].Observed, again.Streams[0].Observed, other.Streams[0].Observed)
	}
}

func TestIdleTimeCostsNothing(t *testing.T) {
	c := newCell()
	c.plan.Streams[0].Period = 24 * model.Hour
	if r := c.run(t); r.Duration != sim.MaxDuration || r.FrameHops != 60 || r.Streams[0].Verdict != sim.Kept {
		t.Errorf("got %+v", r)
	}
}

func TestALongRunShowsProgressAndCanBeStopped(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	c := newCell()
	_, err := sim.Run(ctx, c.Network, c.plan, sim.Options{Duration: sim.MaxDuration, Progress: func(done, _ model.Duration) {
		if done > 0 {
			cancel()
		}
	}})
	if !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
