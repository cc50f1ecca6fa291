// Package classify decides which class of TSN traffic a stream may be, by the
// equations of LETRA (the Legacy Ethernet-based Traffic Mapping Tool), and
// which mechanism carries it.
package classify
