// Package emulator runs emulated TSN switches: NETCONF servers over SSH, with
// the datastores of RFC 6241, the dialect, limits and habits of each switch's
// profile, and gate lists that become operational at their base time as in IEEE
// 802.1Q. They forward no frames, and keep their configuration in memory. Tests
// can slow them down, make any request fail, and reboot them.
package emulator
