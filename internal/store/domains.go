package store

import (
	"context"
	"database/sql"
	"errors"
	"reflect"
	"slices"
	"strings"
	"sync"

	"cncd/internal/model"
)

// Revision counts the changes to a domain. Zero means that it does not exist.
type Revision int64

// Domain is a network and the answers to its streams, at one revision. It is
// never changed once it is made. A Domain with only a name is one to create.
type Domain struct {
	Name     string
	Revision Revision
	Network  *model.Network
	// Answers has one element for each of the network's streams, in order.
	Answers []model.StreamPlan
	UNI     model.UNI
	// Failures has an element for each part that the network marks down, and for others.
	Failures []Failure
	// positions order the rows. They rise, with gaps where streams were removed.
	positions []int64
	era       int64
	derived   *sync.Map
}

// Derive returns what compute makes of a domain that the store returned. It computes
// that once for each key, and keeps it for as long as the domain is kept.
func Derive[K comparable, T any](d *Domain, key K, compute func() (T, error)) (T, error) {
	once, _ := d.derived.LoadOrStore(key, sync.OnceValues(compute))
	return once.(func() (T, error))()
}

// DomainSummary is a domain in a list.
type DomainSummary struct {
	Name              string
	Revision          Revision
	Admitted, Refused int
	// DeployedPlan is the plan of the last active deployment, or zero.
	DeployedPlan PlanID
}

func noDomain(name string) error { return Errorf(ErrNotFound, "there is no domain %q", name) }

// Domains lists the domains by name.
func (s *Store) Domains(ctx context.Context) ([]DomainSummary, error) {
	list, err := collect(ctx, s.reader, func(d *DomainSummary) []any {
		return []any{&d.Name, &d.Revision, &d.Admitted, &d.Refused, &d.DeployedPlan}
	}, `SELECT name, revision, admitted, refused,
			coalesce((SELECT plan FROM deployments WHERE domain = d.name AND state = $1 AND cause <> $2 ORDER BY id DESC LIMIT 1), 0)
		FROM domains d WHERE network IS NOT NULL`, model.DeploymentActive, CauseRepair)
	// The engines collate differently.
	slices.SortFunc(list, func(a, b DomainSummary) int { return strings.Compare(a.Name, b.Name) })
	return list, err
}

// Revisions returns the current revision of every domain.
func (s *Store) Revisions(ctx context.Context) (map[string]Revision, error) {
	list, err := collect(ctx, s.reader, func(d *DomainSummary) []any { return []any{&d.Name, &d.Revision} },
		`SELECT name, revision FROM domains WHERE network IS NOT NULL`)
	revisions := make(map[string]Revision, len(list))
	for _, d := range list {
		revisions[d.Name] = d.Revision
	}
	return revisions, err
}

// Revision returns a domain's current revision.
func (s *Store) Revision(ctx context.Context, name string) (Revision, error) {
	return revision(ctx, s.reader, name)
}

func revision(ctx context.Context, q querier, name string) (r Revision, err error) {
	err = q.QueryRowContext(ctx, `SELECT revision FROM domains WHERE name = $1 AND network IS NOT NULL`, name).Scan(&r)
	return r, whenAbsent(err, noDomain(name))
}

// Network returns a domain's network without its streams.
func (s *Store) Network(ctx context.Context, name string) (*model.Network, error) {
	d, err := bareDomain(ctx, s.reader, name)
	return d.Network, err
}

func bareDomain(ctx context.Context, q querier, name string) (*Domain, error) {
	d := &Domain{Name: name, Network: &model.Network{}}
	err := q.QueryRowContext(ctx, `SELECT revision, network, failures FROM domains WHERE name = $1 AND network IS NOT NULL`, name).
		Scan(&d.Revision, asJSON(d.Network), asJSON(&d.Failures))
	return d, whenAbsent(err, noDomain(name))
}

// Domain returns a domain with all its streams.
func (s *Store) Domain(ctx context.Context, name string) (*Domain, error) {
	return s.Refresh(ctx, &Domain{Name: name})
}

// Refresh returns a domain as it is now. It reads only the streams that have
// changed, and returns the known domain itself if nothing has.
func (s *Store) Refresh(ctx context.Context, known *Domain) (d *Domain, err error) {
	name, era := known.Name, s.era.Load()
	if known.Revision == 0 || known.era != era {
		known = &Domain{Name: name}
	} else if at, err := s.Revision(ctx, name); err != nil || at == known.Revision {
		return known, err
	}
	err = s.read(ctx, func(tx *sql.Tx) error {
		if d, err = bareDomain(ctx, tx, name); err != nil {
			return err
		}
		if err := tx.QueryRowContext(ctx, `SELECT uni FROM domains WHERE name = $1`, name).Scan(asJSON(&d.UNI)); err != nil {
			return err
		}
		if d.Revision < known.Revision { // A standby that was behind has taken over, and the era is yet to change.
			known = &Domain{Name: name}
		}
		d.era, d.derived = era, &sync.Map{}
		return errors.Join(d.loadStreams(ctx, tx, known), d.loadRequests(ctx, tx))
	})
	if err != nil {
		return nil, err
	}
	return d, nil
}

