package store

import (
	"context"
	"fmt"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	testpostgres "cncd/internal/testenv/postgres"
)

func until(t *testing.T, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !done(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("gave up waiting until " + what)
		}
	}
}

type member struct {
	*Replica
	*Store
	heard chan Topic
}

func join(t *testing.T, url string) member {
	m := member{Store: opener(func() (*Store, error) { return OpenPostgres(t.Context(), url) }).must(t), heard: make(chan Topic, 10)}
	m.Replica = m.Join(ReplicaEvents{Owning: func(string, bool) {}, Linked: func(error) {}, Heard: func(topic Topic) { m.heard <- topic }})
	t.Cleanup(m.Replica.Close)
	return m
}

func (m member) owned(domains []string) []string {
	return slices.DeleteFunc(slices.Clone(domains), func(name string) bool { return !m.Owns(name) })
}

func TestReplicas(t *testing.T) {
	t.Parallel()
	server := testpostgres.Start(t)

	t.Run("share the domains, and hand over only idle ones", func(t *testing.T) {
		t.Parallel()
		url, domains := server.Database(t), []string{"a", "b", "c", "d"}
		first := join(t, url)
		for _, name := range domains {
			save(t, first.Store, &Domain{Name: name})
		}
		until(t, "one replica has all", func() bool { return len(first.owned(domains)) == 4 })
		work, err := first.Begin("c")
		is(t, err, nil)
		_, err = first.Begin("c")
		is(t, err, ErrBusy)

		second := join(t, url)
		until(t, "each has two", func() bool { return len(second.owned(domains)) == 2 })
		equal(t, slices.Sorted(slices.Values(append(first.owned(domains), second.owned(domains)...))), domains)
		_, err = second.Begin("c")
		is(t, err, ErrBusy)
		second.Tell("news")
		equal(t, <-first.heard, "news")

		first.Drain()
		until(t, "only the busy domain is left", func() bool { return len(second.owned(domains)) == 3 })
		is(t, work.Lost(), nil)
		work.End()
		until(t, "the other has all", func() bool { return len(second.owned(domains)) == 4 })
		equal(t, len(second.heard), 0)
	})

	t.Run("take turns on few connections", func(t *testing.T) {
		t.Parallel()
		url := server.Database(t)
		first, second := join(t, url), join(t, url)
		until(t, "they have met", func() bool { return first.Members() == 2 && second.Members() == 2 })
		var releases []func()
		for i := range 3 * turnPoolSize {
			release, err := first.Turn(t.Context(), fmt.Sprint(i))
			is(t, err, nil)
			releases = append(releases, release)
		}
		equal(t, first.server.turns.Stats().OpenConnections, turnPoolSize)
		brief, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
		defer cancel()
		_, err := second.Turn(brief, "0")
		is(t, err, context.DeadlineExceeded)
		for _, release := range releases {
			release()
		}
		equal(t, first.server.turning.Load()+second.server.turning.Load(), 0)
	})

	t.Run("see a commit through when its caller leaves", func(t *testing.T) {
		t.Parallel()
		s := join(t, server.Database(t)).Store
		_, err := s.writer.ExecContext(t.Context(), `CREATE FUNCTION dawdle() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN PERFORM pg_sleep(0.5); RETURN NULL; END';
			CREATE CONSTRAINT TRIGGER slow_commit AFTER INSERT ON tokens INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION dawdle()`)
		is(t, err, nil)
		ctx, leave := context.WithCancel(t.Context())
		defer leave()
		told := make(chan error, 1)
		go func() { told <- s.AddToken(ctx, Token{Name: "ann"}, "secret") }()
		until(t, "it commits", func() (asleep bool) {
			is(t, s.reader.QueryRowContext(t.Context(), `SELECT count(*) > 0 FROM pg_stat_activity WHERE wait_event = 'PgSleep'`).Scan(&asleep), nil)
			return asleep || len(told) > 0
		})
		leave()
		is(t, <-told, nil)
		is(t, s.AddToken(ctx, Token{Name: "bob"}, "other"), context.Canceled)
	})

	// The server frees the lock at once, as in a restart, and the owner cannot know.
	t.Run("wait for an owner that is cut off", func(t *testing.T) {
		t.Parallel()
		url := server.Database(t)
		relay := server.Relay(t, url)
		first := join(t, relay.URL)
		known := save(t, first.Store, &Domain{Name: "plant"})
		until(t, "it is owned", func() bool { return first.Owns("plant") })
		work, err := first.Begin("plant")
		is(t, err, nil)
		second := join(t, url)
		var other backendID
		is(t, second.reader.QueryRowContext(t.Context(), `SELECT pg_backend_pid()`).Scan(&other), nil)
		is(t, second.signAsOwner(t.Context(), "plant", other), errLockGone)
		relay.Cut()
		_, err = second.writer.ExecContext(t.Context(), `SELECT pg_terminate_backend(pid) FROM pg_locks WHERE locktype = 'advisory' AND mode = 'ExclusiveLock'
			AND database = (SELECT oid FROM pg_database WHERE datname = current_database())`)
		is(t, err, nil)
		until(t, "the other owns it", func() bool { return second.Owns("plant") })
		if work.Lost() == nil || first.Owns("plant") {
			t.Fatal("the domain has two owners")
		}

		// A standby may have other data at the same revision.
		_, err = second.writer.ExecContext(t.Context(), `UPDATE domains SET network = '{"version": 7}'`)
		is(t, err, nil)
		_, err = first.Refresh(t.Context(), known)
		equal(t, Unavailable(err), true)
		relay.Mend()
		until(t, "the first is back", func() bool { return first.Members() == 2 })
		fresh, err := first.Refresh(t.Context(), known)
		is(t, err, nil)
		equal(t, fresh.Network.Version, 7)
	})
}

