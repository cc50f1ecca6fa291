package store

import (
	"errors"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"pgregory.net/rapid"

	"cncd/internal/model"
	testpostgres "cncd/internal/testenv/postgres"
)

// opener opens the same database each time that it is called.
type opener func() (*Store, error)

type failer interface {
	Helper()
	Fatalf(format string, args ...any)
}

func is(t failer, err, want error) {
	t.Helper()
	if !errors.Is(err, want) {
		t.Fatalf("got error %v, want %v", err, want)
	}
}

func equal[T any](t failer, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got, cmpopts.EquateEmpty(), cmp.AllowUnexported(Domain{}), cmpopts.IgnoreFields(Domain{}, "derived")); diff != "" {
		t.Fatalf("-want +got:\n%s", diff)
	}
}

func (open opener) must(t *testing.T) *Store {
	t.Helper()
	s, err := open()
	is(t, err, nil)
	t.Cleanup(func() { s.Close() })
	return s
}

// content makes a network and its answers. A stream whose name starts with "x" is refused.
func content(names ...string) (*model.Network, []model.StreamPlan) {
	n := &model.Network{Version: 1, Switches: []model.Switch{{Name: "sw1", Features: []model.Feature{}}}}
	var answers []model.StreamPlan
	for _, name := range names {
		n.Streams = append(n.Streams, model.Stream{Name: name, Talker: "plc", Listeners: []string{"drive"}, Period: model.Millisecond, Payload: 100})
		answer := model.StreamPlan{Name: name, Admitted: true, Priority: 5, Latency: 13900, Hops: []model.Hop{{From: "plc", To: "sw1", Queue: 5}}}
		if name[0] == 'x' {
			answer = model.StreamPlan{Name: name, Reason: &model.Refusal{Code: 21, Message: "too slow", Port: model.Endpoint{Node: "sw1", Port: "eth1"}}}
		}
		answers = append(answers, answer)
	}
	return n, answers
}

func save(t *testing.T, s *Store, before *Domain, names ...string) *Domain {
	t.Helper()
	network, answers := content(names...)
	d, err := s.SaveDomain(t.Context(), before, Domain{Network: network, Answers: answers})
	is(t, err, nil)
	return d
}

func TestContract(t *testing.T) {
	run := func(t *testing.T, fresh func(*testing.T) opener) {
		for name, test := range map[string]func(*testing.T, opener){
			"edits read back": editsReadBack, "one writer wins": oneWriterWins, "plans and deployments": plansAndDeployments,
			"requests and notices": requestsAndNotices, "tokens of CUCs": tokensOfCUCs,
			"audit trail": auditTrail, "tokens": tokensAreHashed, "newer schema": newerSchema,
		} {
			t.Run(name, func(t *testing.T) { test(t, fresh(t)) })
		}
	}
	t.Run("sqlite", func(t *testing.T) {
		run(t, func(t *testing.T) opener {
			dir := t.TempDir() + "/odd ?#% name"
			return func() (*Store, error) { return OpenSQLite(t.Context(), dir) }
		})
	})
	t.Run("postgres", func(t *testing.T) {
		server := testpostgres.Start(t)
		fresh := func(t *testing.T) opener {
			url := server.Database(t)
			return func() (*Store, error) { return OpenPostgres(t.Context(), url) }
		}
		run(t, fresh)
	})
}

func editsReadBack(t *testing.T, open opener) {
	s, ctx := open.must(t), t.Context()
	d := save(t, s, &Domain{Name: "plant"})
	rapid.Check(t, func(t *rapid.T) {
		names := rapid.SliceOfDistinct(rapid.SampledFrom([]string{"a", "b", "B", "Gi 1/1", "é", "x1", "x2"}), rapid.ID).Draw(t, "names")
		network, answers := content(names...)
		network.Name = rapid.SampledFrom([]string{"one", "two"}).Draw(t, "name")
		if len(names) > 0 {
			network.Streams[0].Payload = model.Bytes(rapid.IntRange(1, 2).Draw(t, "payload"))
			answers[len(names)-1].Reason = &model.Refusal{Message: rapid.SampledFrom([]string{"full", "slow"}).Draw(t, "reason")}
		}
		saved, err := s.SaveDomain(ctx, d, Domain{Network: network, Answers: answers})
		is(t, err, nil)
		d, err = s.Domain(ctx, "plant")
		is(t, err, nil)
		equal(t, d, saved)
	})
	d = save(t, s, d, "a", "x1", "b")
	equal(t, save(t, s, d, "a", "x1", "b").Revision, d.Revision)
	is(t, s.Close(), nil)

	s = open.must(t)
	list, err := s.Domains(ctx)
	is(t, err, nil)
	equal(t, list, []DomainSummary{{Name: "plant", Revision: d.Revision, Admitted: 2, Refused: 1}})
	stream, at, err := s.Stream(ctx, "plant", "x1")
	is(t, err, nil)
	equal(t, stream, Stream{d.Network.Streams[1], d.Answers[1]})
	equal(t, at, d.Revision)
	_, _, err = s.Stream(ctx, "plant", "c")
	is(t, err, ErrNotFound)
}

