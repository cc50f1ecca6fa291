package sim_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"cncd/internal/model"
	"cncd/internal/sim"
)

func TestAWrongPlanIsExposed(t *testing.T) {
	const allLost = "the network lost 64 of 64 frames"
	blind := model.Profile{LookAhead: model.LookAheadNone}
	for name, tc := range map[string]struct {
		change func(c *cell)
		fault  string
		cause  sim.Cause
	}{
		"closed gate":           {func(c *cell) { c.plan.Ports[1].Entries[0].Gates = 0 }, allLost, sim.CauseStuck},
		"window 1ns too short":  {func(c *cell) { c.windows(1136, 3290, 1135) }, allLost, sim.CauseStuck},
		"no room for a margin":  {func(c *cell) { c.profile(model.Profile{WindowMargin: new(model.Duration(1))}) }, allLost, sim.CauseStuck},
		"no room to look ahead": {func(c *cell) { c.profile(model.Profile{LookAhead: model.LookAheadFullFrame}) }, allLost, sim.CauseStuck},
		"no list at the switch": {func(c *cell) { c.plan.Ports = c.plan.Ports[:1] }, allLost, sim.CauseStuck},
		"no list at the talker": {func(c *cell) { c.plan.Ports = c.plan.Ports[1:] }, allLost, sim.CauseStuck},
		"higher class open":     {func(c *cell) { c.plan.Ports[1].Entries[0].Gates |= model.GatesOf(7) }, allLost, sim.CauseStuck},
		"no forwarding entry":   {func(c *cell) { c.plan.Switches[0].Forwarding = nil }, allLost, sim.CauseNoEntry},
		"way in not in VLAN":    {func(c *cell) { c.plan.Switches[0].VLANs[0].Ports = []string{"b"} }, allLost, sim.CauseNotInVLAN},
		"way out not in VLAN":   {func(c *cell) { c.plan.Switches[0].VLANs[0].Ports = []string{"a"} }, allLost, sim.CauseNotInVLAN},
		"wrong way out":         {func(c *cell) { c.open(); c.plan.Switches[0].Forwarding[0].Ports = []string{"c"} }, allLost, sim.CauseNotListener},
		// The frame misses its window, and takes the next: 100us + 4179ns.
		"window 1ns early":     {func(c *cell) { c.windows(1136, 3289, 1136) }, "latency reached 104.179us", ""},
		"talker's window late": {func(c *cell) { c.plan.Ports[0].Phase = 1 }, "latency reached 104.18us", ""},
		"shared window":        {func(c *cell) { c.addStream("c"); c.plan.Ports = append(c.plan.Ports, window("c", "", 0, 1136)) }, "latency reached", ""},
		"shared window, short queue": {func(c *cell) {
			c.addStream("c")
			c.plan.Ports, c.opts.QueueSize = append(c.plan.Ports, window("c", "", 0, 1136)), 1
		}, "the network lost", sim.CauseQueueFull},
		// A full frame starts as the window opens, and holds the port for 12336ns.
		"no guard band":            {func(c *cell) { c.profile(blind); c.windows(1136, 3290, 20_000) }, "latency reached 16.916us", ""},
		"guard band 1ns too short": {func(c *cell) { c.profile(blind); c.guard(12335) }, "latency reached 4.581us", ""},
		"blocked in each of a billion cycles": {func(c *cell) {
			c.profile(blind)
			c.plan.Streams[0].Period = model.Hour
			c.plan.Ports[1].Cycle = 5000
		}, "the network lost", sim.CauseStuck},
		"lower class open": {func(c *cell) {
			c.windows(1136, 3290, 20_000)
			c.plan.Ports[1].Entries[0].Gates |= model.GatesOf(0)
		}, "latency reached 16.916us", ""},
		"latency promised too low": {func(c *cell) { c.plan.Streams[0].Latency-- }, "latency reached 4.58us, over the 4.579us guaranteed", ""},
		"jitter promised too low":  {func(c *cell) { c.plan.Streams[0].Jitter-- }, "jitter reached 400ns, over the 399ns guaranteed", ""},
		"deadline missed":          {func(c *cell) { c.Streams[0].Deadline = 4000 }, "over the 4us deadline", ""},
		"jitter bound missed":      {func(c *cell) { c.Streams[0].Jitter = new(model.Duration(1)) }, "over the 1ns asked for", ""},
		"forwarding loop":          {loop, "came again", sim.CauseLoop},
	} {
		t.Run(name, func(t *testing.T) {
			c := newCell()
			tc.change(c)
			report := c.run(t)
			s := report.Streams[0]
			if report.Broken == 0 || s.Verdict != sim.Broken || !strings.Contains(strings.Join(s.Faults, "\n"), tc.fault) {
				t.Errorf("got %q, want %q", s.Faults, tc.fault)
			}
			if tc.cause != "" && !slices.ContainsFunc(s.Drops, func(d sim.Drop) bool { return d.Cause == tc.cause }) {
				t.Errorf("got %v, want %s", s.Drops, tc.cause)
			}
		})
	}
}

