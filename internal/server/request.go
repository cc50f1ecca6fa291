package server

import (
	"cmp"
	"errors"
	"maps"
	"math"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/go-chi/chi/v5"

	"cncd/internal/control"
	"cncd/internal/httpio"
	"cncd/internal/model"
	"cncd/internal/netfile"
	"cncd/internal/store"
)

const (
	maxOptions = 4 << 10

	defaultPage = 100
	maxPage     = 1000
)

func domainName(r *http.Request) string { return chi.URLParam(r, "domain") }

// readOptions reads a small, flat object in JSON or YAML, which may be absent.
// Each setter takes the text of its key's value.
func readOptions(w http.ResponseWriter, r *http.Request, setters map[string]func(string) error) error {
	body, err := httpio.ReadBody(w, r, maxOptions)
	if err != nil {
		return err
	}
	return parseOptions(body, setters).Err()
}

func parseOptions(body []byte, setters map[string]func(string) error) (problems model.Problems) {
	keys := model.JoinOr(slices.Sorted(maps.Keys(setters)))
	given, err := netfile.ParseOptions(body)
	if err != nil {
		return model.Problems{{Message: "the body is not a JSON or YAML object with " + keys + ", each at most once: " + err.Error()}}
	}
	slices.SortFunc(given, func(a, b netfile.Option) int { return strings.Compare(a.Key, b.Key) })
	for _, option := range given {
		switch set := setters[option.Key]; {
		case set == nil:
			err = errors.New("is not a known key: use " + keys)
		case option.Text == nil:
			err = option.Err
		default:
			// Programs that hold numbers as floats write 100 as 100.0.
			if err = set(*option.Text); err != nil && strings.HasSuffix(*option.Text, ".0") {
				err = set(strings.TrimSuffix(*option.Text, ".0"))
			}
		}
		if err != nil {
			problems.Add(model.Problem{Field: option.Key, Message: err.Error()})
		}
	}
	return problems.Limited()
}

func parseBool(text string) (bool, error) {
	if text != "true" && text != "false" {
		return false, errors.New("must be true or false")
	}
	return text == "true", nil
}

func setText[T ~string](option *T) func(string) error {
	return func(text string) error {
		*option = T(text)
		return nil
	}
}

func setBool(option *bool) func(string) error {
	return func(text string) (err error) {
		*option, err = parseBool(text)
		return err
	}
}

func parseID(text string) (int64, error) {
	n, err := strconv.ParseInt(text, 10, 64)
	if err != nil || n < 1 {
		return 0, errors.New("must be a whole number from 1 up")
	}
	return n, nil
}

// pathID reads the id of a plan or deployment. What is no number names nothing.
func pathID(r *http.Request, what string) (int64, error) {
	text := chi.URLParam(r, "id")
	id, err := parseID(text)
	if err != nil {
		return 0, httpio.Failf(http.StatusNotFound, "there is no %s %q: ids are whole numbers from 1 up", what, text)
	}
	return id, nil
}

// queryNumber reads a positive number from the query. It is zero if absent.
func queryNumber(r *http.Request, key string, most int64) (int64, error) {
	if !r.URL.Query().Has(key) {
		return 0, nil
	}
	n, err := parseID(r.URL.Query().Get(key))
	if err != nil {
		return 0, invalid(key, "%v", err)
	} else if n > most {
		return 0, invalid(key, "must be at most %d", most)
	}
	return n, nil
}

func page(r *http.Request) (store.Page, error) {
	limit, limitErr := queryNumber(r, "limit", maxPage)
	before, beforeErr := queryNumber(r, "before", math.MaxInt64)
	return store.Page{Before: before, Limit: cmp.Or(int(limit), defaultPage)}, cmp.Or(limitErr, beforeErr)
}

// condition reads If-Match and If-None-Match. A tag that is not ours matches nothing.
func condition(r *http.Request) control.Condition {
	c := control.Condition{Absent: r.Header.Get("If-None-Match") == "*"}
	switch tags := r.Header.Values("If-Match"); {
	case len(tags) == 0:
	case tags[0] == "*":
		c.Exists = true
	default:
		c.Revisions = []store.Revision{}
		for tag := range strings.SplitSeq(strings.Join(tags, ","), ",") {
			if n, err := parseID(strings.Trim(tag, `" `)); err == nil {
				c.Revisions = append(c.Revisions, store.Revision(n))
			}
		}
	}
	return c
}