func oneWriterWins(t *testing.T, open opener) {
	s, ctx := open.must(t), t.Context()
	d := &Domain{Name: "plant"}
	for round := range 2 { // creating, then changing
		var wins atomic.Int32
		var writers sync.WaitGroup
		for i := range 8 {
			writers.Go(func() {
				network, answers := content(fmt.Sprint("s", round, i))
				if _, err := s.SaveDomain(ctx, d, Domain{Network: network, Answers: answers}); err == nil {
					wins.Add(1)
				} else if !errors.Is(err, ErrStale) {
					t.Error(err)
				}
			})
		}
		writers.Wait()
		equal(t, wins.Load(), 1)
		var err error
		d, err = s.Domain(ctx, "plant")
		is(t, err, nil)
		equal(t, len(d.Answers), 1)
	}

	is(t, s.DeleteDomain(ctx, "plant", d.Revision-1), ErrStale)
	is(t, s.DeleteDomain(ctx, "plant", d.Revision), nil)
	_, err := s.Domain(ctx, "plant")
	is(t, err, ErrNotFound)
	save(t, s, save(t, s, &Domain{Name: "plant"}, "a"), "b")
	_, err = s.SaveDomain(ctx, d, Domain{Network: d.Network, Answers: d.Answers})
	is(t, err, ErrStale)
}

func plansAndDeployments(t *testing.T, open opener) {
	s, ctx := open.must(t), t.Context()
	d := save(t, s, &Domain{Name: "plant"}, "a", "x1")
	plan := &model.Plan{Version: 1, Streams: d.Answers, Ports: []model.GateList{{Node: "sw1", Cycle: 10, Entries: []model.GateEntry{{Gates: 32, Interval: 10}}}}}
	first, err := s.AddPlan(ctx, d, plan)
	is(t, err, nil)
	next := save(t, s, d, "b")
	_, err = s.AddPlan(ctx, d, plan)
	is(t, err, ErrStale)
	second, err := s.AddPlan(ctx, next, &model.Plan{Streams: next.Answers})
	is(t, err, nil)
	got, err := s.Plan(ctx, "plant", 1)
	is(t, err, nil)
	equal(t, got, first)
	for page, want := range map[Page]PlanSummary{{Limit: 1}: second.PlanSummary, {Before: 2, Limit: 9}: first.PlanSummary, {Before: 1 << 40, Limit: 1}: second.PlanSummary} {
		list, err := s.Plans(ctx, "plant", page)
		is(t, err, nil)
		equal(t, list, []PlanSummary{want})
	}

	fleet := &model.Network{Switches: []model.Switch{{Name: "sw1", Address: "127.0.0.1"}}}
	add := func(plan PlanID, last DeploymentID) (Deployment, error) {
		return s.AddDeployment(ctx, Deployment{Domain: "plant", Plan: plan, Cause: CauseOperator}, fleet, last)
	}
	_, err = add(3, 0)
	is(t, err, ErrNotFound)
	for i, end := range []model.DeploymentState{model.DeploymentActive, model.DeploymentActive, model.DeploymentFailed} {
		added, err := add(PlanID(1+i%2), DeploymentID(i))
		is(t, err, nil)
		is(t, s.SetJournal(ctx, "plant", added.ID, []byte{0, 255}), nil)
		network, journal, err := s.Work(ctx, "plant", added.ID)
		is(t, err, nil)
		equal(t, network, fleet)
		equal(t, journal, []byte{0, 255})
		is(t, s.CheckClaims(ctx, "other", []model.Switch{{Address: "LocalHost:830"}}), ErrClaimed)
		unfinished, err := s.Unfinished(ctx)
		is(t, err, nil)
		equal(t, unfinished, []Deployment{added})
		_, err = add(1, added.ID)
		is(t, err, ErrBusy)
		is(t, s.DeleteDomain(ctx, "plant", next.Revision), ErrBusy)
		is(t, s.SetOutcome(ctx, "plant", added.ID, model.Outcome{State: end}), nil)
		is(t, s.SetOutcome(ctx, "plant", added.ID, model.Outcome{State: model.DeploymentRunning}), ErrStale)
		is(t, s.SetJournal(ctx, "plant", added.ID, []byte{1}), ErrStale)
		is(t, s.CheckClaims(ctx, "other", fleet.Switches), nil) // it changed no switch
	}
	all, err := s.Deployments(ctx, "plant", Page{Limit: 9})
	is(t, err, nil)
	since, err := s.SinceActive(ctx, "plant")
	is(t, err, nil)
	equal(t, len(all), 3)
	equal(t, since, all[:2])
	list, err := s.Domains(ctx)
	is(t, err, nil)
	equal(t, list[0].DeployedPlan, 2)
	before, err := s.PlanBefore(ctx, "plant", 2)
	is(t, err, nil)
	equal(t, before, 1)

	// Whoever has not seen the last deployment is too late.
	_, err = add(1, 2)
	is(t, err, ErrBusy)
	readings := map[string]Reading{"sw1": {Address: "127.0.0.1:830", State: model.SwitchDiffers}}
	is(t, s.SetReadings(ctx, "plant", 2, readings), ErrBusy)
	is(t, s.SetReadings(ctx, "plant", 3, readings), nil)
	read, err := s.Readings(ctx, "plant")
	is(t, err, nil)
	equal(t, read, readings)

	is(t, s.DeleteDomain(ctx, "plant", next.Revision), nil)
	_, err = s.Plan(ctx, "plant", 1)
	is(t, err, ErrNotFound)
	_, err = s.Deployment(ctx, "plant", 1)
	is(t, err, ErrNotFound)
}

