package drift

import (
	"context"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"cncd/internal/model"
	"cncd/internal/netfile"
	"cncd/internal/netgen"
	"cncd/internal/planning"
	"cncd/internal/verify"
)

func TestResizeThePapersLists(t *testing.T) {
	const scheduled, other = model.Gates(1 << 5), model.Gates(1)
	layout := model.Layout{Limits: &model.Limits{MaxEntries: 8, Tick: 1, MinInterval: 1, MaxInterval: model.Second}, Idle: other}
	for _, c := range []struct {
		nominal, want []model.Duration // scheduled and other windows in turn
		percent       model.Duration
	}{
		{[]model.Duration{1000, 3000}, []model.Duration{1000, 2600}, -10},
		{[]model.Duration{1000, 1000, 2000, 2000}, []model.Duration{1000, 1160, 2000, 2320}, +8},
	} {
		var list model.GateList
		for i, length := range c.nominal {
			list.Cycle += length
			list.Entries = append(list.Entries, model.GateEntry{Gates: []model.Gates{scheduled, other}[i%2], Interval: length})
		}
		resized, err := resizeList(layout, &list, model.Correction{Unit: 100, Stretch: c.percent})
		var got []model.Duration
		for _, e := range resized.Entries {
			got = append(got, e.Interval)
		}
		if err != nil || !slices.Equal(got, c.want) {
			t.Errorf("%d at %d%%: %d, %v; want %d", c.nominal, c.percent, got, err, c.want)
		}
	}
}

func planned(t rapid.TB, n *model.Network) (*model.Topology, *model.Plan) {
	topology, err := n.Topology()
	if err != nil {
		t.Fatal(err)
	}
	plan, err := new(planning.Planner).Plan(context.Background(), n, planning.Options{Steps: 100_000})
	if err != nil {
		t.Fatal(err)
	}
	return topology, plan
}

// scheduledTimes returns the lengths of a list's windows, shortest first.
func scheduledTimes(list *model.GateList, idle model.Gates, cycle model.Duration) (lengths []model.Duration) {
	for _, b := range scheduledRuns(list, idle, cycle) {
		lengths = append(lengths, b.length)
	}
	slices.Sort(lengths)
	return lengths
}

func TestEveryCorrectionWithinMaxDriftIsProved(t *testing.T) {
	resizedLists := 0
	rapid.Check(t, func(t *rapid.T) {
		n := netgen.Legacy(rapid.Uint64().Draw(t, "seed"))
		topology, nominal := planned(t, n)
		g, err := NewGrid(topology, nominal, "press")
		if err != nil {
			t.Fatal(err)
		} else if g == nil {
			return
		}
		between := model.Drift(rapid.Int64Range(-int64(g.MaxDrift), int64(g.MaxDrift)).Draw(t, "drift"))
		for _, d := range []model.Drift{-g.MaxDrift, between, g.MaxDrift} {
			c := g.Correction(d, model.Duration(rapid.Int64Range(0, 2e18).Draw(t, "origin")))
			resized, err := Resize(topology, nominal, c)
			if err == nil {
				err = verify.Plan(n, resized)
			}
			if err != nil {
				t.Fatalf("%+v: %v", c, err)
			}
			for i := range resized.Ports {
				was, is, idle := &nominal.Ports[i], &resized.Ports[i], topology.Classes.Idle()
				if was.System != "press" {
					if !was.Equal(is) {
						t.Fatalf("%s follows another clock, and was changed", is.Endpoint())
					}
					continue
				}
				resizedLists++
				cycle := max(was.Cycle, g.Unit)
				if !slices.Equal(scheduledTimes(was, idle, cycle), scheduledTimes(is, idle, is.Cycle)) {
					t.Fatalf("the windows of %s changed their length: %v, was %v", is.Endpoint(), is.Entries, was.Entries)
				}
				// After any number of the system's cycles, each list is back where it began.
				if (c.At(1000*g.Cycle)-c.Origin)%is.Cycle != 0 {
					t.Fatalf("%s slides against the others", is.Endpoint())
				}
			}
		}
	})
	if resizedLists == 0 {
		t.Fatal("no list was resized")
	}
}

