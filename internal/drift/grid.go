package drift

import (
	"fmt"
	"slices"

	"cncd/internal/model"
)

// fineStep is the step in rate at which a grid stops unrolling.
const fineStep = model.PPM

// A Grid holds the corrections that the ports of one legacy system can run under
// one plan. Their cycles are whole ticks, so rates come in steps.
type Grid struct {
	*model.System
	// Unit is the unit of its corrections. Stretch and Origin are multiples of
	// Tick, and Stretch is at most Most either way.
	Unit, Tick, Most model.Duration
	// Cycle is the system's time in which all its lists repeat. Period is its
	// streams' longest, which all the others divide: only a stream of that period
	// shows where in its schedule the system is.
	Cycle, Period model.Duration
	// Switches names the switches that have its lists or its stream gates.
	Switches []string
}

// NewGrid returns a system's grid under a nominal plan, or nil if no list of the
// plan follows that system. Where the lists' own cycles give steps of over 1 ppm,
// it unrolls them as far as their devices allow.
func NewGrid(t *model.Topology, nominal *model.Plan, system string) (*Grid, error) {
	g := &Grid{System: t.System(system), Tick: 1}
	if g.System == nil {
		return nil, fmt.Errorf("there is no legacy system %q", system)
	}
	own := &model.Plan{}
	for _, list := range nominal.Ports {
		if list.System != system {
			continue
		}
		port := t.Port(list.Node, list.Port)
		if port == nil {
			return nil, fmt.Errorf("the network has no port %s", list.Endpoint())
		}
		var ok bool
		if g.Tick, ok = model.LCM(g.Tick, port.Limits.Tick); !ok {
			return nil, fmt.Errorf("the ports of %s have no common tick", system)
		}
		own.Ports, g.Unit, g.Period = append(own.Ports, list), model.GCD(g.Unit, list.Cycle), max(g.Period, list.Cycle)
		if n := len(g.Switches); n == 0 || g.Switches[n-1] != list.Node {
			g.Switches = append(g.Switches, list.Node)
		}
	}
	if len(own.Ports) == 0 {
		return nil, nil
	}
	for _, sw := range nominal.Switches {
		gated := Gated(&sw, system)
		if len(gated) == 0 {
			continue
		}
		own.Switches = append(own.Switches, model.SwitchPlan{Node: sw.Node, Policing: &model.Policing{Filters: gated}})
		if !slices.Contains(g.Switches, sw.Node) {
			g.Switches = append(g.Switches, sw.Node)
		}
	}
	g.setUnit(g.Unit)
	for longer := *g; g.Step() > fineStep; *g = longer {
		if longer.setUnit(max(2*g.Unit, g.Period)); !longer.fits(t, own) {
			break
		}
	}
	return g, nil
}

// Gated returns a switch's filters whose stream gates follow a system.
func Gated(sw *model.SwitchPlan, system string) (filters []model.Filter) {
	if sw.Policing == nil {
		return nil
	}
	for _, f := range sw.Policing.Filters {
		if f.Gate != nil && f.Gate.System == system {
			filters = append(filters, f)
		}
	}
	return filters
}

func (g *Grid) setUnit(unit model.Duration) {
	if unit > g.Period {
		unit -= unit % g.Period
	}
	g.Unit, g.Cycle = unit, max(unit, g.Period)
	g.Most = (g.MaxDrift.Observed(unit) - unit) / g.Tick * g.Tick
}

// fits reports whether the devices take the lists and stream gates at their shortest and longest.
func (g *Grid) fits(t *model.Topology, own *model.Plan) bool {
	for _, list := range own.Ports {
		limits := t.Port(list.Node, list.Port).Limits
		if t.Node(list.Node).Profile.SharedEntries != nil || g.Cycle/list.Cycle > model.Duration(limits.MaxEntries) {
			return false
		}
	}
	for _, sw := range own.Switches {
		for _, f := range sw.Policing.Filters {
			// Each opening takes two entries. A stream gate is taken to hold as many as its port's list.
			if port := t.Port(sw.Node, f.Port); port != nil && f.Gate.Cycle > 0 &&
				(2*(g.Unit/f.Gate.Cycle) > model.Duration(port.Limits.MaxEntries) || g.MaxDrift.Observed(g.Unit) > port.Limits.MaxCycle) {
				return false
			}
		}
	}
	for _, stretch := range []model.Duration{-g.Most, g.Most} {
		resized, err := Resize(t, own, model.Correction{System: g.Name, Unit: g.Unit, Stretch: stretch})
		if err != nil {
			return false
		}
		for _, list := range resized.Ports {
			if limits := t.Port(list.Node, list.Port).Limits; len(list.Entries) > limits.MaxEntries || list.Cycle > limits.MaxCycle {
				return false
			}
		}
	}
	return true
}

// Step is the difference in rate from one correction to the next, rounded up.
func (g *Grid) Step() model.Drift {
	return -model.Drift((-g.Tick).Scaled(model.Unity, g.Unit))
}

// Correction returns the correction that is nearest to a drift and to an origin.
func (g *Grid) Correction(d model.Drift, origin model.Duration) model.Correction {
	stretch := g.nearestTick((d.Observed(2*g.Unit) - 2*g.Unit + 1) >> 1)
	return model.Correction{System: g.Name, Unit: g.Unit, Stretch: min(max(stretch, -g.Most), g.Most), Origin: g.nearestTick(origin)}
}

func (g *Grid) nearestTick(t model.Duration) model.Duration {
	t += g.Tick / 2
	return t - t.Mod(g.Tick)
}

// boundary returns the first start of a cycle, under a correction, from a PTP
// time on. A correction with that origin takes over with no jump in phase.
func (g *Grid) boundary(c model.Correction, from model.Duration) model.Duration {
	nominal := c.Nominal(from)
	nominal -= nominal.Mod(g.Cycle)
	for c.At(nominal) < from {
		nominal += g.Cycle
	}
	return c.At(nominal)
}

// Carry returns the correction on this grid that goes on, from a PTP time, where
// one made for another plan leaves off.
func (g *Grid) Carry(c model.Correction, from model.Duration) model.Correction {
	if c.Unit == 0 { // nominal lists
		c = model.Correction{System: g.Name, Unit: g.Unit}
	}
	if c.Unit == g.Unit && c.Stretch%g.Tick == 0 && c.Origin%g.Tick == 0 && max(c.Stretch, -c.Stretch) <= g.Most {
		return c
	}
	carried := g.Correction(c.Drift(), g.boundary(c, from))
	carried.Phased = c.Phased
	return carried
}
