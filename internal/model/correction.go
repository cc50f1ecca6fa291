package model

import "math/bits"

// The values of a legacy system that gives none.
const (
	defaultMaxDrift           = 100 * PPM
	defaultMargin             = 25 * Microsecond
	defaultHoldoverAfter      = 10 * Second
	defaultCorrectionInterval = Second
)

// System is a legacy system with its defaults filled in.
type System struct {
	Name string
	// MaxDrift bounds its observed period over its nominal period, less one.
	MaxDrift Drift
	// Margin is how far, either way, its frames may stray from where its
	// corrected lists expect them.
	Margin Duration
	// HoldoverAfter is how long its reports may pause. CorrectionInterval is the
	// least time from one correction to the next.
	HoldoverAfter, CorrectionInterval Duration
}

// Unity is a drift of one: a period twice as long as it should be. It is a
// Duration, for [Duration.Scaled].
const Unity = Duration(1_000_000 * PPM)

// Scaled is d × num / den, rounded down, without overflow on the way. den is
// positive, and the result must fit.
func (d Duration) Scaled(num, den Duration) Duration {
	hi, lo := bits.Mul64(uint64(max(d, -d)), uint64(max(num, -num)))
	quotient, rest := bits.Div64(hi, lo, uint64(den))
	if (d < 0) == (num < 0) {
		return Duration(quotient)
	}
	return -Duration(quotient) - Duration(min(rest, 1))
}

// Observed is how long a nominal time lasts under this drift, rounded down.
func (d Drift) Observed(nominal Duration) Duration { return nominal.Scaled(Unity+Duration(d), Unity) }

// Nominal is the nominal time that lasts so long under this drift, rounded down.
func (d Drift) Nominal(observed Duration) Duration { return observed.Scaled(Unity, Unity+Duration(d)) }

// Correction maps a legacy system's own time to PTP time. Its time zero is at
// Origin, and each Unit of it lasts Unit + Stretch. The rate is thus rounded once
// for all of the system's ports, whose cycles are multiples of Unit. The zero
// value changes nothing.
type Correction struct {
	System  string   `json:"legacy_system"`
	Unit    Duration `json:"unit_ns"`
	Stretch Duration `json:"stretch_ns"`
	Origin  Duration `json:"origin_ns"`
	// Phased is set where Origin follows a measured phase, and not the rate alone.
	Phased bool `json:"phased,omitempty"`
}

// At returns the PTP time of one of the system's times, rounded down.
func (c Correction) At(nominal Duration) Duration {
	if c.Stretch == 0 {
		return c.Origin + nominal
	}
	return c.Origin + nominal.Scaled(c.Unit+c.Stretch, c.Unit)
}

// Nominal returns the system's time at a PTP time, rounded down.
func (c Correction) Nominal(ptp Duration) Duration {
	if c.Stretch == 0 {
		return ptp - c.Origin
	}
	return (ptp - c.Origin).Scaled(c.Unit, c.Unit+c.Stretch)
}

// Drift is the drift that the correction follows, rounded towards zero.
func (c Correction) Drift() Drift {
	switch {
	case c.Stretch < 0:
		return -Drift((-c.Stretch).Scaled(Unity, c.Unit))
	case c.Stretch > 0:
		return Drift(c.Stretch.Scaled(Unity, c.Unit))
	}
	return 0
}

// Correction returns the plan's correction for a legacy system.
func (p *Plan) Correction(system string) Correction {
	for _, c := range p.Corrections {
		if c.System == system {
			return c
		}
	}
	return Correction{System: system}
}
