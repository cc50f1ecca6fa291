// Package driftsim follows one stream of a drifting legacy talker, frame by frame,
// through the gate lists on its route, with the detector and the loop of package
// drift closed round it. It leaves out all other traffic, and so runs for
// simulated years where package sim runs for seconds.
package driftsim