// loop adds a second switch that sends the stream back to the first.
func loop(c *cell) {
	c.open()
	c.Switches = append(c.Switches, model.Switch{Name: "far"}, model.Switch{Name: "spare"})
	for _, port := range []string{"out", "back"} {
		c.Links = append(c.Links, model.Link{A: model.Endpoint{Node: "sw", Port: port}, B: model.Endpoint{Node: "far", Port: port}})
	}
	told := func(node string, members []string, exits ...string) model.SwitchPlan {
		return model.SwitchPlan{
			Node: node, VLANs: []model.VLANMembership{{VLAN: 100, Ports: members}},
			Forwarding: []model.ForwardingEntry{{VLAN: 100, Destination: c.plan.Streams[0].Destination, Ports: exits}},
		}
	}
	c.plan.Switches = []model.SwitchPlan{told("sw", []string{"a", "b", "out", "back"}, "b", "out"), told("far", []string{"out", "back"}, "back")}
}

func TestAMissingGuardBandShowsOnlyUnderBestEffort(t *testing.T) {
	c := newCell()
	c.profile(model.Profile{LookAhead: model.LookAheadNone})
	loud := c.run(t)
	c.opts.NoBestEffort = true
	if quiet := c.run(t); loud.Broken != 1 || quiet.Broken != 0 {
		t.Errorf("%d broken with best effort, and %d without", loud.Broken, quiet.Broken)
	}
}

func TestAPlanThatCannotBeRun(t *testing.T) {
	for want, change := range map[string]func(c *cell){
		`streams[0]: the network has no stream "x"`:  func(c *cell) { c.plan.Streams[0].Name = "x" },
		"streams[0]: its period of 0ns":              func(c *cell) { c.plan.Streams[0].Period = 0 },
		"streams[0]: priority 8":                     func(c *cell) { c.plan.Streams[0].Priority = 8 },
		"streams[0]: VLAN 0":                         func(c *cell) { c.plan.Streams[0].VLAN = 0 },
		`no mechanism "magic"`:                       func(c *cell) { c.plan.Streams[0].Mechanism = "magic" },
		"is answered twice":                          func(c *cell) { c.plan.Streams = append(c.plan.Streams, c.plan.Streams[0]) },
		`ports[1]: the network has no port "sw:x"`:   func(c *cell) { c.plan.Ports[1].Port = "x" },
		"ports[1]: its cycle of 0ns":                 func(c *cell) { c.plan.Ports[1].Cycle = 0 },
		"ports[1]: a has two gate lists":             func(c *cell) { c.plan.Ports[1] = c.plan.Ports[0] },
		"negative interval":                          func(c *cell) { c.plan.Ports[1].Entries[0].Interval = -1 },
		`switches[0]: the network has no switch "a"`: func(c *cell) { c.plan.Switches[0].Node = "a" },
		"sw has two entries":                         func(c *cell) { c.addStream("c"); c.plan.Switches[0].Forwarding[1].Destination[5] = 0 },
		"a loss of NaN":                              func(c *cell) { c.opts.LinkLoss = math.NaN() },
	} {
		c := newCell()
		change(c)
		if _, err := sim.Run(t.Context(), c.Network, c.plan, c.opts); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestAnyFiguresGiveAnErrorOrAccountForEveryFrame(t *testing.T) {
	figure := rapid.OneOf(rapid.Int64(), rapid.Int64Range(0, 2*int64(period)), rapid.Just(int64(24*model.Hour)))
	rapid.Check(t, func(rt *rapid.T) {
		c := newCell()
		c.opts.Duration = 10 * model.Microsecond
		c.profile(model.Profile{LookAhead: rapid.SampledFrom([]model.LookAhead{"exact", "full-frame", "none"}).Draw(rt, "look-ahead")})
		s, l := &c.plan.Streams[0], &c.plan.Ports[1]
		fields := []*model.Duration{&s.Period, &s.Offset, &s.Latency, &l.Cycle, &l.Phase, &l.Entries[0].Interval, &l.Entries[1].Interval}
		for range 3 {
			*fields[rapid.IntRange(0, len(fields)-1).Draw(rt, "field")] = model.Duration(figure.Draw(rt, "value"))
		}
		l.Entries[0].Gates = model.Gates(rapid.Uint8().Draw(rt, "gates"))
		report, err := sim.Run(t.Context(), c.Network, c.plan, c.opts)
		if err != nil {
			if !strings.HasPrefix(err.Error(), "the plan cannot be run") {
				rt.Fatal(err)
			}
			return
		}
		got, dropped := report.Streams[0], int64(0)
		for _, d := range got.Drops {
			dropped += d.Frames
		}
		if got.Delivered+dropped != got.Sent || got.Lost != dropped {
			rt.Fatalf("%+v", got)
		}
	})
}
