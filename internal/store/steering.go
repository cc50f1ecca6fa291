package store

import (
	"context"
	"database/sql"
	"fmt"
	"strings"
	"time"

	"cncd/internal/drift"
	"cncd/internal/model"
)

// Retention is how many reports, and how many corrections, are kept of each legacy system.
const Retention = 1000

// DriftReport is a report that was taken.
type DriftReport struct {
	ID       int64     `json:"id"`
	Received time.Time `json:"received_at"`
	Measured time.Time `json:"measured_at"`
	// At is the PTP time of the measurement, and Before that of the one before.
	At          model.Duration `json:"ptp_time_ns"`
	Before      model.Duration `json:"before_ns,omitempty"`
	Drift       model.Drift    `json:"drift"`
	Uncertainty model.Drift    `json:"uncertainty,omitempty"`
	Samples     int            `json:"samples,omitempty"`
	// Phased is set where Zero, as in [drift.Report], and Error are known.
	Phased bool           `json:"phased,omitempty"`
	Zero   model.Duration `json:"zero_ns,omitempty"`
	Error  model.Duration `json:"error_ns,omitempty"`
}

// CorrectionState says how far a correction has come.
type CorrectionState string

// The states of a correction.
const (
	CorrectionPending CorrectionState = "pending"
	// CorrectionConfigured was read back from every running configuration.
	CorrectionConfigured CorrectionState = "configured"
	// CorrectionRunning was seen in the operational lists too.
	CorrectionRunning CorrectionState = "running"
	CorrectionFailed  CorrectionState = "failed"
)

// Correction is one attempt to resize a legacy system's lists.
type Correction struct {
	ID int64 `json:"id"`
	model.Correction
	State   CorrectionState `json:"state"`
	Message string          `json:"message,omitempty"`
	Created time.Time       `json:"created_at"`
}

// Alarm is something that an operator must look into.
type Alarm struct {
	Message string    `json:"message"`
	Since   time.Time `json:"since"`
}

// Steering is what is known of one legacy system. Records with the id zero are absent.
type Steering struct {
	Loop   drift.Loop  `json:"loop"`
	Latest DriftReport `json:"latest,omitzero"`
	// Wanted is set if the latest report calls for a correction.
	Wanted bool `json:"wanted,omitempty"`
	// Holdover is set once the end of the reports has been logged.
	Holdover bool `json:"holdover,omitempty"`
	// ClockOffset is the switches' PTP time less UTC, as last read.
	ClockOffset model.Duration `json:"clock_offset_ns,omitempty"`

	// InForce is the record of the loop's correction, and Last the latest attempt.
	InForce Correction `json:"in_force,omitzero"`
	Last    Correction `json:"last,omitzero"`
	// Unconfirmed is set until the lists in force have been read back after their
	// start. From the PTP time Since on, they are known to have run.
	Unconfirmed bool           `json:"unconfirmed,omitempty"`
	Since       model.Duration `json:"since_ns,omitempty"`
	// Failures counts the failed attempts in a row. None follows before Retry.
	Failures int       `json:"failures,omitempty"`
	Retry    time.Time `json:"retry_at,omitzero"`

	// Excess is raised by a drift beyond max_drift, and Fault by a failed attempt.
	Excess Alarm `json:"excess,omitzero"`
	Fault  Alarm `json:"fault,omitzero"`
	// ExcessAt is the PTP time of the latest such drift. No earlier report clears its alarm.
	ExcessAt model.Duration `json:"excess_at_ns,omitempty"`

	// Due is when the system next needs attention, or zero.
	Due time.Time `json:"-"`
	// taken has the reports that are yet to be written.
	taken []DriftReport
}

// Take makes a report the latest.
func (s *Steering) Take(r DriftReport) {
	r.ID = s.Latest.ID + 1
	s.Latest, s.taken = r, append(s.taken, r)
}

// Steer changes a legacy system's steering in one transaction, which also stores
// the reports that it takes and the corrections that it changes.
func (s *Store) Steer(ctx context.Context, domain, system string, change func(*Steering)) error {
	return s.write(ctx, func(tx *sql.Tx) error {
		var st Steering
		// This also locks the row against other writers.
		err := tx.QueryRowContext(ctx, `INSERT INTO legacy_systems (domain, name, steering)
			SELECT name, $2, '{}' FROM domains WHERE name = $1 AND network IS NOT NULL
			ON CONFLICT (domain, name) DO UPDATE SET name = excluded.name RETURNING steering`, domain, system).Scan(asJSON(&st))
		if err != nil {
			return whenAbsent(err, noDomain(domain))
		}
		before := st
		change(&st)
		var corrections []Correction
		if st.InForce != before.InForce && st.InForce.ID != 0 && st.InForce.ID != st.Last.ID {
			corrections = append(corrections, st.InForce)
		}
		if st.Last != before.Last {
			corrections = append(corrections, st.Last)
		}
		if err := keep(ctx, tx, "corrections", domain, system, corrections, func(c *Correction) int64 { return c.ID }); err != nil {
			return err
		}
		if err := keep(ctx, tx, "drift_reports", domain, system, st.taken, func(r *DriftReport) int64 { return r.ID }); err != nil {
			return err
		}
		_, err = tx.ExecContext(ctx, `UPDATE legacy_systems SET steering = $3, due_at = $4 WHERE domain = $1 AND name = $2`,
			domain, system, asJSON(&st), instant{&st.Due})
		return err
	})
}

