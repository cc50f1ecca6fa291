// Package verify proves a plan against its network.
//
// It shares no logic with the scheduler. The scheduler reasons about periodic
// windows modulo the gcd of their periods; this package follows each stream's
// earliest and latest frame in true time, with every clock off either way, and
// then reads the gate lists and forwarding entries, as a device would, to see
// that those frames get what the plan promises. See [Condition].
package verify
