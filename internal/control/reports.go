package control

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"go.uber.org/zap"

	"cncd/internal/drift"
	"cncd/internal/model"
	"cncd/internal/rollout"
	"cncd/internal/store"
)

const (
	// reportsAtOnce bounds the reports that share a transaction.
	reportsAtOnce = 256
	reportTimeout = 30 * time.Second
	// clockSlack is how far ahead of the daemon's clock an agent's may be.
	clockSlack = 2 * time.Second
)

// Report is one measurement of a legacy system's clock. What is zero or nil was not given.
type Report struct {
	System, Stream     string
	Drift, Uncertainty model.Drift
	Samples            int
	Measured           time.Time
	// Phase is how long after a multiple of the stream's period its frames leave, as of PTPTime.
	Phase   *model.Duration
	PTPTime model.Duration
}

// Receipt is the answer to a report that was taken.
type Receipt struct {
	store.DriftReport
	State             drift.State
	CorrectionFollows bool
	Message           string
}

type systemKey struct{ domain, name string }

// A submission is a report that waits for its answer.
type submission struct {
	Report
	received time.Time
	receipt  Receipt
	err      error
	done     chan struct{}
}

// ReportDrift returns once a report is durable. Those that come while a write is
// under way share the next one.
func (c *Control) ReportDrift(ctx context.Context, domain string, r Report) (Receipt, error) {
	key, sub := systemKey{domain, r.System}, &submission{Report: r, done: make(chan struct{})}
	c.mu.Lock()
	waiting, writing := c.reports[key]
	sub.received, c.reports[key] = time.Now().UTC(), append(waiting, sub)
	c.mu.Unlock()
	if !writing {
		c.workers.Go(func() { c.writeReports(context.WithoutCancel(ctx), key) })
	}
	select {
	case <-sub.done:
		return sub.receipt, sub.err
	case <-ctx.Done():
		return Receipt{}, ctx.Err()
	}
}

func (c *Control) writeReports(ctx context.Context, key systemKey) {
	for {
		c.mu.Lock()
		waiting := c.reports[key]
		batch := waiting[:min(len(waiting), reportsAtOnce)]
		if c.reports[key] = waiting[len(batch):]; len(batch) == 0 {
			delete(c.reports, key)
		}
		c.mu.Unlock()
		if len(batch) == 0 {
			return
		}
		err := c.takeAll(ctx, key, batch)
		for _, sub := range batch {
			sub.err = cmp.Or(err, sub.err)
			close(sub.done)
		}
	}
}

func (c *Control) takeAll(ctx context.Context, key systemKey, batch []*submission) error {
	ctx, cancel := context.WithTimeout(ctx, reportTimeout)
	defer cancel()
	v, err := c.legacyView(ctx, key.domain)
	if err != nil {
		return err
	}
	s := v.system(key.name)
	if s == nil {
		return noSystem(key.domain, key.name)
	}
	err = c.steer(ctx, v, s, func(st *store.Steering) {
		timing := c.timing(v, st)
		for _, sub := range batch {
			sub.receipt, sub.err = s.take(st, sub, timing)
		}
	})
	for _, sub := range batch {
		c.count.reports.WithLabelValues(key.domain, key.name, resultLabel(err == nil && sub.err == nil, "taken", "refused")).Inc()
	}
	return err
}

// steer changes a system's steering, and tells of what is new.
func (c *Control) steer(ctx context.Context, v *legacyView, s *system, change func(*store.Steering)) error {
	var was, is store.Steering
	err := c.store.Steer(ctx, v.fleet.domain, s.Name, func(st *store.Steering) {
		was = *st
		change(st)
		st.Due = s.due(st, c.timing(v, st))
		is = *st
	})
	if err != nil {
		return err
	}
	if is.Wanted && !was.Wanted || is.Due.Before(was.Due) && !is.Due.IsZero() {
		c.wake(topicCorrections)
	}
	if is.Loop.Within == was.Loop.Within && is.Holdover == was.Holdover && is.Excess == was.Excess && is.Fault == was.Fault && is.InForce == was.InForce {
		return nil
	}
	c.wake(topicChanges)
	log := c.log.With(zap.String("domain", v.fleet.domain), zap.String("legacy_system", s.Name))
	state, reason := s.state(&is, time.Now())
	switch alarm := cmp.Or(is.Excess, is.Fault); {
	case alarm.Message != "" && alarm != cmp.Or(was.Excess, was.Fault):
		log.Error("a legacy system has an alarm", zap.String("alarm", alarm.Message))
	case is.Holdover && !was.Holdover, was.Loop.Within && !is.Loop.Within:
		log.Warn("a legacy system is not locked", zap.String("state", string(state)), zap.String("reason", reason))
	case is.Loop.Within && !was.Loop.Within:
		log.Info("a legacy system is locked")
	}
	return nil
}

// timing falls back on the clock that an earlier daemon read.
func (c *Control) timing(v *legacyView, st *store.Steering) rollout.Timing {
	timing := c.deployer.Timing(v.fleet.network.Switches)
	if timing.Read {
		st.ClockOffset = timing.Offset
	} else if st.ClockOffset != 0 {
		timing.Offset = st.ClockOffset
	}
	return timing
}

func ptpTime(t time.Time, timing rollout.Timing) model.Duration {
	return model.Duration(t.UnixNano()) + timing.Offset
}

