// Package netconfd starts private instances of Debian's netconfd for tests: a
// NETCONF server written by others, loaded with the official IEEE modules. It
// enforces their rules, and has no operational state.
package netconfd
