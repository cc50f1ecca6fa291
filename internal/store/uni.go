package store

import (
	"context"
	"database/sql"
	"reflect"
	"slices"
	"time"

	"cncd/internal/model"
)

// keptNotices is for how many revisions a domain's notices are kept.
const keptNotices = 1000

// Notices are those that came with one revision of a domain.
type Notices struct {
	Domain   string
	Revision Revision
	Created  time.Time
	List     []model.Notice
}

func (d *Domain) loadRequests(ctx context.Context, q querier) error {
	requests, err := collect(ctx, q, func(r *model.Request) []any { return []any{asJSON(r)} }, `SELECT request FROM requests WHERE domain = $1`, d.Name)
	if len(requests) > 0 {
		d.UNI.Requests = slices.SortedFunc(slices.Values(requests), func(a, b model.Request) int { return a.Compare(b.RequestKey) })
	}
	return err
}

// uniWrites returns the statements that take the UNI
// from one state to the next.
func (d *Domain) uniWrites(before *Domain, notices []model.Notice) (writes []func(context.Context, *sql.Tx) error) {
	add := func(query string, args ...any) {
		writes = append(writes, func(ctx context.Context, tx *sql.Tx) error {
			_, err := tx.ExecContext(ctx, query, args...)
			return err
		})
	}
	was, is := &before.UNI, &d.UNI
	if was.Disabled != is.Disabled || !slices.Equal(was.CUCs, is.CUCs) || !slices.Equal(was.Awaited, is.Awaited) {
		add(`UPDATE domains SET uni = $2, awaited = $3 WHERE name = $1`, d.Name, asJSON(is), len(is.Awaited) > 0)
	}
	var gone, put []*model.Request
	model.Pair(was.Requests, is.Requests, func(r *model.Request) model.RequestKey { return r.RequestKey }, func(old, now *model.Request) {
		if now.ID == "" {
			gone = append(gone, old)
		} else if old != now && !reflect.DeepEqual(old, now) {
			put = append(put, now)
		}
	})
	for _, r := range gone {
		add(`DELETE FROM requests WHERE domain = $1 AND cuc = $2 AND id = $3`, d.Name, r.CUC, r.ID)
	}
	for _, r := range put {
		add(`INSERT INTO requests (domain, cuc, id, request) VALUES ($1, $2, $3, $4)
			ON CONFLICT (domain, cuc, id) DO UPDATE SET request = excluded.request`, d.Name, r.CUC, r.ID, asJSON(r))
	}
	if len(notices) > 0 {
		add(`INSERT INTO notices (domain, revision, created_at, notices) VALUES ($1, $2, $3, $4)`, d.Name, before.Revision+1, instant{new(now())}, asJSON(&notices))
		add(`DELETE FROM notices WHERE domain = $1 AND revision <= $2`, d.Name, before.Revision-keptNotices)
	}
	return writes
}

// Notices lists a domain's notices from one revision, exclusive, to another.
func (s *Store) Notices(ctx context.Context, domain string, after, upTo Revision) ([]Notices, error) {
	return collect(ctx, s.reader, func(n *Notices) []any { return []any{&n.Domain, &n.Revision, instant{&n.Created}, asJSON(&n.List)} },
		`SELECT domain, revision, created_at, notices FROM notices WHERE domain = $1 AND revision > $2 AND revision <= $3 ORDER BY revision`, domain, after, upTo)
}

// Awaiting names the domains whose CUCs are still to be told something.
func (s *Store) Awaiting(ctx context.Context) ([]string, error) {
	return collect(ctx, s.reader, func(name *string) []any { return []any{name} }, `SELECT name FROM domains WHERE awaited AND network IS NOT NULL`)
}
