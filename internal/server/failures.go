package server

import (
	"net/http"
	"strings"

	"github.com/go-chi/chi/v5"

	"cncd/api"
	"cncd/internal/control"
	"cncd/internal/store"
)

func outage(o control.Outage) api.Outage {
	return api.Outage{Interrupted: orEmpty(o.Interrupted), Failures: each(o.Failures, func(f store.Failure) api.FailedPart {
		kind, i := "link", f.Impact
		if f.Switch {
			kind = "switch"
		}
		return api.FailedPart{
			Part: f.Part, Kind: kind, Source: string(f.Source), DeclaredBy: optional(f.By), Reason: optional(f.Reason), Since: f.Since, Avoided: f.Marked,
			Streams: api.FailureImpact{Hit: i.Hit, Protected: i.Protected, Rerouted: i.Rerouted, Moved: i.Moved, Lost: i.Lost, Displaced: i.Displaced},
		}
	})}
}

func (s *server) listFailures(w http.ResponseWriter, r *http.Request) error {
	o, err := s.control.Failures(r.Context(), domainName(r))
	if err != nil {
		return err
	}
	return reply(w, http.StatusOK, outage(o))
}

func (s *server) declareFailure(w http.ResponseWriter, r *http.Request) error {
	var part, reason string
	err := readOptions(w, r, map[string]func(string) error{
		"part":   setText(&part),
		"reason": setText(&reason),
	})
	if err != nil {
		return err
	} else if part == "" {
		return invalid("part", "is missing: name a switch, or a link as A-B or node:port")
	}
	note(r, strings.TrimSuffix(part+": "+reason, ": "))
	if err := s.control.DeclareFailure(r.Context(), domainName(r), part, caller(r), reason); err != nil {
		return err
	}
	return s.listFailures(w, r)
}

func (s *server) clearFailure(w http.ResponseWriter, r *http.Request) error {
	note(r, chi.URLParam(r, "name"))
	if err := s.control.ClearFailure(r.Context(), domainName(r), chi.URLParam(r, "name")); err != nil {
		return err
	}
	return s.listFailures(w, r)
}
