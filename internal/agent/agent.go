package agent

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"go.uber.org/zap"

	"cncd/api"
	"cncd/internal/capture"
	"cncd/internal/drift"
	"cncd/internal/model"
)

// Mode says what a source is, and so when there are reports.
type Mode int

// The modes. All but File wait for a daemon that is away.
const (
	// File gives one report, at its end.
	File Mode = iota
	// Pipe is a File that also reports each interval, if its frames are of the present.
	Pipe
	// Replay reads a file at the pace at which it was captured, and reports each interval.
	Replay
	// Live reports each interval until the context ends.
	Live
)

// Options set an agent up.
type Options struct {
	Mode Mode
	// Watch has what the user chose. The daemon supplies the rest.
	Watch Watch
	// Detector takes its period from the watch.
	Detector drift.DetectorOptions
	Clock    Clock
	// Delay is how long a frame takes from the talker to its timestamp.
	Delay    model.Duration
	Interval time.Duration
	// Daemon is nil for a dry run.
	Daemon *Daemon
	// Print is given each estimate that the daemon took, or every one in a dry run.
	Print func(r Result, final bool) error
	Log   *zap.Logger
}

// refresh is how often the daemon is asked whether the stream to watch has changed.
const refresh = 30 * time.Second

var errNoStream = errors.New("the legacy system has no admitted stream to watch: admit one, or give --period")

type agent struct {
	Options
	meter meter
	// system is what the daemon said when it was last asked.
	system api.LegacySystem
	asked  time.Time
	// planned is the stream that it said to watch.
	planned Watch
	// reported is the frame of the latest estimate.
	reported model.Duration
	// said holds the latest message on each topic.
	said map[string]string
}

// Run measures until the source or the context ends. A Next that is waiting then
// is left to the caller, who ends it by closing the source.
func Run(ctx context.Context, source capture.Source, opts Options) error {
	a := &agent{Options: opts, meter: meter{options: opts.Detector}, said: map[string]string{}}
	err := a.run(ctx, source)
	if ctx.Err() != nil && a.Mode != File {
		return nil //nolint:nilerr // That is how it is told to stop.
	}
	return err
}

func (a *agent) run(ctx context.Context, source capture.Source) error {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	ticker := time.NewTicker(a.Interval)
	defer ticker.Stop()
	for err := a.aim(ctx); err != nil; err = a.aim(ctx) {
		if a.Mode == File || a.endure(ctx, err) != nil {
			return err
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-ticker.C:
		}
	}
	if a.Mode == File {
		ticker.Stop()
	} else {
		ticker.Reset(a.Interval)
	}
	ended := make(chan error, 1)
	go func() { ended <- a.measure(ctx, source) }()
	for {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case err := <-ended:
			if !errors.Is(err, io.EOF) {
				return err
			}
			return a.finish(ctx)
		case <-ticker.C:
			if err := a.endure(ctx, a.tick(ctx)); err != nil {
				return err
			}
		}
	}
}

// measure feeds the meter, whatever becomes of the reports.
func (a *agent) measure(ctx context.Context, source capture.Source) error {
	var start time.Time
	var first model.Duration
	for ctx.Err() == nil {
		f, err := source.Next()
		if err != nil {
			return err
		}
		if a.Mode == Replay {
			if start.IsZero() {
				start, first = time.Now(), f.Time
			}
			select {
			case <-ctx.Done():
			case <-time.After(time.Until(start.Add(time.Duration(f.Time - first)))):
			}
		}
		if err := a.meter.add(f, a.Clock.ptp(f)-a.Delay); err != nil {
			return err
		}
	}
	return ctx.Err()
}

// aim settles which stream to watch.
func (a *agent) aim(ctx context.Context) error {
	w := a.Watch
	if a.Daemon != nil {
		system, planned, err := a.Daemon.system(ctx)
		if err != nil {
			return err
		}
		a.system, a.planned = system, planned
		// The phase of some other stream would put the windows in the wrong place.
		switch {
		case w.Stream != "" && w.Stream != planned.Stream:
			planned = Watch{}
		case !agree(w.Period, planned.Period) || !agree(w.Source, planned.Source):
			planned = Watch{Period: planned.Period}
		}
		w = w.or(planned)
	}
	if w.Period == 0 && w.Stream != "" {
		return fmt.Errorf("%s is not the stream that the daemon says to watch: give its --period", w.Stream)
	} else if w.Period == 0 {
		return errNoStream
	}
	a.asked = time.Now()
	if a.meter.aim(w) && a.Mode != File {
		a.Log.Info("watching", zap.String("stream", w.Stream), zap.Stringer("filter", w.Filter), zap.Stringer("period", w.Period))
	}
	return nil
}

// endure logs, once, an error that time may cure, and returns any other.
func (a *agent) endure(ctx context.Context, err error) error {
	var refused refusal
	switch {
	case ctx.Err() != nil:
		return ctx.Err()
	case errors.Is(err, errAway):
		a.asked = time.Time{}
		a.once(zap.WarnLevel, "daemon", "the daemon is away; reports are dropped until it is back", zap.Error(err))
	case errors.Is(err, errNoStream):
		a.once(zap.WarnLevel, "daemon", "waiting for a stream to watch", zap.Error(err))
	case errors.As(err, &refused) && refused.ofReport():
		a.once(zap.WarnLevel, "daemon", fmt.Sprintf("reports are refused with status %d", refused.status), zap.Error(err))
	case errors.Is(err, errNoEstimate):
		a.once(zap.WarnLevel, "frames", "waiting for frames", zap.Error(err))
	default:
		return err
	}
	return nil
}
