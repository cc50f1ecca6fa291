package model

import (
	"math"
	"math/bits"
)

// Duration is a span of time, or an offset from the PTP epoch, in nanoseconds.
type Duration int64

// Units of time.
const (
	Nanosecond  Duration = 1
	Microsecond          = 1000 * Nanosecond
	Millisecond          = 1000 * Microsecond
	Second               = 1000 * Millisecond
	Hour                 = 3600 * Second
)

// TAIOffset is how far PTP time is ahead of UTC, since the leap second of 2016.
const TAIOffset = 37 * Second

// Speed is the rate of a link in bits per second.
type Speed int64

// Units of speed.
const (
	Kbps Speed = 1000
	Mbps       = 1000 * Kbps
	Gbps       = 1000 * Mbps
)

// Drift is the rate error of a clock in parts per billion.
type Drift int64

// PPM is one part per million.
const PPM Drift = 1000

// InPPM is the drift in parts per million.
func (d Drift) InPPM() float64 { return float64(d) / float64(PPM) }

// Bytes is the size of a frame or of a part of one.
type Bytes int

// Time is how long n bytes take at this speed, rounded up.
func (s Speed) Time(n Bytes) Duration {
	return Duration((int64(n)*8e9 + int64(s) - 1) / int64(s))
}

// TimeDown is [Speed.Time] rounded down, for lower bounds.
func (s Speed) TimeDown(n Bytes) Duration { return Duration(int64(n) * 8e9 / int64(s)) }

// Mod is d modulo m, from 0 up to m even where d is negative.
func (d Duration) Mod(m Duration) Duration {
	if d %= m; d < 0 {
		d += m
	}
	return d
}

// GCD is the greatest common divisor of two times.
func GCD(a, b Duration) Duration {
	for b != 0 {
		a, b = b, a%b
	}
	return a
}

// LCM is the least common multiple of two positive times. It reports false
// where that does not fit a Duration.
func LCM(a, b Duration) (Duration, bool) {
	hi, lo := bits.Mul64(uint64(a/GCD(a, b)), uint64(b))
	return Duration(lo), hi == 0 && lo <= math.MaxInt64
}
