package control

import (
	"context"
	"sync"
	"time"

	"go.uber.org/zap"

	"cncd/internal/store"
)

const (
	// auditTimeout is long, since SQLite's one writer may be storing a large domain.
	auditTimeout  = 30 * time.Second
	auditInterval = 5 * time.Second
)

// An Auditor writes to the audit trail. Entries that come during one commit share the next.
type Auditor struct {
	store *store.Store
	// turn is held during a commit.
	turn sync.Mutex

	mu   sync.Mutex
	next *auditBatch
}

type auditBatch struct {
	entries []store.AuditEntry
	done    chan struct{}
	err     error
}

// Auditor returns a new one.
func (c *Control) Auditor() *Auditor { return &Auditor{store: c.store} }

// Record returns once the entries are durable. It takes no context, since a client
// that hangs up must not keep its action out of the trail.
func (a *Auditor) Record(entries ...store.AuditEntry) error {
	a.mu.Lock()
	first := a.next == nil
	if first {
		a.next = &auditBatch{done: make(chan struct{})}
	}
	batch := a.next
	batch.entries = append(batch.entries, entries...)
	a.mu.Unlock()
	if first {
		a.commit(batch)
	}
	<-batch.done
	return batch.err
}

func (a *Auditor) commit(batch *auditBatch) {
	ctx, cancel := context.WithTimeout(context.Background(), auditTimeout)
	defer cancel()
	defer close(batch.done)
	a.turn.Lock()
	defer a.turn.Unlock()
	a.mu.Lock()
	a.next = nil
	a.mu.Unlock()
	batch.err = a.store.AddAudit(ctx, batch.entries)
}

// Audit lists the entries of a domain, or with no name those of the whole site, the newest first.
// A deleted domain is found for as long as it has entries.
func (c *Control) Audit(ctx context.Context, domain string, page store.Page) ([]store.AuditEntry, error) {
	if err := c.store.AuditDeployments(ctx); err != nil {
		return nil, err
	}
	entries, err := c.store.Audit(ctx, domain, page)
	if err == nil && len(entries) == 0 && domain != "" && page.Before == 0 {
		_, err = c.store.Revision(ctx, domain)
	}
	return entries, err
}

// AuditDeployments copies deployments to the audit trail until the context ends, so that
// they are there before old ones are removed. Every replica may run it.
func (c *Control) AuditDeployments(ctx context.Context) {
	for pause(ctx, auditInterval) {
		if err := c.store.AuditDeployments(ctx); err != nil && ctx.Err() == nil && !store.Unavailable(err) {
			c.log.Warn("cannot add deployments to the audit trail", zap.Error(err))
		}
	}
}
