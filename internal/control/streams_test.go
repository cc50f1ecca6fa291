package control

import (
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
