package uni

import (
	"errors"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"go.uber.org/zap"

	"cncd/internal/control"
	"cncd/internal/httpio"
	"cncd/internal/store"
)

const (
	root     = "/restconf"
	hostMeta = "/.well-known/host-meta"
	module   = "ieee802-dot1q-cnc-config"
)

// Handler serves the paths for which [Serves] holds.
type Handler struct {
	Control *control.Control
	Log     *zap.Logger
}

// Serves reports whether a path belongs to the UNI.
func Serves(path string) bool {
	return path == root || strings.HasPrefix(path, root+"/") || path == hostMeta || path == hostMeta+".json"
}

// An exchange is one request on its way to a reply.
type exchange struct {
	Handler
	w     http.ResponseWriter
	r     *http.Request
	token store.Token
	// reply is the encoding that the client wants.
	reply encoding
}

func (h Handler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	x := &exchange{Handler: h, w: w, r: r}
	var acceptable bool
	x.reply, acceptable = replyEncoding(r)
	err := x.authenticate()
	if err == nil {
		err = x.route(acceptable)
	}
	if err != nil {
		x.fail(err)
	}
}

// authenticate takes a bearer token, or one as the password of Basic, which is all
// that many RESTCONF clients can send.
func (x *exchange) authenticate() (err error) {
	scheme, secret, _ := strings.Cut(x.r.Header.Get("Authorization"), " ")
	if _, password, ok := x.r.BasicAuth(); ok {
		secret = password
	} else if !strings.EqualFold(scheme, "Bearer") {
		return httpio.Failf(http.StatusUnauthorized, `send a token in the header "Authorization: Bearer TOKEN", or as a password`)
	}
	if x.token, err = x.Control.Authenticate(x.r.Context(), strings.TrimSpace(secret)); errors.Is(err, control.ErrNotFound) {
		return httpio.Failf(http.StatusUnauthorized, "the token is not valid")
	}
	return err
}

func (x *exchange) route(acceptable bool) error {
	path := strings.TrimSuffix(x.r.URL.EscapedPath(), "/")
	resource, rest, _ := strings.Cut(strings.TrimPrefix(strings.TrimPrefix(path, root), "/"), "/")
	get := func(serve func() error) error { return x.dispatch(methods{http.MethodGet: serve}, "content", "depth") }
	switch {
	case !strings.HasPrefix(path, root):
		return get(x.discovery)
	case resource == "streams":
		return x.dispatch(methods{http.MethodGet: func() error { return x.notifications(rest) }}, "start-time", "stop-time")
	case resource == "yang" && rest == ownModule:
		return get(x.ownModule)
	case !acceptable:
		return httpio.Failf(http.StatusNotAcceptable, "replies are %s or %s", jsonEncoding, xmlEncoding)
	case resource == "data":
		return x.data(rest)
	case resource == "operations" && rest != "":
		return x.rpc(rest)
	case rest == "" && slices.Contains([]string{"", "operations", "yang-library-version"}, resource):
		return get(func() error { return x.api(resource) })
	}
	return httpio.Failf(http.StatusNotFound, "there is no resource %s", path)
}

// methods has what a resource does for each method that it allows.
type methods map[string]func() error

// dispatch serves a resource whose GET takes these query parameters.
func (x *exchange) dispatch(m methods, parameters ...string) error {
	if get := m[http.MethodGet]; get != nil {
		m[http.MethodHead] = get
	}
	allowed := []string{http.MethodOptions}
	for method := range m {
		allowed = append(allowed, method)
	}
	slices.Sort(allowed)
	query, err := url.ParseQuery(x.r.URL.RawQuery)
	if err != nil {
		return httpio.Failf(http.StatusBadRequest, "the query cannot be read: %v", err)
	}
	for name, values := range query {
		if reads := x.r.Method == http.MethodGet || x.r.Method == http.MethodHead; !reads || !slices.Contains(parameters, name) || len(values) > 1 {
			return httpio.Failf(http.StatusBadRequest, "the query parameter %q is not supported here, or is given twice", name)
		}
	}
	if serve := m[x.r.Method]; serve != nil {
		return serve()
	}
	x.w.Header().Set("Allow", strings.Join(allowed, ", "))
	if x.r.Method != http.MethodOptions {
		return httpio.Failf(http.StatusMethodNotAllowed, "this resource takes %s, not %s", strings.Join(allowed, ", "), x.r.Method)
	}
	if m[http.MethodPatch] != nil {
		x.w.Header().Set("Accept-Patch", string(jsonEncoding+", "+xmlEncoding))
	}
	return nil
}

// reaches reports whether the token may see a domain, and a CUC there unless that is empty.
func (x *exchange) reaches(domain, cuc string) bool {
	return x.token.Role == store.RoleAdmin || domain == x.token.Domain && (cuc == "" || cuc == x.token.Subject)
}

func (x *exchange) require(domain, cuc string) error {
	if !x.reaches(domain, cuc) {
		return httpio.Failf(http.StatusForbidden, "this token reaches only the CUC %q in the domain %q", x.token.Subject, x.token.Domain)
	}
	return nil
}
