// Package bridge turns a plan into the configuration of one switch, and a
// switch's replies back into a [Config] and a [State] that no dialect shows in.
//
// A [Switch] holds what was read from a device. [Switch.Change] works out what
// the device should hold under a plan; the [Change] gives the edit that gets it
// there, checks a later reading against it, and gives the change that undoes it.
// Nothing here does I/O or reads a clock.
package bridge
