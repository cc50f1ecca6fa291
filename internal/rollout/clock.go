package rollout

import (
	"context"
	"time"

	"cncd/internal/model"
)

// taiOffset is how far PTP time runs ahead of UTC.
const taiOffset = 37 * model.Second

// A clock is one reading of PTP time, tied to this host's monotonic clock.
type clock struct {
	ptp  model.Duration
	read time.Time
}

func hostClock() clock {
	now := time.Now()
	return clock{model.Duration(now.UnixNano()) + taiOffset, now}
}

func (c clock) known() bool { return c.ptp != 0 }

func (c clock) at(t time.Time) model.Duration { return c.ptp + model.Duration(t.Sub(c.read)) }

func sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-ctx.Done():
		return context.Cause(ctx)
	case <-time.After(d):
		return nil
	}
}
