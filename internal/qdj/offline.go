package qdj

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"sync"
	"unicode/utf8"

	"golang.org/x/text/encoding/htmlindex"

	"cncd/internal/model"
	"cncd/internal/planning"
	"cncd/internal/yang"
)

// IsDocument reports whether a text is meant as a Qdj document, in XML or JSON.
func IsDocument(text []byte) bool {
	text = bytes.TrimSpace(text)
	return bytes.HasPrefix(text, []byte("<")) || bytes.HasPrefix(text, []byte("{")) && bytes.Contains(text, []byte(`cnc-config"`))
}

var declaration = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`^\s*<\?xml[^>]*?encoding\s*=\s*["']([^"']*)["'][^>]*>`)
})

// undeclared returns XML as UTF-8, with no declaration of another encoding. A text that
// is valid UTF-8 is taken to have been converted already.
func undeclared(text []byte) []byte {
	found := declaration().FindSubmatch(text)
	if found == nil {
		return text
	}
	rest := text[len(found[0]):]
	if utf8.Valid(rest) {
		return rest
	}
	if encoding, err := htmlindex.Get(string(found[1])); err == nil {
		if decoded, err := encoding.NewDecoder().Bytes(rest); err == nil && !bytes.ContainsRune(decoded, utf8.RuneError) {
			return decoded
		}
	}
	return text
}

// ReadDocument returns the requests of a Qdj document for one domain, and says what it ignored.
func ReadDocument(text []byte, domain string) (c Change, ignored []string, err error) {
	tree := yang.UNI().NewTree()
	var elements []*yang.Element
	if bytes.HasPrefix(bytes.TrimSpace(text), []byte("<")) {
		elements, err = yang.ParseXML(undeclared(text))
	} else {
		elements, err = tree.Def().ParseJSON(text)
	}
	if err != nil {
		return c, nil, err
	}
	for len(elements) == 1 && slices.Contains([]string{"rpc-reply", "data", "config"}, elements[0].Name) {
		elements = elements[0].Children
	}
	elements, state, unknown := tree.Def().Sift(elements)
	for _, path := range state {
		ignored = append(ignored, path+", which is for the CNC to fill in")
	}
	for _, path := range unknown {
		ignored = append(ignored, path+", which is no part of a stream's request")
	}
	if err := tree.Add(elements); err != nil {
		return c, nil, err
	} else if err := tree.Validate(); err != nil {
		return c, nil, err
	}
	domains := tree.List("cnc-config/domain")
	chosen := tree.Lookup("cnc-config/domain", domain)
	switch {
	case len(domains) == 0:
		return c, nil, errors.New("it holds no cnc-config with a domain")
	case len(domains) == 1:
		chosen = domains[0]
	case chosen == nil:
		return c, nil, fmt.Errorf("it holds %d domains, and none has the network's name, %q", len(domains), domain)
	}
	for _, other := range domains {
		if other != chosen {
			ignored = append(ignored, other.Path()+", which is another network")
		}
	}
	c, err = Compare(nil, chosen)
	return c, ignored, err
}

// Plan plans a network's own streams and then the requested ones. The plan also has,
// as refused, the requests that became no stream. The notes tell of listeners left out.
func Plan(ctx context.Context, network *model.Network, changes []Change, options planning.Options) (_ *model.Network, _ *model.Plan, notes []string, err error) {
	s, order := State{Network: network}, Order{}
	for _, c := range changes {
		if _, s.UNI, err = s.Apply(c, 0); errors.Is(err, ErrChanged) {
			return nil, nil, nil, errors.New("two documents request the same stream")
		} else if err != nil {
			return nil, nil, nil, err
		}
		for _, p := range c.put {
			order.Streams = append(order.Streams, p.RequestKey)
		}
	}
	for i := range network.Streams {
		s.Answers = append(s.Answers, model.StreamPlan{Name: network.Streams[i].Name})
	}
	if options.Keep == nil {
		options.Keep = &model.Plan{}
	}
	done, err := s.Compute(ctx, new(planning.Planner), options, order)
	if err != nil {
		return nil, nil, nil, err
	}
	_, answers, err := State{done.Network, done.Plan.Streams, done.UNI}.Drafts()
	plan := *done.Plan
	plan.Streams = slices.Concat(plan.Streams, answers)
	drafted := setOf(answers, answerName)
	for _, r := range done.UNI.Requests {
		if r.Failure != nil && !drafted[r.Name] {
			notes = append(notes, fmt.Sprintf("%s of %s fails with code %d, in whole or for its listeners %v: %s", r.ID, r.CUC, r.Failure.Code, r.Unserved, r.Failure.Message))
		}
	}
	return done.Network, &plan, notes, err
}
