// Package httpio reads request bodies and writes replies and event streams, within
// limits of size and time, for every HTTP front end.
package httpio

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"time"
)

const (
	// MaxDocument is the size, in bytes, of the largest body that any route takes.
	MaxDocument = 128 << 20
	bodyTimeout = 2 * time.Minute
	// heartbeat keeps proxies from closing a quiet stream.
	heartbeat    = 15 * time.Second
	eventTimeout = 30 * time.Second
)

// Error is a failure that belongs to HTTP itself.
type Error struct {
	Status int
	Detail string
}

func (e Error) Error() string { return e.Detail }

// Failf returns an [Error].
func Failf(status int, format string, args ...any) error {
	return Error{status, fmt.Sprintf(format, args...)}
}

// ReadBody reads a body of at most so many bytes. With a large one it waits for its turn.
func ReadBody(w http.ResponseWriter, r *http.Request, limit int64) ([]byte, error) {
	tooLarge := Failf(http.StatusRequestEntityTooLarge, "the body is larger than the limit of %d bytes for this route", limit)
	if r.ContentLength > limit {
		return nil, tooLarge
	}
	// The deadline covers only the body, not the planning that follows.
	conn := http.NewResponseController(w)
	_ = conn.SetReadDeadline(time.Now().Add(bodyTimeout))
	body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, limit))
	if errors.As(err, new(*http.MaxBytesError)) {
		return nil, tooLarge
	} else if err != nil {
		return nil, Failf(http.StatusBadRequest, "the body cannot be read: %v", err)
	}
	_ = conn.SetReadDeadline(time.Time{})
	if len(body) > largeBody {
		return body, awaitTurn(r.Context())
	}
	return body, nil
}

// Working on a body takes many times its size in memory, so large ones take turns.
const (
	largeBody   = 1 << 20
	largeAtOnce = 2
)

var turns = make(chan struct{}, largeAtOnce)

// awaitTurn takes a turn, which lasts until the request ends, or at most for bodyTimeout:
// a client that does not read its reply must not hold up the others.
func awaitTurn(request context.Context) error {
	select {
	case turns <- struct{}{}:
	case <-request.Done():
		return request.Err()
	}
	turn, end := context.WithTimeout(request, bodyTimeout)
	context.AfterFunc(turn, func() {
		end()
		<-turns
	})
	return nil
}

// Send writes a whole reply.
func Send(w http.ResponseWriter, status int, contentType string, body []byte) {
	w.Header().Set("Content-Type", contentType)
	w.Header().Set("X-Content-Type-Options", "nosniff")
	w.Header().Set("Cache-Control", "no-store")
	w.WriteHeader(status)
	_, _ = w.Write(body) // Only a client that has left makes this fail.
}

type servingKey struct{}

// Base returns the context for a server's requests. When serving ends, their event
// streams do, and the others go on.
func Base(serving context.Context) context.Context {
	return context.WithValue(context.Background(), servingKey{}, serving)
}

// Events answers with server-sent events for as long as watch runs. It is to call send
// at once and then every few seconds, with whole events or with nothing. An error is
// returned only if nothing has been sent.
func Events(w http.ResponseWriter, r *http.Request, watch func(ctx context.Context, send func(events []byte) error) error) error {
	ctx, stop := context.WithCancel(r.Context())
	defer stop()
	if serving, ok := ctx.Value(servingKey{}).(context.Context); ok {
		defer context.AfterFunc(serving, stop)()
	}
	conn := http.NewResponseController(w)
	var sent time.Time
	err := watch(ctx, func(events []byte) error {
		if len(events) == 0 && time.Since(sent) < heartbeat {
			return nil
		} else if len(events) == 0 {
			events = []byte(":\n\n")
		}
		w.Header().Set("Content-Type", "text/event-stream")
		w.Header().Set("Cache-Control", "no-store")
		w.Header().Set("X-Accel-Buffering", "no")
		sent = time.Now()
		_ = conn.SetWriteDeadline(sent.Add(eventTimeout))
		if _, err := w.Write(events); err != nil {
			return err
		}
		return conn.Flush()
	})
	if sent.IsZero() {
		return err
	}
	return nil
}
