package uni

import (
	"errors"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"

	"cncd/internal/access"
	"cncd/internal/control"
	"cncd/internal/httpio"
	"cncd/internal/qdj"
	"cncd/internal/yang"
)

// maxAttempts is how often a write starts over because another was first.
const maxAttempts = 100

// write carries out a PUT, POST, PATCH or DELETE.
func (x *exchange) write(t target) error {
	above := t.steps
	if x.r.Method != http.MethodPost && len(above) > 0 {
		above = above[:len(above)-1]
	}
	var body []*yang.Element
	if x.r.Method != http.MethodDelete {
		var err error
		if body, err = x.bodyBelow(above, len(t.steps) == 0); err != nil {
			return err
		}
	}
	for range maxAttempts {
		if err := x.tryWrite(t, above, body); !errors.Is(err, qdj.ErrChanged) {
			return err
		}
	}
	return httpio.Failf(http.StatusConflict, "others keep changing the same stream: send the request again")
}

// bodyBelow reads a body of one node, which for the datastore may stand in a data node.
func (x *exchange) bodyBelow(above []step, datastore bool) ([]*yang.Element, error) {
	parent := yang.UNI().Root()
	if len(above) > 0 {
		parent = above[len(above)-1].def
	}
	body, err := x.body(parent)
	if err == nil && datastore && len(body) == 1 && body[0].Name == "data" {
		body = body[0].Children
	}
	if err == nil && len(body) != 1 {
		err = httpio.Failf(http.StatusBadRequest, "the body must hold exactly one node or list entry, and holds %d", len(body))
	}
	return body, err
}

func (x *exchange) tryWrite(t target, above []step, body []*yang.Element) error {
	var among map[string]bool
	if method := x.r.Method; t.key("stream") == "" && (method == http.MethodPost || method == http.MethodPatch) {
		among = map[string]bool{} // these leave alone the streams that they do not name
		noteStreams(body, among)
	}
	before, tag, err := x.view(t, among, false)
	if err != nil {
		return err
	}
	if err := x.precondition(tag, len(find(before, t.steps)) > 0); err != nil {
		return err
	}
	known, def := before, before.Def()
	for _, s := range above {
		found := s.instances(known)
		if known, def = nil, s.def; len(found) > 0 {
			known = found[0]
			copy(s.keys, known.Keys())
		}
	}
	if found := find(before, t.steps); len(found) > 0 && len(t.steps) > 0 {
		copy(t.steps[len(t.steps)-1].keys, found[0].Keys())
	}
	respell(known, def, body)
	edit, subject, err := x.edit(t, above, body)
	if err != nil {
		return err
	}
	at := t.steps
	if x.r.Method == http.MethodPost || len(at) == 0 {
		at = append(slices.Clone(above), step{subject.Def(), subject.Keys()})
	}
	status, err := x.outcome(t, len(find(before, at)) > 0, len(find(before, t.steps)) > 0 || len(implied(before.Clone(), t.steps)) > 0)
	if err != nil {
		return err
	}
	if x.r.Method == http.MethodDelete && subject.Def().Name == "domain" {
		err = x.Control.DeleteDomain(x.r.Context(), subject.Text("domain-id"), control.Condition{})
	} else {
		err = x.commit(before, edit)
	}
	if err != nil {
		return err
	}
	if x.r.Method == http.MethodPost {
		x.w.Header().Set("Location", location(subject))
	}
	x.w.WriteHeader(status)
	return nil
}

// noteStreams adds the stream IDs in a body to a set, in upper case.
func noteStreams(body []*yang.Element, ids map[string]bool) {
	for _, e := range body {
		if e.Name == "stream-id" {
			ids[strings.ToUpper(e.Value())] = true
		}
		noteStreams(e.Children, ids)
	}
}

