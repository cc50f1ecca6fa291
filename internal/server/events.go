package server

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"

	"cncd/internal/access"
	"cncd/internal/control"
)

func (s *server) watchDomain(w http.ResponseWriter, r *http.Request) error {
	return access.Of(r).Events(w, func(ctx context.Context, send func([]byte) error) error {
		return s.control.Watch(ctx, domainName(r), func(changes control.Changes) error {
			text, err := events(changes)
			if err != nil {
				return err
			}
			return send(text)
		})
	})
}

func events(changes control.Changes) ([]byte, error) {
	var text bytes.Buffer
	var err error
	if changes.Admissions != nil {
		err = writeEvent(&text, "admissions", domainSummary(*changes.Admissions))
	}
	if changes.Outage != nil {
		err = errors.Join(err, writeEvent(&text, "failures", outage(*changes.Outage)))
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
