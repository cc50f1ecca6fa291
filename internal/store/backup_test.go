package store

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/fstest"
	"time"

	"cncd/internal/model"
	testpostgres "cncd/internal/testenv/postgres"
)

// A place is a database that nothing has used yet.
type place struct {
	Location
	open opener
}

func sqlitePlace(t *testing.T) place {
	dir := filepath.Join(t.TempDir(), "odd ?#% name")
	return place{SQLiteAt(dir), func() (*Store, error) { return OpenSQLite(t.Context(), dir) }}
}

func postgresPlace(t *testing.T, url string) place {
	at, err := PostgresAt(url)
	is(t, err, nil)
	return place{at, func() (*Store, error) { return OpenPostgres(t.Context(), url) }}
}

func (p place) exec(t *testing.T, statement string) {
	t.Helper()
	db, release, err := p.seize(t.Context())
	is(t, err, nil)
	defer release()
	_, err = db.ExecContext(t.Context(), statement)
	is(t, err, nil)
}

// fill stores enough streams for several batches, a plan, and a deployment that is under way.
func fill(t *testing.T, s *Store) *Domain {
	names := []string{"Gi 1/1", "é<&>", "x1", `{"a":1}`, "[1]", "null", `"quoted"`}
	for i := range 33 {
		names = append(names, fmt.Sprint("s", i))
	}
	d := save(t, s, &Domain{Name: "plant"}, names...)
	p, err := s.AddPlan(t.Context(), d, &model.Plan{Streams: d.Answers})
	is(t, err, nil)
	_, err = s.AddDeployment(t.Context(), Deployment{Domain: "plant", Plan: p.ID, Cause: CauseOperator}, d.Network, 0)
	is(t, err, nil)
	is(t, s.SetJournal(t.Context(), "plant", 1, []byte{0, 0xff, '\n'}), nil)
	for _, name := range []string{"one", "two"} {
		is(t, s.SetToken(t.Context(), Token{Name: name, Role: RoleAdmin}, name), nil)
	}
	return d
}

func backupOf(t *testing.T, from Location) []byte {
	t.Helper()
	var file bytes.Buffer
	_, err := Backup(t.Context(), from, &file)
	is(t, err, nil)
	return file.Bytes()
}

func unpacked(t *testing.T, file []byte) string {
	t.Helper()
	r, err := gzip.NewReader(bytes.NewReader(file))
	is(t, err, nil)
	text, err := io.ReadAll(r)
	is(t, err, nil)
	return string(text)
}

func packed(text string) []byte {
	var file bytes.Buffer
	w := gzip.NewWriter(&file)
	_, _ = io.WriteString(w, text)
	w.Close()
	return file.Bytes()
}

// rowsOf leaves out the head, and the order, in which the engines differ.
func rowsOf(t *testing.T, file []byte) []string {
	return slices.Sorted(slices.Values(strings.Split(unpacked(t, file), "\n")[1:]))
}

func restoreInto(t *testing.T, into Location, file []byte) error {
	_, err := Restore(t.Context(), bytes.NewReader(file), into)
	return err
}

func refusal(t *testing.T, err error, want string) {
	t.Helper()
	if !strings.Contains(fmt.Sprint(err), want) {
		t.Fatalf("got error %v, want %q", err, want)
	}
}

type writerFunc func([]byte) (int, error)

func (f writerFunc) Write(p []byte) (int, error) { return f(p) }

// withMigration adds a made-up one after the real ones.
func withMigration(t *testing.T, statements string) *schemas {
	files := fstest.MapFS{"migrations/09000_made_up.sql": {Data: []byte("-- +goose Up\n" + statements)}}
	names, err := fs.Glob(migrations, "migrations/*")
	is(t, err, nil)
	for _, name := range names {
		text, err := migrations.ReadFile(name)
		is(t, err, nil)
		files[name] = &fstest.MapFile{Data: text}
	}
	return &schemas{files: files}
}

