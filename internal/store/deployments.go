package store

import (
	"context"
	"database/sql"
	"slices"
	"time"

	"cncd/internal/model"
)

// DeploymentID numbers the deployments of one domain, from 1.
type DeploymentID int64

// Cause is what started a deployment.
type Cause string

// The causes.
const (
	CauseOperator Cause = "operator"
	CauseRollback Cause = "rollback"
	// CauseUNI deploys what CUCs have computed or removed.
	CauseUNI Cause = "uni"
	// CauseFailure reroutes the deployed plan when a part fails or comes back.
	CauseFailure Cause = "failure"
	// CauseRepair puts the deployed plan on some switches again.
	CauseRepair Cause = "repair"
)

// Deployment is one attempt to put a plan on the switches.
type Deployment struct {
	Domain string
	ID     DeploymentID
	// Plan is zero for a repair while no plan is deployed.
	Plan  PlanID
	Cause Cause
	Terms
	Created time.Time
	// Ended is zero until the state is final.
	Ended time.Time
	model.Outcome
}

// Terms say how a deployment was asked for.
type Terms struct {
	// By names the token that asked.
	By    string `json:"by,omitempty"`
	Force bool   `json:"force,omitempty"`
	// Only, if set, names the only switches to contact.
	Only []string `json:"only,omitempty"`
	// Refused names the streams that the plan refuses.
	Refused []string `json:"refused,omitempty"`
	// Degraded is set if its network has a part that is down.
	Degraded bool `json:"degraded,omitempty"`
	// Stopped has the refused streams that ran until a failure, each with the last plan that carried it.
	Stopped map[string]PlanID `json:"stopped,omitempty"`
	// Skipped names the switches that are down, and Lingering the plans that they may still hold.
	Skipped   []string `json:"skipped,omitempty"`
	Lingering []PlanID `json:"lingering,omitempty"`
	// Addresses has, by name, the [Site] of each switch that it may contact.
	Addresses map[string]string `json:"addresses,omitempty"`
}

// Decides reports whether the deployment made its plan the deployed one.
func (d *Deployment) Decides() bool {
	return d.State == model.DeploymentActive && d.Cause != CauseRepair
}

const selectDeployments = `SELECT domain, id, coalesce(plan, 0), cause, terms, created_at, ended_at, outcome FROM deployments `

func (d *Deployment) columns() []any {
	return []any{&d.Domain, &d.ID, &d.Plan, &d.Cause, asJSON(&d.Terms), instant{&d.Created}, instant{&d.Ended}, asJSON(&d.Outcome)}
}

// AddDeployment records a pending deployment, of which the caller gives the
// domain, plan, cause and terms, to the switches of a network. It fails with
// [ErrBusy] unless the domain's last deployment is the given one and has ended,
// and with [ErrClaimed] if a switch is another domain's.
func (s *Store) AddDeployment(ctx context.Context, d Deployment, network *model.Network, last DeploymentID) (Deployment, error) {
	d.Created, d.Outcome, d.Addresses = now(), model.Outcome{State: model.DeploymentPending}, map[string]string{}
	for _, sw := range network.Switches {
		if len(d.Only) == 0 || slices.Contains(d.Only, sw.Name) {
			d.Switches = append(d.Switches, model.SwitchResult{Name: sw.Name, State: model.SwitchPending})
			d.Addresses[sw.Name] = Site(sw.Address)
		}
	}
	err := s.write(ctx, func(tx *sql.Tx) error {
		// This also locks the domain's row against other writers.
		err := tx.QueryRowContext(ctx, `UPDATE domains SET last_deployment = last_deployment + 1
			WHERE name = $1 AND network IS NOT NULL RETURNING last_deployment`, d.Domain).Scan(&d.ID)
		if err != nil {
			return whenAbsent(err, noDomain(d.Domain))
		}
		if err := requireLast(ctx, tx, d.Domain, last); err != nil {
			return err
		}
		var plan sql.NullInt64
		if d.Plan != 0 {
			if err := tx.QueryRowContext(ctx, `SELECT id FROM plans WHERE domain = $1 AND id = $2`, d.Domain, d.Plan).Scan(&plan); err != nil {
				return whenAbsent(err, noPlan(d.Domain, d.Plan))
			}
		}
		if err := claim(ctx, tx, &d); err != nil {
			return err
		}
		_, err = tx.ExecContext(ctx, `INSERT INTO deployments (domain, id, plan, cause, terms, network, state, created_at, outcome)
			VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9)`,
			d.Domain, d.ID, plan, d.Cause, asJSON(&d.Terms), asJSON(withoutStreams(network)), d.State, instant{&d.Created}, asJSON(&d.Outcome))
		return err
	})
	return d, err
}

