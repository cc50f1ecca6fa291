package control

import (
	"context"
	"crypto/rand"
	"regexp"
	"slices"

	"cncd/internal/model"
	"cncd/internal/qdj"
	"cncd/internal/store"
)

const secretPrefix = "cncd_"

var secretShape = regexp.MustCompile(secretPrefix + `[A-Z2-7]{26,}`)

// NewSecret returns the secret for a new token.
func NewSecret() string { return secretPrefix + rand.Text() }

// Redact hides whatever in a text looks like a secret from [NewSecret].
func Redact(text string) string { return secretShape.ReplaceAllLiteralString(text, secretPrefix+"…") }

// Authenticate returns the token that has this secret, or [ErrNotFound]. It may have expired.
func (c *Control) Authenticate(ctx context.Context, secret string) (store.Token, error) {
	return c.store.Token(ctx, secret)
}

// Tokens lists the tokens, the oldest first.
func (c *Control) Tokens(ctx context.Context) ([]store.Token, error) { return c.store.Tokens(ctx) }

// CreateToken returns the secret of a new token. Only its hash is kept.
func (c *Control) CreateToken(ctx context.Context, t store.Token) (string, error) {
	if err := checkToken(t).Err(); err != nil {
		return "", err
	}
	if t.Domain != "" {
		network, err := c.store.Network(ctx, t.Domain)
		if err != nil {
			return "", err
		}
		if t.Role == store.RoleAgent && !slices.ContainsFunc(network.LegacySystems, func(s model.LegacySystem) bool { return s.Name == t.Subject }) {
			return "", noSystem(t.Domain, t.Subject)
		}
	}
	secret := NewSecret()
	return secret, c.store.AddToken(ctx, t, secret)
}

func checkToken(t store.Token) (problems model.Problems) {
	fail := func(field, message string) {
		problems = append(problems, model.Problem{Field: field, Message: message})
	}
	check := func(field, value string) {
		if found := model.CheckName(value); len(found) > 0 {
			fail(field, found[0].Message)
		} else if secretShape.MatchString(value) {
			fail(field, "looks like a token's secret, and names are shown to others")
		}
	}
	check("name", t.Name)
	if !slices.Contains(store.Roles, t.Role) {
		fail("role", "must be "+model.JoinOr(store.Roles))
	}
	subject := map[store.Role]string{store.RoleCUC: "cuc", store.RoleAgent: "legacy_system"}[t.Role]
	if t.Domain != "" || subject != "" {
		check("domain", t.Domain)
	}
	switch {
	case t.Role == store.RoleCUC && t.Subject == qdj.OwnCUC:
		fail(subject, "is the name under which the UNI shows the streams of the REST API")
	case subject != "":
		check(subject, t.Subject)
	case t.Subject != "":
		fail("role", "must be cuc or agent, for a token that names a CUC or a legacy system")
	}
	if t.Expired() {
		fail("expires_at", "is in the past")
	}
	return problems
}

// RevokeToken makes a token invalid at once, and returns it. Given a domain, it finds only the tokens of that.
func (c *Control) RevokeToken(ctx context.Context, name, domain string) (store.Token, error) {
	return c.store.DeleteToken(ctx, name, domain)
}
