// Package drift keeps gate lists in step with a legacy system whose clock is not
// gPTP, after Bujosa et al., "TALESS: TSN With Legacy End-Stations Synchronization".
//
// A drift D is the observed period over the nominal period, less one, on the PTP
// clock. The package is arithmetic only: no clock, socket or logger.
package drift
