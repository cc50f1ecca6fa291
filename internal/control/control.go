package control

import (
	"context"
	"errors"
	"sync"

	"go.uber.org/zap"

	"cncd/internal/model"
	"cncd/internal/netconf"
	"cncd/internal/rollout"
	"cncd/internal/store"
)

// The kinds of error that a front end tells apart, beside [model.Problems].
var (
	ErrNotFound = store.ErrNotFound
	ErrBusy     = store.ErrBusy
	ErrExists   = store.ErrExists
	ErrClaimed  = store.ErrClaimed
	// ErrConflict means that a deployment does not go with what is deployed.
	ErrConflict = errors.New("the deployment conflicts with what is deployed")
	// ErrPrecondition means that a write's [Condition] does not hold.
	ErrPrecondition = errors.New("the precondition does not hold")
	// ErrOutdated means that a plan does not hold in the current network.
	ErrOutdated = errors.New("the plan is outdated")
	// ErrUntimely means that a drift report is stale, repeated or dated in the future.
	ErrUntimely = errors.New("the report is out of turn")
	// ErrExcessive means that a reported drift is beyond the system's max_drift.
	ErrExcessive = errors.New("the drift is beyond max_drift")
	// ErrUnreachable means that a switch did not answer.
	ErrUnreachable = errors.New("a switch cannot be reached")
)

// Deployer puts plans on switches and reads them. [rollout.Deployer] is the real one.
type Deployer interface {
	Deploy(ctx context.Context, job rollout.Job) model.Outcome
	DryRun(ctx context.Context, job rollout.Job) []model.SwitchPreview
	Inspect(ctx context.Context, network *model.Network, plan *model.Plan) []model.Inspection
	Timing(switches []model.Switch) rollout.Timing
}

// Credentials finds the credential of a name in the settings.
type Credentials func(name string) (netconf.Credential, error)

// Control carries out the use cases. It is safe for concurrent use.
type Control struct {
	store       *store.Store
	deployer    Deployer
	credentials Credentials
	log         *zap.Logger

	mu      sync.Mutex
	domains map[string]*domain
	latest  map[string]*store.Domain
	views   map[string]*legacyView
	// reports has an entry, with those that wait, for each system whose reports are being written.
	reports map[systemKey][]*submission

	replica *store.Replica
	count   counters
	changes broadcast
	alarms  alarms
	stop    context.CancelFunc
	workers sync.WaitGroup
}

// Start returns a Control that, in its share of the domains, checks switches and carries out
// deployments and corrections until it is closed, beginning with any that a dead daemon left unfinished.
func Start(s *store.Store, deployer Deployer, credentials Credentials, log *zap.Logger) *Control {
	ctx, stop := context.WithCancel(context.Background())
	c := &Control{
		store: s, deployer: deployer, credentials: credentials, log: log, count: newCounters(), alarms: newAlarms(), stop: stop,
		domains: map[string]*domain{}, latest: map[string]*store.Domain{}, views: map[string]*legacyView{}, reports: map[systemKey][]*submission{},
	}
	c.replica = s.Join(c.replicaEvents())
	for _, loop := range []func(context.Context){c.dispatch, c.correctAll, c.settleAll, c.recoverAll, c.watch} {
		c.workers.Go(func() { loop(ctx) })
	}
	return c
}

// Close hands idle domains over at once, and the others when their deployments
// have ended. It leaves the store open.
func (c *Control) Close() {
	c.stop()
	c.replica.Drain()
	c.workers.Wait()
	c.replica.Close()
}

// Ready reports whether requests can be served.
func (c *Control) Ready(ctx context.Context) error { return c.store.Ping(ctx) }
