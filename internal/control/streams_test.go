package control

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"testing"
	"time"

	"cncd/internal/model"
	"cncd/internal/netfile"
)

func TestPutsThatWaitTogetherGetTheirOwnAnswers(t *testing.T) {
	d := start(t, sqlite(t))
	ctx := t.Context()
	network, err := netfile.Parse("", []byte(plant))
	must(t, err)
	before, err := d.PutDomain(ctx, "line", network, false, Condition{})
	must(t, err)

	stream := func(name, more string) string {
		return fmt.Sprintf("{name: %s, talker: plc, period: 1ms, payload: 100, %s}", name, more)
	}
	const fits = "listeners: [drive], deadline: 500us"
	bodies := []string{
		stream("a", fits),
		"[" + stream("b", fits) + "," + stream("c", fits) + "]",
		stream("hasty", "listeners: [drive], deadline: 1us"),
		stream("lost", "listeners: [nobody], deadline: 500us"),
		stream("servo", fits),
	}
	answers, errs := make([]Admission, len(bodies)), make([]error, len(bodies))
	var callers sync.WaitGroup
	must(t, d.edit(ctx, "line", func(held *domain) error {
		for i, body := range bodies {
			callers.Go(func() {
				answers[i], errs[i] = d.PutStreams(ctx, "line", func(t *model.Topology) ([]model.Stream, error) {
					return netfile.ParseStreams("", []byte(body), t)
				}, Condition{})
			})
		}
		for len(held.puts.list()) < len(bodies) {
			time.Sleep(time.Millisecond)
		}
		return nil
	}))
	callers.Wait()

	var got []string
	for i, a := range answers {
		text := fmt.Sprint("invalid=", errors.As(errs[i], new(model.Problems)), " created=", a.Created)
		for _, s := range a.Answers {
			text += fmt.Sprint(" ", s.Name, "=", s.Admitted)
		}
		got = append(got, text)
	}
	equal(t, got, []string{
		"invalid=false created=true a=true", "invalid=false created=true b=true c=true", "invalid=false created=true hasty=false",
		"invalid=true created=false", "invalid=false created=false servo=true",
	})
	// The three that add streams shared a revision. The one that replaces a stream had its own.
	after, err := d.Domain(ctx, "line")
	must(t, err)
	equal(t, after.Revision, before.Revision+2)
	equal(t, len(after.Answers), 5)
}

// queued starts a put of streams while the test has the domain's turn, and returns once it waits.
// The streams are read only when reading has returned.
func (d daemon) queued(ctx context.Context, held *domain, reading func(), names ...string) (await func() (Admission, error)) {
	var a Admission
	var err error
	var caller sync.WaitGroup
	waiting := len(held.puts.list())
	caller.Go(func() {
		a, err = d.PutStreams(ctx, "plant", func(*model.Topology) (streams []model.Stream, _ error) {
			reading()
			for _, name := range names {
				streams = append(streams, model.Stream{Name: name, Talker: "plc", Listeners: []string{"drive"}, Period: model.Millisecond, Payload: 100, Deadline: model.Microsecond})
			}
			return streams, nil
		}, Condition{})
	})
	for len(held.puts.list()) == waiting {
		time.Sleep(time.Millisecond)
	}
	return func() (Admission, error) {
		caller.Wait()
		return a, err
	}
}

func TestAPutIsStoredOnlyIfItsCallerIsToldSo(t *testing.T) {
	d, ctx := start(t, sqlite(t)), t.Context()
	d.apply(plant)
	leaving, leave := context.WithCancel(ctx)
	defer leave()
	var stayer, leaver, engineer, bulk func() (Admission, error)
	many := make([]string, streamsTogether)
	for i := range many {
		many[i] = fmt.Sprint("bulk", i)
	}
	must(t, d.edit(ctx, "plant", func(held *domain) error {
		stayer = d.queued(ctx, held, func() {}, "stayer")
		leaver = d.queued(leaving, held, leave, "leaver")
		engineer = d.queued(PlanOnly(ctx), held, func() {}, "engineer")
		bulk = d.queued(ctx, held, func() {}, many...)
		// The policy changes while they wait.
		network := *held.stored.Network
		network.Policy.UNI = model.ApprovalDeploy
		return held.admit(ctx, d.store, &network, held.keep())
	}))
	small, err := stayer()
	must(t, err)
	large, err := bulk()
	must(t, err)
	if small.Revision == large.Revision {
		t.Error("a small put shared its time limit with a large one")
	}
	_, left := leaver()
	_, forbidden := engineer()
	equal(t, errors.Is(forbidden, ErrForbidden), true)
	after, err := d.Domain(ctx, "plant")
	must(t, err)
	plan := model.Plan{Streams: after.Answers}
	equal(t, plan.Stream("engineer") != nil, false)
	equal(t, plan.Stream("leaver") != nil, left == nil)
}