func tokensAreHashed(t *testing.T, open opener) {
	s, ctx, admin := open.must(t), t.Context(), Token{Name: "admin", Role: RoleAdmin}
	is(t, s.SetToken(ctx, admin, "old"), nil)
	is(t, s.SetToken(ctx, admin, "abc"), nil)
	got, err := s.Token(ctx, "abc")
	is(t, err, nil)
	equal(t, got, admin)
	_, err = s.Token(ctx, "old")
	is(t, err, ErrNotFound)
	var stored string
	is(t, s.reader.QueryRowContext(ctx, `SELECT sha256 FROM tokens`).Scan(&stored), nil)
	equal(t, stored, "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad")
}

func newerSchema(t *testing.T, open opener) {
	s := open.must(t)
	_, err := s.writer.ExecContext(t.Context(), `INSERT INTO schema_versions (version_id, is_applied) VALUES (999, true)`)
	is(t, err, nil)
	is(t, s.Close(), nil)
	if _, err := open(); err == nil || !strings.Contains(err.Error(), "schema is version 999") {
		t.Fatalf("got %v, want a refusal that names the version", err)
	}
}

func TestOneDaemonToADirectory(t *testing.T) {
	dir := t.TempDir()
	open := opener(func() (*Store, error) { return OpenSQLite(t.Context(), dir) })
	var synchronous int
	is(t, open.must(t).writer.QueryRowContext(t.Context(), `PRAGMA synchronous`).Scan(&synchronous), nil)
	equal(t, synchronous, 2) // FULL
	_, err := open()
	is(t, err, ErrBusy)
}

func TestOnlyChangedRowsAreWritten(t *testing.T) {
	step := func(before *Domain, names ...string) (*Domain, streamChanges) {
		d := &Domain{}
		d.Network, d.Answers = content(names...)
		changes, err := d.changesFrom(before)
		is(t, err, nil)
		return d, changes
	}
	d, _ := step(&Domain{}, "a", "b", "x1", "c")
	_, changes := step(d, "a", "x1", "c", "d")
	equal(t, changes.written, []int{3})
	equal(t, changes.deleted, []string{"b"})
}

func TestBadURLHidesItsPassword(t *testing.T) {
	if _, err := OpenPostgres(t.Context(), "postgres://cncd:hunter2@%zz/db"); err == nil || strings.Contains(err.Error(), "hunter2") {
		t.Fatalf("got %v", err)
	}
}
