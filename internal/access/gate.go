package access

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"math"
	"net/http"
	"strconv"
	"strings"
	"sync"
	"time"

	"go.uber.org/zap"

	"cncd/internal/control"
	"cncd/internal/httpio"
	"cncd/internal/model"
	"cncd/internal/store"
)

const (
	// streamRetry is how long a client is told to wait for a free event stream.
	streamRetry = 5 * time.Second
	// regularPatience is how long a token that is remembered waits for the database.
	regularPatience = 2 * time.Second
)

// A Gate lets in the requests of one daemon.
type Gate struct {
	control *control.Control
	auditor *control.Auditor
	log     *zap.Logger

	limits            Limits
	requests, signIns *buckets
	streams           seats
	// regulars has the [store.Token] of each secret that last passed a door which [Door.Remembers], by its hash.
	regulars sync.Map
}

// NewGate returns a gate.
func NewGate(c *control.Control, log *zap.Logger, limits Limits) *Gate {
	return &Gate{
		control: c, auditor: c.Auditor(), log: log, limits: limits, streams: seats{taken: map[string]int{}},
		requests: newBuckets(int(limits.Requests), time.Second), signIns: newBuckets(int(limits.FailedSignIns), time.Minute),
	}
}

// A Visit is one request by a caller who has signed in.
type Visit struct {
	Token store.Token

	gate   *Gate
	r      *http.Request
	door   Door
	secret string
	trail
}

type visitKey struct{}

// Of returns the visit of a request that [Gate.Serve] has let in.
func Of(r *http.Request) *Visit { return r.Context().Value(visitKey{}).(*Visit) }

// A Door is one front end.
type Door struct {
	Via store.Via
	// Fail answers with an error, in the front end's own format.
	Fail func(http.ResponseWriter, *http.Request, error)
	// Remembers lets a token in while the database is away, if it was valid when it last came.
	Remembers bool
}

// Serve signs the caller in and runs a handler, which must call [Visit.Require].
func (g *Gate) Serve(door Door, w http.ResponseWriter, r *http.Request, handler func(http.ResponseWriter, *http.Request) error) {
	v := &Visit{gate: g, door: door}
	v.r = r.WithContext(context.WithValue(r.Context(), visitKey{}, v))
	if err := v.signIn(w); err != nil {
		door.Fail(w, r, err)
		return
	}
	// The policy "uni: deploy" is meant for CUCs.
	if !v.May(Operate) && v.Token.Role != store.RoleCUC {
		v.r = v.r.WithContext(control.PlanOnly(v.r.Context()))
	}
	audited := &auditedWriter{ResponseWriter: w, visit: v}
	defer audited.abandon()
	if v.failure = handler(audited, v.r); v.failure != nil {
		door.Fail(audited, v.r, v.failure)
	}
	audited.WriteHeader(http.StatusOK)
}

// credential finds the secret. The UNI also takes it as the password of Basic, which is
// all that many RESTCONF clients can send.
func (v *Visit) credential() (string, error) {
	scheme, secret, _ := strings.Cut(v.r.Header.Get("Authorization"), " ")
	hint := `send a token in the header "Authorization: Bearer TOKEN"`
	if v.door.Via == store.ViaUNI {
		if _, password, ok := v.r.BasicAuth(); ok {
			scheme, secret = "Bearer", password
		}
		hint += ", or as a password"
	}
	if !strings.EqualFold(scheme, "Bearer") {
		return "", httpio.Error{Status: http.StatusUnauthorized, Detail: hint}
	}
	return strings.TrimSpace(secret), nil
}

func (v *Visit) signIn(w http.ResponseWriter) (err error) {
	g := v.gate
	if v.secret, err = v.credential(); err != nil {
		return err
	}
	// The token is looked up first, so that others' failures at an address lock nobody out.
	if v.Token, err = v.lookUp(); errors.As(err, &httpio.Error{}) {
		if wait := g.signIns.take(source(v.r.RemoteAddr), time.Now()); wait > 0 {
			return tooMany(w, wait, "more than %d sign-ins a minute have failed from this address; a valid token still works", g.limits.FailedSignIns)
		}
		g.log.Warn("a sign-in failed", zap.String("remote", v.r.RemoteAddr), zap.String("token", v.Token.Name), zap.Error(err))
	}
	if err != nil {
		return err
	}
	if wait := g.requests.take(v.Token.Name, time.Now()); wait > 0 {
		return tooMany(w, wait, "this token has sent more than %d requests a second", g.limits.Requests)
	}
	return nil
}

