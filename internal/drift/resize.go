package drift

import (
	"fmt"
	"slices"

	"cncd/internal/model"
)

// Resize returns a nominal plan with the lists of some legacy systems resized. The
// result is not proved: verify it before it is deployed.
func Resize(t *model.Topology, nominal *model.Plan, corrections ...model.Correction) (*model.Plan, error) {
	if len(nominal.Corrections) > 0 {
		return nil, fmt.Errorf("the plan is already resized for %s", nominal.Corrections[0].System)
	}
	resized := *nominal
	resized.Ports, resized.Corrections = slices.Clone(nominal.Ports), slices.Clone(corrections)
	for _, c := range corrections {
		if c.Unit <= 0 || c.Unit+c.Stretch <= 0 {
			return nil, fmt.Errorf("no clock makes %s last %s", c.Unit, c.Unit+c.Stretch)
		}
		for i := range resized.Ports {
			list := &resized.Ports[i]
			if list.System != c.System {
				continue
			}
			port := t.Port(list.Node, list.Port)
			if port == nil || max(c.Unit, list.Cycle)%min(c.Unit, list.Cycle) != 0 {
				return nil, fmt.Errorf("the correction of %s is not made for the list of %s", c.System, list.Endpoint())
			}
			var err error
			if *list, err = resizeList(t.Layout(port), list, c); err != nil {
				return nil, err
			}
		}
		resized.Switches = resizeGates(t, resized.Switches, c)
	}
	return &resized, nil
}

// resizeGates returns the switches with a system's stream gates moved as its windows are.
func resizeGates(t *model.Topology, nominal []model.SwitchPlan, c model.Correction) []model.SwitchPlan {
	switches := slices.Clone(nominal)
	follows := func(f model.Filter) bool { return f.Gate != nil && f.Gate.System == c.System }
	for i := range switches {
		s := &switches[i]
		if s.Policing == nil || !slices.ContainsFunc(s.Policing.Filters, follows) {
			continue
		}
		s.Policing = new(*s.Policing)
		s.Policing.Filters = slices.Clone(s.Policing.Filters)
		for k, f := range s.Policing.Filters {
			if port := t.Port(s.Node, f.Port); follows(f) && port != nil {
				s.Policing.Filters[k].Gate = resizeGate(*f.Gate, port.Limits.Tick, c)
			}
		}
	}
	return switches
}

func resizeGate(g model.StreamGate, tick model.Duration, c model.Correction) *model.StreamGate {
	moved := func(nominal model.Duration) model.Duration { return c.At(nominal) - c.At(nominal).Mod(tick) }
	first, period, cycle := g.Phase, g.Cycle, max(g.Cycle, c.Unit)
	g.Idle, g.Cycle, g.Starts = !c.Phased, c.At(cycle)-c.At(0), nil
	for at := first; at < first+cycle; at += period {
		g.Starts = append(g.Starts, moved(at)-moved(first))
	}
	g.Phase = moved(first).Mod(g.Cycle)
	return &g
}

// A run is scheduled windows with no gap between them.
type run struct {
	start, length model.Duration
	windows       []model.GateEntry
}

// scheduledRuns returns the scheduled windows of a nominal list, repeated to fill a cycle.
func scheduledRuns(list *model.GateList, idle model.Gates, cycle model.Duration) (found []run) {
	at := list.Phase
	for range cycle / list.Cycle {
		for _, e := range list.Entries {
			if n := len(found) - 1; e.Gates&^idle != 0 && n >= 0 && found[n].start+found[n].length == at {
				found[n].length, found[n].windows = found[n].length+e.Interval, append(found[n].windows, e)
			} else if e.Gates&^idle != 0 {
				found = append(found, run{at, e.Interval, []model.GateEntry{e}})
			}
			at += e.Interval
		}
	}
	return found
}

// resizeList moves the start of each scheduled window to where the system's clock
// has it, and keeps its length. So each other window N becomes N + D × (N + S),
// where S is the scheduled time before it, and rounding does not add up.
func resizeList(layout model.Layout, list *model.GateList, c model.Correction) (model.GateList, error) {
	cycle := max(list.Cycle, c.Unit)
	scheduled := scheduledRuns(list, layout.Idle, cycle)
	if len(scheduled) == 0 {
		return model.GateList{}, fmt.Errorf("the list of %s has no scheduled window", list.Endpoint())
	}
	moved := func(nominal model.Duration) model.Duration {
		at := c.At(nominal)
		return at - at.Mod(layout.Tick)
	}
	runs := model.Runs{Start: moved(scheduled[0].start)}
	for i, b := range scheduled {
		next := scheduled[0].start + cycle
		if i+1 < len(scheduled) {
			next = scheduled[i+1].start
		}
		gap := moved(next) - moved(b.start) - b.length
		if gap < 0 {
			return model.GateList{}, fmt.Errorf("at a drift of %s, the windows of %s would overlap", c.Drift(), list.Endpoint())
		}
		for _, w := range b.windows {
			runs.Add(w.Gates, w.Interval)
		}
		layout.AddGap(&runs, gap)
	}
	runs.Close()
	resized := layout.List(&runs, c.Origin)
	resized.System = list.System
	return resized, nil
}
