package control

import (
	"context"
	"errors"
	"slices"
	"time"

	"go.uber.org/zap"

	"cncd/internal/model"
	"cncd/internal/qdj"
	"cncd/internal/store"
)

// A position is a state of a domain that needs looking at only once.
type position struct {
	revision   store.Revision
	deployment store.DeploymentID
}

// settleAll tells CUCs when their streams have reached the switches, and deploys for
// them where the domain's policy says so. All that it goes by is in the store.
func (c *Control) settleAll(ctx context.Context) {
	seen := map[string]position{}
	for ctx.Err() == nil {
		domains, err := c.store.Awaiting(ctx)
		for _, name := range domains {
			if !c.replica.Owns(name) {
				continue
			}
			if failed := c.settle(ctx, name, seen); !errors.Is(failed, ErrBusy) && !errors.Is(failed, ErrNotFound) {
				err = errors.Join(err, failed)
			}
		}
		if err != nil && ctx.Err() == nil {
			c.log.Warn("cannot follow up the CUCs' requests", zap.Error(err))
		}
		select {
		case <-ctx.Done():
		case <-c.alarms[topicRequests]:
		case <-time.After(sweepInterval):
		}
	}
}

func (c *Control) settle(ctx context.Context, name string, seen map[string]position) error {
	h, err := c.history(ctx, name)
	if err != nil || !h.idle() {
		return err
	}
	at := position{deployment: h.last()}
	if at.revision, err = c.store.Revision(ctx, name); err != nil || at == seen[name] {
		return err
	}
	snapshot, err := c.plan(ctx, name, h.deployed().Plan)
	if err != nil {
		return err
	}
	progress := qdj.Progress{Running: qdj.Running{Plan: snapshot.Plan}, Last: int64(h.last())}
	if i := slices.IndexFunc(h, func(d store.Deployment) bool {
		return d.State != model.DeploymentActive && d.Cause != store.CauseRepair && d.Cause != store.CauseFailure
	}); i >= 0 {
		progress.Failed = int64(h[i].ID)
	}
	deploy, err := c.tell(ctx, name, progress)
	if err == nil && deploy {
		err = c.deployAdmissions(ctx, name, store.CauseUNI)
	}
	if errors.Is(err, ErrConflict) || errors.Is(err, ErrClaimed) || errors.Is(err, ErrOutdated) {
		c.log.Error("cannot deploy what CUCs have computed", zap.String("domain", name), zap.Error(err))
		progress.Failed = progress.Last + 1
		_, err = c.tell(ctx, name, progress)
	}
	if err == nil {
		seen[name] = at
	}
	return err
}

// tell stores the notices that are due, and reports whether the daemon is to deploy.
func (c *Control) tell(ctx context.Context, name string, progress qdj.Progress) (deploy bool, err error) {
	err = c.edit(ctx, name, func(d *domain) error {
		uni, notices, wanted := UNIState(d.stored).Settle(progress)
		deploy = wanted && d.stored.Network.Policy.UNI == model.ApprovalDeploy
		return d.save(ctx, c.store, d.stored.Network, d.plan, uni, notices...)
	})
	return deploy, err
}

// deployAdmissions starts to deploy a domain as it stands, with no operator.
func (c *Control) deployAdmissions(ctx context.Context, name string, cause store.Cause) error {
	plan, err := c.CreatePlan(ctx, name, nil, Condition{})
	if err == nil {
		_, err = c.Deploy(ctx, name, Order{Plan: plan.ID, cause: cause})
	}
	return err
}