// take judges one report, and moves the steering on by it.
func (s *system) take(st *store.Steering, sub *submission, timing rollout.Timing) (Receipt, error) {
	stream := slices.IndexFunc(s.answers, func(a model.StreamPlan) bool { return a.Name == cmp.Or(sub.Stream, s.watched.Name) })
	if stream < 0 && sub.Stream != "" {
		return Receipt{}, model.Problems{{Field: "stream", Message: fmt.Sprintf("%q is not a scheduled stream of %s", sub.Stream, s.Name)}}
	}
	if err := s.checkTimely(st, sub, timing); err != nil {
		return Receipt{}, err
	}
	measured, at := sub.times(timing)
	if max(sub.Drift, -sub.Drift) > s.MaxDrift {
		st.ExcessAt = at
		message := fmt.Sprintf("a drift of %s is beyond the max_drift of %s, which is %s", sub.Drift, s.Name, s.MaxDrift)
		st.Excess, st.Wanted, st.Loop.Within = cmp.Or(st.Excess, store.Alarm{Message: message, Since: sub.received}), false, false
		return Receipt{}, store.Errorf(ErrExcessive, "%s: its lists stay as they are, and its streams have no guarantee", message)
	}
	r := store.DriftReport{
		Received: sub.received, Measured: measured, At: at, Before: st.Loop.Heard,
		Drift: sub.Drift, Uncertainty: min(sub.Uncertainty, s.MaxDrift), Samples: sub.Samples,
	}
	note := ""
	switch {
	case sub.Phase == nil || s.grid == nil || stream < 0:
	case s.answers[stream].Period < s.watched.Period:
		note = fmt.Sprintf(" It is used by rate alone: only the phase of a stream with the longest period, such as %s, places the schedule.", s.watched.Name)
	default:
		frame := r.At - (r.At - sub.Phase.Mod(s.watched.Period)).Mod(s.watched.Period)
		r.Phased, r.Zero = true, measurement(r).WithFrame(frame, &s.requests[stream], &s.answers[stream]).Zero
	}
	st.Excess, st.Holdover, st.Wanted = store.Alarm{}, false, false
	message := "No deployed plan has gate lists for the system, so no correction follows."
	if s.grid != nil {
		locked := s.within(st, sub.received)
		_, st.Wanted = st.Loop.Steer(s.grid, measurement(r), s.earliest(timing))
		// Only lists that are known to have run at the time can bring a lock about.
		known := !st.Unconfirmed && st.Fault.Message == "" && st.Last.State != store.CorrectionPending && r.At >= st.Since
		st.Loop.Within = st.Loop.Within && len(s.doubtful) == 0 && (locked || known)
		if r.Phased {
			r.Error = st.Loop.Error
		}
		if message = "No correction is needed."; st.Wanted {
			message = "A correction follows."
		}
	}
	st.Take(r)
	state, _ := s.state(st, sub.received)
	return Receipt{st.Latest, state, st.Wanted, message + note}, nil
}

// times returns when a report was measured, in UTC and in PTP time, from whichever it gives.
func (sub *submission) times(timing rollout.Timing) (time.Time, model.Duration) {
	measured := cmp.Or(sub.Measured, sub.received)
	if sub.Measured.IsZero() && sub.PTPTime != 0 {
		measured = time.Unix(0, int64(sub.PTPTime-timing.Offset)).UTC()
	}
	return measured, cmp.Or(sub.PTPTime, ptpTime(measured, timing))
}

func measurement(r store.DriftReport) drift.Report {
	return drift.Report{At: r.At, Drift: r.Drift, Uncertainty: r.Uncertainty, Phased: r.Phased, Zero: r.Zero}
}

// earliest is the first PTP time at which a correction that is sent now can start.
func (s *system) earliest(timing rollout.Timing) model.Duration {
	return ptpTime(time.Now(), timing) + timing.Lead + s.grid.Cycle
}

// checkTimely holds each time that a report gives against the same kind of time.
func (s *system) checkTimely(st *store.Steering, sub *submission, timing rollout.Timing) error {
	checkAge := func(field string, age time.Duration) error {
		if age > time.Duration(s.HoldoverAfter) {
			return store.Errorf(ErrUntimely, "the report is stale: its %s is %v old, and holdover_after is %s", field, age.Round(time.Millisecond), s.HoldoverAfter)
		} else if age < -clockSlack {
			return store.Errorf(ErrUntimely, "the report's %s is %v in the future: check the agent's clock", field, age.Abs().Round(time.Millisecond))
		}
		return nil
	}
	order := 1
	if !sub.Measured.IsZero() {
		if err := checkAge("measured_at", sub.received.Sub(sub.Measured)); err != nil {
			return err
		}
		order = sub.Measured.Compare(st.Latest.Measured)
	}
	if sub.PTPTime != 0 {
		if err := checkAge("ptp_time_ns", time.Duration(ptpTime(sub.received, timing)-sub.PTPTime)); err != nil {
			return err
		}
		order = cmp.Compare(sub.PTPTime, st.Latest.At)
	}
	_, at := sub.times(timing)
	dated := !sub.Measured.IsZero() || sub.PTPTime != 0
	switch behind := st.ExcessAt - at; {
	case dated && st.Excess.Message != "" && behind > 0 && behind <= s.HoldoverAfter: // More is a clock that was set back.
		return store.Errorf(ErrUntimely, "the report is stale: one that was measured later has a drift beyond max_drift")
	case order > 0 || !sub.received.Before(s.silentFrom(st)):
		return nil
	case order == 0:
		return store.Errorf(ErrUntimely, "the report is repeated: one that was measured at the same time has been taken")
	}
	return store.Errorf(ErrUntimely, "the report is stale: one that was measured later has been taken")
}