func TestBackupAndRestore(t *testing.T) {
	source := sqlitePlace(t)
	domain := fill(t, source.open.must(t))
	file := backupOf(t, source)
	run := func(t *testing.T, fresh func(*testing.T) place) {
		t.Run("there and back", func(t *testing.T) { thereAndBack(t, fresh(t), file, domain) })
		t.Run("one moment", func(t *testing.T) { oneMoment(t, fresh(t)) })
		t.Run("all or nothing", func(t *testing.T) { allOrNothing(t, fresh(t), file) })
		t.Run("other schemas", func(t *testing.T) { otherSchemas(t, fresh(t), fresh(t), file) })
		t.Run("releases", func(t *testing.T) { releasesMigrateInPlace(t, fresh) })
	}
	t.Run("sqlite", func(t *testing.T) { run(t, sqlitePlace) })
	t.Run("postgres", func(t *testing.T) {
		server := testpostgres.Start(t)
		run(t, func(t *testing.T) place { return postgresPlace(t, server.Database(t)) })
		t.Run("shared and impatient", func(t *testing.T) { sharedAndImpatient(t, server.Database(t), file) })
		t.Run("pruning", func(t *testing.T) { pruning(t, postgresPlace(t, server.Database(t)).open) })
	})
	t.Run("bad files", func(t *testing.T) { badFiles(t, file) })
}

func thereAndBack(t *testing.T, there place, file []byte, want *Domain) {
	_, err := Backup(t.Context(), there, io.Discard)
	is(t, err, ErrNotFound)
	is(t, restoreInto(t, there, file), nil)
	second, back := backupOf(t, there), sqlitePlace(t)
	is(t, restoreInto(t, there, file), ErrExists)
	is(t, restoreInto(t, back, second), nil)
	equal(t, rowsOf(t, backupOf(t, back)), rowsOf(t, second))

	s := there.open.must(t)
	got, err := s.Domain(t.Context(), "plant")
	is(t, err, nil)
	equal(t, got, want)
	_, err = s.Token(t.Context(), "two")
	is(t, err, nil)
	_, journal, err := s.Work(t.Context(), "plant", 1)
	is(t, err, nil)
	equal(t, journal, nil)
	next, err := s.AddDeployment(t.Context(), Deployment{Domain: "plant", Plan: 1}, got.Network, 1)
	is(t, err, nil)
	equal(t, next.ID, 2)
}

// oneMoment writes to the database once the backup has begun, and before it has read a table.
func oneMoment(t *testing.T, p place) {
	s := p.open.must(t)
	d := fill(t, s)
	before := backupOf(t, p)
	var during bytes.Buffer
	_, err := Backup(t.Context(), p, writerFunc(func(data []byte) (int, error) {
		if during.Len() == 0 {
			save(t, s, d, "late")
		}
		return during.Write(data)
	}))
	is(t, err, nil)
	equal(t, rowsOf(t, during.Bytes()), rowsOf(t, before))
	if after := unpacked(t, backupOf(t, p)); !strings.Contains(after, `"late"`) || !strings.Contains(after, `"AP8K"`) {
		t.Errorf("the next backup lacks the new stream, or the journal:\n%s", after)
	}
	_, err = Backup(t.Context(), p, writerFunc(func([]byte) (int, error) { return 0, io.ErrShortWrite }))
	is(t, err, io.ErrShortWrite)
}

func allOrNothing(t *testing.T, p place, file []byte) {
	is(t, p.open.must(t).Close(), nil)
	empty := rowsOf(t, backupOf(t, p))
	p.exec(t, `CREATE UNIQUE INDEX obstacle ON tokens (role)`)
	refusal(t, restoreInto(t, p, file), "write table tokens")
	equal(t, rowsOf(t, backupOf(t, p)), empty)
	p.exec(t, `DROP INDEX obstacle`)
	is(t, restoreInto(t, p, file), nil)

	p.exec(t, `ALTER TABLE plans ADD COLUMN stray TEXT`)
	_, err := Backup(t.Context(), p, io.Discard)
	refusal(t, err, "table plans has the columns")
}

