package rollout

import (
	"context"
	"fmt"
	"time"

	"cncd/internal/model"
)

const (
	// clockTolerance is how far apart two readings of one gPTP time may lie, beyond
	// the time that they took. Switches do not stamp a reply precisely.
	clockTolerance = 100 * model.Millisecond
	// longestAlignment bounds the wait for a moment at which all lists begin a cycle.
	longestAlignment = model.Second
)

// A clock is one reading of PTP time, taken between two moments of this host's
// monotonic clock.
type clock struct {
	ptp             model.Duration
	asked, answered time.Time
}

// A span holds the true time on a switch's clock.
type span struct{ earliest, latest model.Duration }

func hostClock() clock {
	now := time.Now()
	return clock{model.Duration(now.UnixNano()) + model.TAIOffset, now, now}
}

func (c clock) known() bool { return c.ptp != 0 }

func (c clock) at(t time.Time) span {
	return span{c.ptp + model.Duration(t.Sub(c.answered)), c.ptp + model.Duration(t.Sub(c.asked))}
}

// gap is how far apart two clocks are at least.
func (s span) gap(o span) model.Duration { return max(s.earliest-o.latest, o.earliest-s.latest, 0) }

// An activation is the moment at which the lists of one step take over.
type activation struct {
	chosen time.Time
	// clock stands in for the switches that report no time.
	clock clock
	// cycle is the longest of the plan's, and grid a multiple of all of them.
	cycle, grid model.Duration
}

// fleetClock returns the reading that most witnesses agree with, or an unknown one.
// In a tie, that of the switches which the plan uses wins.
func (d *deployment) fleetClock() clock {
	var best clock
	now, most, witnesses := time.Now(), 0, d.witnesses()
	for _, t := range witnesses {
		votes := 0
		for _, other := range witnesses {
			if t.clock.at(now).gap(other.clock.at(now)) <= clockTolerance {
				votes += len(witnesses) + 1
				if other.used {
					votes++
				}
			}
		}
		if votes > most || votes == most && t.clock.answered.Sub(t.clock.asked) < best.answered.Sub(best.asked) {
			best, most = t.clock, votes
		}
	}
	return best
}

// witnesses returns the switches whose clocks tell gPTP time. One that is out of
// sync counts only if the plan uses it and there is no better.
func (d *deployment) witnesses() []*target {
	var good, adrift []*target
	for _, t := range d.targets {
		switch {
		case !t.clock.known():
		case t.device.Sync() != model.SyncOutOfSync:
			good = append(good, t)
		case t.used:
			adrift = append(adrift, t)
		}
	}
	if good == nil {
		return adrift
	}
	return good
}

// shareClock finds a clock for the switches that report none. Switches share one
// gPTP time, so another's clock, even from an earlier job, beats this host's.
func (d *deployment) shareClock() {
	shared := d.fleetClock()
	for _, t := range d.targets {
		if shared.known() {
			d.deployer.memory.note(t.spec.Address, func(a *acquaintance) { a.clock = shared })
		}
	}
	for _, t := range d.targets {
		if !shared.known() {
			shared = d.deployer.memory.recall(t.spec.Address).clock
		}
	}
	if !shared.known() {
		shared = hostClock()
	}
	d.activation.clock = shared
}

// pace lengthens the lead to what a step took, and to twice what commits took before.
func (d *deployment) pace(took time.Duration) {
	d.lead = max(d.lead, took)
	for _, t := range d.targets {
		d.lead = max(d.lead, 2*d.deployer.memory.recall(t.spec.Address).commit)
	}
}

// activate picks the moment of change to a plan, which may be nil.
func (d *deployment) activate(plan *model.Plan) {
	d.shareClock()
	a := &d.activation
	a.chosen, a.cycle, a.grid = time.Now(), 0, 1
	if plan != nil {
		for _, list := range plan.Ports {
			if d.job.Network.Switch(list.Node) == nil || list.Cycle <= 0 {
				continue
			}
			a.cycle = max(a.cycle, list.Cycle)
			if grid, ok := model.LCM(a.grid, list.Cycle); ok && grid <= longestAlignment {
				a.grid = grid
			}
		}
	}
	fleet := a.clock.at(a.chosen)
	latest := fleet.latest
	for _, t := range d.targets {
		if own := t.at(a.chosen); own.gap(fleet) <= clockTolerance {
			latest = max(latest, own.latest)
		}
	}
	for _, t := range d.targets {
		// A forced deployment can meet a clock that is elsewhere.
		if own := t.at(a.chosen); own.gap(fleet) > clockTolerance {
			t.base = d.baseAfter(own.latest)
		} else {
			t.base = d.baseAfter(latest)
		}
	}
}

func (d *deployment) baseAfter(now model.Duration) model.Duration {
	base := now + model.Duration(d.lead) + d.activation.cycle
	return base + (-base).Mod(d.activation.grid)
}

// postpone gives a switch that has fallen behind the others a base time of its own.
func (t *target) postpone() {
	if now := t.ptp().latest; t.base-now < model.Duration(t.lead/2)+t.activation.cycle {
		t.base = t.baseAfter(now)
	}
}

// checkPunctual, just after a commit, checks that a cycle is left before the base
// time for queues to drain, and notes the pace for later deployments.
func (t *target) checkPunctual() {
	took := time.Since(t.activation.chosen)
	if t.journal.Step != stepUndo {
		t.deployer.memory.note(t.spec.Address, func(a *acquaintance) { a.commit = max(took, a.commit/2) })
	}
	if over := t.ptp().latest + t.activation.cycle - t.base; over > 0 && t.startsLists() {
		t.late = fmt.Errorf("its commit came %v too late for the base time, so its lists may not have changed with the others; the next deployment allows more time",
			time.Duration(over).Round(time.Microsecond))
	}
}

// horizon is the longest wait for a base time.
func (d *deployment) horizon() time.Duration {
	return 2*d.lead + d.timeout + time.Duration(2*d.activation.cycle+longestAlignment)
}

// untilStarted is how long it takes for the switch's lists to start, leaving out
// any that are too far ahead to wait for.
func (t *target) untilStarted() time.Duration {
	var longest time.Duration
	now := t.ptp().earliest
	for _, port := range t.device.Config().Ports {
		if wait := time.Duration(port.Admin.Base - now); port.GateEnabled && wait <= t.horizon() {
			longest = max(longest, wait)
		}
	}
	return longest
}

// at is what the switch's clock shows at a given moment.
func (t *target) at(moment time.Time) span {
	switch {
	case t.clock.known():
		return t.clock.at(moment)
	case t.activation.clock.known():
		return t.activation.clock.at(moment)
	}
	return hostClock().at(moment)
}

func (t *target) ptp() span { return t.at(time.Now()) }

func sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-ctx.Done():
		return context.Cause(ctx)
	case <-time.After(d):
		return nil
	}
}
