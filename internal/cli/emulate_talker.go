package cli

import (
	"context"
	"math/rand/v2"
	"time"

	"cncd/internal/capture"
	"cncd/internal/model"
)

const (
	emulateJitter      = model.Microsecond
	emulateLeastPeriod = 10 * model.Microsecond
	emulateMostDrift   = 100_000 * model.PPM
	// emulateBatch is the shortest sleep. The frames of that time then come at once.
	emulateBatch = 20 * time.Millisecond
)

// An emulateTalker gives the times at which a drifting talker would send, as they pass
// on this host's clock. Its own clock started in 1970, so a restart keeps the phase.
type emulateTalker struct {
	ctx          context.Context
	drift        model.Drift
	period, sent model.Duration
}

func emulateNewTalker(ctx context.Context, period model.Duration, drift model.Drift) *emulateTalker {
	own := drift.Nominal(model.Duration(time.Now().UnixNano()))
	return &emulateTalker{ctx: ctx, drift: drift, period: period, sent: own - own.Mod(period)}
}

func (t *emulateTalker) Next() (capture.Frame, error) {
	t.sent += t.period
	at := t.drift.Observed(t.sent) + rand.N(emulateJitter)
	if wait := time.Until(time.Unix(0, int64(at))); wait > 0 {
		select {
		case <-t.ctx.Done():
		case <-time.After(max(wait, emulateBatch)):
		}
	}
	return capture.Frame{Time: at}, t.ctx.Err()
}
