package model

// BuiltinProfiles returns the profiles that every network can use. Their figures
// come from vendors' published source and models, and none was tried on hardware.
// A profile claims only features for which its dialect has a YANG module.
func BuiltinProfiles() []Profile {
	return []Profile{{
		Name:      genericProfile,
		Dialect:   IEEE2023,
		Overrides: Overrides{MaxEntries: new(256), MaxCycle: new(Second), Tick: new(Nanosecond)},
		LookAhead: LookAheadExact,
		Features:  []Feature{FeatureCBS, FeaturePreemption, FeaturePSFP, FeatureFRER},
	}, {
		Name:                 "tttech-deip",
		Dialect:              Draft2018,
		Overrides:            Overrides{MaxEntries: new(255), MaxCycle: new(16 * Millisecond), Tick: new(320 * Nanosecond)},
		SlowTick:             new(3200 * Nanosecond),
		MaxIntervalTicks:     new(65535),
		MaxForwardingEntries: new(200),
		Features:             []Feature{FeaturePreemption},
		Habits:               []Habit{HabitResetsConfigChange},
	}, {
		// Windows that fit a full frame also keep it from dropping frames that are
		// too long for the shortest window of their class.
		Name:         "nxp-ls1028a",
		Overrides:    Overrides{MaxEntries: new(63)},
		LookAhead:    LookAheadFullFrame,
		WindowMargin: new(35 * Nanosecond),
		Habits:       []Habit{HabitRefusesWhilePending, HabitNoOperationalState},
	}, {
		Name:      "nxp-imx",
		Overrides: Overrides{MaxEntries: new(13)},
		Features:  []Feature{FeatureCBS, FeaturePreemption},
		Habits:    []Habit{HabitFixedPriorityMap, HabitNoOperationalState},
	}, {
		Name:          "microchip-lan966x",
		Overrides:     Overrides{MaxCycle: new(Second - 1), MinInterval: new(Microsecond)},
		SharedEntries: new(256),
		Habits:        []Habit{HabitNoCycleExtension},
	}, {
		Name:      "soce-rely",
		Dialect:   Draft2020Jul,
		Overrides: Overrides{MaxCycle: new(Second - 1)},
		Features:  []Feature{FeaturePreemption},
		Habits:    []Habit{HabitRunningOnly},
	}, {
		Name:      "kontron-d10",
		Dialect:   Draft2020Feb,
		Overrides: Overrides{MaxEntries: new(128), MaxCycle: new(33_538_048 * Nanosecond)},
		Features:  []Feature{FeaturePreemption},
		Habits:    []Habit{HabitNoStartup, HabitNoPTPState},
	}}
}
