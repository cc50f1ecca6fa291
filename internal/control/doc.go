// Package control holds the daemon's use cases: admit streams, make plans, deploy
// them, keep the switches on the deployed one, and follow legacy systems' clocks.
//
// The store is the truth. Reads go straight to it and never wait for planning.
// Writes to a domain take turns, plan from a cached copy of it, and succeed
// only if the store is still at that copy's revision; otherwise they start over.
package control
