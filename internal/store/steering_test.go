package store

import (
	"errors"
	"testing"

	"cncd/internal/model"
)

func TestOnlyTheLatestReportsAreKept(t *testing.T) {
	ctx := t.Context()
	s, err := OpenSQLite(ctx, t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	defer s.Close()
	d, err := s.SaveDomain(ctx, &Domain{Name: "line"}, Domain{Network: &model.Network{Version: 1}, Answers: nil})
	take := func(st *Steering) {
		for range 300 {
			st.Take(DriftReport{})
		}
	}
	for range 5 {
		err = errors.Join(err, s.Steer(ctx, "line", "press", take))
	}
	kept, readErr := s.DriftReports(ctx, "line", "press", 2*Retention)
	if err := errors.Join(err, readErr); err != nil || len(kept) != Retention || kept[0].ID != 1500 {
		t.Fatalf("%d reports are kept: %v", len(kept), err)
	}
	err = s.DeleteDomain(ctx, "line", d.Revision)
	if kept, readErr = s.DriftReports(ctx, "line", "press", 1); err != nil || readErr != nil || len(kept) > 0 {
		t.Errorf("a deleted domain keeps %v: %v, %v", kept, err, readErr)
	}
	if err := s.Steer(ctx, "line", "press", take); !errors.Is(err, ErrNotFound) {
		t.Errorf("a deleted domain takes reports: %v", err)
	}
}
