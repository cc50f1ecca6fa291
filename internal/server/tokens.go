package server

import (
	"net/http"

	"github.com/go-chi/chi/v5"

	"cncd/api"
	"cncd/internal/httpio"
	"cncd/internal/store"
)

func tokenOf(t store.Token) api.Token {
	return api.Token{Name: t.Name, Role: string(t.Role), Domain: optional(t.Domain), Cuc: optional(t.Subject)}
}

func (s *server) listTokens(w http.ResponseWriter, r *http.Request) error {
	tokens, err := s.control.Tokens(r.Context())
	if err != nil {
		return err
	}
	return reply(w, http.StatusOK, api.TokenList{Tokens: each(tokens, tokenOf)})
}

func setText[T ~string](option *T) func(string) error {
	return func(text string) error {
		*option = T(text)
		return nil
	}
}

func (s *server) createToken(w http.ResponseWriter, r *http.Request) error {
	var t store.Token
	err := readOptions(w, r, map[string]func(string) error{"name": setText(&t.Name), "role": setText(&t.Role), "domain": setText(&t.Domain), "cuc": setText(&t.Subject)})
	if err != nil {
		return err
	}
	secret, err := s.control.CreateToken(r.Context(), t)
	if err != nil {
		return err
	}
	created := tokenOf(t)
	created.Secret = &secret
	return reply(w, http.StatusCreated, created)
}

func (s *server) revokeToken(w http.ResponseWriter, r *http.Request) error {
	name := chi.URLParam(r, "name")
	if name == caller(r) {
		return httpio.Failf(http.StatusConflict, "a token cannot revoke itself, since there might be no other")
	}
	if err := s.control.RevokeToken(r.Context(), name); err != nil {
		return err
	}
	w.WriteHeader(http.StatusNoContent)
	return nil
}
