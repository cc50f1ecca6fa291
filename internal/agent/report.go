package agent

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"net/http"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"

	"cncd/api"
)

// plausiblePPM is a drift beyond which the period is more likely wrong than the clock.
const plausiblePPM = 200_000

// read returns the latest estimate, unless it is of a stream with another period.
func (a *agent) read() (reading, error) {
	r, err := a.meter.read()
	if err == nil && math.Abs(r.Drift.InPPM()) > max(plausiblePPM, a.system.MaxDriftPpm) {
		return reading{}, fmt.Errorf("%w: the frames are not %s apart; check the stream and its --period", errNoEstimate, r.Period)
	}
	return r, err
}

// tick reports the latest estimate, if it is news.
func (a *agent) tick(ctx context.Context) error {
	if time.Since(a.asked) > refresh {
		if err := a.aim(ctx); err != nil {
			return err
		}
	}
	r, err := a.read()
	if err != nil {
		return err
	}
	silence, result := time.Since(r.heard), resultOf(r)
	excess := math.Abs(result.DriftPPM) - a.system.MaxDriftPpm
	switch {
	case silence > a.shelfLife()+2*time.Duration(r.Period):
		return fmt.Errorf("%w: the stream has stopped", errNoEstimate)
	case r.Frame == a.reported, silence > a.shelfLife():
		return nil
	case a.Daemon != nil && excess > 0 && excess < 2*result.UncertaintyPPM:
		// A line through the first few frames must not raise an alarm by chance.
		return fmt.Errorf("%w: too few frames to tell if the drift is within max_drift", errNoEstimate)
	case a.Daemon != nil && a.Mode == Pipe && !a.present(r):
		a.once(zap.WarnLevel, "frames", "the frames are not of the present, so only the final estimate is sent; see --replay and --clock")
		return nil
	}
	if a.said["frames"] != "" {
		a.once(zap.InfoLevel, "frames", "frames are coming")
	}
	a.reported = r.Frame
	return a.unlessReplanned(ctx, a.report(ctx, r, false))
}

// unlessReplanned returns a report's error, unless the report named a stream that
// a deployment has since taken away. Then the agent turns to the new one.
func (a *agent) unlessReplanned(ctx context.Context, err error) error {
	var refused refusal
	if !errors.As(err, &refused) || refused.status != http.StatusBadRequest {
		return err
	}
	was := a.planned
	if aimErr := a.aim(ctx); aimErr != nil {
		a.asked = time.Time{}
		return aimErr
	} else if a.planned != was {
		return nil
	}
	return err
}

// finish reports the estimate at the end of a file, unless the last tick has.
func (a *agent) finish(ctx context.Context) error {
	r, err := a.read()
	if err != nil || r.Frame == a.reported && (a.Daemon == nil || a.said["daemon"] == taken) {
		return err
	}
	return a.report(ctx, r, true)
}

// shelfLife is how long a measurement stays of the present, with time to spare
// before the daemon would call it stale.
func (a *agent) shelfLife() time.Duration {
	return cmp.Or(time.Duration(a.system.HoldoverAfterNs), 10*time.Second) / 2
}

// present says whether the frames were read as they came, by this host's clock.
func (a *agent) present(r reading) bool {
	age := a.Clock.age(r.Frame, r.heard)
	return age > -time.Second && age < a.shelfLife()
}

const taken = "the daemon takes reports"

func (a *agent) report(ctx context.Context, r reading, final bool) error {
	result := resultOf(r)
	if a.Mode == Live && r.hardware {
		a.once(zap.InfoLevel, "stamps", "the stream has hardware timestamps")
	} else if a.Mode == Live {
		a.once(zap.InfoLevel, "stamps", "the stream has kernel timestamps")
	}
	if a.Daemon == nil {
		return a.Print(result, final)
	}
	report := api.DriftReport{DriftPpm: result.DriftPPM, UncertaintyPpm: &result.UncertaintyPPM, Samples: &result.Samples}
	age, phased := a.Clock.age(r.Frame, r.heard), false
	switch {
	case a.present(r):
		report.MeasuredAt, phased = new(r.heard.Add(-max(age, 0)).UTC()), true
	case a.Mode == Live:
		// This host's clock need not be on PTP time for the interface's to be.
		report.MeasuredAt, phased = new(r.heard.UTC()), true
		a.once(zap.WarnLevel, "clock", "timestamps are far from this host's clock; check that they are PTP time", zap.Duration("behind", age))
	default:
		// A rate keeps, and so counts as measured now. A phase does not: an error of
		// 0.01 ppm moves it by 36 µs in an hour, and the daemon would call that locked.
		a.once(zap.WarnLevel, "clock", "the capture is not of the present, so its rate is sent without its phase", zap.Duration("age", age.Round(time.Second)))
	}
	if phased && r.Stream != "" {
		report.Stream, report.PhaseNs, report.PtpTimeNs = &r.Stream, new(int64(result.Phase)), new(int64(result.PTPTime))
	} else if phased {
		a.once(zap.WarnLevel, "stream", "this is not the stream that the daemon says to watch, so its rate is sent without its phase; see --stream")
	}
	receipt, err := a.Daemon.post(ctx, report)
	if err != nil {
		return err
	}
	if !final {
		a.once(zap.InfoLevel, "daemon", taken)
		a.once(zap.InfoLevel, "state", fmt.Sprint("the legacy system is ", receipt.State), zap.Float64("drift_ppm", result.DriftPPM), zap.String("daemon", receipt.Message))
	}
	result.Receipt = &receipt
	return a.Print(result, final)
}

// once logs a message, unless it was the last on its topic.
func (a *agent) once(level zapcore.Level, topic, message string, fields ...zap.Field) {
	if a.said[topic] != message {
		a.said[topic] = message
		a.Log.Log(level, message, fields...)
	}
}
