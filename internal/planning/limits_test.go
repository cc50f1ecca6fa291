package planning

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"cncd/internal/model"
)

// grid has a station on each switch of a square.
func grid(width int, s model.Switch) *model.Network {
	n := &model.Network{Version: model.Version}
	link := func(a string, i int) {
		n.Links = append(n.Links, model.Link{A: model.Endpoint{Node: a}, B: model.Endpoint{Node: fmt.Sprint("sw", i)}})
	}
	for i := range width * width {
		s.Name = fmt.Sprint("sw", i)
		n.Switches, n.Stations = append(n.Switches, s), append(n.Stations, model.Station{Name: fmt.Sprint("es", i)})
		if link(n.Stations[i].Name, i); i%width > 0 {
			link(s.Name, i-1)
		}
		if i >= width {
			link(s.Name, i-width)
		}
	}
	return n
}

func toAll(n *model.Network, name string, period model.Duration) model.Stream {
	s := model.Stream{Name: name, Talker: "es0", Period: period, Deadline: model.Second, Payload: 64, Mechanism: model.MechanismScheduled}
	for _, station := range n.Stations[1:] {
		s.Listeners = append(s.Listeners, station.Name)
	}
	return s
}

// Routing this one stream takes minutes.
func TestTheTimeLimitEndsOneLongSearch(t *testing.T) {
	t.Parallel()
	n, p := grid(40, model.Switch{Features: []model.Feature{model.FeatureFRER}}), new(Planner)
	small := toAll(n, "small", model.Second)
	small.Listeners = small.Listeners[:1]
	n.Streams = []model.Stream{small}
	before := mustPlan(t, p, n, Options{})

	more, huge := *n, toAll(n, "huge", model.Second)
	huge.Redundancy = 255
	more.Streams = []model.Stream{small, huge}
	plan := mustPlan(t, p, &more, Options{Keep: before, TimeLimit: 50 * time.Millisecond})
	if reason := plan.Streams[1].Reason; reason == nil || reason.Verdict != model.NotFound || !strings.Contains(reason.Message, "time limit") {
		t.Errorf("a search that was cut short gives %+v", reason)
	}
	if !plan.Streams[0].Equal(&before.Streams[0]) {
		t.Error("the running stream has changed")
	}

	next := *n
	small.Name = "next"
	next.Streams = []model.Stream{n.Streams[0], small}
	if plan = mustPlan(t, p, &next, Options{Keep: plan}); plan.Refused() > 0 {
		t.Errorf("the next admission is cut short too: %+v", plan.Streams[1].Reason)
	}
}

// Together, these two would put 50,001 windows on each of 200 ports.
func TestTheWindowsOfAllPortsAreBounded(t *testing.T) {
	t.Parallel()
	n := grid(10, model.Switch{Overrides: model.Overrides{MaxEntries: new(model.MaxListEntries)}})
	n.Classes, n.Defaults.SyncError = &model.Classes{Scheduled: []model.Priority{5, 4}}, new(model.Duration(0))
	n.Streams = []model.Stream{toAll(n, "fast", 20*model.Microsecond), toAll(n, "slow", model.Second)}
	plan := mustPlan(t, new(Planner), n, Options{})
	if reason := plan.Streams[1].Reason; !plan.Streams[0].Admitted || reason == nil || !strings.Contains(reason.Message, "more windows than the limit of 5000000") {
		t.Errorf("got %+v", reason)
	}
}

func TestStreamsCannotPassTheLimitOneByOne(t *testing.T) {
	n := grid(2, model.Switch{})
	n.Streams = []model.Stream{toAll(n, "s", model.Second)}
	p := new(Planner)
	plan := mustPlan(t, p, n, Options{})
	// The planner looks only at what has changed, so it is told that it had the rest before.
	full := *n
	full.Streams = slices.Repeat(n.Streams, model.MaxStreams)
	p.network = &full
	over := full
	over.Streams = append(over.Streams, toAll(n, "one more", model.Second))
	if _, err := p.Plan(t.Context(), &over, Options{Keep: plan}); err == nil || !strings.Contains(err.Error(), "over the limit of 200000") {
		t.Errorf("got %v", err)
	}
}