// precondition checks the conditional headers, given whether the target exists.
func (x *exchange) precondition(tag string, exists bool) error {
	matches := func(header string) bool { return header == "*" && exists || strings.Contains(header, tag) }
	if header := x.r.Header.Get("If-Match"); header != "" && !matches(header) {
		return httpio.Failf(http.StatusPreconditionFailed, "the data has changed or is absent: read it again")
	} else if exists && matches(x.r.Header.Get("If-None-Match")) {
		return httpio.Failf(http.StatusPreconditionFailed, "it exists already")
	}
	return nil
}

// outcome is the status of a write, given whether what it writes is there, and whether
// its target is at least implied.
func (x *exchange) outcome(t target, exists, implied bool) (int, error) {
	switch method := x.r.Method; {
	case method == http.MethodPost && exists:
		return 0, httpio.Failf(http.StatusConflict, "it exists already; replace it with PUT, or change it with PATCH")
	case method == http.MethodDelete && !exists, method != http.MethodPut && !implied:
		return 0, notFound(t)
	case exists || method == http.MethodPatch:
		return http.StatusNoContent, nil
	}
	return http.StatusCreated, nil
}

// edit returns the request as an edit of the whole tree, and the node that it is about.
func (x *exchange) edit(t target, above []step, body []*yang.Element) (edit, subject *yang.Node, _ error) {
	edit = yang.UNI().NewTree()
	parent := edit
	for _, s := range above {
		parent = s.make(parent)
	}
	if err := edit.Err(); err != nil {
		return nil, nil, err
	}
	if x.r.Method == http.MethodDelete {
		subject = t.steps[len(above)].make(parent).Mark(yang.Remove)
		return edit, subject, edit.Err()
	}
	if err := parent.Add(body); err != nil {
		return nil, nil, err
	}
	for c := range parent.Children() {
		subject = c // it comes after the keys
	}
	if slices.Contains(parent.Def().Keys, subject.Def().Name) || len(t.steps) > len(above) && !slices.Contains(t.steps[len(above)].instances(parent), subject) {
		return nil, nil, invalid(subject.Path(), "the body is not the resource that the URL names")
	}
	if x.r.Method == http.MethodPut {
		subject.Mark(yang.Replace)
	}
	return edit, subject, nil
}

// commit stores an edit, once all of it is found valid and allowed.
func (x *exchange) commit(before, edit *yang.Node) error {
	for _, domain := range edit.List("cnc-config/domain") {
		name := domain.Text("domain-id")
		if err := x.require(name, ""); err != nil {
			return err
		} else if before.Lookup("cnc-config/domain", name) == nil {
			return invalid(domain.Path(), fmt.Sprintf("there is no such domain; a domain is a network, which PUT /api/v1/domains/%s creates", name))
		}
		for _, cuc := range domain.List("cuc") {
			if err := x.require(name, cuc.Text("cuc-id")); err != nil {
				return err
			}
		}
	}
	after, err := before.Edit(edit, yang.Merge)
	if err != nil {
		return err
	} else if err := after.Validate(); err != nil {
		return err
	}
	changes := map[string]qdj.Change{}
	for _, domain := range before.List("cnc-config/domain") {
		name := domain.Text("domain-id")
		change, err := qdj.Compare(domain, after.Lookup("cnc-config/domain", name))
		switch {
		case err != nil:
			return err
		case change.Enabled != nil && !access.Of(x.r).May(access.Administer):
			return access.Forbid("the role %s may not change cnc-enabled, which holds for the whole domain: that takes admin", x.token.Role)
		case !change.Empty():
			changes[name] = change
		}
	}
	return x.store(changes)
}

// store makes each domain's change. Domains are stored one by one, so all but the first
// are tried beforehand.
func (x *exchange) store(changes map[string]qdj.Change) error {
	names := slices.Sorted(maps.Keys(changes))
	for _, name := range names[min(1, len(names)):] {
		d, err := x.Control.Domain(x.r.Context(), name)
		if err == nil {
			_, _, err = control.UNIState(d).Apply(changes[name], 0)
		}
		if err != nil {
			return err
		}
	}
	for _, name := range names {
		if err := x.Control.ChangeUNI(x.r.Context(), name, changes[name]); err != nil {
			return err
		}
	}
	return nil
}