func (v *Visit) lookUp() (store.Token, error) {
	token, err := v.authenticate()
	if errors.Is(err, control.ErrNotFound) {
		return token, httpio.Failf(http.StatusUnauthorized, "the token is not valid")
	} else if err == nil && token.Expired() {
		return token, httpio.Failf(http.StatusUnauthorized, "the token expired at %s", token.Expires.Format(time.RFC3339))
	}
	return token, err
}

func (v *Visit) authenticate() (store.Token, error) {
	ctx, g := v.r.Context(), v.gate
	if !v.door.Remembers {
		return g.control.Authenticate(ctx, v.secret)
	}
	key := sha256.Sum256([]byte(v.secret))
	known, regular := g.regulars.Load(key)
	if regular {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, regularPatience)
		defer cancel()
	}
	token, err := g.control.Authenticate(ctx, v.secret)
	switch {
	case err == nil:
		g.regulars.Store(key, token)
	case errors.Is(err, control.ErrNotFound):
		g.regulars.Delete(key)
	case regular:
		return known.(store.Token), nil
	}
	return token, err
}

func tooMany(w http.ResponseWriter, wait time.Duration, format string, args ...any) error {
	w.Header().Set("Retry-After", strconv.Itoa(int(math.Ceil(wait.Seconds()))))
	return httpio.Failf(http.StatusTooManyRequests, format, args...)
}

// Forbid returns the error for a request that goes beyond its token.
func Forbid(format string, args ...any) error {
	return httpio.Failf(http.StatusForbidden, format, args...)
}

// May reports whether the caller has a right.
func (v *Visit) May(right Right) bool { return Has(v.Token.Role, right) }

// Require fails unless the caller has a right.
func (v *Visit) Require(right Right) error {
	if v.May(right) {
		return nil
	}
	return Forbid("the role %s may not %s: that takes %s", v.Token.Role, v.action, model.JoinOr(holders(right)))
}

// RequireDomain fails unless the caller reaches a domain or, given no name, the whole site.
// The answer is the same whether or not the domain exists.
func (v *Visit) RequireDomain(domain string) error {
	if v.Token.Reaches(domain) {
		return nil
	}
	return Forbid("this token reaches only the domain %q", v.Token.Domain)
}

// RequireSystem keeps an agent to its own legacy system.
func (v *Visit) RequireSystem(name string) error {
	if v.Token.Role == store.RoleAgent && name != v.Token.Subject {
		return Forbid("this token reaches only the legacy system %q", v.Token.Subject)
	}
	return nil
}

// Restraint is what the caller may not do with a document.
func (v *Visit) Restraint() control.Restraint {
	return control.Restraint{PlanOnly: !v.May(Operate), Confined: v.Token.Domain != ""}
}

// Events is [httpio.Events] within the limit on open streams. It ends, before it sends
// anything more, once the token is revoked or has expired.
func (v *Visit) Events(w http.ResponseWriter, watch func(ctx context.Context, send func(events []byte) error) error) error {
	g := v.gate
	if !g.streams.take(v.Token.Name, g.limits) {
		return tooMany(w, streamRetry, "too many event streams are open: a token may have %d, and all together %d", g.limits.StreamsPerToken, g.limits.Streams)
	}
	defer g.streams.leave(v.Token.Name)
	return httpio.Events(w, v.r, func(ctx context.Context, send func([]byte) error) error {
		return watch(ctx, func(events []byte) error {
			if _, err := v.lookUp(); err != nil {
				return fmt.Errorf("check the token again: %w", err)
			}
			return send(events)
		})
	})
}
