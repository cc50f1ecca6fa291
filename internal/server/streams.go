package server

import (
	"bytes"
	"cmp"
	"encoding/json"
	"net/http"
	"slices"

	"github.com/go-chi/chi/v5"

	"cncd/internal/control"
	"cncd/internal/export"
	"cncd/internal/httpio"
	"cncd/internal/model"
	"cncd/internal/netfile"
	"cncd/internal/store"
)

// streamStatus is an answer's members, followed by the request in the users' form.
type streamStatus struct {
	answer    *model.StreamPlan
	request   *model.Stream
	displaced []string
}

// MarshalJSON joins two objects, since an embedded answer would encode only itself.
func (s streamStatus) MarshalJSON() ([]byte, error) {
	answer, err := s.answer.MarshalJSON()
	if err != nil {
		return nil, err
	}
	request, err := netfile.MarshalJSON(s.request)
	if err != nil {
		return nil, err
	}
	rest, err := json.Marshal(struct {
		Stream    json.RawMessage `json:"stream"`
		Displaced []string        `json:"displaced,omitzero"`
	}{request, s.displaced})
	if err != nil {
		return nil, err
	}
	return slices.Concat(answer[:len(answer)-1], []byte(","), rest[1:]), nil
}

var tables = map[string]export.Table{"csv": export.CSV, "xlsx": export.XLSX}

func replyTable(w http.ResponseWriter, table export.Table, d *store.Domain) error {
	all, err := control.Streams(d)
	if err != nil {
		return err
	}
	results := make([]export.Result, len(all))
	for i := range all {
		results[i] = export.Result{Request: &all[i].Request, Answer: &all[i].Answer}
	}
	file, err := table.Write(results)
	if err != nil {
		return err
	}
	w.Header().Set("Content-Disposition", "attachment; filename="+table.FileName)
	httpio.Send(w, http.StatusOK, table.MediaType, file)
	return nil
}

func (s *server) listStreams(w http.ResponseWriter, r *http.Request) error {
	format := cmp.Or(r.URL.Query().Get("format"), "json")
	table, isTable := tables[format]
	if !isTable && format != "json" {
		return invalid("format", "must be json, csv or xlsx")
	}
	d, err := s.control.Domain(r.Context(), domainName(r))
	if err != nil {
		return err
	}
	setETag(w, d.Revision)
	if isTable {
		return replyTable(w, table, d)
	}
	text, err := streamList(d)
	if err == nil {
		httpio.Send(w, http.StatusOK, jsonType, text)
	}
	return err
}

type streamListKey struct{}

// streamList encodes a domain's streams once for each revision.
func streamList(d *store.Domain) ([]byte, error) {
	return store.Derive(d, streamListKey{}, func() ([]byte, error) {
		all, err := control.Streams(d)
		if err != nil {
			return nil, err
		}
		// As one list, encoding/json would parse each stream again.
		streams := make([][]byte, len(all))
		for i := range streams {
			if streams[i], err = (streamStatus{answer: &all[i].Answer, request: &all[i].Request}).MarshalJSON(); err != nil {
				return nil, err
			}
		}
		return slices.Concat([]byte(`{"streams":[`), bytes.Join(streams, []byte(",")), []byte("]}\n")), nil
	})
}

func (s *server) postStreams(w http.ResponseWriter, r *http.Request) error {
	body, err := httpio.ReadBody(w, r, httpio.MaxDocument)
	if err != nil {
		return err
	}
	a, err := s.control.PutStreams(r.Context(), domainName(r), func(t *model.Topology) ([]model.Stream, error) {
		return netfile.ParseStreams("", body, t)
	}, condition(r))
	if err != nil {
		return err
	}
	note(r, admissionDetails(a, a.Answers)...)
	return replyAdmission(w, a)
}

func (s *server) getStream(w http.ResponseWriter, r *http.Request) error {
	stream, at, err := s.control.Stream(r.Context(), domainName(r), chi.URLParam(r, "name"))
	if err != nil {
		return err
	}
	setETag(w, at)
	return reply(w, http.StatusOK, streamStatus{answer: &stream.Answer, request: &stream.Request})
}

func (s *server) putStream(w http.ResponseWriter, r *http.Request) error {
	body, err := httpio.ReadBody(w, r, httpio.MaxDocument)
	if err != nil {
		return err
	}
	var stream model.Stream
	a, err := s.control.PutStreams(r.Context(), domainName(r), func(t *model.Topology) (_ []model.Stream, err error) {
		stream, err = netfile.ParseStream("", body, t, chi.URLParam(r, "name"))
		return []model.Stream{stream}, err
	}, condition(r))
	if err != nil {
		return err
	}
	note(r, admissionDetails(a, a.Answers)...)
	return reply(w, written(w, a), streamStatus{&a.Answers[0], &stream, a.Displaced})
}

func (s *server) deleteStream(w http.ResponseWriter, r *http.Request) error {
	note(r, chi.URLParam(r, "name"))
	at, err := s.control.DeleteStream(r.Context(), domainName(r), chi.URLParam(r, "name"), condition(r))
	if err != nil {
		return err
	}
	setETag(w, at)
	w.WriteHeader(http.StatusNoContent)
	return nil
}
