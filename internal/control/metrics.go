package control

import (
	"context"
	"errors"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"go.uber.org/zap"

	"cncd/internal/model"
	"cncd/internal/store"
)

// counters count what this replica has done since it started.
type counters struct {
	writes, deploymentTimes           prometheus.Histogram
	deployments, reports, corrections *prometheus.CounterVec
}

func newCounters() counters {
	counter := func(name, help string, labels ...string) *prometheus.CounterVec {
		return prometheus.NewCounterVec(prometheus.CounterOpts{Name: name, Help: help}, labels)
	}
	histogram := func(name, help string, least time.Duration, factor float64) prometheus.Histogram {
		return prometheus.NewHistogram(prometheus.HistogramOpts{Name: name, Help: help, Buckets: prometheus.ExponentialBuckets(least.Seconds(), factor, 9)})
	}
	return counters{
		writes:          histogram("cncd_write_duration_seconds", "Time to plan, prove and store a change to a domain.", time.Millisecond, 4),
		deploymentTimes: histogram("cncd_deployment_duration_seconds", "Time from a deployment's order to its end.", time.Second, 2),
		deployments:     counter("cncd_deployments_total", "Deployments that have ended.", "domain", "cause", "state"),
		reports:         counter("cncd_drift_reports_total", "Drift reports about a known system.", "domain", "legacy_system", "result"),
		corrections:     counter("cncd_corrections_total", "Attempts to correct a legacy system's lists.", "domain", "legacy_system", "result"),
	}
}

func resultLabel(good bool, yes, no string) string {
	if good {
		return yes
	}
	return no
}

// A gauge is one figure of the present state.
type gauge struct{ *prometheus.Desc }

func newGauge(name, help string, labels ...string) gauge {
	return gauge{prometheus.NewDesc(name, help, labels, nil)}
}

// snapshot is the gauges of one scrape.
type snapshot []prometheus.Metric

func (s *snapshot) add(g gauge, value float64, labels ...string) {
	*s = append(*s, prometheus.MustNewConstMetric(g.Desc, prometheus.GaugeValue, value, labels...))
}

func (s *snapshot) flag(g gauge, set bool, labels ...string) {
	if set {
		s.add(g, 1, labels...)
	} else {
		s.add(g, 0, labels...)
	}
}

// Describe leaves the gauges unchecked, since which there are depends on the state.
func (*snapshot) Describe(chan<- *prometheus.Desc) {}

func (s *snapshot) Collect(metrics chan<- prometheus.Metric) {
	for _, m := range *s {
		metrics <- m
	}
}

// Metrics returns this replica's counters, and the state of the domains that it owns.
// While the database is away, they say only that.
func (c *Control) Metrics(ctx context.Context) prometheus.Gatherer {
	var s snapshot
	domains, err := c.store.Domains(ctx)
	owned := newGauge("cncd_domain_owned", "1 if this replica owns the domain.", "domain")
	readable := newGauge("cncd_domain_readable", "1 if the owner could read the domain's stored state.", "domain")
	for _, d := range domains {
		owns := c.replica.Owns(d.Name)
		if s.flag(owned, owns, d.Name); !owns || err != nil {
			continue
		}
		switch failure := c.gaugeDomain(ctx, &s, d); {
		case failure == nil:
			s.flag(readable, true, d.Name)
		case errors.Is(failure, ErrNotFound):
		default:
			// One damaged domain must not hide the others.
			if err = c.Ready(ctx); err == nil {
				s.flag(readable, false, d.Name)
				c.log.Error("the domain cannot be read", zap.String("domain", d.Name), zap.Error(failure))
			}
		}
	}
	s.flag(newGauge("cncd_database_up", "1 if the database answers."), err == nil)
	s.add(newGauge("cncd_replicas", "Replicas that share the domains, as this one sees them."), float64(c.replica.Members()))
	registry := prometheus.NewRegistry()
	registry.MustRegister(&s, c.count.writes, c.count.deploymentTimes, c.count.deployments, c.count.reports, c.count.corrections)
	return registry
}

func (c *Control) gaugeDomain(ctx context.Context, s *snapshot, d store.DomainSummary) error {
	f, err := c.fleet(ctx, d.Name)
	if err != nil {
		return err
	}
	outage, outageErr := c.outage(ctx, f)
	systems, err := c.LegacySystems(ctx, d.Name, 0)
	if err := errors.Join(outageErr, err); err != nil {
		return err
	}
	streams := newGauge("cncd_streams", "Requested streams, by answer.", "domain", "answer")
	s.add(streams, float64(d.Admitted), d.Name, "admitted")
	s.add(streams, float64(d.Refused), d.Name, "refused")
	s.add(newGauge("cncd_streams_interrupted", "Deployed streams that a failure has cut off.", "domain"), float64(len(outage.Interrupted)), d.Name)
	s.add(newGauge("cncd_failures", "Links and switches that are down.", "domain"), float64(len(f.failures)), d.Name)
	s.add(newGauge("cncd_deployed_plan", "The id of the deployed plan, or 0.", "domain"), float64(d.DeployedPlan), d.Name)
	var age time.Duration
	if !f.history.idle() {
		age = time.Since(f.history[0].Created)
	}
	s.add(newGauge("cncd_deployment_running_seconds", "The age of the deployment under way, or 0.", "domain"), age.Seconds(), d.Name)
	s.flag(newGauge("cncd_last_deployment_failed", "1 if the last deployment ended and is not active.", "domain"),
		len(f.history) > 0 && f.history.idle() && f.history[0].State != model.DeploymentActive, d.Name)

	state := newGauge("cncd_switch_state", "1 for the state that each switch was last found in.", "domain", "switch", "state")
	unsynced := newGauge("cncd_switch_out_of_sync", "1 if the last check found the switch's clock out of sync.", "domain", "switch")
	for _, sw := range f.switches {
		s.add(state, 1, d.Name, sw.Name, string(sw.State))
		s.flag(unsynced, sw.Check.Sync == model.SyncOutOfSync, d.Name, sw.Name)
	}
	for i := range systems {
		gaugeSystem(s, d.Name, &systems[i])
	}
	return nil
}

func gaugeSystem(s *snapshot, domain string, l *LegacySystem) {
	of := func(name, help string, more ...string) gauge {
		return newGauge("cncd_legacy_system_"+name, help, append([]string{"domain", "legacy_system"}, more...)...)
	}
	s.add(of("state", "1 for the state that each legacy system is in.", "state"), 1, domain, l.Name, string(l.State))
	s.flag(of("alarm", "1 while the system has an alarm."), l.Alarm.Message != "", domain, l.Name)
	if l.Latest.ID != 0 {
		s.add(of("drift_ratio", "The drift that was last reported; 1e-6 is 1 ppm."), float64(l.Latest.Drift)/float64(model.PPM)/1e6, domain, l.Name)
	}
	if l.Latest.Phased {
		s.add(of("phase_error_seconds", "How far the system's frames were from their windows, at the last report."), time.Duration(l.Latest.Error).Seconds(), domain, l.Name)
	}
}
