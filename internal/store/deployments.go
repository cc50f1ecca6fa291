package store

import (
	"context"
	"database/sql"
	"time"

	"cncd/internal/model"
)

// DeploymentID numbers the deployments of one domain, from 1.
type DeploymentID int64

// Deployment is one attempt to put a plan on the switches.
type Deployment struct {
	Domain  string
	ID      DeploymentID
	Plan    PlanID
	Created time.Time
	// Ended is zero until the state is final.
	Ended time.Time
	model.Outcome
}

const selectDeployments = `SELECT domain, id, plan, created_at, ended_at, outcome FROM deployments `

func (d *Deployment) columns() []any {
	return []any{&d.Domain, &d.ID, &d.Plan, instant{&d.Created}, instant{&d.Ended}, asJSON(&d.Outcome)}
}

// AddDeployment records a pending deployment to the given switches. It fails
// with [ErrBusy] while another in the domain has not ended.
func (s *Store) AddDeployment(ctx context.Context, domain string, plan PlanID, switches []model.SwitchResult) (Deployment, error) {
	d := Deployment{Domain: domain, Plan: plan, Created: now(), Outcome: model.Outcome{State: model.DeploymentPending, Switches: switches}}
	err := s.write(ctx, func(tx *sql.Tx) error {
		// This also locks the domain's row against other writers.
		err := tx.QueryRowContext(ctx, `UPDATE domains SET last_deployment = last_deployment + 1
			WHERE name = $1 AND network IS NOT NULL RETURNING last_deployment`, domain).Scan(&d.ID)
		if err != nil {
			return whenAbsent(err, noDomain(domain))
		}
		if err := requireIdle(ctx, tx, domain); err != nil {
			return err
		}
		if err := tx.QueryRowContext(ctx, `SELECT id FROM plans WHERE domain = $1 AND id = $2`, domain, plan).Scan(&d.Plan); err != nil {
			return whenAbsent(err, noPlan(domain, plan))
		}
		_, err = tx.ExecContext(ctx, `INSERT INTO deployments (domain, id, plan, state, created_at, outcome) VALUES ($1, $2, $3, $4, $5, $6)`,
			domain, d.ID, plan, d.State, instant{&d.Created}, asJSON(&d.Outcome))
		return err
	})
	return d, err
}

func requireIdle(ctx context.Context, q querier, domain string) error {
	var id DeploymentID
	if err := q.QueryRowContext(ctx, `SELECT id FROM deployments WHERE domain = $1 AND ended_at IS NULL`, domain).Scan(&id); err != nil {
		return whenAbsent(err, nil)
	}
	return Errorf(ErrBusy, "deployment %d of domain %q is under way: wait for it to end", id, domain)
}

// SetOutcome records how far a deployment has come. One that has ended stays
// as it is, and the error is [ErrStale].
func (s *Store) SetOutcome(ctx context.Context, domain string, id DeploymentID, outcome model.Outcome) error {
	var ended time.Time
	if outcome.State.Ended() {
		ended = now()
	}
	return s.write(ctx, func(tx *sql.Tx) error {
		return whenAbsent(tx.QueryRowContext(ctx, `UPDATE deployments SET state = $3, ended_at = $4, outcome = $5
			WHERE domain = $1 AND id = $2 AND ended_at IS NULL RETURNING id`,
			domain, id, outcome.State, instant{&ended}, asJSON(&outcome)).Scan(&id), ErrStale)
	})
}

// Deployment returns one deployment.
func (s *Store) Deployment(ctx context.Context, domain string, id DeploymentID) (d Deployment, err error) {
	err = s.reader.QueryRowContext(ctx, selectDeployments+`WHERE domain = $1 AND id = $2`, domain, id).Scan(d.columns()...)
	return d, whenAbsent(err, Errorf(ErrNotFound, "domain %q has no deployment %d", domain, id))
}

// Deployments lists a domain's deployments, the newest first.
func (s *Store) Deployments(ctx context.Context, domain string, page Page) ([]Deployment, error) {
	if _, err := s.Revision(ctx, domain); err != nil {
		return nil, err
	}
	return collect(ctx, s.reader, (*Deployment).columns, selectDeployments+`WHERE domain = $1`+pageClause, domain, page.Before, page.Limit)
}

// SinceActive lists the deployments that decide what a domain's switches hold:
// from the newest back to the last active one, or all if none was active.
func (s *Store) SinceActive(ctx context.Context, domain string) ([]Deployment, error) {
	return collect(ctx, s.reader, (*Deployment).columns, selectDeployments+`WHERE domain = $1
		AND id >= (SELECT coalesce(max(id), 0) FROM deployments WHERE domain = $1 AND state = $2) ORDER BY id DESC`,
		domain, model.DeploymentActive)
}

// Unfinished lists the deployments, in all domains, that have not ended.
func (s *Store) Unfinished(ctx context.Context) ([]Deployment, error) {
	return collect(ctx, s.reader, (*Deployment).columns, selectDeployments+`WHERE ended_at IS NULL`)
}
