package drift

import (
	"slices"
	"testing"

	"cncd/internal/model"
)

func TestSwitchWithOnlyAStreamGateIsCorrected(t *testing.T) {
	_, topology, plan, g := pressLine(t, "", "1ms")
	first := g.Switches[0]
	plan.Ports = slices.DeleteFunc(plan.Ports, func(l model.GateList) bool { return l.Node == first })
	g, err := NewGrid(topology, plan, "press")
	if err != nil || g == nil || !slices.Contains(g.Switches, first) {
		t.Errorf("%s is not in %+v: %v", first, g, err)
	}
}
