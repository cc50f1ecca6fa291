// Package model holds what every other part of cncd talks about: networks,
// streams, plans, gate lists, deployments and their units.
//
// A [Network] is what the user wrote, with optional values left open. Its
// [Topology] has every default filled in and every name resolved. A [Plan] is
// never changed once it is made, so plans may share their slices.
package model
