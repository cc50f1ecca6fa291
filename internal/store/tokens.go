package store

import (
	"context"
	"crypto/sha256"
	"database/sql"
	"encoding/hex"
	"time"
)

// Role is what a token's bearer may do.
type Role string

// The roles. Package access says what each may do.
const (
	RoleViewer   Role = "viewer"
	RoleEngineer Role = "engineer"
	RoleAgent    Role = "agent"
	RoleOperator Role = "operator"
	RoleAdmin    Role = "admin"
	RoleCUC      Role = "cuc"
)

// Roles lists them all.
var Roles = []Role{RoleViewer, RoleEngineer, RoleAgent, RoleOperator, RoleAdmin, RoleCUC}

// Token is what is known of a bearer token. Of its secret, only a hash is stored.
type Token struct {
	Name string
	Role Role
	// Domain and Subject narrow a role: to a domain, and to a CUC or an agent's legacy system there.
	Domain, Subject string
	// Expires is zero for a token that lasts until it is revoked.
	Expires time.Time
}

// Expired reports whether the token's time is over.
func (t Token) Expired() bool { return !t.Expires.IsZero() && !time.Now().Before(t.Expires) }

// Reaches reports whether a domain is within the token's scope. The empty name is the whole site.
func (t Token) Reaches(domain string) bool { return t.Domain == "" || t.Domain == domain }

const selectTokens = `SELECT name, role, domain, subject, expires_at FROM tokens `

func (t *Token) columns() []any {
	return []any{&t.Name, &t.Role, &t.Domain, &t.Subject, instant{&t.Expires}}
}

func digest(secret string) string {
	sum := sha256.Sum256([]byte(secret))
	return hex.EncodeToString(sum[:])
}

// SetToken stores a token that has no domain and no expiry, in place of any other of that name.
func (s *Store) SetToken(ctx context.Context, token Token, secret string) error {
	created := now()
	return s.write(ctx, func(tx *sql.Tx) error {
		_, err := tx.ExecContext(ctx, `INSERT INTO tokens (name, sha256, role, created_at) VALUES ($1, $2, $3, $4)
			ON CONFLICT (name) DO UPDATE SET sha256 = excluded.sha256, role = excluded.role, domain = '', subject = '',
				created_at = excluded.created_at, expires_at = NULL
			WHERE tokens.sha256 <> excluded.sha256 OR tokens.role <> excluded.role OR tokens.domain <> '' OR tokens.expires_at IS NOT NULL`,
			token.Name, digest(secret), token.Role, instant{&created})
		return err
	})
}

// AddToken stores a token, or fails with [ErrExists].
func (s *Store) AddToken(ctx context.Context, t Token, secret string) error {
	return s.write(ctx, func(tx *sql.Tx) error {
		err := tx.QueryRowContext(ctx, `INSERT INTO tokens (name, sha256, role, domain, subject, created_at, expires_at) VALUES ($1, $2, $3, $4, $5, $6, $7)
			ON CONFLICT (name) DO NOTHING RETURNING name`, t.Name, digest(secret), t.Role, t.Domain, t.Subject, instant{new(now())}, instant{&t.Expires}).Scan(&t.Name)
		return whenAbsent(err, Errorf(ErrExists, "there is a token %q already", t.Name))
	})
}

// DeleteToken removes a token and returns it. Given a domain, it finds only the tokens of that.
// Its error does not repeat the name, which may be a secret that was given by mistake.
func (s *Store) DeleteToken(ctx context.Context, name, domain string) (t Token, err error) {
	err = s.write(ctx, func(tx *sql.Tx) error {
		return tx.QueryRowContext(ctx, `DELETE FROM tokens WHERE name = $1 AND (domain = $2 OR $2 = '')
			RETURNING name, role, domain, subject, expires_at`, name, domain).Scan(t.columns()...)
	})
	return t, whenAbsent(err, Errorf(ErrNotFound, "there is no token of that name"))
}

// Token returns the token that has this secret, even if it has expired.
func (s *Store) Token(ctx context.Context, secret string) (t Token, err error) {
	err = s.reader.QueryRowContext(ctx, selectTokens+`WHERE sha256 = $1`, digest(secret)).Scan(t.columns()...)
	return t, whenAbsent(err, Errorf(ErrNotFound, "there is no such token"))
}

// Tokens lists the tokens, the oldest first.
func (s *Store) Tokens(ctx context.Context) ([]Token, error) {
	return collect(ctx, s.reader, (*Token).columns, selectTokens+`ORDER BY created_at`)
}
