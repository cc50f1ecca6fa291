package control

import (
	"context"
	"errors"
	"fmt"
	"time"

	"go.uber.org/zap"

	"cncd/internal/store"
)

const retentionInterval = time.Minute

// Retain removes the history that a policy does not keep, at once and then at intervals,
// until the context ends. Every replica may run it.
func (c *Control) Retain(ctx context.Context, policy store.RetentionPolicy) {
	for {
		if err := c.prune(ctx, policy); err != nil && ctx.Err() == nil {
			c.log.Warn("cannot remove old history", zap.Error(err))
		}
		if !pause(ctx, retentionInterval) {
			return
		}
	}
}

// prune goes on to the other domains when one fails.
func (c *Control) prune(ctx context.Context, policy store.RetentionPolicy) error {
	domains, failed := c.store.Revisions(ctx)
	for name := range domains {
		pruned, err := c.store.Prune(ctx, name, policy)
		if err != nil && !errors.Is(err, ErrNotFound) {
			failed = errors.Join(failed, fmt.Errorf("domain %q: %w", name, err))
		}
		if pruned != (store.Pruned{}) {
			c.log.Info("removed old history", zap.String("domain", name), zap.Int("plans", pruned.Plans), zap.Int("deployments", pruned.Deployments))
		}
	}
	entries, err := c.store.PruneAudit(ctx, policy)
	if entries > 0 {
		c.log.Info("removed old audit entries", zap.Int("entries", entries))
	}
	return errors.Join(failed, err)
}
