package planning

import (
	"bytes"
	"context"
	"errors"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	"cncd/internal/model"
	"cncd/internal/netfile"
	"cncd/internal/netgen"
	"cncd/internal/testenv"
	"cncd/internal/verify"
)

// brief keeps a search short where the property holds for any plan that it finds.
const brief = 20 * time.Millisecond

func mustPlan(t rapid.TB, p *Planner, n *model.Network, opts Options) *model.Plan {
	t.Helper()
	plan, err := p.Plan(context.Background(), n, opts)
	if err == nil {
		err = verify.Plan(n, plan) // from scratch, where the planner's proof was in steps
	}
	if err != nil {
		text, _ := netfile.MarshalYAML(n)
		t.Fatalf("%v\n%s", err, text)
	}
	for _, s := range plan.Streams {
		if s.Admitted == (s.Reason != nil) {
			t.Fatalf("%s: admitted is %t, and the reason %+v", s.Name, s.Admitted, s.Reason)
		}
	}
	return plan
}

// planInFull reads a network file, and expects every stream to be admitted.
func planInFull(t *testing.T, network string) (*model.Network, *model.Plan) {
	t.Helper()
	n, err := netfile.Parse("network", []byte(network))
	if err != nil {
		t.Fatal(err)
	}
	plan := mustPlan(t, new(Planner), n, Options{})
	if plan.Refused() > 0 {
		t.Fatalf("refused: %+v", plan.Streams)
	}
	return n, plan
}

func withStreams(n *model.Network, streams []model.Stream) *model.Network {
	changed := *n
	changed.Streams = slices.Clone(streams)
	return &changed
}

func randomNetwork(t *rapid.T) *model.Network {
	generators := []func(uint64) *model.Network{netgen.Random, netgen.Legacy, netgen.Async, netgen.Mixed, netgen.Meshed}
	return generators[rapid.IntRange(0, len(generators)-1).Draw(t, "generator")](rapid.Uint64().Draw(t, "seed"))
}

func TestLowLoadScenariosArePlannedInFull(t *testing.T) {
	for _, set := range []string{"unicast-low", "multicast-low"} {
		files, _ := filepath.Glob(filepath.Join(testenv.Shared(t, "bench", "tsnbench", set), "*.json"))
		if len(files) == 0 {
			t.Fatalf("%s has no scenarios", set)
		}
		for _, file := range files {
			n, err := netfile.Load(file)
			if err != nil {
				t.Fatal(err)
			}
			if plan := mustPlan(t, new(Planner), n, Options{TimeLimit: time.Minute}); plan.Refused() > 0 {
				t.Errorf("%s: %d streams refused", n.Name, plan.Refused())
			}
		}
	}
}

func TestAKeptPlanComesBackTheSame(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		n := randomNetwork(t)
		first := mustPlan(t, new(Planner), n, Options{TimeLimit: brief})
		admitted := slices.DeleteFunc(slices.Clone(n.Streams), func(s model.Stream) bool { return !first.Stream(s.Name).Admitted })
		var text bytes.Buffer
		if err := netfile.WritePlan(&text, first); err != nil {
			t.Fatal(err)
		}
		kept, err := netfile.ParsePlan("plan", text.Bytes())
		if diff := cmp.Diff(first, kept); err != nil || diff != "" {
			t.Fatalf("the plan does not read back: %v\n%s", err, diff)
		}
		second := mustPlan(t, new(Planner), withStreams(n, admitted), Options{Keep: kept, Seed: 9})
		if diff := model.Compare(first, second); !diff.Empty() {
			t.Fatalf("%+v", diff)
		}
	})
}

func TestRunningStreamsNeverMove(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		n := randomNetwork(t)
		var planner Planner
		var streams []model.Stream
		var plan *model.Plan
		for range 12 {
			s := rapid.SampledFrom(n.Streams).Draw(t, "stream")
			switch i := slices.IndexFunc(streams, func(o model.Stream) bool { return o.Name == s.Name }); {
			case i < 0:
				streams = append(streams, s)
			case rapid.Bool().Draw(t, "remove"):
				streams = slices.Delete(streams, i, i+1)
			default:
				streams[i].Payload, streams[i].MinPayload = model.Bytes(rapid.IntRange(1, 1500).Draw(t, "payload")), nil
			}
			next := mustPlan(t, &planner, withStreams(n, streams), Options{Keep: plan, TimeLimit: brief})
			diff := model.Compare(plan, next)
			for _, m := range diff.Moved {
				if m.Name != s.Name {
					t.Fatalf("a change to %s moved %+v", s.Name, m)
				}
			}
			for _, name := range diff.Removed {
				if name != s.Name && next.Stream(name).Reason.Code != model.CodeDisplaced {
					t.Fatalf("a change to %s cost %s its place: %+v", s.Name, name, next.Stream(name).Reason)
				}
			}
			plan = next
		}
	})
}

func TestInvalidStreamsAreCaughtBetweenSteps(t *testing.T) {
	n := netgen.Random(3)
	for name, bad := range map[string]model.Stream{"twice": n.Streams[0], "nameless": {}, "stray": {Name: "x", Talker: "nobody"}} {
		var planner Planner
		plan := mustPlan(t, &planner, n, Options{TimeLimit: brief})
		_, err := planner.Plan(t.Context(), withStreams(n, append(slices.Clone(n.Streams), bad)), Options{Keep: plan})
		if _, ok := errors.AsType[model.Problems](err); !ok {
			t.Errorf("%s: %v", name, err)
		}
		if again := mustPlan(t, &planner, n, Options{Keep: plan}); !cmp.Equal(again, plan) {
			t.Errorf("%s: the failed step changed the plan", name)
		}
	}
}

func TestACancelledPlanIsAnError(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := new(Planner).Plan(ctx, netgen.Random(1), Options{}); !errors.Is(err, context.Canceled) {
		t.Fatal(err)
	}
}

func TestPlannersThatTakeTurnsMoveNothing(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		n := randomNetwork(t)
		for i := range n.Streams {
			n.Streams[i].Rank = nil // so that none displaces another
		}
		var planners [2]Planner
		var last *model.Plan
		for count, turn := 0, 0; count < len(n.Streams); turn++ {
			count = min(len(n.Streams), count+rapid.IntRange(1, 6).Draw(t, "added"))
			next := mustPlan(t, &planners[turn%2], withStreams(n, n.Streams[:count]), Options{Keep: last, TimeLimit: brief})
			if diff := model.Compare(last, next); len(diff.Moved)+len(diff.Removed) > 0 {
				t.Fatalf("moved %+v, and removed %v", diff.Moved, diff.Removed)
			}
			last = &model.Plan{Version: next.Version, Streams: next.Streams}
		}
	})
}