func pressLine(t *testing.T, switchKeys, period string) (*model.Network, *model.Topology, *model.Plan, *Grid) {
	n, err := netfile.Parse("press", []byte(`
version: 1
switches: [{name: sw1`+switchKeys+`}, {name: sw2}]
legacy_systems: [{name: press, max_drift: 200ppm}]
stations: [{name: ram, clock: press}, {name: plc}]
links: [{a: ram, b: sw1}, {a: sw1, b: sw2}, {a: sw2, b: plc}]
streams: [{name: force, talker: ram, listeners: [plc], period: `+period+`, payload: 100, deadline: 1ms}]`))
	if err != nil {
		t.Fatal(err)
	}
	topology, plan := planned(t, n)
	g, err := NewGrid(topology, plan, "press")
	if err != nil || g == nil {
		t.Fatal(g, err)
	}
	return n, topology, plan, g
}

// Such a gate opens long before its frame, and a slow clock moves the frame further than the opening.
func TestAGatePaddedToTheShortestIntervalFollowsTheClock(t *testing.T) {
	n, topology, nominal, g := pressLine(t, ", min_interval: 200us", "1ms")
	if gate := nominal.Switch("sw1").Policing.Filters[0].Gate; gate == nil || gate.Length != 200*model.Microsecond {
		t.Fatalf("the gate is not padded: %+v", gate)
	}
	for _, d := range []model.Drift{-g.MaxDrift, g.MaxDrift} {
		resized, err := Resize(topology, nominal, g.Correction(d, 0))
		if err == nil {
			err = verify.Plan(n, resized)
		}
		if err != nil {
			t.Errorf("at %s: %v", d, err)
		}
	}
}

func TestCoarseStepsAreUnrolled(t *testing.T) {
	for _, c := range []struct {
		keys, period string
		unit         model.Duration
		step         model.Drift
	}{
		{"", "1ms", model.Millisecond, 1000},
		{"", "250us", model.Millisecond, 1000},
		{", max_entries: 4", "250us", 500 * model.Microsecond, 2000},
		{", profile: tttech-deip", "960us", 15360 * model.Microsecond, 20834},
	} {
		if _, _, _, g := pressLine(t, c.keys, c.period); g.Unit != c.unit || g.Step() != c.step {
			t.Errorf("%s%s: a unit of %s and steps of %s; want %s and %s", c.period, c.keys, g.Unit, g.Step(), c.unit, c.step)
		}
	}
}

func TestTheVerifierHoldsListsToTheirCorrection(t *testing.T) {
	n, topology, nominal, g := pressLine(t, "", "1ms")
	c := g.Correction(-41_500, 1_800_000_000*model.Second+123)
	for name, spoil := range map[string]func(*model.Plan){
		"one list is not resized":    func(p *model.Plan) { p.Ports[1] = nominal.Ports[1] },
		"one list is out of phase":   func(p *model.Plan) { p.Ports[1].Phase++ },
		"the correction is withheld": func(p *model.Plan) { p.Corrections = nil },
		"it is beyond max_drift": func(p *model.Plan) {
			beyond, _ := Resize(topology, nominal, model.Correction{System: "press", Unit: g.Unit, Stretch: -201})
			*p = *beyond
		},
	} {
		resized, err := Resize(topology, nominal, c)
		if err != nil || verify.Plan(n, resized) != nil || resized.Ports[0].Cycle != 999_959 {
			t.Fatalf("%v, %v: %+v", err, verify.Plan(n, resized), resized.Ports)
		}
		if spoil(resized); verify.Plan(n, resized) == nil {
			t.Errorf("%s, and the plan passes", name)
		}
	}
	// The slack is for the plan's own max_drift, and not for much more.
	n.LegacySystems[0].MaxDrift = new(1000 * model.PPM)
	if verify.Plan(n, nominal) == nil {
		t.Error("a plan with too little slack passes")
	}
}

func TestANewRateTakesOverWithNoJump(t *testing.T) {
	_, _, _, g := pressLine(t, "", "1ms")
	old, from := g.Correction(50*model.PPM, 5*model.Second+7), 1_800_000_000*model.Second
	at := g.boundary(old, from)
	if at < from || at-from >= old.Unit+old.Stretch || (at-old.Origin)%(old.Unit+old.Stretch) != 0 {
		t.Fatalf("%d is not the first cycle start from %d", at, from)
	}
	if carried := g.Carry(old, from); carried != old {
		t.Errorf("a correction of the same grid became %+v", carried)
	}
	finer := model.Correction{System: "press", Unit: 4 * g.Unit, Stretch: 200, Origin: old.Origin}
	if carried := g.Carry(finer, from); carried.Stretch != 50 || carried.Origin != at {
		t.Errorf("a correction of another grid became %+v", carried)
	}
}
