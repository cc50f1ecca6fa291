package control

import (
	"context"
	"errors"

	"go.uber.org/zap"

	"cncd/internal/model"
	"cncd/internal/rollout"
	"cncd/internal/store"
)

// Every replica takes requests, and stores what follows from them. The loops that
// act on it attend only to the replica's own domains. They poll, and these topics wake them sooner.
const (
	topicDeployments store.Topic = "deployments"
	topicCorrections store.Topic = "corrections"
	topicRequests    store.Topic = "requests"
	topicFailures    store.Topic = "failures"
	topicDomains     store.Topic = "domains"
	// topicChanges wakes the clients that watch.
	topicChanges store.Topic = "changes"
)

// alarms has a channel for the loop of each topic.
type alarms map[store.Topic]chan struct{}

func newAlarms() alarms {
	a := alarms{}
	for _, topic := range []store.Topic{topicDeployments, topicCorrections, topicRequests, topicFailures, topicDomains} {
		a[topic] = make(chan struct{}, 1)
	}
	return a
}

// signal leaves a note on a channel of capacity one, unless one is waiting.
func signal(notes chan<- struct{}) {
	select {
	case notes <- struct{}{}:
	default:
	}
}

// wake rouses a topic's loop in every replica.
func (c *Control) wake(topic store.Topic) {
	c.wakeHere(topic)
	c.replica.Tell(topic)
}

func (c *Control) wakeHere(topic store.Topic) {
	if topic == topicChanges {
		c.changes.announce()
	} else {
		signal(c.alarms[topic])
	}
}

func (c *Control) replicaEvents() store.ReplicaEvents {
	return store.ReplicaEvents{
		Heard: c.wakeHere,
		Linked: func(err error) {
			if err != nil {
				c.log.Error("lost the database; this replica changes no switch until it is back", zap.Error(err))
			} else {
				c.log.Info("joined the replicas of this database")
			}
		},
		Owning: func(domain string, owned bool) {
			if owned {
				c.log.Info("took a domain", zap.String("domain", domain))
			} else {
				c.log.Info("gave up a domain", zap.String("domain", domain))
			}
			for topic := range c.alarms {
				c.wakeHere(topic)
			}
		},
	}
}

// deploy runs a job for as long as the work is this replica's, and its steps can be
// recorded. After an error, the switches are left to whoever comes next.
func (c *Control) deploy(work *store.Work, job rollout.Job) (model.Outcome, error) {
	ctx, cancel := context.WithCancelCause(context.WithoutCancel(work))
	defer cancel(nil)
	abandon := func(cause error) error {
		if cause != nil {
			cancel(errors.Join(rollout.ErrAbandoned, cause))
		}
		return cause
	}
	job.Lost = func() error { return abandon(work.Lost()) }
	defer context.AfterFunc(work, func() { _ = job.Lost() })()
	if record := job.Record; record != nil {
		job.Record = func(_ context.Context, journal []byte) error { return abandon(record(work, journal)) }
	}
	outcome := c.deployer.Deploy(ctx, job)
	return outcome, context.Cause(ctx)
}
