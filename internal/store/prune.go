package store

import (
	"context"
	"database/sql"
	"slices"
	"time"
)

// Keep bounds one kind of record: one goes when Count newer ones exist, or when it is
// older than Age. Zero sets no bound.
type Keep struct {
	Count int
	Age   time.Duration
}

// holds reports whether a record stays that has so many newer ones.
func (k Keep) holds(newer int, created, now time.Time) bool {
	return (k.Count == 0 || newer < k.Count) && (k.Age == 0 || now.Sub(created) <= k.Age)
}

// RetentionPolicy says how much history is kept, beyond what is still needed.
type RetentionPolicy struct {
	// Plans and Deployments hold for each domain. Repairs are counted apart from other
	// deployments, so that they cannot crowd those out.
	Plans, Deployments Keep
	// Audit is the age at which an audit entry goes. Zero keeps all.
	Audit time.Duration
}

// Pruned counts what was removed.
type Pruned struct{ Plans, Deployments int }

const (
	// pruneBatch is how many records go in one transaction, for which writers wait.
	pruneBatch = 50
	// auditPatience is how long a deployment that has ended waits to be entered in the audit trail.
	auditPatience = 24 * time.Hour
)

// Prune removes the deployments and plans of a domain that the policy does not keep and that
// nothing needs. A plan stays as long as a deployment names it. Any number of daemons may
// prune at once, beside any other work.
func (s *Store) Prune(ctx context.Context, domain string, policy RetentionPolicy) (pruned Pruned, _ error) {
	var deployments []Deployment
	var plans []PlanSummary
	var unaudited []DeploymentID
	at := now()
	err := s.read(ctx, func(tx *sql.Tx) (err error) {
		if _, err := revision(ctx, tx, domain); err != nil {
			return err
		}
		if deployments, err = deploymentsAfter(ctx, tx, domain, 0); err != nil {
			return err
		}
		unaudited, err = collect(ctx, tx, func(id *DeploymentID) []any { return []any{id} },
			`SELECT id FROM deployments WHERE domain = $1 AND audited < 2 AND ended_at > $2`, domain, instant{new(at.Add(-auditPatience))})
		if err != nil {
			return err
		}
		plans, err = collect(ctx, tx, (*PlanSummary).columns, `SELECT `+planSummaryColumns+` FROM plans WHERE domain = $1 ORDER BY id DESC`, domain)
		return err
	})
	if err != nil {
		return pruned, err
	}
	kept, spare := sift(deployments, unaudited, policy.Deployments, at)
	// No later deployment makes one of these needed again, so the list cannot go stale.
	for batch := range slices.Chunk(spare, pruneBatch) {
		err := s.removeBatch(ctx, domain, &pruned.Deployments, func(tx *sql.Tx) (int64, error) { return deleteIDs(ctx, tx, "deployments", domain, batch) })
		if err != nil {
			return pruned, err
		}
	}
	var last DeploymentID
	if len(deployments) > 0 {
		last = deployments[0].ID
	}
	var unused []PlanID
	named := namedPlans(kept)
	for newer, p := range slices.Backward(plans) {
		if newer > 0 && !named[p.ID] && !policy.Plans.holds(newer, p.Created, at) {
			unused = append(unused, p.ID)
		}
	}
	for batch := range slices.Chunk(unused, pruneBatch) {
		err := s.removeBatch(ctx, domain, &pruned.Plans, func(tx *sql.Tx) (int64, error) { return deletePlans(ctx, tx, domain, batch, last) })
		if err != nil {
			return pruned, err
		}
	}
	return pruned, nil
}

// auditBatch is [pruneBatch] for audit entries, which are small.
const auditBatch = 1000

// PruneAudit removes the audit entries that are too old, those of deleted domains and of
// the site as a whole included, and counts them.
func (s *Store) PruneAudit(ctx context.Context, policy RetentionPolicy) (pruned int, _ error) {
	if policy.Audit == 0 {
		return 0, nil
	}
	before := now().Add(-policy.Audit)
	for {
		var removed int64
		err := s.write(ctx, func(tx *sql.Tx) error {
			result, err := tx.ExecContext(ctx, `DELETE FROM audit WHERE id IN (SELECT id FROM audit WHERE created_at < $1 ORDER BY created_at LIMIT $2)`,
				instant{&before}, auditBatch)
			if err == nil {
				removed, err = result.RowsAffected()
			}
			return err
		})
		if err != nil {
			return pruned, err
		}
		if pruned += int(removed); removed < auditBatch {
			return pruned, nil
		}
	}
}

// removeBatch runs a deletion, and adds to a count once it is committed.
func (s *Store) removeBatch(ctx context.Context, domain string, count *int, remove func(*sql.Tx) (int64, error)) error {
	var removed int64
	err := s.write(ctx, func(tx *sql.Tx) (err error) {
		// This locks the domain's row against a new deployment, and against other deletions.
		if _, err := tx.ExecContext(ctx, `UPDATE domains SET revision = revision WHERE name = $1`, domain); err != nil {
			return err
		}
		removed, err = remove(tx)
		return err
	})
	if err == nil {
		*count += int(removed)
	}
	return err
}

func deploymentsAfter(ctx context.Context, q querier, domain string, id DeploymentID) ([]Deployment, error) {
	return collect(ctx, q, (*Deployment).columns, selectDeployments+`WHERE domain = $1 AND id > $2 ORDER BY id DESC`, domain, id)
}

// deletePlans spares those that a deployment after the given one has come to name.
func deletePlans(ctx context.Context, tx *sql.Tx, domain string, ids []PlanID, last DeploymentID) (int64, error) {
	newer, err := deploymentsAfter(ctx, tx, domain, last)
	if err != nil {
		return 0, err
	}
	named := namedPlans(newer)
	return deleteIDs(ctx, tx, "plans", domain, slices.DeleteFunc(slices.Clone(ids), func(id PlanID) bool { return named[id] }))
}

func deleteIDs[ID ~int64](ctx context.Context, tx *sql.Tx, table, domain string, ids []ID) (int64, error) {
	if len(ids) == 0 {
		return 0, nil
	}
	args := []any{domain}
	for _, id := range ids {
		args = append(args, id)
	}
	result, err := tx.ExecContext(ctx, `DELETE FROM `+table+` WHERE domain = $1 AND id IN (`+parameters(2, len(ids))+`)`, args...)
	if err != nil {
		return 0, err
	}
	return result.RowsAffected()
}
