package bridge

import (
	"fmt"
	"math"

	"cncd/internal/model"
	"cncd/internal/yang"
)

const (
	// Below a component.
	filtersMax      = "stream-filters/max-stream-filter-instances"
	gatesMax        = "stream-gates/max-stream-gate-instances"
	metersMax       = "flow-meters/max-flow-meter-instances"
	gateListMax     = "stream-gates/" + listMax
	gateIntervalMax = "stream-gates/" + intervalMax
	gateCycleMax    = "stream-gates/" + cycleMax

	// policingFilter selects those limits in a get, and not the tables.
	policingFilter = `<bridges xmlns="urn:ieee:std:802.1Q:yang:ieee802-dot1q-bridge"><bridge><name/><component><name/>` +
		`<flow-meters xmlns="` + dot1qNamespace + psfpModule + `"><max-flow-meter-instances/></flow-meters>` +
		`<stream-gates xmlns="` + dot1qNamespace + psfpModule + `"><max-stream-gate-instances/>` +
		`<supported-list-max/><supported-cycle-max/><supported-interval-max/></stream-gates>` +
		`<stream-filters xmlns="` + dot1qNamespace + psfpModule + `"><max-stream-filter-instances/></stream-filters>` +
		`</component></bridge></bridges>`

	// unlimited stands for a limit that is not known.
	unlimited = math.MaxUint32
)

// gateLimitLeaves are those without which the modules' rules refuse any stream gate.
var gateLimitLeaves = []string{gateListMax, gateIntervalMax, gateCycleMax + "/numerator", gateCycleMax + "/denominator"}

// policingLimits are the stricter of a component's own and its profile's.
type policingLimits struct {
	filters, gates, meters, entries int
	interval                        model.Duration
	cycle                           Seconds
}

// componentLimit finds a leaf in a component's configuration, or else in its state.
func (v *Device) componentLimit(component *yang.Node, path string) *yang.Node {
	if n := component.Get(path); n != nil {
		return n
	}
	return v.state.Lookup(bridges, component.Parent().Text("name")).Lookup("component", component.Text("name")).Get(path)
}

func (s *Switch) policingLimits(component *yang.Node) policingLimits {
	limit := func(path string, profile *int) int {
		most, reported := s.componentLimit(component, path).Uint("")
		if !reported {
			most = unlimited
		}
		if profile != nil {
			most = min(most, uint64(*profile))
		}
		return int(min(most, math.MaxInt32))
	}
	profile := &s.node.Profile
	l := policingLimits{
		filters: limit(filtersMax, profile.MaxStreamFilters), gates: limit(gatesMax, profile.MaxStreamGates),
		meters: limit(metersMax, profile.MaxFlowMeters), entries: limit(gateListMax, nil), interval: unlimited, cycle: Seconds{unlimited, 1},
	}
	if most, reported := s.componentLimit(component, gateIntervalMax).Uint(""); reported {
		l.interval = model.Duration(min(most, unlimited))
	}
	if most := s.componentLimit(component, gateCycleMax+"/numerator"); most != nil {
		l.cycle = seconds(most.Parent())
	}
	return l
}

// checkSizes takes how many entries of each table are cncd's.
func (l policingLimits) checkSizes(component *yang.Node, filters, gates, meters int) error {
	for _, t := range []struct {
		path, what, key string
		own, most       int
	}{
		{streamFilters, "stream filters", "max_stream_filters", filters, l.filters},
		{streamGates, "stream gates", "max_stream_gates", gates, l.gates},
		{flowMeters, "flow meters", "max_flow_meters", meters, l.meters},
	} {
		if room := max(0, t.most-(len(component.List(t.path))-t.own)); t.own > room {
			return fmt.Errorf("the plan needs %d of its %s, and it has room for %d: set %s to %[3]d in its profile, and plan again", t.own, t.what, room, t.key)
		}
	}
	return nil
}

// writePolicingLimits supplies the leaves that the modules' rules need, where the switch has none.
func (s *Switch) writePolicingLimits(component *yang.Node, metered bool) {
	for _, path := range []string{gateListMax, gateIntervalMax, metersMax} {
		if s.componentLimit(component, path) == nil && (metered || path != metersMax) {
			component.SetUint(path, unlimited)
		}
	}
	if s.componentLimit(component, gateCycleMax+"/numerator") == nil {
		writeSeconds(component.Make(gateCycleMax), Seconds{unlimited, 1})
	}
}

// copyPolicingLimits supplies the limits that rules refer to, and that only a get shows.
func (v *Device) copyPolicingLimits(component *yang.Node) {
	for _, path := range append([]string{metersMax}, gateLimitLeaves...) {
		if def, reported := component.Def().Find(path), v.componentLimit(component, path); def != nil && def.Config && reported != nil {
			component.Set(path, reported.Text(""))
		}
	}
}
