package store

import (
	"context"
	"database/sql/driver"
	"errors"
	"io"
	"net"
	"strings"
	"sync"

	"github.com/jackc/pgx/v5/pgconn"
)

// AwayMessage tells a client what it means that the database is [Unavailable].
const AwayMessage = "the database does not answer; a change may or may not have been stored, so try again"

// Unavailable reports whether a store's error means that the database is away, so
// that the same request may succeed later. A write that fails so may have been made.
func Unavailable(err error) bool {
	if errors.As(err, new(*pgconn.ConnectError)) {
		return true
	} else if refusal, ok := errors.AsType[*pgconn.PgError](err); ok {
		// Connection exceptions, want of resources, shutdowns, a standby that only reads, and a
		// transaction that was ended after [stallLimit].
		return strings.HasPrefix(refusal.Code, "08") || strings.HasPrefix(refusal.Code, "53") || strings.HasPrefix(refusal.Code, "57P") ||
			refusal.Code == "25006" || refusal.Code == "25P03"
	}
	return errors.As(err, new(*net.OpError)) || errors.Is(err, pgconn.ErrConnClosed) || pgconn.SafeToRetry(err) ||
		errors.Is(err, driver.ErrBadConn) || errors.Is(err, io.ErrUnexpectedEOF)
}

// sockets are the open connections to a server.
type sockets struct{ open sync.Map }

type socket struct {
	net.Conn
	of *sockets
}

func (s *socket) Close() error {
	s.of.open.Delete(s.Conn)
	return s.Conn.Close()
}

func (s *sockets) tracking(dial pgconn.DialFunc) pgconn.DialFunc {
	return func(ctx context.Context, network, address string) (net.Conn, error) {
		conn, err := dial(ctx, network, address)
		if err != nil {
			return nil, err
		}
		s.open.Store(conn, nil)
		return &socket{conn, s}, nil
	}
}

// hangUp closes them all.
func (s *sockets) hangUp() {
	for conn := range s.open.Range {
		conn.(net.Conn).Close()
	}
}