func otherSchemas(t *testing.T, older, newer place, file []byte) {
	next := withMigration(t, `CREATE TABLE notes (domain TEXT PRIMARY KEY REFERENCES domains (name), streams INTEGER NOT NULL);
INSERT INTO notes SELECT domain, count(*) FROM streams GROUP BY domain;
ALTER TABLE streams RENAME COLUMN position TO place;`)
	_, err := withMigration(t, `SELECT no_such_column FROM plans;`).restore(t.Context(), bytes.NewReader(file), newer)
	refusal(t, err, "bring the backup up to date")
	_, err = Backup(t.Context(), newer, io.Discard)
	is(t, err, ErrNotFound)

	_, err = next.restore(t.Context(), bytes.NewReader(file), newer)
	is(t, err, nil)
	var later bytes.Buffer
	contents, err := next.backup(t.Context(), newer, &later)
	is(t, err, nil)
	if text := unpacked(t, later.Bytes()); contents.Schema != 9000 || !strings.Contains(text, "\n[\"plant\",40]\n") || !strings.Contains(text, `"place"`) {
		t.Errorf("the migration has not run on the restored rows:\n%s", text)
	}

	const tooNew = "its schema is version 9000, and this cncd knows only up to"
	refusal(t, restoreInto(t, older, later.Bytes()), tooNew)
	refusal(t, restoreInto(t, newer, file), tooNew)
	_, err = Backup(t.Context(), newer, io.Discard)
	refusal(t, err, tooNew)

	// A later release neither migrates what it backs up, nor what it refuses to restore into.
	is(t, restoreInto(t, older, file), nil)
	before := rowsOf(t, backupOf(t, older))
	_, err = next.restore(t.Context(), bytes.NewReader(file), older)
	is(t, err, ErrExists)
	var same bytes.Buffer
	_, err = next.backup(t.Context(), older, &same)
	is(t, err, nil)
	equal(t, rowsOf(t, same.Bytes()), before)
	equal(t, rowsOf(t, backupOf(t, older)), before)
}

// sharedAndImpatient has another program's table in the database, and a server that ends idle transactions.
func sharedAndImpatient(t *testing.T, url string, file []byte) {
	p := postgresPlace(t, url)
	p.exec(t, `CREATE TABLE foreign_orders (id SERIAL); INSERT INTO foreign_orders DEFAULT VALUES`)
	daemon, err := p.peek()
	is(t, err, nil)
	defer daemon.Close()
	daemon.SetMaxOpenConns(1)
	_, err = daemon.ExecContext(t.Context(), `SELECT pg_advisory_lock_shared($1)`, lockKey("replicas"))
	is(t, err, nil)
	is(t, restoreInto(t, p, file), ErrBusy)
	_, err = daemon.ExecContext(t.Context(), `SELECT pg_advisory_unlock_all()`)
	is(t, err, nil)
	is(t, restoreInto(t, p, file), nil)

	var slow bytes.Buffer
	contents, err := Backup(t.Context(), postgresPlace(t, url+"&idle_in_transaction_session_timeout=700"), writerFunc(func(data []byte) (int, error) {
		if slow.Len() == 0 {
			time.Sleep(time.Second)
		}
		return slow.Write(data)
	}))
	is(t, err, nil)
	equal(t, []int{contents.Rows["streams"], contents.Rows["foreign_orders"]}, []int{40, 0})
}

func currentTables(tb testing.TB, s *schemas) []table {
	latest, err := s.latest()
	is(tb, err, nil)
	tables, err := s.tables(tb.Context(), latest)
	is(tb, err, nil)
	return tables
}

// parse returns a backup's rows, written anew.
func parse(tables []table, file []byte) (rows []byte, _ error) {
	b, err := openBackup(bytes.NewReader(file))
	if err != nil {
		return nil, err
	}
	_, err = b.read(tables, func(_ *table, row []cell) (err error) {
		rows, err = appendRow(rows, row)
		return err
	})
	return rows, b.explain(err)
}

func badFiles(t *testing.T, file []byte) {
	tables := currentTables(t, ownSchemas)
	whole, err := parse(tables, file)
	is(t, err, nil)
	for at := range file {
		if at > 20 && at < len(file)-20 && at%97 != 0 {
			continue
		}
		_, err := parse(tables, file[:at])
		is(t, err, ErrBadBackup)
		flipped := slices.Clone(file)
		flipped[at] ^= 0x10
		// Some bits of gzip mean nothing.
		if rows, err := parse(tables, flipped); err != nil || !bytes.Equal(rows, whole) {
			is(t, err, ErrBadBackup)
		}
	}

	text, into := unpacked(t, file), sqlitePlace(t)
	edited := func(old, now string) []byte { return packed(strings.Replace(text, old, now, 1)) }
	lines := strings.SplitAfter(text, "\n")
	for want, bad := range map[string][]byte{
		"it is empty":                    nil,
		"not a cncd backup":              []byte("version: 1\nswitches: []\n"),
		"or its beginning is damaged":    packed("{}\n"),
		"it is cut short, or damaged":    file[:len(file)/2],
		"it is cut short after line 3":   packed(strings.Join(lines[:3], "")),
		"more follows the end":           slices.Concat(file, file),
		"rows were written, and":         edited(lines[9], ""),
		"its format is version 2":        edited(`"version":1`, `"version":2`),
		`has no table "plans; DROP"`:     edited(`"table":"plans"`, `"table":"plans; DROP"`),
		`column "nom" of table domains`:  edited(`["name"`, `["nom"`),
		"line 3: domains.revision must":  edited(`["plant",1,`, `["plant","1",`),
		"a row of domains must be":       edited(`["plant",1,`, `["plant",`),
		"FOREIGN KEY constraint failed":  edited(`["plant",1,`, `["other",1,`),
		"read the backup's domains: pla": edited(`["plant",1,{"version":1`, `["plant",1,{"version":[]`),
	} {
		refusal(t, restoreInto(t, into, bad), want)
	}
	if _, err := os.Stat(string(into.Location.(sqliteLocation))); !os.IsNotExist(err) {
		t.Errorf("a bad file has left a directory: %v", err)
	}
}

