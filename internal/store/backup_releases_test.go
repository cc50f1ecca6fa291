package store

import (
	"bytes"
	"os"
	"path/filepath"
	"testing"

	"cncd/internal/verify"
)

// releasesMigrateInPlace puts each release's fixture into a database with that release's
// schema, and opens it as a daemon does after an upgrade. A restore would not show that:
// it migrates before the rows reach the engine.
func releasesMigrateInPlace(t *testing.T, fresh func(*testing.T) place) {
	paths, err := filepath.Glob("../e2e/testdata/releases/*/site.jsonl")
	if err != nil || len(paths) == 0 {
		t.Fatalf("there is no fixture: %v", err)
	}
	for _, path := range paths {
		text, err := os.ReadFile(path)
		is(t, err, nil)
		staged, err := lockSQLite(t.TempDir())
		is(t, err, nil)
		defer staged.Close()
		all, p, ctx := ownSchemas, fresh(t), t.Context()
		contents, err := all.unpack(ctx, bytes.NewReader(packed(string(text))), staged.writer)
		is(t, err, nil)
		is(t, all.install(ctx, staged.reader, p, contents.Schema), nil)

		s := p.open.must(t)
		d, err := s.Domain(ctx, "plant")
		is(t, err, nil)
		plans, err := s.Plans(ctx, "plant", Page{Limit: 99})
		is(t, err, nil)
		deployments, err := s.Deployments(ctx, "plant", Page{Limit: 99})
		is(t, err, nil)
		equal(t, []int{len(d.Answers), len(d.UNI.Requests), len(plans), len(deployments)},
			[]int{contents.Rows["streams"], contents.Rows["requests"], contents.Rows["plans"], contents.Rows["deployments"]})
		for _, summary := range plans {
			stored, err := s.Plan(ctx, "plant", summary.ID)
			is(t, err, nil)
			for i := range stored.Network.Switches {
				stored.Network.Switches[i].Address = "" // a placeholder
			}
			is(t, verify.Plan(stored.Network, stored.Plan), nil)
		}
	}
}
