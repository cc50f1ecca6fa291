package model

import "slices"

// Units lists the units that [ParseDuration] reads.
func (Duration) Units() []string { return durations.spellings() }

// Units lists the units that [ParseSpeed] reads.
func (Speed) Units() []string { return speeds.spellings() }

// Units lists the units that [ParseDrift] reads.
func (Drift) Units() []string { return drifts.spellings() }

func (q *quantity) spellings() (names []string) {
	for _, u := range slices.Concat(q.units, q.aliases) {
		names = append(names, u.name)
	}
	return names
}
