package uni

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"strings"
	"time"

	"cncd/internal/access"
	"cncd/internal/httpio"
	"cncd/internal/model"
	"cncd/internal/store"
	"cncd/internal/yang"
)

const (
	// eventStream is the name that RFC 8040 gives a server's default stream.
	eventStream           = "NETCONF"
	notificationNamespace = "urn:ietf:params:xml:ns:netconf:notification:1.0"
)

func (x *exchange) notifications(path string) error {
	format, ok := strings.CutPrefix(path, eventStream+"/")
	if !ok || format != "json" && format != "xml" {
		return httpio.Failf(http.StatusNotFound, "the event stream is at %s/streams/%s/json, or /xml", root, eventStream)
	} else if x.r.Method == http.MethodHead {
		return nil
	}
	from, to, err := x.span()
	if err != nil {
		return err
	}
	return access.Of(x.r).Events(x.w, func(ctx context.Context, send func([]byte) error) error {
		return x.Control.WatchNotices(ctx, from != nil, func(news []store.Notices) error {
			var events []byte
			for _, batch := range news {
				if from != nil && batch.Created.Before(*from) || to != nil && batch.Created.After(*to) {
					continue
				}
				for _, notice := range batch.List {
					text, err := x.notification(batch, notice, encodingOf(format))
					if err != nil {
						return err
					} else if text != nil {
						events = fmt.Appendf(events, "data: %s\n\n", text)
					}
				}
			}
			if err := send(events); err != nil || to == nil || time.Now().Before(*to) {
				return err
			}
			return io.EOF
		})
	})
}

// span reads the times between which a replay is wanted. Either may be nil.
func (x *exchange) span() (from, to *time.Time, _ error) {
	query := x.r.URL.Query()
	for name, bound := range map[string]**time.Time{"start-time": &from, "stop-time": &to} {
		if when, err := time.Parse(time.RFC3339, query.Get(name)); err == nil {
			*bound = &when
		} else if query.Has(name) {
			return nil, nil, httpio.Failf(http.StatusBadRequest, "%s is a time such as 2030-01-31T12:00:00Z", name)
		}
	}
	if from != nil && from.After(time.Now()) || to != nil && (from == nil || to.Before(*from)) {
		return nil, nil, httpio.Failf(http.StatusBadRequest, "start-time must be in the past, and before any stop-time")
	}
	return from, to, nil
}

// notification returns, on one line, the part of a notice that the token may see, or nil.
func (x *exchange) notification(batch store.Notices, notice model.Notice, e encoding) ([]byte, error) {
	message := yang.UNI().Root().Operation(string(notice.Kind)).NewMessage("")
	if len(notice.Streams) == 0 && x.token.Subject == "" && x.token.Reaches(batch.Domain) {
		message.Entry("domain", batch.Domain)
	}
	for _, s := range notice.Streams {
		if !x.reaches(batch.Domain, s.CUC) {
			continue
		}
		if cuc := message.Entry("domain", batch.Domain).Entry("cuc", s.CUC); s.ID != "" {
			cuc.Entry("stream", s.ID).SetInt("failure-code", int64(s.Code))
		}
	}
	when := batch.Created.Format(time.RFC3339Nano)
	switch {
	case message.Get("domain") == nil:
		return nil, message.Err()
	case e == xmlEncoding:
		stamp := &yang.Element{Space: notificationNamespace, Name: "eventTime", Text: when}
		return yang.MarshalElements("", &yang.Element{Space: notificationNamespace, Name: "notification", Children: []*yang.Element{stamp, message.Element()}})
	}
	var members map[string]json.RawMessage
	if err := json.Unmarshal(yang.MarshalJSON(message), &members); err != nil {
		return nil, err
	}
	members["eventTime"] = []byte(`"` + when + `"`)
	text, err := json.Marshal(members)
	return wrapped("ietf-restconf:notification", text), err
}
