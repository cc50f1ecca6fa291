package server

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"time"

	"go.uber.org/zap"

	"cncd/internal/control"
)

const (
	// heartbeat keeps proxies from closing a quiet stream.
	heartbeat    = 15 * time.Second
	eventTimeout = 30 * time.Second
)

// servingKey finds, in a request's context, the context that ends at shutdown.
type servingKey struct{}

func (s *server) watchDomain(w http.ResponseWriter, r *http.Request) error {
	ctx, stop := context.WithCancel(r.Context())
	defer stop()
	if serving, ok := ctx.Value(servingKey{}).(context.Context); ok {
		defer context.AfterFunc(serving, stop)()
	}
	conn := http.NewResponseController(w)
	var sent time.Time
	err := s.control.Watch(ctx, domainName(r), func(changes control.Changes) error {
		text, err := events(changes)
		if err != nil || len(text) == 0 && time.Since(sent) < heartbeat {
			return err
		} else if len(text) == 0 {
			text = []byte(":\n\n")
		}
		w.Header().Set("Content-Type", "text/event-stream")
		w.Header().Set("Cache-Control", "no-store")
		w.Header().Set("X-Accel-Buffering", "no")
		sent = time.Now()
		_ = conn.SetWriteDeadline(sent.Add(eventTimeout))
		if _, err := w.Write(text); err != nil {
			return err
		}
		return conn.Flush()
	})
	if sent.IsZero() {
		return err
	}
	s.log.Debug("event stream ended", zap.Error(err))
	return nil
}

func events(changes control.Changes) ([]byte, error) {
	var text bytes.Buffer
	var err error
	if changes.Admissions != nil {
		err = writeEvent(&text, "admissions", domainSummary(*changes.Admissions))
	}
	for _, d := range changes.Deployments {
		err = errors.Join(err, writeEvent(&text, "deployment", deployment(d)))
	}
	for _, s := range changes.Switches {
		err = errors.Join(err, writeEvent(&text, "switch", switchStatus(s)))
	}
	for _, s := range changes.Systems {
		err = errors.Join(err, writeEvent(&text, "legacy-system", legacySystem(s)))
	}
	return text.Bytes(), err
}

func writeEvent[T any](text *bytes.Buffer, name string, data T) error {
	line, err := json.Marshal(data)
	fmt.Fprintf(text, "event: %s\ndata: %s\n\n", name, line)
	return err
}