func TestQuotasEvenOut(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		held, free := rapid.SliceOfN(rapid.IntRange(0, 9), 1, 5).Draw(t, "held"), rapid.IntRange(0, 9).Draw(t, "free")
		domains := free
		for _, n := range held {
			domains += n
		}
		for range 3 {
			for i := range held {
				now := min(quota(domains, slices.Delete(slices.Clone(held), i, i+1)), held[i]+free)
				held[i], free = now, free+held[i]-now
			}
		}
		if free > 0 || slices.Max(held)-slices.Min(held) > 1 {
			t.Fatalf("the members hold %v, and nobody %d", held, free)
		}
	})
}

func TestARefreshEqualsAFreshRead(t *testing.T) {
	dir := t.TempDir()
	s := opener(func() (*Store, error) { return OpenSQLite(t.Context(), dir) }).must(t)
	ctx, written := t.Context(), save(t, s, &Domain{Name: "plant"})
	known := written
	rapid.Check(t, func(t *rapid.T) {
		for range rapid.IntRange(0, 2).Draw(t, "writes") {
			var next Domain
			var names []string
			for _, n := range rapid.SliceOfNDistinct(rapid.IntRange(0, 2*rowsAtOnce), 0, 2*rowsAtOnce, rapid.ID).Draw(t, "streams") {
				names = append(names, fmt.Sprint("s", n))
			}
			if rapid.Bool().Draw(t, "sorted") {
				slices.Sort(names)
			}
			next.Network, next.Answers = content(names...)
			var err error
			written, err = s.SaveDomain(ctx, written, next)
			is(t, err, nil)
		}
		var err error
		known, err = s.Refresh(ctx, known)
		is(t, err, nil)
		equal(t, known, written)
	})
}

func TestARefreshFollowsADatabaseThatIsBehind(t *testing.T) {
	ahead, behind := sqlitePlace(t).open.must(t), sqlitePlace(t).open.must(t)
	known := save(t, ahead, save(t, ahead, &Domain{Name: "plant"}, "a"), "b")
	want := save(t, behind, &Domain{Name: "plant"}, "a")
	got, err := behind.Refresh(t.Context(), known)
	is(t, err, nil)
	equal(t, got, want)
}
