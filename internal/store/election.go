package store

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
)

// A replica holds its domains as advisory locks on one connection, which it tries
// every pulse. Each answer is good for a lease, counted from the question. The server
// drops a connection that has been silent for longer than that, and frees its locks.
const (
	pulse       = 250 * time.Millisecond
	lease       = 3 * time.Second
	serverWaits = lease + 2*pulse
	// newsPause lets news in quick succession go as one.
	newsPause   = 20 * time.Millisecond
	newsChannel = "cncd"
)

func domainLock(name string) int64 { return lockKey("domain/" + name) }

// stayLinked keeps one connection for the replica's locks.
func (r *Replica) stayLinked() {
	for lost := false; r.running.Err() == nil; {
		conn, err := r.link()
		if err == nil {
			r.events.Linked(nil)
			lost, err = false, r.elect(conn)
			r.dropAll(err)
			conn.Close(context.WithoutCancel(r.running))
		} else {
			// Requests that wait on a dead connection would do so for minutes.
			r.server.hangUp()
		}
		// What comes back may be a standby or a copy, with other data at the same revisions.
		r.store.era.Add(1)
		if !lost && r.running.Err() == nil {
			r.events.Linked(err)
		}
		lost = true
		wait(r.running, pulse)
	}
}

// wait reports whether the context has outlasted a time.
func wait(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return true
	}
}

func (r *Replica) link() (*pgx.Conn, error) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(r.running), r.server.config.ConnectTimeout)
	defer cancel()
	defer context.AfterFunc(r.running, cancel)()
	conn, err := pgx.ConnectConfig(ctx, r.server.config)
	if err != nil {
		return nil, err
	}
	// Its only write gives a domain up. If that is lost, the next owner merely waits.
	_, err = conn.Exec(ctx, fmt.Sprintf(`SET idle_session_timeout = %d; SET synchronous_commit = off; LISTEN %s;
		SELECT pg_advisory_lock_shared(%d), pg_advisory_lock_shared(%d)`, serverWaits.Milliseconds(), newsChannel, lockKey("replicas"), lockKey("members")))
	if err != nil {
		conn.Close(ctx)
		return nil, err
	}
	r.store.era.Add(1)
	return conn, nil
}

// elect takes and gives up domains until the connection fails or the replica closes.
func (r *Replica) elect(conn *pgx.Conn) error {
	for until, member := time.Now().Add(lease), true; ; {
		closing, asked := r.running.Err() != nil, time.Now()
		ctx, cancel := context.WithDeadline(context.Background(), until)
		var err error
		if member && r.draining.Err() != nil {
			member = false
			_, err = conn.Exec(ctx, `SELECT pg_advisory_unlock_shared($1)`, lockKey("members"))
		}
		var c census
		if err == nil {
			c, err = takeCensus(ctx, conn)
		}
		cancel()
		if err != nil {
			return err
		}
		until = asked.Add(lease)
		r.mu.Lock()
		r.lease, r.members = until, len(c.others)+1
		r.mu.Unlock()
		most := 0
		if member {
			most = quota(len(c.domains), c.others)
		}
		if err := r.rebalance(conn, c.domains, most); err != nil || closing {
			return err
		}
		if err := r.listen(conn); err != nil {
			return err
		}
	}
}

// A census has the domains, and how many of them each other member holds.
type census struct {
	domains []string
	others  []int
}

func takeCensus(ctx context.Context, conn *pgx.Conn) (c census, err error) {
	err = conn.QueryRow(ctx, `SELECT array(SELECT name FROM domains WHERE network IS NOT NULL ORDER BY name),
		array(SELECT count(*) FILTER (WHERE mode = 'ExclusiveLock') FROM pg_locks
			WHERE locktype = 'advisory' AND granted AND pid <> pg_backend_pid()
				AND database = (SELECT oid FROM pg_database WHERE datname = current_database())
			GROUP BY pid HAVING bool_or((classid::bigint << 32 | objid::bigint) = $1))`, lockKey("members")).Scan(&c.domains, &c.others)
	return c, err
}

// quota is how many domains a member may hold: an even share, and one of the
// remainder once no other member is short.
func quota(domains int, others []int) int {
	members := len(others) + 1
	share := domains / members
	if domains%members > 0 && !slices.ContainsFunc(others, func(held int) bool { return held < share }) {
		share++
	}
	return share
}