// keep writes records, whose ids rise, and drops those that they make too old.
func keep[T any](ctx context.Context, tx *sql.Tx, table, domain, system string, records []T, id func(*T) int64) error {
	if len(records) == 0 {
		return nil
	}
	rows, args := make([]string, len(records)), []any{domain, system}
	for i := range records {
		rows[i] = fmt.Sprintf("($1, $2, $%d, $%d)", len(args)+1, len(args)+2)
		args = append(args, id(&records[i]), asJSON(&records[i]))
	}
	_, err := tx.ExecContext(ctx, `INSERT INTO `+table+` (domain, legacy_system, id, record) VALUES `+strings.Join(rows, ", ")+`
		ON CONFLICT (domain, legacy_system, id) DO UPDATE SET record = excluded.record`, args...)
	if err != nil {
		return err
	}
	_, err = tx.ExecContext(ctx, `DELETE FROM `+table+` WHERE domain = $1 AND legacy_system = $2 AND id BETWEEN $3 AND $4`,
		domain, system, id(&records[0])-Retention, id(&records[len(records)-1])-Retention)
	return err
}

// Steerings returns the steering of a domain's legacy systems, by name.
func (s *Store) Steerings(ctx context.Context, domain string) (map[string]Steering, error) {
	type row struct {
		name string
		Steering
	}
	rows, err := collect(ctx, s.reader, func(r *row) []any { return []any{&r.name, asJSON(&r.Steering)} },
		`SELECT name, steering FROM legacy_systems WHERE domain = $1`, domain)
	all := make(map[string]Steering, len(rows))
	for i := range rows {
		all[rows[i].name] = rows[i].Steering
	}
	return all, err
}

// DueSystem is a legacy system that needs attention at some time.
type DueSystem struct {
	Domain, Name string
	Due          time.Time
}

// DueSystems lists them in all domains, the soonest first.
func (s *Store) DueSystems(ctx context.Context) ([]DueSystem, error) {
	return collect(ctx, s.reader, func(d *DueSystem) []any { return []any{&d.Domain, &d.Name, instant{&d.Due}} },
		`SELECT domain, name, due_at FROM legacy_systems WHERE due_at IS NOT NULL ORDER BY due_at`)
}

// DriftReports lists a legacy system's reports, the newest first.
func (s *Store) DriftReports(ctx context.Context, domain, system string, limit int) ([]DriftReport, error) {
	return recent[DriftReport](ctx, s.reader, "drift_reports", domain, system, limit)
}

// Corrections lists a legacy system's corrections, the newest first.
func (s *Store) Corrections(ctx context.Context, domain, system string, limit int) ([]Correction, error) {
	return recent[Correction](ctx, s.reader, "corrections", domain, system, limit)
}

func recent[T any](ctx context.Context, q querier, table, domain, system string, limit int) ([]T, error) {
	return collect(ctx, q, func(record *T) []any { return []any{asJSON(record)} },
		`SELECT record FROM `+table+` WHERE domain = $1 AND legacy_system = $2 ORDER BY id DESC LIMIT $3`, domain, system, limit)
}

// A Stamp changes with a domain's document, deployments and readings.
type Stamp struct {
	era      int64
	revision Revision
	last     DeploymentID
	open     int
	readings string
}

// Stamp returns a domain's present stamp.
func (s *Store) Stamp(ctx context.Context, domain string) (at Stamp, err error) {
	at.era = s.era.Load()
	err = s.reader.QueryRowContext(ctx, `SELECT revision, last_deployment,
			(SELECT count(*) FROM deployments WHERE domain = $1 AND ended_at IS NULL),
			coalesce((SELECT switches FROM readings WHERE domain = $1), '')
		FROM domains WHERE name = $1 AND network IS NOT NULL`, domain).Scan(&at.revision, &at.last, &at.open, &at.readings)
	return at, whenAbsent(err, noDomain(domain))
}
