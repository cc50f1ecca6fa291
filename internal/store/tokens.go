package store

import (
	"context"
	"crypto/sha256"
	"database/sql"
	"encoding/hex"
)

// Role is what a token's bearer may do.
type Role string

// RoleAdmin may do everything.
const RoleAdmin Role = "admin"

// Token is what is known of a bearer token. Of its secret, only a hash is stored.
type Token struct {
	Name string
	Role Role
}

func digest(secret string) string {
	sum := sha256.Sum256([]byte(secret))
	return hex.EncodeToString(sum[:])
}

// SetToken stores a token, in place of any other of that name.
func (s *Store) SetToken(ctx context.Context, token Token, secret string) error {
	created := now()
	return s.write(ctx, func(tx *sql.Tx) error {
		_, err := tx.ExecContext(ctx, `INSERT INTO tokens (name, sha256, role, created_at) VALUES ($1, $2, $3, $4)
			ON CONFLICT (name) DO UPDATE SET sha256 = excluded.sha256, role = excluded.role, created_at = excluded.created_at
			WHERE tokens.sha256 <> excluded.sha256 OR tokens.role <> excluded.role`,
			token.Name, digest(secret), token.Role, instant{&created})
		return err
	})
}

// Token returns the token that has this secret.
func (s *Store) Token(ctx context.Context, secret string) (t Token, err error) {
	err = s.reader.QueryRowContext(ctx, `SELECT name, role FROM tokens WHERE sha256 = $1`, digest(secret)).Scan(&t.Name, &t.Role)
	return t, whenAbsent(err, Errorf(ErrNotFound, "there is no such token"))
}

// Tokens lists the tokens, the oldest first.
func (s *Store) Tokens(ctx context.Context) ([]Token, error) {
	return collect(ctx, s.reader, func(t *Token) []any { return []any{&t.Name, &t.Role} }, `SELECT name, role FROM tokens ORDER BY created_at`)
}
