package planning

import (
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	"cncd/internal/model"
	"cncd/internal/netfile"
	"cncd/internal/netgen"
	"cncd/internal/schedule"
	"cncd/internal/testenv"
)

func only(n *model.Network, keep func(model.Stream) bool) *model.Network {
	return withStreams(n, slices.DeleteFunc(slices.Clone(n.Streams), func(s model.Stream) bool { return !keep(s) }))
}

// A proof is false if the streams that it names can be planned together.
func TestNoSearchRefutesAProof(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		n := randomNetwork(t)
		for _, s := range mustPlan(t, new(Planner), n, Options{TimeLimit: brief}).Streams {
			if s.Admitted || s.Reason.Verdict != model.Impossible {
				continue
			}
			named := only(n, func(o model.Stream) bool { return o.Name == s.Name || slices.Contains(s.Reason.BlockedBy, o.Name) })
			if mustPlan(t, new(Planner), named, Options{TimeLimit: brief / 4, Seed: 1}).Refused() == 0 {
				t.Fatalf("%s fits, although %s", s.Name, s.Reason.Message)
			}
		}
	})
}

func TestWhatWouldFitDoes(t *testing.T) {
	checkSuggestions(t, netgen.Meshed(3672)) // a reserve for events would break a running bound
	checkSuggestions(t, netgen.Async(822))   // streams of its talker are admitted after it is refused
	rapid.Check(t, func(t *rapid.T) { checkSuggestions(t, randomNetwork(t)) })
}

func checkSuggestions(t rapid.TB, n *model.Network) {
	plan := mustPlan(t, new(Planner), n, Options{TimeLimit: brief})
	running := only(n, func(s model.Stream) bool { return plan.Stream(s.Name).Admitted })
	for i, answer := range plan.Streams {
		if answer.Admitted {
			continue
		}
		fit := answer.Reason.WouldFit
		if fit.Payload >= n.Streams[i].Payload {
			t.Fatalf("%s has a payload of %d bytes: %s", answer.Name, n.Streams[i].Payload, answer.Reason.Message)
		}
		try := func(suggested bool, edit func(*model.Stream)) {
			s := n.Streams[i]
			if edit(&s); !suggested {
				return
			}
			after := mustPlan(t, new(Planner), withStreams(n, append(slices.Clone(running.Streams), s)), Options{Keep: plan})
			if after.Refused() > 0 {
				t.Fatalf("%s: %s\nbut then: %+v", s.Name, answer.Reason.Message, after.Stream(s.Name).Reason)
			}
		}
		try(fit.Deadline > 0, func(s *model.Stream) { s.Deadline = fit.Deadline })
		try(fit.Jitter > 0, func(s *model.Stream) { s.Jitter = &fit.Jitter })
		try(fit.Payload > 0, func(s *model.Stream) {
			s.Payload, s.MinPayload = fit.Payload, new(min(fit.Payload, s.ShortestPayload()))
		})
		for _, period := range fit.Periods {
			try(true, func(s *model.Stream) { s.Period = period })
		}
	}
}

// The hard instances need the repair, whose goroutines race each other.
func TestHardInstancesGetTheSamePlanEachTime(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	files, _ := filepath.Glob(filepath.Join(testenv.Shared(t, "bench", "tsnkit", "open"), "o4*_task.csv"))
	repaired, cutShort := 0, 0
	for _, file := range files {
		n, err := netfile.LoadTSNKit(strings.Replace(file, "_task", "_topo", 1), file)
		if err != nil {
			t.Fatal(err)
		}
		var plans []*model.Plan
		for _, cores := range []int{1, 2} {
			runtime.GOMAXPROCS(cores)
			plans = append(plans, mustPlan(t, new(Planner), n, Options{Seed: 7, TimeLimit: time.Minute, Progress: func(p schedule.Progress) {
				if p.Placed == p.Streams {
					repaired++
				}
			}}))
		}
		if diff := cmp.Diff(plans[0], plans[1]); diff != "" || plans[0].Refused() > 0 {
			t.Errorf("%s: %d refused\n%s", n.Name, plans[0].Refused(), diff)
		}
		if cutShort == 0 {
			cutShort = mustPlan(t, new(Planner), n, Options{Seed: 7, Steps: 1}).Refused()
		}
	}
	if repaired == 0 || cutShort == 0 {
		t.Errorf("%d repairs were needed, and one of a single step leaves %d streams out", repaired, cutShort)
	}
}

func TestAnExpiredLimitStillGivesAProvedPlan(t *testing.T) {
	plan := mustPlan(t, new(Planner), netgen.Plant(1, 10, 300), Options{TimeLimit: time.Nanosecond})
	i := slices.IndexFunc(plan.Streams, func(s model.StreamPlan) bool { return !s.Admitted })
	if i < 0 || plan.Streams[i].Reason.Verdict != model.NotFound || !strings.Contains(plan.Streams[i].Reason.Message, "time limit") {
		t.Fatalf("%d streams refused; the first is number %d", plan.Refused(), i)
	}
}

// In this network s13 misses its jitter bound only behind its talker's other streams.
func TestJitterFromATalkersQueueIsNoProof(t *testing.T) {
	n := netgen.Async(0x781)
	reason := mustPlan(t, new(Planner), n, Options{TimeLimit: brief}).Stream("s13").Reason
	if reason == nil || reason.Verdict != model.NotFound || reason.Code != model.CodeLatencyExceeded {
		t.Errorf("s13 is refused with %+v", reason)
	}
}
