package model

import (
	"cmp"
	"slices"
)

// Dialect is a generation of the IEEE YANG modules for gate lists.
type Dialect string

// The dialects.
const (
	Draft2018    Dialect = "draft-2018"
	Draft2020Feb Dialect = "draft-2020-02"
	Draft2020Jul Dialect = "draft-2020-07"
	IEEE2023     Dialect = "ieee-2023"
)

var dialects = []Dialect{Draft2018, Draft2020Feb, Draft2020Jul, IEEE2023}

// Feature is a TSN mechanism, beyond gate lists, that a switch may have.
type Feature string

// The features.
const (
	FeatureCBS        Feature = "cbs"
	FeaturePreemption Feature = "preemption"
	FeaturePSFP       Feature = "psfp"
	FeatureFRER       Feature = "frer"
	FeatureADA        Feature = "ada"
)

var features = []Feature{FeatureCBS, FeaturePreemption, FeaturePSFP, FeatureFRER, FeatureADA}

// Habit is a way in which a kind of switch departs from the standards, or leaves
// out what they allow it to.
type Habit string

// The habits.
const (
	// HabitRunningOnly: it has no candidate, so edits go to running.
	HabitRunningOnly Habit = "running-only"
	// HabitNoConfirmedCommit: it has no confirmed commit that can be trusted.
	HabitNoConfirmedCommit Habit = "no-confirmed-commit"
	// HabitNoOperationalState: it reports neither its clock nor the lists it operates.
	HabitNoOperationalState Habit = "no-operational-state"
	// HabitOKWithoutEffect: after a validate, it answers ok to a commit and commits nothing.
	HabitOKWithoutEffect Habit = "ok-without-effect"
	// HabitRefusesWhilePending: it refuses a new list while another waits for its base time.
	HabitRefusesWhilePending Habit = "refuses-while-pending"
	// HabitResetsConfigChange: it sets config-change back to false by itself, and
	// refuses to delete that leaf, gate-enabled or the list's length.
	HabitResetsConfigChange Habit = "resets-config-change"
	// HabitFixedPriorityMap: priority n uses class n, and that cannot be written.
	HabitFixedPriorityMap Habit = "fixed-priority-map"
	// HabitNoCycleExtension: it takes no admin-cycle-time-extension.
	HabitNoCycleExtension Habit = "no-cycle-extension"
	// HabitNoStartup: it has no startup configuration, and loses changes at a restart.
	HabitNoStartup Habit = "no-startup"
	// HabitNoPTPState: it has no YANG module for gPTP.
	HabitNoPTPState Habit = "no-ptp-state"
)

var habits = []Habit{
	HabitRunningOnly, HabitNoConfirmedCommit, HabitNoOperationalState, HabitOKWithoutEffect, HabitRefusesWhilePending,
	HabitResetsConfigChange, HabitFixedPriorityMap, HabitNoCycleExtension, HabitNoStartup, HabitNoPTPState,
}

// LookAhead says how a port keeps a frame from running past its gate's closing.
type LookAhead string

// The kinds of look-ahead.
const (
	// LookAheadExact starts a frame only if that frame ends in time.
	LookAheadExact LookAhead = "exact"
	// LookAheadFullFrame starts a frame only if one of the largest size would.
	LookAheadFullFrame LookAhead = "full-frame"
	// LookAheadNone starts a frame whenever its gate is open, so the list
	// itself must close every gate for a guard band before each window.
	LookAheadNone LookAhead = "none"
)

var lookAheads = []LookAhead{LookAheadExact, LookAheadFullFrame, LookAheadNone}

// MaxListEntries is the length of the longest gate list that cncd makes.
const MaxListEntries = 65535

// Profile describes a kind of switch. What it leaves open comes from the
// profile that it extends, which is "generic" unless it names another.
type Profile struct {
	Name    string  `json:"name"`
	Extends string  `json:"extends,omitempty"`
	Dialect Dialect `json:"dialect,omitempty"`
	Overrides
	// SlowTick is the tick of a port at 100 Mb/s or less.
	SlowTick *Duration `json:"slow_tick,omitempty"`
	// MaxIntervalTicks is the longest interval of an entry, in ticks.
	MaxIntervalTicks *int `json:"max_interval_ticks,omitempty"`
	// SharedEntries is the size of a table that holds the old and new lists
	// of all ports together.
	SharedEntries *int `json:"shared_entries,omitempty"`
	// MaxForwardingEntries is the size of the static forwarding table.
	MaxForwardingEntries *int `json:"max_forwarding_entries,omitempty"`
	// These are the sizes of the tables for policing.
	MaxStreamFilters *int      `json:"max_stream_filters,omitempty"`
	MaxStreamGates   *int      `json:"max_stream_gates,omitempty"`
	MaxFlowMeters    *int      `json:"max_flow_meters,omitempty"`
	LookAhead        LookAhead `json:"look_ahead,omitempty"`
	// WindowMargin is what the hardware keeps for itself of each window.
	WindowMargin *Duration `json:"window_margin,omitempty"`
	Features     []Feature `json:"features,omitzero"`
	Habits       []Habit   `json:"habits,omitzero"`
}

// Has reports whether the switch has a feature, and a dialect that can configure it.
func (p *Profile) Has(f Feature) bool { return slices.Contains(p.Features, f) && p.Dialect.Allows(f) }

