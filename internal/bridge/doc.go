// Package bridge turns a plan into the configuration of one switch, and a
// switch's replies back into a [Config] and a [State] that no dialect shows in.
//
// A [Device] holds what was read from a switch and detects its dialect; a
// [Switch] is one in its place in a network. [Switch.Change] works out what the
// device should hold under a plan; the [Change] gives the edit that gets it
// there, checks a later reading against it, and gives the change that undoes it.
// A dialect is a row in dialect.go, and a kind of configuration one in sections.go.
// A feature that only some switches have is a file, and a line in features.go.
// Nothing here does I/O or reads a clock.
package bridge
