// Package schedule routes streams and gives them windows, queues and gate lists.
//
// A stream gets one window on each link of its tree, repeated every period. A
// frame is in its queue before its window opens, and from its earliest arrival
// to the end of its window it has that queue to itself. So it leaves exactly
// when the window opens, whatever other frames are absent, and clock error does
// not add up from hop to hop.
//
// Two periodic windows meet only as they do modulo the gcd of their periods, so
// the search never unrolls a hyperperiod. It has four stages:
//
//  1. Place the streams one by one, hardest first (firstfit.go, finder.go).
//  2. Set aside those that provably cannot fit (proof.go), unless it is better to
//     give up the few that shut them out (exchange.go).
//  3. Repair: put a stream that is left over where it is least in the way, take
//     out what it hits, and go on with those (repair.go).
//  4. Bound the CBS and event streams, which have no windows (bounds.go), and admit
//     only what keeps those bounds (protect.go).
//
// Between the stages, a stream that is left over may take another mechanism
// (fallback.go).
//
// The result depends only on the input and the seed, unless the context ends
// the search early. Nothing here is trusted: package verify proves each plan.
package schedule