// SaveDomain moves a domain from the state before to the network, answers, UNI and
// failures of the next, and writes only what differs. It fails with [ErrStale] if the domain
// has left that state. Where nothing differs, the revision stays.
func (s *Store) SaveDomain(ctx context.Context, before *Domain, next Domain, notices ...model.Notice) (*Domain, error) {
	after := &Domain{Name: before.Name, Revision: before.Revision, Network: next.Network, Answers: next.Answers, UNI: next.UNI, Failures: next.Failures, era: before.era, derived: &sync.Map{}}
	if before.Revision == 0 {
		after.era = s.era.Load()
	}
	changes, err := after.changesFrom(before)
	if err != nil {
		return nil, err
	}
	bare, writes := withoutStreams(after.Network), after.uniWrites(before, notices)
	if len(before.Failures)+len(after.Failures) > 0 && !reflect.DeepEqual(before.Failures, after.Failures) {
		writes = append(writes, func(ctx context.Context, tx *sql.Tx) error {
			_, err := tx.ExecContext(ctx, `UPDATE domains SET failures = $2 WHERE name = $1`, after.Name, asJSON(&after.Failures))
			return err
		})
	}
	refused := (&model.Plan{Streams: after.Answers}).Refused()
	admitted := len(after.Answers) - refused
	sameNetwork := before.Revision != 0 && after.SameNetwork(before)
	err = s.write(ctx, func(tx *sql.Tx) error {
		var row *sql.Row
		switch {
		case before.Revision == 0:
			row = tx.QueryRowContext(ctx, `INSERT INTO domains (name, revision, admitted, refused, network) VALUES ($1, 1, $2, $3, $4)
				ON CONFLICT (name) DO UPDATE SET revision = domains.revision + 1, admitted = $2, refused = $3, network = $4
				WHERE domains.network IS NULL RETURNING revision`, after.Name, admitted, refused, asJSON(bare))
		case !sameNetwork:
			row = tx.QueryRowContext(ctx, `UPDATE domains SET revision = revision + 1, admitted = $3, refused = $4, network = $5
				WHERE name = $1 AND revision = $2 RETURNING revision`, after.Name, before.Revision, admitted, refused, asJSON(bare))
		case !changes.empty() || len(writes) > 0:
			row = tx.QueryRowContext(ctx, `UPDATE domains SET revision = revision + 1, admitted = $3, refused = $4
				WHERE name = $1 AND revision = $2 RETURNING revision`, after.Name, before.Revision, admitted, refused)
		default:
			row = tx.QueryRowContext(ctx, `SELECT revision FROM domains WHERE name = $1 AND revision = $2`, after.Name, before.Revision)
		}
		if err := row.Scan(&after.Revision); err != nil {
			return whenAbsent(err, ErrStale)
		}
		for _, write := range writes {
			if err := write(ctx, tx); err != nil {
				return err
			}
		}
		return after.writeStreams(ctx, tx, changes)
	})
	if err != nil {
		return nil, err
	}
	return after, nil
}

// SameNetwork reports whether two domains' documents differ in nothing but their streams.
func (d *Domain) SameNetwork(other *Domain) bool {
	return reflect.DeepEqual(withoutStreams(d.Network), withoutStreams(other.Network))
}

func withoutStreams(network *model.Network) *model.Network {
	bare := *network
	bare.Streams = nil
	return &bare
}

// DeleteDomain removes a domain at the given revision, with its streams, plans,
// deployments and CUCs' tokens. It fails with [ErrBusy] during a deployment.
func (s *Store) DeleteDomain(ctx context.Context, name string, at Revision) error {
	return s.write(ctx, func(tx *sql.Tx) error {
		err := tx.QueryRowContext(ctx, `UPDATE domains SET revision = revision + 1, network = NULL, uni = '{}', awaited = FALSE, failures = 'null'
			WHERE name = $1 AND revision = $2 AND network IS NOT NULL RETURNING revision`, name, at).Scan(&at)
		if err != nil {
			return whenAbsent(err, ErrStale)
		}
		if err := requireIdle(ctx, tx, name); err != nil {
			return err
		}
		for _, table := range []string{"tokens", "requests", "notices", "legacy_systems", "readings", "claims", "deployments", "plans", "streams"} {
			if _, err := tx.ExecContext(ctx, `DELETE FROM `+table+` WHERE domain = $1`, name); err != nil {
				return err
			}
		}
		return nil
	})
}
