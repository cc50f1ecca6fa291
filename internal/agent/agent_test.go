package agent

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"io"
	"math"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"cncd/api"
	"cncd/internal/capture"
	"cncd/internal/model"
)

const (
	period = 10 * model.Millisecond
	// pitch is the period of a clock that is 50 ppm slow.
	pitch = period + 500
	tai   = 37 * model.Second
)

var press, other, group = model.MAC{2, 0, 0, 0, 0, 1}, model.MAC{2, 0, 0, 0, 0, 2}, model.MAC{3, 0, 0, 0, 0, 7}

func now() model.Duration { return model.Duration(time.Now().UnixNano()) }

// talkers is a source of the frames of press and of another talker, which is on time.
// If live, it gives each at its own time.
type talkers struct {
	start    model.Duration
	n, count int
	hardware bool
	live     context.Context
}

func (s *talkers) Next() (capture.Frame, error) {
	if s.n == 2*s.count {
		if s.live != nil {
			<-s.live.Done()
		}
		return capture.Frame{}, io.EOF
	}
	f := capture.Frame{Time: s.start + model.Duration(s.n/2)*pitch, Source: press, Destination: group, VLAN: 77, Hardware: s.hardware}
	if s.n%2 == 1 {
		f.Time, f.Source, f.VLAN = s.start+model.Duration(s.n/2)*period, other, 0
	}
	if s.n++; s.live != nil {
		time.Sleep(time.Duration(f.Time - now()))
	}
	return f, nil
}

// A fakeDaemon is reached with no socket, so that tests can run on synctest's clock.
type fakeDaemon struct {
	mu sync.Mutex
	// status, if set, answers every request, and refusal every report. A status of -1 is no answer.
	status, refusal int
	// renamed, if set, is the only stream that the plan has.
	renamed  string
	reports  []api.DriftReport
	received []time.Time
}

func (d *fakeDaemon) Do(r *http.Request) (*http.Response, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	w, status := httptest.NewRecorder(), d.status
	if status == 0 && r.Method == http.MethodPost {
		status = d.refusal
	}
	var err error
	switch {
	case status < 0:
		return nil, errors.New("connection refused")
	case status > 0:
		w.WriteHeader(status)
		err = json.NewEncoder(w).Encode(api.Problem{Detail: "its own words"})
	case r.Method == http.MethodGet:
		err = json.NewEncoder(w).Encode(api.LegacySystem{MaxDriftPpm: 100, HoldoverAfterNs: 10e9, Stream: &api.WatchedStream{
			Name: cmp.Or(d.renamed, "stroke"), PeriodNs: int64(period), TalkerMac: new(press.String()), Destination: new(group.String()), Vlan: new(77),
		}})
	default:
		var report api.DriftReport
		if err = json.NewDecoder(r.Body).Decode(&report); d.renamed != "" && *report.Stream != d.renamed {
			w.WriteHeader(http.StatusBadRequest)
			break
		}
		err = errors.Join(err, json.NewEncoder(w).Encode(api.DriftReceipt{State: api.LegacyStateLocked}))
		d.reports, d.received = append(d.reports, report), append(d.received, time.Now())
	}
	reply := w.Result()
	reply.Request = r
	return reply, err
}

// lasts has the daemon answer so for a time, and returns how many reports it took.
func (d *fakeDaemon) lasts(seconds time.Duration, status, refusal int) int {
	d.mu.Lock()
	d.status, d.refusal = status, refusal
	before := len(d.reports)
	d.mu.Unlock()
	time.Sleep(seconds * time.Second)
	d.mu.Lock()
	defer d.mu.Unlock()
	return len(d.reports) - before
}

func (d *fakeDaemon) options(mode Mode) Options {
	connect := func() (*api.Client, error) { return api.NewClient("http://127.0.0.1", api.WithHTTPClient(d)) }
	return Options{
		Mode: mode, Interval: time.Second, Clock: Clock{TAI: tai}, Log: zap.NewNop(),
		Daemon: &Daemon{Connect: connect, Domain: "plant", System: "press"}, Print: func(Result, bool) error { return nil },
	}
}

func TestDaemonGoesAwayAndReturns(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, stop := context.WithCancel(t.Context())
		d, done := &fakeDaemon{status: -1}, make(chan error)
		core, logs := observer.New(zap.WarnLevel)
		o := d.options(Live)
		o.Log = zap.New(core)
		go func() { done <- Run(ctx, &talkers{start: now(), count: 6050, live: ctx}, o) }()
		time.Sleep(time.Second / 2)
		for i, step := range []struct {
			seconds                            time.Duration
			status, refusal, reports, warnings int
		}{
			{3, -1, 0, 0, 1}, {5, 0, 0, 4, 0}, // it starts late
			{20, -1, 0, 0, 1}, {5, 503, 0, 0, 0}, {5, 0, 0, 5, 0},
			{5, 0, 422, 0, 1}, {17, 0, 0, 17, 0},
			{20, 0, 0, 1, 1}, // the stream has stopped
		} {
			if got, said := d.lasts(step.seconds, step.status, step.refusal), logs.TakeAll(); got != step.reports || len(said) != step.warnings {
				t.Errorf("step %d: %d reports and the warnings %v, want %d and %d", i, got, said, step.reports, step.warnings)
			}
		}
		stop()
		if err := <-done; err != nil {
			t.Error(err)
		}
		for i, r := range d.reports {
			age := d.received[i].Sub(*r.MeasuredAt)
			if frames := float64(r.MeasuredAt.Sub(d.received[0])+5*time.Second) / float64(pitch); age > time.Second || r.DriftPpm != 50 || math.Abs(float64(*r.Samples)-frames) > 2 {
				t.Errorf("report %d is %v old, with %v ppm from %d of %.0f frames", i, age, r.DriftPpm, *r.Samples, frames)
			}
		}
	})
}

