package store

import (
	"context"
	"crypto/sha256"
	"database/sql"
	"encoding/hex"
)

// Role is what a token's bearer may do.
type Role string

const (
	// RoleAdmin may do everything.
	RoleAdmin Role = "admin"
	// RoleCUC reaches one CUC's streams, through the UNI.
	RoleCUC Role = "cuc"
)

// Token is what is known of a bearer token. Of its secret, only a hash is stored.
type Token struct {
	Name string
	Role Role
	// Domain and Subject narrow a role: to a domain, and to a CUC there.
	Domain, Subject string
}

const selectTokens = `SELECT name, role, domain, subject FROM tokens `

func (t *Token) columns() []any { return []any{&t.Name, &t.Role, &t.Domain, &t.Subject} }

func digest(secret string) string {
	sum := sha256.Sum256([]byte(secret))
	return hex.EncodeToString(sum[:])
}

// SetToken stores a token that has no domain, in place of any other of that name.
func (s *Store) SetToken(ctx context.Context, token Token, secret string) error {
	created := now()
	return s.write(ctx, func(tx *sql.Tx) error {
		_, err := tx.ExecContext(ctx, `INSERT INTO tokens (name, sha256, role, created_at) VALUES ($1, $2, $3, $4)
			ON CONFLICT (name) DO UPDATE SET sha256 = excluded.sha256, role = excluded.role, domain = '', subject = '', created_at = excluded.created_at
			WHERE tokens.sha256 <> excluded.sha256 OR tokens.role <> excluded.role`,
			token.Name, digest(secret), token.Role, instant{&created})
		return err
	})
}

// AddToken stores a token, or fails with [ErrExists].
func (s *Store) AddToken(ctx context.Context, t Token, secret string) error {
	return s.write(ctx, func(tx *sql.Tx) error {
		err := tx.QueryRowContext(ctx, `INSERT INTO tokens (name, sha256, role, domain, subject, created_at) VALUES ($1, $2, $3, $4, $5, $6)
			ON CONFLICT (name) DO NOTHING RETURNING name`, t.Name, digest(secret), t.Role, t.Domain, t.Subject, instant{new(now())}).Scan(&t.Name)
		return whenAbsent(err, Errorf(ErrExists, "there is a token %q already", t.Name))
	})
}

// DeleteToken removes a token.
func (s *Store) DeleteToken(ctx context.Context, name string) error {
	return s.write(ctx, func(tx *sql.Tx) error {
		err := tx.QueryRowContext(ctx, `DELETE FROM tokens WHERE name = $1 RETURNING name`, name).Scan(&name)
		return whenAbsent(err, Errorf(ErrNotFound, "there is no token %q", name))
	})
}

// Token returns the token that has this secret.
func (s *Store) Token(ctx context.Context, secret string) (t Token, err error) {
	err = s.reader.QueryRowContext(ctx, selectTokens+`WHERE sha256 = $1`, digest(secret)).Scan(t.columns()...)
	return t, whenAbsent(err, Errorf(ErrNotFound, "there is no such token"))
}

// Tokens lists the tokens, the oldest first.
func (s *Store) Tokens(ctx context.Context) ([]Token, error) {
	return collect(ctx, s.reader, (*Token).columns, selectTokens+`ORDER BY created_at`)
}
