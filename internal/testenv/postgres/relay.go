package postgres

import (
	"net"
	"net/url"
	"path/filepath"
	"sync"
	"sync/atomic"
	"testing"
)

// A Relay is a way to a database over loopback that can fail as a cable does:
// neither end hears of it.
type Relay struct {
	URL string
	// cuts is odd while the relay is cut. A connection that a cut has met stays dead.
	cuts atomic.Int64
}

// Cut swallows all traffic until Mend.
func (r *Relay) Cut() { r.cuts.Or(1) }

// Mend lets new connections through.
func (r *Relay) Mend() { r.cuts.Add(r.cuts.Load() & 1) }

// Relay opens another way to a database of the server.
func (s *Server) Relay(tb testing.TB, database string) *Relay {
	tb.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(tb, err)
	u, err := url.Parse(database)
	must(tb, err)
	u.Host, u.RawQuery = listener.Addr().String(), "sslmode=disable&connect_timeout=1"
	r := &Relay{URL: u.String()}
	var open []net.Conn
	var accepting, passing sync.WaitGroup
	accepting.Go(func() {
		for near, err := listener.Accept(); err == nil; near, err = listener.Accept() {
			far, err := net.Dial("unix", filepath.Join(s.dir, ".s.PGSQL.5432"))
			if err != nil {
				near.Close()
				continue
			}
			open = append(open, near, far)
			born := r.cuts.Load() &^ 1
			passing.Go(func() { r.pass(near, far, born) })
			passing.Go(func() { r.pass(far, near, born) })
		}
	})
	tb.Cleanup(func() {
		listener.Close()
		accepting.Wait()
		for _, conn := range open {
			conn.Close()
		}
		passing.Wait()
	})
	return r
}

func (r *Relay) pass(from, to net.Conn, born int64) {
	buffer := make([]byte, 32<<10)
	for {
		n, err := from.Read(buffer)
		alive := r.cuts.Load() == born
		if alive {
			_, _ = to.Write(buffer[:n])
		}
		if err != nil {
			if alive {
				to.Close()
			}
			return
		}
	}
}
