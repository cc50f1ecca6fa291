package server

import (
	"cmp"
	"net/http"
	"slices"

	"cncd/api"
	"cncd/internal/access"
	"cncd/internal/control"
	"cncd/internal/httpio"
	"cncd/internal/model"
	"cncd/internal/netfile"
	"cncd/internal/store"
)

func (s *server) listDomains(w http.ResponseWriter, r *http.Request) error {
	domains, err := s.control.Domains(r.Context())
	if err != nil {
		return err
	}
	domains = slices.DeleteFunc(domains, func(d store.DomainSummary) bool { return !access.Of(r).Token.Reaches(d.Name) })
	return reply(w, http.StatusOK, api.DomainList{Domains: each(domains, domainSummary)})
}

func domainSummary(d store.DomainSummary) api.DomainSummary {
	return api.DomainSummary{Name: d.Name, Revision: int64(d.Revision), Admitted: d.Admitted, Refused: d.Refused, DeployedPlan: optional(int64(d.DeployedPlan))}
}

type documentKey struct{}

func (s *server) getDomain(w http.ResponseWriter, r *http.Request) error {
	d, err := s.control.Domain(r.Context(), domainName(r))
	if err != nil {
		return err
	}
	text, err := store.Derive(d, documentKey{}, func() ([]byte, error) { return netfile.MarshalJSON(d.Network) })
	if err != nil {
		return err
	}
	setETag(w, d.Revision)
	httpio.Send(w, http.StatusOK, jsonType, text)
	return nil
}

func (s *server) putDomain(w http.ResponseWriter, r *http.Request) error {
	replan, err := parseBool(cmp.Or(r.URL.Query().Get("replan"), "false"))
	if err != nil {
		return invalid("replan", "%v", err)
	}
	body, err := httpio.ReadBody(w, r, httpio.MaxDocument)
	if err != nil {
		return err
	}
	network, err := netfile.Parse("", body)
	if err != nil {
		return err
	}
	done, err := s.control.ReplaceDomain(r.Context(), domainName(r), network, replan, condition(r), access.Of(r).Restraint())
	if err != nil {
		return err
	}
	note(r, replacementDetails(done)...)
	return replyAdmission(w, done.Admission)
}

func (s *server) deleteDomain(w http.ResponseWriter, r *http.Request) error {
	if err := s.control.DeleteDomain(r.Context(), domainName(r), condition(r)); err != nil {
		return err
	}
	w.WriteHeader(http.StatusNoContent)
	return nil
}

// written sets the ETag of a write and returns its status.
func written(w http.ResponseWriter, a control.Admission) int {
	setETag(w, a.Revision)
	if a.Created {
		return http.StatusCreated
	}
	return http.StatusOK
}

func replyAdmission(w http.ResponseWriter, a control.Admission) error {
	refused := slices.ContainsFunc(a.Answers, func(s model.StreamPlan) bool { return !s.Admitted })
	return reply(w, written(w, a), struct {
		Revision  store.Revision     `json:"revision"`
		Admitted  bool               `json:"admitted"`
		Streams   []model.StreamPlan `json:"streams"`
		Displaced []string           `json:"displaced"`
		Moved     []string           `json:"moved"`
	}{a.Revision, !refused, orEmpty(a.Answers), a.Displaced, a.Moved})
}
