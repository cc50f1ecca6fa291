package uni

import (
	"net/http"
	"net/url"
	"slices"
	"strings"

	"go.uber.org/zap"

	"cncd/internal/access"
	"cncd/internal/control"
	"cncd/internal/httpio"
	"cncd/internal/store"
	"cncd/internal/yang"
)

const (
	root     = "/restconf"
	hostMeta = "/.well-known/host-meta"
	module   = "ieee802-dot1q-cnc-config"
)

// Handler serves the paths for which [Serves] holds.
type Handler struct {
	Control *control.Control
	Gate    *access.Gate
	Log     *zap.Logger
}

// Serves reports whether a path belongs to the UNI.
func Serves(path string) bool {
	return path == root || strings.HasPrefix(path, root+"/") || path == hostMeta || path == hostMeta+".json"
}

// An exchange is one request on its way to a reply.
type exchange struct {
	Control audited
	Log     *zap.Logger
	w       http.ResponseWriter
	r       *http.Request
	token   store.Token
	// reply is the encoding that the client wants.
	reply encoding
}

func (h Handler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	h.Gate.Serve(access.Door{Via: store.ViaUNI, Fail: h.Fail}, w, r, func(w http.ResponseWriter, r *http.Request) error {
		visit := access.Of(r)
		if err := visit.Require(intend(visit, r)); err != nil {
			return err
		}
		reply, acceptable := replyEncoding(r)
		x := &exchange{Control: audited{h.Control, visit}, Log: h.Log, w: w, r: r, token: visit.Token, reply: reply}
		return x.route(acceptable)
	})
}

// Fail answers with an RFC 8040 error.
func (h Handler) Fail(w http.ResponseWriter, r *http.Request, err error) {
	reply, _ := replyEncoding(r)
	(&exchange{Log: h.Log, w: w, r: r, reply: reply}).fail(err)
}

// split parts a request's path into the resource below the root, and the rest.
func split(r *http.Request) (path, resource, rest string) {
	path = strings.TrimSuffix(r.URL.EscapedPath(), "/")
	resource, rest, _ = strings.Cut(strings.TrimPrefix(strings.TrimPrefix(path, root), "/"), "/")
	return path, resource, rest
}

// intend tells a visit what its request asks for, and returns the right that it takes.
// Only the methods that are known to read get by with the right to read.
func intend(visit *access.Visit, r *http.Request) access.Right {
	_, resource, rest := split(r)
	var t target
	if resource == "data" {
		t, _ = parseTarget(rest) // Serving it reports the error.
	}
	right, action, changes := access.WriteUNI, "write through the UNI", true
	switch name, _ := url.PathUnescape(rest); {
	case r.Method == http.MethodGet || r.Method == http.MethodHead || r.Method == http.MethodOptions:
		right, action, changes = access.ReadUNI, "read through the UNI", false
	case resource == "operations" && yang.UNI().Root().Operation(name) != nil:
		name = yang.UNI().Root().Operation(name).Name
		action, changes = "call "+name, !strings.HasPrefix(name, "request_")
	case t.action != nil:
		action = "call " + t.action.Name
	case r.Method == http.MethodDelete && len(t.steps) > 0 && t.steps[len(t.steps)-1].def.Name == "domain":
		right, action = access.Administer, "delete the domain"
	}
	visit.Intend(action, t.key("domain"), changes)
	return right
}

func (x *exchange) route(acceptable bool) error {
	path, resource, rest := split(x.r)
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
	return x.token.Reaches(domain) && (cuc == "" || x.token.Subject == "" || cuc == x.token.Subject)
}

func (x *exchange) require(domain, cuc string) error {
	if x.token.Subject != "" && !x.reaches(domain, cuc) {
		return access.Forbid("this token reaches only the CUC %q in the domain %q", x.token.Subject, x.token.Domain)
	}
	return access.Of(x.r).RequireDomain(domain)
}
