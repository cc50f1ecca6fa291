//nolint:bodyclose // clientRead closes every reply.
package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"time"

	"cncd/api"
	"cncd/internal/drift"
	"cncd/internal/model"
)

const (
	demoReportEvery = 250 * time.Millisecond
	demoLockTimeout = time.Minute
	demoJitter      = 2 * model.Microsecond
)

// demoDrifts are given to the plant's legacy systems in turn.
var demoDrifts = [...]model.Drift{80*model.PPM + 300, -60*model.PPM - 700}

// A demoTalker is a legacy talker, and the agent that times its frames.
type demoTalker struct {
	system        string
	period, first model.Duration
	drift         model.Drift
	sent          model.Duration
	detector      *drift.Detector
}

type demoTalkers struct {
	client  *api.Client
	domain  string
	talkers []*demoTalker
}

func demoNow() model.Duration { return model.Duration(time.Now().UnixNano()) + model.TAIOffset }

// demoStartTalkers returns talkers that have been sending for a few seconds, at any phase.
func demoStartTalkers(ctx context.Context, daemon clientDaemon, domain string) (*demoTalkers, error) {
	c, err := (&clientFlags{server: daemon.Server, token: daemon.Token}).connect()
	if err != nil {
		return nil, err
	}
	list, err := clientRead[api.LegacySystemList](c.ListLegacySystems(ctx, domain))
	if err != nil {
		return nil, err
	}
	all := &demoTalkers{client: c, domain: domain}
	for i, s := range list.LegacySystems {
		if s.Stream == nil {
			return nil, fmt.Errorf("the legacy system %s has no stream", s.Name)
		}
		t := &demoTalker{system: s.Name, period: model.Duration(s.Stream.PeriodNs), first: demoNow() - 2*model.Second, drift: demoDrifts[i%len(demoDrifts)]}
		if t.detector, err = drift.NewDetector(drift.DetectorOptions{Period: t.period}); err != nil {
			return nil, err
		}
		all.talkers = append(all.talkers, t)
	}
	return all, nil
}

// measure times the frames that have left since the last call.
func (t *demoTalker) measure() (api.DriftReport, bool) {
	for now := demoNow(); t.first+t.drift.Observed(t.sent) < now; t.sent += t.period {
		t.detector.Add(t.first + t.drift.Observed(t.sent) + rand.N(demoJitter))
	}
	e, ok := t.detector.Estimate()
	return api.DriftReport{
		LegacySystem: t.system, DriftPpm: e.Drift.InPPM(), UncertaintyPpm: new(e.Uncertainty.InPPM()),
		Samples: &e.Samples, PhaseNs: new(int64(e.Frame.Mod(t.period))), PtpTimeNs: new(int64(e.Frame)),
	}, ok
}

// report posts one report for each talker, and then waits until the next are due.
func (d *demoTalkers) report(ctx context.Context) (err error) {
	for _, t := range d.talkers {
		if report, ok := t.measure(); ok {
			_, refused := clientRead[api.DriftReceipt](d.client.PostDriftReport(ctx, d.domain, report))
			err = errors.Join(err, refused)
		}
	}
	select {
	case <-ctx.Done():
	case <-time.After(demoReportEvery):
	}
	return err
}

// lock reports until every system is locked, and prints each change of state.
func (d *demoTalkers) lock(ctx context.Context, out io.Writer) error {
	fmt.Fprintf(out, "\n%s keep their own time. Their talkers are simulated, and timed as an agent would.\n\n", model.Count(len(d.talkers), "legacy system", "legacy systems"))
	shown := map[string]api.LegacyState{}
	for start := time.Now(); time.Since(start) < demoLockTimeout; {
		if err := d.report(ctx); err != nil {
			return err
		}
		list, err := clientRead[api.LegacySystemList](d.client.ListLegacySystems(ctx, d.domain))
		if err != nil {
			return err
		}
		locked := true
		for _, s := range list.LegacySystems {
			if shown[s.Name] != s.State {
				fmt.Fprintf(out, "%4.1f s  %-12s %-10s drift %s, phase error %s\n", time.Since(start).Seconds(), s.Name, s.State, statusPPM(s.DriftPpm), statusPhase(s.PhaseErrorNs))
			}
			shown[s.Name], locked = s.State, locked && s.State == api.LegacyStateLocked
		}
		if locked {
			return nil
		}
	}
	return fmt.Errorf("the legacy systems did not lock within %v", demoLockTimeout)
}

// run reports until the context ends. A report that is refused is made up for by the next.
func (d *demoTalkers) run(ctx context.Context) error {
	for ctx.Err() == nil {
		_ = d.report(ctx)
	}
	return nil
}
