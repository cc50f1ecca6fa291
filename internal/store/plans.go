package store

import (
	"context"
	"database/sql"
	"errors"
	"time"

	"cncd/internal/model"
)

// PlanID numbers the plans of one domain, from 1.
type PlanID int64

// PlanSummary is a plan in a list.
type PlanSummary struct {
	ID PlanID
	// Revision is the revision of the domain that the plan was made from. It is zero
	// for one that was made from the deployed plan.
	Revision          Revision
	Created           time.Time
	Admitted, Refused int
}

// Snapshot is a stored plan and the network that it was proved against.
type Snapshot struct {
	PlanSummary
	Network *model.Network
	Plan    *model.Plan
}

const planSummaryColumns = `id, revision, created_at, admitted, refused`

func (p *PlanSummary) columns() []any {
	return []any{&p.ID, &p.Revision, instant{&p.Created}, &p.Admitted, &p.Refused}
}

// Page selects from a list that runs from the newest to the oldest.
type Page struct {
	// Before skips every id from this one up. Zero skips none.
	Before int64
	Limit  int
}

// pageClause takes Before as $2 and Limit as $3.
const pageClause = ` AND (id < $2 OR $2 = CAST(0 AS BIGINT)) ORDER BY id DESC LIMIT $3`

// AddPlan stores the plan of a domain that is still at its revision, and
// otherwise fails with [ErrStale].
func (s *Store) AddPlan(ctx context.Context, d *Domain, plan *model.Plan) (*Snapshot, error) {
	refused := plan.Refused()
	p := &Snapshot{PlanSummary{0, d.Revision, now(), len(plan.Streams) - refused, refused}, d.Network, plan}
	// A large plan takes long to encode, and the transaction holds up other writers.
	network, networkErr := asJSON(p.Network).Value()
	text, err := asJSON(plan).Value()
	if err := errors.Join(networkErr, err); err != nil {
		return nil, err
	}
	err = s.write(ctx, func(tx *sql.Tx) error {
		err := tx.QueryRowContext(ctx, `UPDATE domains SET last_plan = last_plan + 1
			WHERE name = $1 AND network IS NOT NULL AND (revision = $2 OR $2 = CAST(0 AS BIGINT)) RETURNING last_plan`, d.Name, d.Revision).Scan(&p.ID)
		if err != nil {
			return whenAbsent(err, ErrStale)
		}
		_, err = tx.ExecContext(ctx, `INSERT INTO plans (domain, `+planSummaryColumns+`, network, plan) VALUES ($1, $2, $3, $4, $5, $6, $7, $8)`,
			d.Name, p.ID, p.Revision, instant{&p.Created}, p.Admitted, p.Refused, network, text)
		return err
	})
	if err != nil {
		return nil, err
	}
	return p, nil
}

// AddRecoveryPlan stores a plan that is of no revision of the domain.
func (s *Store) AddRecoveryPlan(ctx context.Context, domain string, network *model.Network, plan *model.Plan) (*Snapshot, error) {
	return s.AddPlan(ctx, &Domain{Name: domain, Network: network}, plan)
}

// Plan returns a stored plan.
func (s *Store) Plan(ctx context.Context, domain string, id PlanID) (*Snapshot, error) {
	p := &Snapshot{Network: &model.Network{}, Plan: &model.Plan{}}
	err := s.reader.QueryRowContext(ctx, `SELECT `+planSummaryColumns+`, network, plan FROM plans WHERE domain = $1 AND id = $2`, domain, id).
		Scan(append(p.columns(), asJSON(p.Network), asJSON(p.Plan))...)
	if err != nil {
		return nil, whenAbsent(err, noPlan(domain, id))
	}
	return p, nil
}

func noPlan(domain string, id PlanID) error {
	return Errorf(ErrNotFound, "domain %q has no plan %d", domain, id)
}

// Plans lists a domain's plans, the newest first.
func (s *Store) Plans(ctx context.Context, domain string, page Page) ([]PlanSummary, error) {
	if _, err := s.Revision(ctx, domain); err != nil {
		return nil, err
	}
	return collect(ctx, s.reader, (*PlanSummary).columns,
		`SELECT `+planSummaryColumns+` FROM plans WHERE domain = $1`+pageClause, domain, page.Before, page.Limit)
}
