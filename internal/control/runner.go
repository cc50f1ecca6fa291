package control

import (
	"context"
	"slices"
	"strings"
	"sync"
	"time"

	"go.uber.org/zap"

	"cncd/internal/model"
	"cncd/internal/rollout"
	"cncd/internal/store"
)

// sweepInterval is how often the store is searched for work that nobody has told of.
const sweepInterval = 2 * time.Second

// dispatch runs every unfinished deployment of this replica's domains. New and
// interrupted deployments both start here.
func (c *Control) dispatch(ctx context.Context) {
	for ctx.Err() == nil {
		if err := c.sweep(ctx); err != nil && ctx.Err() == nil {
			c.log.Warn("cannot look for deployments to run", zap.Error(err))
		}
		select {
		case <-ctx.Done():
		case <-c.alarms[topicDeployments]:
		case <-time.After(sweepInterval):
		}
	}
}

func (c *Control) sweep(ctx context.Context) error {
	unfinished, err := c.store.Unfinished(ctx)
	if err != nil {
		return err
	}
	for _, d := range unfinished {
		// A shutdown lets the deployment finish. Only lost ownership stops it.
		owned, err := c.replica.Begin(d.Domain)
		if err != nil {
			continue
		}
		c.workers.Go(func() {
			log := c.log.With(zap.String("domain", d.Domain), zap.Int64("deployment", int64(d.ID)), zap.Int64("plan", int64(d.Plan)))
			err := c.run(owned, d.Domain, d.ID, log)
			owned.End()
			if err != nil {
				log.Error("deployment interrupted; it will run again", zap.Error(err))
			} else {
				c.wakeHere(topicDeployments)
				c.wake(topicRequests)
				c.wake(topicFailures)
			}
		})
	}
	return nil
}

// run takes a deployment to its end. After an error it is still unfinished.
func (c *Control) run(ctx *store.Work, domain string, id store.DeploymentID, log *zap.Logger) error {
	// Its last owner may have moved it on since it was listed.
	d, err := c.store.Deployment(ctx, domain, id)
	if err != nil || d.State.Ended() {
		return err
	}
	h, err := c.history(ctx, domain)
	if err != nil {
		return err
	}
	network, journal, err := c.store.Work(ctx, domain, id)
	if err != nil {
		return err
	}
	job, err := c.job(ctx, &d, network, h)
	if err != nil {
		return err
	}
	if err := c.carryInto(ctx, domain, &job, d.Created); err != nil {
		return err
	}
	job.Journal = journal
	log.Info("deployment started", zap.String("cause", string(d.Cause)), zap.Bool("resumed", len(journal) > 0))
	outcome, err := c.attempt(ctx, d, job, log)
	if err != nil {
		return err
	}
	// These come before the end is recorded, so that a crash cannot skip them.
	if d.Cause != store.CauseRepair && outcome.State == model.DeploymentActive {
		if err := c.adopt(ctx, domain, job, outcome); err != nil {
			return err
		}
	}
	if outcome.State == model.DeploymentActive {
		if err := c.fitAdmissions(ctx, d, job); err != nil {
			log.Error("cannot admit the requests around the plan", zap.Error(err))
			outcome.Message = strings.TrimPrefix(outcome.Message+"; the admissions could not be fitted to this plan, so read the diff before the next deployment", "; ")
		}
	}
	if err := c.setOutcome(ctx, d, outcome); err != nil {
		return err
	}
	c.count.deployments.WithLabelValues(domain, string(d.Cause), string(outcome.State)).Inc()
	c.count.deploymentTimes.Observe(time.Since(d.Created).Seconds())
	log.Info("deployment ended", zap.String("state", string(outcome.State)), zap.String("message", outcome.Message))
	return nil
}

// fitAdmissions brings the admissions in step with a plan that was not made from them.
func (c *Control) fitAdmissions(ctx context.Context, d store.Deployment, job rollout.Job) error {
	switch d.Cause {
	case store.CauseRollback:
		return c.readmit(ctx, d.Domain, job.Plan)
	case store.CauseFailure:
		return c.follow(ctx, d.Domain, job.Previous[0], job.Plan)
	default:
		return nil
	}
}

func (c *Control) setOutcome(ctx context.Context, d store.Deployment, outcome model.Outcome) error {
	defer c.wake(topicChanges)
	return c.store.SetOutcome(ctx, d.Domain, d.ID, outcome)
}

func (c *Control) attempt(owned *store.Work, d store.Deployment, job rollout.Job, log *zap.Logger) (model.Outcome, error) {
	p := &progress{switches: allIn(model.SwitchPending, d.Switches), changed: make(chan struct{}, 1)}
	if err := c.setOutcome(owned, d, p.outcome()); err != nil {
		return model.Outcome{}, err
	}
	var recorder sync.WaitGroup
	recorder.Go(func() {
		for range p.changed {
			if err := c.setOutcome(owned, d, p.outcome()); err != nil {
				log.Warn("cannot record a deployment's progress", zap.Error(err))
			}
		}
	})
	job.Report = p.report
	job.Record = func(ctx context.Context, journal []byte) error {
		return c.store.SetJournal(ctx, d.Domain, d.ID, journal)
	}
	outcome, err := c.deploy(owned, job)
	close(p.changed)
	recorder.Wait()
	return outcome, err
}

func allIn(state model.SwitchState, switches []model.SwitchResult) []model.SwitchResult {
	results := make([]model.SwitchResult, len(switches))
	for i, s := range switches {
		results[i] = model.SwitchResult{Name: s.Name, State: state}
	}
	return results
}

// progress gathers the switches' reports, so that none waits for the store.
type progress struct {
	mu       sync.Mutex
	switches []model.SwitchResult
	changed  chan struct{}
}

func (p *progress) report(r model.SwitchResult) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if i := slices.IndexFunc(p.switches, func(s model.SwitchResult) bool { return s.Name == r.Name }); i >= 0 {
		p.switches[i] = r
	} else {
		p.switches = append(p.switches, r)
	}
	signal(p.changed)
}

func (p *progress) outcome() model.Outcome {
	p.mu.Lock()
	defer p.mu.Unlock()
	return model.Outcome{State: model.DeploymentRunning, Switches: slices.Clone(p.switches)}
}
