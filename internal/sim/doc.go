// Package sim runs frames through a plan, one by one, and holds what happens
// against what the plan promises.
//
// It is a witness against the scheduler and the verifier, and shares no logic
// with either. It knows only what devices are told: gate lists, VLAN
// membership, forwarding entries, and each talker's priority, VLAN,
// destination, period and offset. It never reads a stream's hops, and reads the
// promised latency and jitter only to judge.
//
// A run is a pure function of the network, the plan and the [Options].
package sim
