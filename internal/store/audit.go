package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"strings"
	"time"

	"cncd/internal/model"
)

// AuditResult is how an audited action ended.
type AuditResult string

// The results.
const (
	AuditDone AuditResult = "done"
	// AuditRefused means that the token lacked a right.
	AuditRefused AuditResult = "refused"
	AuditFailed  AuditResult = "failed"
)

// Via is the way by which an action came.
type Via string

// The ways.
const (
	ViaREST   Via = "rest"
	ViaUNI    Via = "uni"
	ViaDaemon Via = "daemon"
)

// AuditEntry is one line of the audit trail.
type AuditEntry struct {
	// ID rises with Created. The store sets it.
	ID int64
	// Domain is empty for what concerns the whole site.
	Domain  string
	Created time.Time
	AuditRecord
}

// AuditRecord says who did what, and what came of it.
type AuditRecord struct {
	Token string `json:"token,omitempty"`
	Role  Role   `json:"role,omitempty"`
	// Remote is the peer's address, and Certificate describes its client certificate.
	Remote      string `json:"remote,omitempty"`
	Certificate string `json:"certificate,omitempty"`
	Via         Via    `json:"via"`
	// Request is the method and the path.
	Request string      `json:"request,omitempty"`
	Action  string      `json:"action"`
	Detail  string      `json:"detail,omitempty"`
	Result  AuditResult `json:"result"`
	// Status is that of the HTTP reply, and Message says why the action was refused or failed.
	Status  int    `json:"status,omitempty"`
	Message string `json:"message,omitempty"`
}

func (e *AuditEntry) columns() []any {
	return []any{&e.ID, &e.Domain, instant{&e.Created}, asJSON(&e.AuditRecord)}
}

// AddAudit stores entries in one transaction.
func (s *Store) AddAudit(ctx context.Context, entries []AuditEntry) error {
	if len(entries) == 1 { // One statement is a transaction, with two round trips less.
		return addAudit(ctx, s.writer, entries)
	}
	return s.write(ctx, func(tx *sql.Tx) error { return addAudit(ctx, tx, entries) })
}

// executor is a database or a transaction.
type executor interface {
	ExecContext(ctx context.Context, query string, args ...any) (sql.Result, error)
}

// addAudit takes ids from the clock, so that replicas share no counter, and the ids
// of one domain tell nothing of the others.
func addAudit(ctx context.Context, db executor, entries []AuditEntry) error {
	for i := range entries {
		e := &entries[i]
		for id, added := e.Created.UnixMicro(), int64(0); added == 0; id++ {
			result, err := db.ExecContext(ctx, `INSERT INTO audit (id, domain, created_at, record) VALUES ($1, $2, $3, $4) ON CONFLICT (id) DO NOTHING`,
				id, e.Domain, instant{&e.Created}, asJSON(&e.AuditRecord))
			if err != nil {
				return err
			}
			if added, err = result.RowsAffected(); err != nil {
				return err
			}
		}
	}
	return nil
}

// Audit lists the entries of a domain, which may have been deleted, or with no name all entries. The newest is first.
func (s *Store) Audit(ctx context.Context, domain string, page Page) ([]AuditEntry, error) {
	where := `domain = $1`
	if domain == "" {
		where = `$1 = ''`
	}
	return collect(ctx, s.reader, (*AuditEntry).columns, `SELECT id, domain, created_at, record FROM audit WHERE `+where+pageClause, domain, page.Before, page.Limit)
}

// The values of deployments.audited.
const (
	auditedNothing = iota
	auditedStart
	auditedEnd
)

// AuditDeployments copies to the audit trail what it lacks: the start of each deployment
// that the daemon began itself, and the end of every one. Replicas may call it at once.
func (s *Store) AuditDeployments(ctx context.Context) error {
	due, err := collect(ctx, s.reader, (*Deployment).columns, selectDeployments+`WHERE audited < 2 AND (audited = 0 OR ended_at IS NOT NULL) ORDER BY domain, id`)
	if err != nil || len(due) == 0 {
		return err
	}
	return s.write(ctx, func(tx *sql.Tx) error {
		var entries []AuditEntry
		for i := range due {
			d := &due[i]
			started, err := advanceAudited(ctx, tx, d, auditedNothing, auditedStart)
			if err != nil {
				return err
			} else if started && d.By == "" {
				entries = append(entries, d.startEntry())
			}
			if d.Ended.IsZero() {
				continue
			}
			if ended, err := advanceAudited(ctx, tx, d, auditedStart, auditedEnd); err != nil {
				return err
			} else if ended {
				entries = append(entries, d.endEntry())
			}
		}
		return addAudit(ctx, tx, entries)
	})
}

// advanceAudited reports false if another caller was first.
func advanceAudited(ctx context.Context, tx *sql.Tx, d *Deployment, from, to int) (bool, error) {
	err := tx.QueryRowContext(ctx, `UPDATE deployments SET audited = $4 WHERE domain = $1 AND id = $2 AND audited = $3 RETURNING audited`, d.Domain, d.ID, from, to).Scan(&to)
	return !errors.Is(err, sql.ErrNoRows), whenAbsent(err, nil)
}

// Describe names the deployment, its plan, its cause and its switches with their addresses.
func (d *Deployment) Describe() string {
	var sites []string
	for _, r := range d.Switches {
		sites = append(sites, strings.TrimSuffix(r.Name+" at "+d.Addresses[r.Name], " at "))
	}
	text := fmt.Sprintf("deployment %d of plan %d, cause %s", d.ID, d.Plan, d.Cause)
	if d.Force {
		text += ", forced"
	}
	if len(sites) > 0 {
		text += ", to " + Some(sites)
	}
	return text
}

// mostNamed bounds a list in an audit entry.
const mostNamed = 100

// Some lists the first names for an audit entry, and counts the rest.
func Some(names []string) string {
	if len(names) <= mostNamed {
		return strings.Join(names, ", ")
	}
	return fmt.Sprintf("%s and %d more", strings.Join(names[:mostNamed], ", "), len(names)-mostNamed)
}

func (d *Deployment) startEntry() AuditEntry {
	return AuditEntry{Domain: d.Domain, Created: d.Created, AuditRecord: AuditRecord{Via: ViaDaemon, Action: "deploy", Detail: d.Describe(), Result: AuditDone}}
}

func (d *Deployment) endEntry() AuditEntry {
	record := AuditRecord{
		Token: d.By, Via: ViaDaemon, Action: "finish a deployment", Result: AuditDone,
		Detail: fmt.Sprintf("deployment %d of plan %d ended as %s", d.ID, d.Plan, d.State),
	}
	if d.State != model.DeploymentActive {
		record.Result, record.Message = AuditFailed, d.Message
	}
	return AuditEntry{Domain: d.Domain, Created: d.Ended, AuditRecord: record}
}