func (r *Replica) rebalance(conn *pgx.Conn, domains []string, most int) error {
	r.mu.Lock()
	ctx, cancel := context.WithDeadline(context.Background(), r.lease)
	defer cancel()
	surplus := map[string]bool{} // whether the tenure had begun
	give := func(chosen func(string, *tenure) bool) {
		for name, t := range r.tenures {
			if !r.working[name] && chosen(name, t) {
				t.end(nil)
				surplus[name] = t.begun
				delete(r.tenures, name)
			}
		}
	}
	give(func(name string, t *tenure) bool { return t.ctx.Err() != nil || !slices.Contains(domains, name) })
	give(func(string, *tenure) bool { return len(r.tenures) > most })
	held := slices.Collect(maps.Keys(r.tenures))
	r.mu.Unlock()

	for name, begun := range surplus {
		if begun {
			r.events.Owning(name, false)
			if _, err := conn.Exec(ctx, `DELETE FROM owners WHERE domain = $1 AND replica = $2`, name, r.name); err != nil {
				return err
			}
		}
		if _, err := conn.Exec(ctx, `SELECT pg_advisory_unlock($1)`, domainLock(name)); err != nil {
			return err
		}
	}
	for _, name := range domains {
		if len(held) >= most || slices.Contains(held, name) {
			continue
		}
		var taken bool
		var holder backendID
		if err := conn.QueryRow(ctx, `SELECT pg_try_advisory_lock($1), pg_backend_pid()`, domainLock(name)).Scan(&taken, &holder); err != nil {
			return err
		} else if taken {
			held = append(held, name)
			r.take(name, holder)
		}
	}
	return nil
}

// take begins a tenure. A restart of the server frees a lock behind its holder's
// back, so unless the last owner gave the domain up, its lease must run out first.
func (r *Replica) take(domain string, holder backendID) {
	t := &tenure{}
	t.ctx, t.end = context.WithCancelCause(context.Background())
	r.mu.Lock()
	r.tenures[domain] = t
	r.mu.Unlock()
	r.workers.Go(func() {
		last := r.name
		err := whenAbsent(r.store.reader.QueryRowContext(t.ctx, `SELECT replica FROM owners WHERE domain = $1`, domain).Scan(&last), nil)
		if err == nil && (last == r.name || wait(t.ctx, lease)) {
			err = r.signAsOwner(t.ctx, domain, holder)
		}
		if err != nil {
			t.end(err)
		}
		r.mu.Lock()
		t.begun = t.ctx.Err() == nil
		r.mu.Unlock()
		if t.begun {
			r.events.Owning(domain, true)
		}
	})
}

// A backendID names a connection on the server.
type backendID int32

var errLockGone = errors.New("the domain's lock was lost before the tenure began")

// signAsOwner writes only while the holder has the lock. A statement that came late would
// hide the true owner, whose lease this replica would then not wait for.
func (r *Replica) signAsOwner(ctx context.Context, domain string, holder backendID) error {
	return whenAbsent(r.store.writer.QueryRowContext(ctx, `INSERT INTO owners (domain, replica) SELECT $1, $2 FROM pg_locks
		WHERE locktype = 'advisory' AND granted AND pid = $3 AND (classid::bigint << 32 | objid::bigint) = $4
		ON CONFLICT (domain) DO UPDATE SET replica = excluded.replica RETURNING domain`, domain, r.name, holder, domainLock(domain)).Scan(&domain), errLockGone)
}

func (r *Replica) dropAll(cause error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, t := range r.tenures {
		t.end(fmt.Errorf("lost the database: %w", cmp.Or(cause, context.Canceled)))
	}
	clear(r.tenures)
	r.members = 0
}

// listen passes on news for one pulse. A connection that is closed ends it at once.
func (r *Replica) listen(conn *pgx.Conn) error {
	ctx, cancel := context.WithTimeout(r.running, pulse)
	defer cancel()
	for ctx.Err() == nil {
		news, err := conn.WaitForNotification(ctx)
		if err != nil && conn.IsClosed() {
			return err
		} else if err == nil {
			if topic, from, _ := strings.Cut(news.Payload, " "); from != r.name {
				r.events.Heard(Topic(topic))
			}
		}
	}
	return nil
}

func (r *Replica) sendNews() {
	for wait(r.running, newsPause) {
		select {
		case <-r.running.Done():
		case <-r.told:
		}
		r.mu.Lock()
		news := r.news
		r.news = map[Topic]bool{}
		r.mu.Unlock()
		for topic := range news {
			// The others poll too.
			_, _ = r.store.writer.ExecContext(r.running, `SELECT pg_notify($1, $2)`, newsChannel, string(topic)+" "+r.name)
		}
	}
}
