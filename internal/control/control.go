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
	views   map[string]*legacyView
	// reports has an entry, with those that wait, for each system whose reports are being written.
	reports map[systemKey][]*submission

	changes                          broadcast
	wake, wakeCorrector, wakeSettler chan struct{}
	wakeRecoverer                    chan struct{}
	stop                             context.CancelFunc
	workers                          sync.WaitGroup
}

// Start returns a Control that checks switches and carries out deployments and
// corrections until it is closed, beginning with any that a dead daemon left unfinished.
func Start(s *store.Store, deployer Deployer, credentials Credentials, log *zap.Logger) *Control {
	ctx, stop := context.WithCancel(context.Background())
	c := &Control{store: s, deployer: deployer, credentials: credentials, log: log, domains: map[string]*domain{}, wake: make(chan struct{}, 1), stop: stop}
	c.views, c.reports, c.wakeCorrector = map[string]*legacyView{}, map[systemKey][]*submission{}, make(chan struct{}, 1)
	c.wakeSettler, c.wakeRecoverer = make(chan struct{}, 1), make(chan struct{}, 1)
	c.workers.Go(func() { c.recoverAll(ctx) })
	c.workers.Go(func() { c.settleAll(ctx) })
	c.workers.Go(func() { c.correctAll(ctx) })
	c.workers.Go(func() { c.dispatch(ctx) })
	c.workers.Go(func() { c.watch(ctx) })
	return c
}

// Close waits for the deployments that are under way. It leaves the store open.
func (c *Control) Close() {
	c.stop()
	c.workers.Wait()
}

// Ready reports whether requests can be served.
func (c *Control) Ready(ctx context.Context) error { return c.store.Ping(ctx) }