func TestTablesFollowThoseThatTheyReferTo(t *testing.T) {
	tables := currentTables(t, withMigration(t, `CREATE TABLE child (parent TEXT REFERENCES parent (name));
CREATE TABLE parent (name TEXT PRIMARY KEY);`))
	equal(t, []string{tables[len(tables)-2].name, tables[len(tables)-1].name}, []string{"parent", "child"})
	if slices.ContainsFunc(tables, func(t table) bool { return t.name == "owners" }) {
		t.Error("the owners are backed up")
	}
	_, err := withMigration(t, `CREATE TABLE odd (at TIMESTAMP);`).tables(t.Context(), 9000)
	refusal(t, err, "a backup cannot hold odd.at")
}

func TestARestoreDoubtsCorrections(t *testing.T) {
	source, into := sqlitePlace(t), sqlitePlace(t)
	s := source.open.must(t)
	save(t, s, &Domain{Name: "plant"})
	is(t, s.Steer(t.Context(), "plant", "press", func(st *Steering) {
		st.InForce, st.Last = Correction{ID: 1, State: CorrectionRunning}, Correction{ID: 2, State: CorrectionPending}
		st.Loop.Within, st.Wanted, st.Unconfirmed, st.Fault.Message = true, true, true, "late"
	}), nil)
	is(t, restoreInto(t, into, backupOf(t, source)), nil)
	all, err := into.open.must(t).Steerings(t.Context(), "plant")
	is(t, err, nil)
	want := Steering{
		InForce: Correction{ID: 1, State: CorrectionPending, Message: notReadSinceRestore},
		Last:    Correction{ID: 2, State: CorrectionFailed, Message: interruptedByBackup},
	}
	equal(t, fmt.Sprintf("%+v", all["press"]), fmt.Sprintf("%+v", want))
}

func TestAnInterruptedDeploymentKeepsWhatWasKnown(t *testing.T) {
	addresses := map[string]string{"lost": "a:1", "sound": "a:2", "down": "a:3"}
	earlier := Deployment{Terms: Terms{Addresses: addresses}, Outcome: model.Outcome{Switches: []model.SwitchResult{
		{Name: "lost", State: model.SwitchUnknown}, {Name: "sound", State: model.SwitchRunning},
	}}}
	d := Deployment{Terms: Terms{Addresses: addresses, Skipped: []string{"down"}}}
	for _, name := range []string{"lost", "sound", "down", "unreached"} {
		d.Switches = append(d.Switches, model.SwitchResult{Name: name, State: model.SwitchRunning})
	}
	equal(t, interrupted(&d, []Deployment{earlier}).Switches, []model.SwitchResult{
		{Name: "lost", State: model.SwitchUnknown}, {Name: "sound", State: model.SwitchPending},
		{Name: "down", State: model.SwitchUntouched}, {Name: "unreached", State: model.SwitchUntouched},
	})
}

func FuzzBackup(f *testing.F) {
	tables := currentTables(f, ownSchemas)
	f.Add(`{"format":"cncd-backup","version":1,"schema":1}
{"table":"deployments","columns":["id","terms","cause","journal","plan"]}
[1,{"by": "a"},"[1]\n","AP8K",null]
{"end":true,"rows":1}`)
	f.Add("{\"a\":\r1}")
	f.Fuzz(func(t *testing.T, text string) {
		if _, err := parse(tables, packed(text)); err != nil {
			is(t, err, ErrBadBackup)
		}
		var there, back textCell
		is(t, there.Scan(strings.ToValidUTF8(text, "?")), nil)
		line, err := there.appendJSON(nil)
		is(t, err, nil)
		is(t, back.UnmarshalJSON(line), nil)
		if back != there || bytes.ContainsAny(line, "\r\n") {
			t.Errorf("%q is written as %q, and read as %q", there.V, line, back.V)
		}
	})
}
