package agent

import (
	"cmp"
	"time"

	"cncd/internal/capture"
	"cncd/internal/model"
)

// Scale is the time scale of a capture's timestamps.
type Scale string

// The scales. PTP time is TAI.
const (
	UTC Scale = "utc"
	TAI Scale = "tai"
)

// TAIOffset is how far PTP time is ahead of UTC: what the kernel says, if it has
// been told, and otherwise the 37 s that have held since 2017.
func TAIOffset() model.Duration { return cmp.Or(capture.KernelTAIOffset(), model.TAIOffset) }

// A Clock turns timestamps into PTP time.
type Clock struct {
	// Scale, if empty, is TAI for hardware timestamps and UTC for all others.
	Scale Scale
	// Offset, if set, is added to every timestamp in place of what Scale calls for.
	Offset *model.Duration
	// TAI is the TAIOffset.
	TAI model.Duration
}

func (c Clock) ptp(f capture.Frame) model.Duration {
	switch {
	case c.Offset != nil:
		return f.Time + *c.Offset
	case c.Scale == TAI, c.Scale == "" && f.Hardware:
		return f.Time
	}
	return f.Time + c.TAI
}

// age is how long before a moment on this host's clock a PTP time was.
func (c Clock) age(ptp model.Duration, now time.Time) time.Duration {
	return time.Duration(model.Duration(now.UnixNano()) + c.TAI - ptp)
}
