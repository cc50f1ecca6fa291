package store

import (
	"context"
	"database/sql"
	"embed"
	"fmt"
	"io/fs"
	"slices"
	"strings"
	"sync"

	"github.com/pressly/goose/v3"
)

// SchemaVersion is the number of the last migration that a database has had.
type SchemaVersion int64

const (
	versionsTable = "schema_versions"
	// ownersTable is about running daemons, and so no part of a site's data.
	ownersTable = "owners"
)

// schemas is every schema that cncd has had, as files migrations/*.sql.
type schemas struct {
	files fs.FS
	// described has the tables of each version that has been asked for.
	described sync.Map
}

//go:embed migrations/*.sql
var migrations embed.FS

var ownSchemas = &schemas{files: migrations}

func (s *schemas) provider(dialect goose.Dialect, db *sql.DB) (*goose.Provider, error) {
	files, err := fs.Sub(s.files, "migrations")
	if err != nil {
		return nil, err
	}
	return goose.NewProvider(dialect, db, files, goose.WithTableName(versionsTable))
}

// migrate brings a database to the latest version. It refuses one that is beyond that.
func (s *schemas) migrate(ctx context.Context, dialect goose.Dialect, db *sql.DB) error {
	provider, err := s.provider(dialect, db)
	if err != nil {
		return err
	}
	found, known, err := provider.GetVersions(ctx)
	if err != nil {
		return fmt.Errorf("read the schema's version: %w", err)
	}
	if found > known {
		return fmt.Errorf("its schema is version %d, and this cncd knows only up to %d: run a newer cncd, or restore a backup", found, known)
	}
	return s.upTo(ctx, dialect, db, SchemaVersion(known))
}

// upTo migrates a database to a version, and no further.
func (s *schemas) upTo(ctx context.Context, dialect goose.Dialect, db *sql.DB, version SchemaVersion) error {
	provider, err := s.provider(dialect, db)
	if err != nil {
		return err
	}
	if _, err := provider.UpTo(ctx, int64(version)); err != nil {
		return fmt.Errorf("migrate the schema: %w", err)
	}
	return nil
}

func (s *schemas) latest() (latest SchemaVersion, _ error) {
	names, err := fs.Glob(s.files, "migrations/*.sql")
	if err != nil {
		return 0, err
	}
	for _, name := range names {
		version, err := goose.NumericComponent(name)
		if err != nil {
			return 0, err
		}
		latest = max(latest, SchemaVersion(version))
	}
	return latest, nil
}

// tables lists a version's tables of data, each after those that it refers to. They are
// read from an empty database in memory, so they are the same for both engines, and
// include none of another program's that shares a PostgreSQL database.
func (s *schemas) tables(ctx context.Context, version SchemaVersion) ([]table, error) {
	if known, ok := s.described.Load(version); ok {
		return known.([]table), nil
	}
	if latest, err := s.latest(); err != nil {
		return nil, err
	} else if version > latest {
		return nil, fmt.Errorf("its schema is version %d, and this cncd knows only up to %d: use a newer cncd", version, latest)
	}
	db, err := sql.Open("sqlite", ":memory:")
	if err != nil {
		return nil, err
	}
	defer db.Close()
	db.SetMaxOpenConns(1)
	if err := s.upTo(ctx, goose.DialectSQLite3, db, version); err != nil {
		return nil, err
	}
	left, err := collect(ctx, db, func(t *table) []any { return []any{&t.name} },
		`SELECT name FROM sqlite_schema WHERE type = 'table' AND name NOT IN ($1, $2) AND name NOT GLOB 'sqlite_*' ORDER BY rowid`, versionsTable, ownersTable)
	if err != nil {
		return nil, err
	}
	for i := range left {
		if err := left[i].describe(ctx, db); err != nil {
			return nil, err
		}
	}
	var ordered []table
	for len(left) > 0 {
		i := slices.IndexFunc(left, func(t table) bool {
			return !slices.ContainsFunc(left, func(other table) bool { return other.name != t.name && slices.Contains(t.parents, other.name) })
		})
		if i < 0 {
			return nil, fmt.Errorf("the foreign keys of table %s lead to a cycle", left[0].name)
		}
		ordered = append(ordered, left[i])
		left = slices.Delete(left, i, i+1)
	}
	s.described.Store(version, ordered)
	return ordered, nil
}

// storedVersion reads a database's version, which is zero if cncd has never used it.
func storedVersion(ctx context.Context, at Location, q querier) (version SchemaVersion, _ error) {
	if has, err := at.hasTable(ctx, q, versionsTable); err != nil || !has {
		return 0, err
	}
	err := q.QueryRowContext(ctx, `SELECT coalesce(max(version_id), 0) FROM `+versionsTable).Scan(&version)
	return version, err
}

type columnType string

// The types that a migration may use.
const (
	typeText    columnType = "TEXT"
	typeBigint  columnType = "BIGINT"
	typeInteger columnType = "INTEGER"
	typeBoolean columnType = "BOOLEAN"
	typeBytes   columnType = "BYTEA"
)

type column struct {
	name string
	kind columnType
}

type table struct {
	name    string
	columns []column
	// key has the columns of its primary key, and parents the tables that it refers to.
	key, parents []string
}

func (t *table) describe(ctx context.Context, db *sql.DB) (err error) {
	t.columns, err = collect(ctx, db, func(c *column) []any { return []any{&c.name, &c.kind} },
		`SELECT name, upper(type) FROM pragma_table_info($1) ORDER BY cid`, t.name)
	if err != nil {
		return err
	}
	for _, c := range t.columns {
		if newCell(c.kind) == nil {
			return fmt.Errorf("a backup cannot hold %s.%s, whose type is %s", t.name, c.name, c.kind)
		}
	}
	text := func(s *string) []any { return []any{s} }
	if t.key, err = collect(ctx, db, text, `SELECT name FROM pragma_table_info($1) WHERE pk > 0 ORDER BY pk`, t.name); err != nil {
		return err
	}
	t.parents, err = collect(ctx, db, text, `SELECT "table" FROM pragma_foreign_key_list($1)`, t.name)
	return err
}

func (t *table) columnNames() []string {
	names := make([]string, len(t.columns))
	for i, c := range t.columns {
		names[i] = c.name
	}
	return names
}

// quoted writes identifiers as a list in SQL.
func quoted(names ...string) string {
	list := make([]string, len(names))
	for i, name := range names {
		list[i] = `"` + strings.ReplaceAll(name, `"`, `""`) + `"`
	}
	return strings.Join(list, ", ")
}
