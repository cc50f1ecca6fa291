package access

import (
	"fmt"
	"maps"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"time"
	"unicode"

	"go.uber.org/zap"

	"cncd/internal/control"
	"cncd/internal/httpio"
	"cncd/internal/store"
)

const (
	// A change whose entry meets an absent database tries again for auditPatience.
	auditPatience = 5 * time.Second
	auditPause    = 200 * time.Millisecond
	// maxName and maxText bound, in bytes, what a caller can put in an entry.
	maxName = 256
	maxText = 16 << 10
)

// trail is what a visit will leave in the audit trail.
type trail struct {
	action, domain string
	changes        bool
	// details has what was done in each domain.
	details map[string][]string
	// done has the domains whose part was carried out, even if the request then failed.
	done    []string
	failure error
}

// Intend says, in words that follow "may", what the request asks for, and in which domain
// if that is known. It is audited if it is a change, and otherwise only if it is refused.
func (v *Visit) Intend(action, domain string, changes bool) {
	v.action, v.domain, v.changes = action, domain, changes
}

// Note adds to the entry for a domain, or for the site if the name is empty.
func (v *Visit) Note(domain string, details ...string) {
	if v.details == nil {
		v.details = map[string][]string{}
	}
	v.details[domain] = append(v.details[domain], details...)
}

// Done is [Visit.Note] for a change that has been stored, and stands however the request ends.
func (v *Visit) Done(domain string, details ...string) {
	v.Note(domain, details...)
	v.done = append(v.done, domain)
}

// Listed is a detail that names things, or none if there are none.
func Listed(what string, names []string) []string {
	if len(names) == 0 {
		return nil
	}
	return []string{what + " " + store.Some(names)}
}

func (v *Visit) entries(status int) (entries []store.AuditEntry) {
	if !v.changes && status != http.StatusForbidden {
		return nil
	}
	record := store.AuditRecord{
		Token: v.Token.Name, Role: v.Token.Role, Remote: v.r.RemoteAddr, Certificate: certificate(v.r), Via: v.door.Via,
		Request: printable(v.r.Method+" "+Path(v.r), 4*maxName), Action: v.action, Result: store.AuditDone, Status: status,
	}
	if status >= http.StatusBadRequest {
		record.Result, record.Message = store.AuditFailed, v.reason(status)
	}
	if status == http.StatusForbidden {
		record.Result = store.AuditRefused
	}
	if len(v.details) == 0 {
		v.Note(v.domain)
	}
	now := time.Now().UTC().Truncate(time.Microsecond)
	for _, domain := range slices.Sorted(maps.Keys(v.details)) {
		record := record
		if slices.Contains(v.done, domain) {
			record.Result, record.Message = store.AuditDone, ""
		}
		record.Detail = printable(strings.Join(v.details[domain], "; "), maxText)
		// What a domain's token tries elsewhere stays in its own domain's trail.
		if v.Token.Domain != "" {
			domain = v.Token.Domain
		}
		entries = append(entries, store.AuditEntry{Domain: printable(domain, maxName), Created: now, AuditRecord: record})
	}
	return entries
}

// reason leaves out the errors that quote a body, which may hold a misplaced password, and internal ones.
func (v *Visit) reason(status int) string {
	if status == http.StatusServiceUnavailable {
		return "the client left, or the database did not answer, so the change may have been made"
	} else if v.failure == nil || status == http.StatusBadRequest || status == http.StatusInternalServerError {
		return strings.ToLower(http.StatusText(status))
	}
	return printable(withoutClaimant(v.failure.Error()), maxText)
}

func certificate(r *http.Request) string {
	if r.TLS == nil || len(r.TLS.VerifiedChains) == 0 {
		return ""
	}
	leaf := r.TLS.VerifiedChains[0][0]
	return printable(fmt.Sprintf("%s, serial %X", leaf.Subject, leaf.SerialNumber), 2*maxName)
}

// printable makes a caller's text safe for the database and for a terminal.
func printable(text string, most int) string {
	if text = control.Redact(text); len(text) > most {
		text = text[:most] + "…"
	}
	return strings.Map(func(r rune) rune {
		if !unicode.IsGraphic(r) {
			return ' '
		}
		return r
	}, text)
}

// Path is a request's path as it may be logged. A token's name is left out, since people
// give the secret in its place.
func Path(r *http.Request) string {
	const tokens = "/api/v1/tokens/"
	if strings.HasPrefix(r.URL.Path, tokens) {
		return tokens + "…"
	}
	return control.Redact(r.URL.EscapedPath())
}

// claimant matches the start of a [control.ErrClaimed].
var claimant = regexp.MustCompile(`domain "(?:[^"\\]|\\.)*" has deployed to`)

func withoutClaimant(text string) string {
	return claimant.ReplaceAllLiteralString(text, "another domain has deployed to")
}

// Conceal takes out of a message what a request's caller is not to see.
func Conceal(r *http.Request, text string) string {
	if v, ok := r.Context().Value(visitKey{}).(*Visit); ok && v.Token.Domain != "" {
		text = withoutClaimant(text)
	}
	return control.Redact(text)
}

// record returns once the visit's entries are durable, and otherwise logs them.
func (v *Visit) record(status int) error {
	entries := v.entries(status)
	if len(entries) == 0 {
		return nil
	}
	err := v.gate.auditor.Record(entries...)
	for end := time.Now().Add(auditPatience); status < http.StatusBadRequest && err != nil && store.Unavailable(err) && time.Now().Before(end); {
		time.Sleep(auditPause)
		err = v.gate.auditor.Record(entries...)
	}
	if err != nil {
		v.gate.log.Error("cannot write the audit trail", zap.Reflect("entries", entries), zap.Error(err))
	}
	return err
}

// An auditedWriter holds a reply back until its visit is in the audit trail.
type auditedWriter struct {
	http.ResponseWriter
	visit *Visit
	// replaced is set if an error went out in place of the handler's reply.
	begun, replaced bool
}

func (w *auditedWriter) Unwrap() http.ResponseWriter { return w.ResponseWriter }

func (w *auditedWriter) WriteHeader(status int) {
	if w.begun {
		return
	}
	w.begun = true
	if v, made := w.visit, w.Header().Get("Location"); made != "" && len(v.details) == 0 {
		v.Note(v.domain, "created "+made)
	}
	if err := w.visit.record(status); err == nil || status >= http.StatusBadRequest {
		w.ResponseWriter.WriteHeader(status)
		return
	}
	w.replaced = true
	w.visit.door.Fail(w.ResponseWriter, w.visit.r, httpio.Failf(http.StatusServiceUnavailable,
		"the request was carried out, but cannot be written to the audit trail; the daemon's log has the entry"))
}

func (w *auditedWriter) Write(body []byte) (int, error) {
	if w.WriteHeader(http.StatusOK); w.replaced {
		return len(body), nil
	}
	return w.ResponseWriter.Write(body)
}

// abandon records a visit whose handler has panicked.
func (w *auditedWriter) abandon() {
	if !w.begun {
		_ = w.visit.record(http.StatusInternalServerError) // It logs its own failure.
	}
}