// requireLast fails unless nothing has been deployed since the caller looked.
func requireLast(ctx context.Context, q querier, domain string, last DeploymentID) error {
	if err := requireIdle(ctx, q, domain); err != nil {
		return err
	}
	var id DeploymentID
	err := q.QueryRowContext(ctx, `SELECT coalesce(max(id), 0) FROM deployments WHERE domain = $1`, domain).Scan(&id)
	if err == nil && id != last {
		return Errorf(ErrBusy, "deployment %d of domain %q came first: try again", id, domain)
	}
	return err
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
		d := Deployment{Domain: domain, ID: id, Outcome: outcome}
		err := tx.QueryRowContext(ctx, `UPDATE deployments SET state = $3, ended_at = $4, outcome = $5
			WHERE domain = $1 AND id = $2 AND ended_at IS NULL RETURNING coalesce(plan, 0), cause, terms`,
			domain, id, outcome.State, instant{&ended}, asJSON(&outcome)).Scan(&d.Plan, &d.Cause, asJSON(&d.Terms))
		if err != nil || ended.IsZero() {
			return whenAbsent(err, ErrStale)
		}
		if _, err := tx.ExecContext(ctx, `UPDATE deployments SET journal = NULL WHERE domain = $1 AND id = $2`, domain, id); err != nil {
			return err
		}
		return releaseClaims(ctx, tx, &d)
	})
}

// SetJournal records the step that a deployment is about to take. It fails with
// [ErrStale] if the deployment has ended.
func (s *Store) SetJournal(ctx context.Context, domain string, id DeploymentID, journal []byte) error {
	return s.write(ctx, func(tx *sql.Tx) error {
		return whenAbsent(tx.QueryRowContext(ctx, `UPDATE deployments SET journal = $3
			WHERE domain = $1 AND id = $2 AND ended_at IS NULL RETURNING id`, domain, id, journal).Scan(&id), ErrStale)
	})
}

// Work returns the network of a deployment, without streams, and the journal
// that it last recorded, if it has not ended.
func (s *Store) Work(ctx context.Context, domain string, id DeploymentID) (network *model.Network, journal []byte, err error) {
	network = &model.Network{}
	err = s.reader.QueryRowContext(ctx, `SELECT network, journal FROM deployments WHERE domain = $1 AND id = $2`, domain, id).
		Scan(asJSON(network), &journal)
	return network, journal, whenAbsent(err, noDeployment(domain, id))
}

func noDeployment(domain string, id DeploymentID) error {
	return Errorf(ErrNotFound, "domain %q has no deployment %d", domain, id)
}

// PlanBefore returns the plan that was last deployed, other than the given
// one. It is zero if there is none.
func (s *Store) PlanBefore(ctx context.Context, domain string, current PlanID) (plan PlanID, err error) {
	err = s.reader.QueryRowContext(ctx, `SELECT plan FROM deployments WHERE domain = $1 AND state = $2 AND plan <> $3
		ORDER BY id DESC LIMIT 1`, domain, model.DeploymentActive, current).Scan(&plan)
	return plan, whenAbsent(err, nil)
}

// Deployment returns one deployment.
func (s *Store) Deployment(ctx context.Context, domain string, id DeploymentID) (d Deployment, err error) {
	err = s.reader.QueryRowContext(ctx, selectDeployments+`WHERE domain = $1 AND id = $2`, domain, id).Scan(d.columns()...)
	return d, whenAbsent(err, noDeployment(domain, id))
}

// Deployments lists a domain's deployments, the newest first.
func (s *Store) Deployments(ctx context.Context, domain string, page Page) ([]Deployment, error) {
	if _, err := s.Revision(ctx, domain); err != nil {
		return nil, err
	}
	return collect(ctx, s.reader, (*Deployment).columns, selectDeployments+`WHERE domain = $1`+pageClause, domain, page.Before, page.Limit)
}

// SinceActive lists the deployments that decide what a domain's switches hold:
// from the newest back to the last that [Deployment.Decides], or all if none does.
func (s *Store) SinceActive(ctx context.Context, domain string) ([]Deployment, error) {
	return collect(ctx, s.reader, (*Deployment).columns, selectDeployments+`WHERE domain = $1
		AND id >= (SELECT coalesce(max(id), 0) FROM deployments WHERE domain = $1 AND state = $2 AND cause <> $3) ORDER BY id DESC`,
		domain, model.DeploymentActive, CauseRepair)
}

// Unfinished lists the deployments, in all domains, that have not ended.
func (s *Store) Unfinished(ctx context.Context) ([]Deployment, error) {
	return collect(ctx, s.reader, (*Deployment).columns, selectDeployments+`WHERE ended_at IS NULL`)
}
