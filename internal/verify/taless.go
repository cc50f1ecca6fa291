package verify

import "cncd/internal/model"

// maxOrigin is some centuries after the PTP epoch.
const maxOrigin model.Duration = 1 << 62

// correct takes in the corrections of a resized plan.
func (v *Verifier) correct(corrections []model.Correction) {
	for _, c := range corrections {
		_, twice := v.corrections[c.System]
		switch system := v.topology.System(c.System); {
		case system == nil || twice:
			v.fail(WellFormed, "there is a correction for %q, which is no legacy system or has two", c.System)
		case c.Unit <= 0 || c.Unit > maxOffset || c.Origin > maxOrigin || c.Origin < -maxOrigin:
			v.fail(WellFormed, "the correction for %s is out of range", c.System)
		case c.Stretch > system.MaxDrift.Observed(c.Unit)-c.Unit || c.Stretch < c.Unit-system.MaxDrift.Observed(c.Unit):
			v.fail(Timely, "the correction for %s is beyond its max_drift of %s", c.System, system.MaxDrift)
		default:
			v.corrections[c.System] = c
		}
	}
}

// cycleOf returns a port's cycle in its streams' own time. They must all be on
// the one clock that its list follows, and that list must keep step with it for ever.
func (v *Verifier) cycleOf(port *model.Port, state *portState) (lap, bool) {
	list, system := state.list, v.topology.System(state.list.System)
	for i := range state.uses {
		if state.uses[i].system != system {
			v.fail(Exclusive, "the list of %s does not follow the clock of %s", list.Endpoint(), state.uses[i].stream)
			return lap{}, false
		}
	}
	c, ok := v.corrections[list.System]
	if !ok {
		return lap{length: list.Cycle}, true
	}
	if list.Cycle%(c.Unit+c.Stretch) != 0 || c.Origin%port.Limits.Tick != 0 {
		v.fail(Fits, "the cycle of %s, %s, slides against the correction for %s", list.Endpoint(), list.Cycle, c.System)
		return lap{}, false
	}
	return lap{length: list.Cycle / (c.Unit + c.Stretch) * c.Unit, correction: c}, true
}

// checkLegacyTalker checks a port that has no gates. Only its talker's own timing
// keeps its streams apart, which is hardest when its clock is fastest.
func (v *Verifier) checkLegacyTalker(port *model.Port, state *portState, system *model.System) {
	name := v.topology.Endpoint(port.ID)
	if state.list != nil {
		v.fail(Fits, "%s is not on gPTP, so it can run no gate list", name)
	}
	if len(state.uses) > 0 && len(state.unscheduled) > 0 {
		v.fail(Exclusive, "%s has no gates, so %s can delay %s", name, state.unscheduled[0], state.uses[0].stream)
	}
	c := lap{correction: model.Correction{Unit: model.Unity, Stretch: -model.Duration(system.MaxDrift)}}
	for i := range state.uses {
		c.length = max(c.length, state.uses[i].period)
	}
	if v.countWindows(name, state.uses, &c) {
		v.checkOverlap(name, state.uses, c, 1)
	}
}
