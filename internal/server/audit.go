package server

import (
	"cmp"
	"fmt"
	"net/http"
	"reflect"
	"slices"

	"cncd/api"
	"cncd/internal/access"
	"cncd/internal/control"
	"cncd/internal/model"
	"cncd/internal/store"
)

// listAudit serves a domain's trail, and the site's where the path has no domain.
func (s *server) listAudit(w http.ResponseWriter, r *http.Request) error {
	page, err := page(r)
	if err != nil {
		return err
	}
	entries, err := s.control.Audit(r.Context(), domainName(r), page)
	if err != nil {
		return err
	}
	return reply(w, http.StatusOK, api.AuditList{Entries: each(entries, func(e store.AuditEntry) api.AuditEntry {
		return api.AuditEntry{
			ID: e.ID, CreatedAt: e.Created, Domain: optional(e.Domain), Token: optional(e.Token), Role: optional(string(e.Role)),
			Remote: optional(e.Remote), Certificate: optional(e.Certificate), Via: string(e.Via), Request: optional(e.Request),
			Action: e.Action, Detail: optional(e.Detail), Result: string(e.Result), Status: optional(e.Status), Message: optional(e.Message),
		}
	})})
}

// note adds to the audit entry of a request about the domain in its path. It must come before the reply.
func note(r *http.Request, details ...string) { access.Of(r).Note(domainName(r), details...) }

func admissionDetails(a control.Admission, answers []model.StreamPlan) []string {
	var admitted, refused []string
	for i := range answers {
		if s := &answers[i]; s.Admitted {
			admitted = append(admitted, s.Name)
		} else {
			refused = append(refused, s.Name)
		}
	}
	return slices.Concat(access.Listed("admitted", admitted), access.Listed("refused", refused),
		access.Listed("displaced", a.Displaced), access.Listed("moved", a.Moved), []string{fmt.Sprint("revision ", a.Revision)})
}

// replacementDetails starts with what bears on switches, since a long entry is cut short.
func replacementDetails(r control.Replacement) (details []string) {
	before, after := cmp.Or(r.Before, &model.Network{}), r.After
	if r.Created {
		details = []string{"a new domain"}
	}
	var written []model.StreamPlan
	changed := map[string]bool{}
	model.Pair(before.Streams, after.Streams, func(s *model.Stream) string { return s.Name }, func(was, is *model.Stream) { changed[is.Name] = !was.Equal(is) })
	for i := range r.Answers {
		if changed[r.Answers[i].Name] {
			written = append(written, r.Answers[i])
		}
	}
	settings := func(n *model.Network) model.Network {
		return model.Network{Defaults: n.Defaults, Classes: n.Classes, Framing: n.Framing, ADA: n.ADA, Profiles: n.Profiles}
	}
	details = slices.Concat(details,
		access.Listed("changed", control.AccessChanges(before, after)),
		control.PolicyChanges(before.Policy, after.Policy),
		differences("switches", before.Switches, after.Switches, func(s *model.Switch) string { return s.Name }),
		differences("links", before.Links, after.Links, func(l *model.Link) string { return fmt.Sprint(l.A, "-", l.B) }),
		differences("stations", before.Stations, after.Stations, func(s *model.Station) string { return s.Name }),
		differences("legacy systems", before.LegacySystems, after.LegacySystems, func(s *model.LegacySystem) string { return s.Name }))
	if !r.Created && !reflect.DeepEqual(settings(before), settings(after)) {
		details = append(details, "changed the defaults, classes or profiles")
	}
	var removed []string
	for i := range before.Streams {
		if _, kept := changed[before.Streams[i].Name]; !kept {
			removed = append(removed, before.Streams[i].Name)
		}
	}
	return slices.Concat(details, access.Listed("removed streams", removed), admissionDetails(r.Admission, written))
}

func differences[T any](what string, before, after []T, name func(*T) string) []string {
	old := make(map[string]*T, len(before))
	for i := range before {
		old[name(&before[i])] = &before[i]
	}
	var added, changed, removed []string
	for i := range after {
		key := name(&after[i])
		if was := old[key]; was == nil {
			added = append(added, key)
		} else if !reflect.DeepEqual(was, &after[i]) {
			changed = append(changed, key)
		}
		delete(old, key)
	}
	for i := range before {
		if key := name(&before[i]); old[key] != nil {
			removed = append(removed, key)
		}
	}
	return slices.Concat(access.Listed("added "+what, added), access.Listed("changed "+what, changed), access.Listed("removed "+what, removed))
}
