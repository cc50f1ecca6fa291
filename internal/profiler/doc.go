// Package profiler finds the streams in a packet capture: who sends how much, to
// whom and how often, and whose clocks run together. It reads the capture once,
// in memory that grows neither with its length nor with its number of flows.
//
// Every time and drift is on the clock that stamped the capture.
package profiler
