// Package capture reads the headers and times of Ethernet frames: from pcap and
// pcapng files, from lists of timestamps, and live from a Linux interface. Every
// source streams, in constant memory.
package capture
