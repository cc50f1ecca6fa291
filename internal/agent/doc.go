// Package agent times one stream of a legacy system, and tells the daemon the rate
// and phase of its clock. It never holds a report back to send it later: one that
// cannot be delivered is dropped, and the next one takes its place.
package agent
