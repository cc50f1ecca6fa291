package store

import (
	"testing"

	"cncd/internal/model"
)

func requestsAndNotices(t *testing.T, open opener) {
	s, ctx := open.must(t), t.Context()
	d := save(t, s, &Domain{Name: "plant"}, "a")
	next := func(from *Domain, uni model.UNI, notices ...model.Notice) (*Domain, error) {
		return s.SaveDomain(ctx, from, Domain{Network: from.Network, Answers: from.Answers, UNI: uni}, notices...)
	}
	holds := func(uni model.UNI, awaiting ...string) {
		t.Helper()
		read, err := s.Domain(ctx, "plant")
		is(t, err, nil)
		equal(t, read.UNI, uni)
		domains, err := s.Awaiting(ctx)
		is(t, err, nil)
		equal(t, domains, awaiting)
	}
	told := func(after, upTo Revision) (all []model.Notice) {
		t.Helper()
		batches, err := s.Notices(ctx, "plant", after, upTo)
		is(t, err, nil)
		for _, batch := range batches {
			all = append(all, batch.List...)
		}
		return all
	}
	one, two := model.RequestKey{CUC: "Z", ID: "1"}, model.RequestKey{CUC: "a/é", ID: "1"}
	computed := model.Notice{Kind: model.NoticeComputed, Streams: []model.StreamResult{{RequestKey: two, Code: 21}}}
	removed := model.Notice{Kind: model.NoticeRemoved, Streams: []model.StreamResult{{RequestKey: one}}}
	full := model.UNI{Disabled: true, CUCs: []string{"Z", "a/é"}, Awaited: []model.Awaited{{RequestKey: one, Name: "a", After: 3}}, Requests: []model.Request{
		{RequestKey: one, Name: "a", Document: `{"x": "\u0000"}`, Applied: "digest", Unserved: []uint64{2}},
		{RequestKey: two, Name: "b", Pending: true, Failure: &model.Refusal{Code: 21, Message: "too slow"}},
	}}
	second, err := next(d, full, computed)
	is(t, err, nil)
	holds(full, "plant")

	// A writer that lost leaves neither requests nor notices.
	less := model.UNI{Requests: []model.Request{{RequestKey: two, Name: "c"}}}
	_, err = next(d, less, removed)
	is(t, err, ErrStale)
	holds(full, "plant")
	equal(t, told(0, 99), []model.Notice{computed})

	third, err := next(second, less, removed)
	is(t, err, nil)
	holds(less)
	equal(t, told(d.Revision, second.Revision), []model.Notice{computed})
	equal(t, told(second.Revision, third.Revision), []model.Notice{removed})
	same, err := next(third, less)
	is(t, err, nil)
	equal(t, same.Revision, third.Revision)

	last, err := next(same, full)
	is(t, err, nil)
	is(t, s.DeleteDomain(ctx, "plant", last.Revision), nil)
	save(t, s, &Domain{Name: "plant"})
	holds(model.UNI{})
	equal(t, told(0, 99), nil)
}

func tokensOfCUCs(t *testing.T, open opener) {
	s, ctx, token := open.must(t), t.Context(), Token{Name: "line", Role: RoleCUC, Domain: "plant", Subject: "line/1"}
	is(t, s.AddToken(ctx, token, "first"), nil)
	is(t, s.AddToken(ctx, Token{Name: "line", Role: RoleAdmin}, "second"), ErrExists)
	_, err := s.Token(ctx, "second")
	is(t, err, ErrNotFound)
	got, err := s.Token(ctx, "first")
	is(t, err, nil)
	equal(t, got, token)
	all, err := s.Tokens(ctx)
	is(t, err, nil)
	equal(t, all, []Token{token})

	_, err = s.DeleteToken(ctx, "line", "lab")
	is(t, err, ErrNotFound)
	got, err = s.DeleteToken(ctx, "line", "plant")
	is(t, err, nil)
	equal(t, got, token)
	_, err = s.DeleteToken(ctx, "line", "")
	is(t, err, ErrNotFound)
	_, err = s.Token(ctx, "first")
	is(t, err, ErrNotFound)
}
