package control

import (
	"context"
	"crypto/rand"

	"cncd/internal/model"
	"cncd/internal/qdj"
	"cncd/internal/store"
)

// NewSecret returns the secret for a new token.
func NewSecret() string { return "cncd_" + rand.Text() }

// Authenticate returns the token that has this secret, or [ErrNotFound].
func (c *Control) Authenticate(ctx context.Context, secret string) (store.Token, error) {
	return c.store.Token(ctx, secret)
}

// Tokens lists the tokens, the oldest first.
func (c *Control) Tokens(ctx context.Context) ([]store.Token, error) { return c.store.Tokens(ctx) }

// CreateToken returns the secret of a new token. Only its hash is kept.
func (c *Control) CreateToken(ctx context.Context, t store.Token) (string, error) {
	var problems model.Problems
	check := func(field, value string, needed bool) {
		if found := model.CheckName(value); needed && len(found) > 0 {
			problems = append(problems, model.Problem{Field: field, Message: found[0].Message})
		} else if !needed && value != "" {
			problems = append(problems, model.Problem{Field: field, Message: "is only for the role cuc"})
		}
	}
	check("name", t.Name, true)
	check("domain", t.Domain, t.Role == store.RoleCUC)
	check("cuc", t.Subject, t.Role == store.RoleCUC)
	if t.Role != store.RoleAdmin && t.Role != store.RoleCUC {
		problems = append(problems, model.Problem{Field: "role", Message: "must be admin or cuc"})
	} else if t.Subject == qdj.OwnCUC {
		problems = append(problems, model.Problem{Field: "cuc", Message: "is the name under which the UNI shows the streams of the REST API"})
	}
	if len(problems) > 0 {
		return "", problems
	}
	if t.Domain != "" {
		if _, err := c.store.Revision(ctx, t.Domain); err != nil {
			return "", err
		}
	}
	secret := NewSecret()
	return secret, c.store.AddToken(ctx, t, secret)
}

// RevokeToken makes a token invalid at once.
func (c *Control) RevokeToken(ctx context.Context, name string) error {
	return c.store.DeleteToken(ctx, name)
}