func TestADeploymentReplacesTheWatchedStream(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d, done := &fakeDaemon{}, make(chan error, 1)
		ctx, stop := context.WithCancel(t.Context())
		go func() { done <- Run(ctx, &talkers{start: now(), count: 900, live: ctx}, d.options(Live)) }()
		time.Sleep(2500 * time.Millisecond)
		d.mu.Lock()
		d.renamed = "feed"
		d.mu.Unlock()
		if got := d.lasts(5, 0, 0); got != 4 {
			t.Errorf("%d reports of the new stream in 5 s, want 4", got)
		}
		time.Sleep(2 * time.Second)
		stop()
		if err := <-done; err != nil {
			t.Error(err)
		}
	})
}

func TestAWrongPeriodIsNoDrift(t *testing.T) {
	for _, wrong := range []model.Duration{period * 3 / 2, 2 * period, 3 * period, 10 * period} {
		o := Options{Watch: Watch{Period: wrong, Filter: Filter{Source: press}}, Interval: time.Second, Log: zap.NewNop()}
		o.Print = func(r Result, _ bool) error { return errors.New(r.String()) }
		if err := Run(t.Context(), &talkers{count: 300}, o); !errors.Is(err, errNoEstimate) {
			t.Errorf("with a period of %s: %v", wrong, err)
		}
	}
}

func TestRefusalsThatTimeCannotCure(t *testing.T) {
	for want, d := range map[string]*fakeDaemon{"needs a valid token": {status: 401}, "refuses: its own words": {status: 404}, "its own words": {refusal: 403}, "own words": {refusal: 400}} {
		synctest.Test(t, func(t *testing.T) {
			err := Run(t.Context(), &talkers{start: now(), count: 500}, d.options(Replay))
			if err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("got %v, want %q", err, want)
			}
		})
	}
}

func TestPhaseIsPTPTimeAtTheTalker(t *testing.T) {
	for name, c := range map[string]struct {
		clock    Clock
		hardware bool
		// ahead is how far the timestamps are ahead of UTC.
		ahead model.Duration
	}{
		"kernel":         {},
		"hardware":       {hardware: true, ahead: tai},
		"a file in TAI":  {clock: Clock{Scale: TAI}, ahead: tai},
		"hardware, UTC":  {clock: Clock{Scale: UTC}, hardware: true},
		"a given offset": {clock: Clock{Offset: new(tai - model.Hour)}, ahead: model.Hour},
	} {
		synctest.Test(t, func(t *testing.T) {
			d, start := &fakeDaemon{}, now()-2*model.Second
			o := d.options(File)
			o.Clock, o.Delay = c.clock, 700
			o.Clock.TAI = tai
			if err := Run(t.Context(), &talkers{start: start + c.ahead, count: 101, hardware: c.hardware}, o); err != nil {
				t.Fatal(err)
			}
			want := start + 100*pitch - 700
			if r := d.reports[0]; len(d.reports) != 1 || *r.PtpTimeNs != int64(want+tai) || *r.PhaseNs != 49_300 || r.MeasuredAt.UnixNano() != int64(want) || *r.Stream != "stroke" {
				text, _ := json.Marshal(d.reports)
				t.Errorf("%s: %s", name, text)
			}
		})
	}
}

func TestRateAlone(t *testing.T) {
	for name, c := range map[string]struct {
		mode    Mode
		age     model.Duration
		watch   Watch
		reports int
		ppm     float64
	}{
		"an old file":          {File, model.Hour, Watch{}, 1, 50},
		"a file of the future": {File, -model.Hour, Watch{}, 1, 50},
		"an old file replayed": {Replay, model.Hour, Watch{}, 4, 50},
		"another talker":       {File, 4 * model.Second, Watch{Filter: Filter{Source: other}}, 1, 0},
	} {
		synctest.Test(t, func(t *testing.T) {
			d := &fakeDaemon{}
			o := d.options(c.mode)
			o.Watch = c.watch
			if err := Run(t.Context(), &talkers{start: now() - c.age, count: 350}, o); err != nil || len(d.reports) != c.reports {
				t.Fatalf("%s: %d reports, %v", name, len(d.reports), err)
			}
			for _, r := range d.reports {
				if r.DriftPpm != c.ppm || r.PhaseNs != nil || r.PtpTimeNs != nil || c.age != 4*model.Second && r.MeasuredAt != nil {
					t.Errorf("%s: %+v", name, r)
				}
			}
		})
	}
}

func TestNoSingleStream(t *testing.T) {
	const both = `
  --source 02:00:00:00:00:01 --destination 03:00:00:00:00:07 --vlan 77  (100 frames, about every 10.001ms)
  --source 02:00:00:00:00:02 --destination 03:00:00:00:00:07 --vlan 0  (100 frames, about every 10ms)`
	for want, watch := range map[string]Watch{
		"2 streams match; choose one:" + both:                       {Period: period},
		"no estimate: no frame matches --vlan 5; there are:" + both: {Period: period, Filter: Filter{VLAN: 5}},
		"no estimate: 100 frames are too few, or are not 1s apart":  {Period: model.Second, Filter: Filter{VLAN: Untagged}},
	} {
		err := Run(t.Context(), &talkers{count: 100}, Options{Watch: watch, Interval: time.Second, Log: zap.NewNop()})
		if err == nil || err.Error() != want {
			t.Errorf("got %v\nwant %s", err, want)
		}
	}
}