// Allows reports whether a dialect has modules for a feature. A station has no
// dialect, which rules nothing out.
func (d Dialect) Allows(f Feature) bool {
	return d == "" || d == IEEE2023 || f == FeaturePreemption || f == FeatureADA
}

// Claimed returns the features that the network itself lists for a switch, there
// or in a profile of its own. Those of a built-in profile are only assumed.
func (n *Network) Claimed(s *Switch) []Feature {
	claimed, profile := s.Features, cmp.Or(s.Profile, n.Defaults.Profile, genericProfile)
	for _, p := range slices.Backward(n.Profiles) { // each extends an earlier one
		if claimed == nil && p.Name == profile {
			claimed, profile = p.Features, cmp.Or(p.Extends, genericProfile)
		}
	}
	return claimed
}

// Does reports whether the switch has a habit.
func (p *Profile) Does(h Habit) bool { return slices.Contains(p.Habits, h) }

// genericProfile names the profile of a switch that names none.
const genericProfile = "generic"

// over fills in what o leaves open from base.
func (o Overrides) over(base Overrides) Overrides {
	return Overrides{
		MaxEntries:  cmp.Or(o.MaxEntries, base.MaxEntries),
		MaxCycle:    cmp.Or(o.MaxCycle, base.MaxCycle),
		MinInterval: cmp.Or(o.MinInterval, base.MinInterval),
		MaxInterval: cmp.Or(o.MaxInterval, base.MaxInterval),
		Tick:        cmp.Or(o.Tick, base.Tick),
	}
}

// over fills in what p leaves open from base.
func (p Profile) over(base Profile) Profile {
	if p.Tick == nil { // a tick given here holds at every speed
		p.SlowTick = cmp.Or(p.SlowTick, base.SlowTick)
	}
	if p.Features == nil {
		p.Features = base.Features
	}
	if p.Habits == nil {
		p.Habits = base.Habits
	}
	p.Overrides = p.Overrides.over(base.Overrides)
	p.Dialect = cmp.Or(p.Dialect, base.Dialect)
	p.MaxIntervalTicks = cmp.Or(p.MaxIntervalTicks, base.MaxIntervalTicks)
	p.SharedEntries = cmp.Or(p.SharedEntries, base.SharedEntries)
	p.MaxForwardingEntries = cmp.Or(p.MaxForwardingEntries, base.MaxForwardingEntries)
	p.MaxStreamFilters = cmp.Or(p.MaxStreamFilters, base.MaxStreamFilters)
	p.MaxStreamGates = cmp.Or(p.MaxStreamGates, base.MaxStreamGates)
	p.MaxFlowMeters = cmp.Or(p.MaxFlowMeters, base.MaxFlowMeters)
	p.LookAhead = cmp.Or(p.LookAhead, base.LookAhead)
	p.WindowMargin = cmp.Or(p.WindowMargin, base.WindowMargin)
	return p
}

// profiles returns the built-in profiles and the network's own, each filled in
// from the earlier one that it extends.
func (n *Network) profiles() map[string]Profile {
	all := map[string]Profile{}
	for _, p := range slices.Concat(BuiltinProfiles(), n.Profiles) {
		all[p.Name] = p.over(all[cmp.Or(p.Extends, genericProfile)])
	}
	return all
}

// Limits are what the gate list of one port must fit.
type Limits struct {
	MaxEntries int
	MaxCycle   Duration
	// Every interval is a multiple of Tick from MinInterval to MaxInterval,
	// which are multiples of Tick themselves.
	Tick, MinInterval, MaxInterval Duration
	LookAhead                      LookAhead
	WindowMargin                   Duration
}

// maxInterval is what the YANG modules' 32 bits of nanoseconds can hold.
const maxInterval Duration = 1<<32 - 1

// limits gives the limits of a port at the given speed: the stricter of the
// profile's and those that the port has reported.
func (p *Profile) limits(speed Speed, reported Overrides) Limits {
	tick := valueOr(p.Tick, Nanosecond)
	if speed <= 100*Mbps {
		tick = valueOr(p.SlowTick, tick)
	}
	longest := min(valueOr(p.MaxInterval, maxInterval), valueOr(reported.MaxInterval, maxInterval), maxInterval)
	if p.MaxIntervalTicks != nil {
		longest = min(longest, Duration(*p.MaxIntervalTicks)*tick)
	}
	tick, _ = LCM(tick, valueOr(reported.Tick, Nanosecond)) // neither is over a second
	shortest := max(valueOr(p.MinInterval, 0), valueOr(reported.MinInterval, 0), tick)
	return Limits{
		MaxEntries:   min(valueOr(p.MaxEntries, MaxListEntries), valueOr(reported.MaxEntries, MaxListEntries), MaxListEntries),
		MaxCycle:     min(valueOr(p.MaxCycle, maxTime), valueOr(reported.MaxCycle, maxTime)),
		Tick:         tick,
		MinInterval:  (shortest + tick - 1) / tick * tick,
		MaxInterval:  longest / tick * tick,
		LookAhead:    cmp.Or(p.LookAhead, LookAheadExact),
		WindowMargin: valueOr(p.WindowMargin, 0),
	}
}
