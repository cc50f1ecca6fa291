package server

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/go-chi/chi/v5"

	"cncd/api"
	"cncd/internal/access"
	"cncd/internal/httpio"
	"cncd/internal/store"
)

const (
	day         = 24 * time.Hour
	maxLifetime = 100 * 365 * day
)

func tokenOf(t store.Token) api.Token {
	token := api.Token{Name: t.Name, Role: string(t.Role), Domain: optional(t.Domain), ExpiresAt: optional(t.Expires)}
	if t.Role == store.RoleAgent {
		token.LegacySystem = &t.Subject
	} else {
		token.Cuc = optional(t.Subject)
	}
	return token
}

func describeToken(t store.Token) string {
	text := fmt.Sprintf("%s, role %s", t.Name, t.Role)
	if t.Subject != "" {
		text += " for " + t.Subject
	}
	if !t.Expires.IsZero() {
		text += ", until " + t.Expires.Format(time.RFC3339)
	}
	return text
}

// caller names the token of a request.
func caller(r *http.Request) string { return access.Of(r).Token.Name }

func whoami(w http.ResponseWriter, r *http.Request) error {
	t := access.Of(r).Token
	return reply(w, http.StatusOK, api.Caller{Token: tokenOf(t), Rights: each(access.Rights(t.Role), func(r access.Right) string { return string(r) })})
}

func (s *server) listTokens(w http.ResponseWriter, r *http.Request) error {
	tokens, err := s.control.Tokens(r.Context())
	if err != nil {
		return err
	}
	tokens = slices.DeleteFunc(tokens, func(t store.Token) bool { return !access.Of(r).Token.Reaches(t.Domain) })
	return reply(w, http.StatusOK, api.TokenList{Tokens: each(tokens, tokenOf)})
}

// parseLifetime reads whole days, or what [time.ParseDuration] does.
func parseLifetime(text string) (time.Duration, error) {
	lifetime, err := time.ParseDuration(text)
	if number, ok := strings.CutSuffix(text, "d"); ok {
		var days uint64
		days, err = strconv.ParseUint(number, 10, 16)
		lifetime = time.Duration(days) * day
	}
	if err != nil || lifetime <= 0 || lifetime > maxLifetime {
		return 0, errors.New("must be a time above zero and up to 100 years, such as 90d, 12h or 30m")
	}
	return lifetime, nil
}

func readToken(w http.ResponseWriter, r *http.Request) (t store.Token, err error) {
	var cuc, system string
	var lifetime time.Duration
	err = readOptions(w, r, map[string]func(string) error{
		"name": setText(&t.Name), "role": setText(&t.Role), "domain": setText(&t.Domain), "cuc": setText(&cuc), "legacy_system": setText(&system),
		"expires_in": func(text string) (err error) {
			lifetime, err = parseLifetime(text)
			return err
		},
		"expires_at": func(text string) (err error) {
			if t.Expires, err = time.Parse(time.RFC3339, text); err != nil || t.Expires.IsZero() || time.Until(t.Expires) > maxLifetime {
				return errors.New("must be an RFC 3339 time within 100 years, such as 2040-01-31T12:00:00Z")
			}
			return nil
		},
	})
	switch {
	case err != nil:
	case cuc != "" && t.Role != store.RoleCUC:
		err = invalid("cuc", "is only for the role cuc")
	case system != "" && t.Role != store.RoleAgent:
		err = invalid("legacy_system", "is only for the role agent")
	case lifetime != 0 && !t.Expires.IsZero():
		err = invalid("expires_in", "does not go with expires_at")
	case lifetime != 0:
		t.Expires = time.Now().Add(lifetime)
	}
	t.Subject, t.Expires = cmp.Or(cuc, system), t.Expires.UTC().Truncate(time.Microsecond)
	return t, err
}

// createToken makes none that reaches further, or lasts longer, than the caller's.
func (s *server) createToken(w http.ResponseWriter, r *http.Request) error {
	t, err := readToken(w, r)
	if err != nil {
		return err
	}
	v := access.Of(r)
	if t.Expires.IsZero() {
		t.Expires = v.Token.Expires
	}
	if !v.Token.Reaches(t.Domain) {
		return access.Forbid("this token can make only tokens of the domain %q", v.Token.Domain)
	} else if !v.Token.Expires.IsZero() && t.Expires.After(v.Token.Expires) {
		return access.Forbid("this token expires at %s, and can make none that lasts longer", v.Token.Expires.Format(time.RFC3339))
	}
	secret, err := s.control.CreateToken(r.Context(), t)
	if err != nil {
		return err
	}
	v.Note(t.Domain, describeToken(t))
	created := tokenOf(t)
	created.Secret = &secret
	return reply(w, http.StatusCreated, created)
}

func (s *server) revokeToken(w http.ResponseWriter, r *http.Request) error {
	v, name := access.Of(r), chi.URLParam(r, "name")
	if name == v.Token.Name {
		return httpio.Failf(http.StatusConflict, "a token cannot revoke itself, since there might be no other")
	}
	t, err := s.control.RevokeToken(r.Context(), name, v.Token.Domain)
	if err != nil {
		return err
	}
	v.Note(t.Domain, describeToken(t))
	w.WriteHeader(http.StatusNoContent)
	return nil
}
