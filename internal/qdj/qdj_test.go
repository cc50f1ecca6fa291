package qdj

import (
	"strings"
	"testing"
	"time"

	"cncd/internal/model"
	"cncd/internal/netgen"
	"cncd/internal/planning"
	"cncd/internal/yang"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// requestsOf renders a network's own streams as a CUC would ask for them.
func requestsOf(t testing.TB, n *model.Network) *yang.Node {
	s := State{Network: n, Answers: make([]model.StreamPlan, len(n.Streams))}
	for i := range n.Streams {
		s.Answers[i].Name = n.Streams[i].Name
	}
	tree := yang.UNI().NewTree()
	if err := s.Render(tree.Entry("cnc-config/domain", n.Name), Scope{}, nil); err != nil {
		t.Fatal(err)
	}
	return tree
}

// Whatever is asked, each listener is told a latency within its bound, or that it failed.
func TestAccumulatedLatencyKeepsToMaxLatency(t *testing.T) {
	told := 0
	for seed := range uint64(25) {
		n := netgen.Mixed(seed)
		change, _, err := ReadDocument(must(requestsOf(t, n).XML()), "")
		if err != nil {
			t.Fatal(err)
		}
		n.Streams = nil
		s, order := State{Network: n}, Order{}
		if _, s.UNI, err = s.Apply(change, 0); err != nil {
			t.Fatal(err)
		}
		order.Streams = s.Streams()[OwnCUC]
		done := must(s.Compute(t.Context(), new(planning.Planner), planning.Options{Keep: &model.Plan{}, TimeLimit: trialLimit / 10}, order))
		domain := yang.UNI().NewTree().Entry("cnc-config/domain", "d")
		if err := (State{done.Network, done.Plan.Streams, done.UNI}).Render(domain, Scope{}, &Running{Plan: done.Plan}); err != nil {
			t.Fatal(err)
		}
		for _, stream := range domain.List("cuc/stream") {
			for _, l := range stream.List("listener") {
				bound, latency := number[int](l, needs+"/max-latency"), optional[int](l, "accumulated-latency")
				if latency == nil && stream.Text("status-info/failure-code") == "0" || latency != nil && bound > 0 && *latency > bound {
					t.Errorf("seed %d: %s", seed, document(stream))
				} else if latency != nil {
					told++
				}
			}
		}
	}
	if told < 100 {
		t.Errorf("only %d listeners were told a latency", told)
	}
}

func FuzzReadDocument(f *testing.F) {
	n := netgen.Mixed(3)
	n.Streams = n.Streams[:1]
	tree := requestsOf(f, n)
	f.Add(must(tree.XML()))
	f.Add(yang.MarshalJSON(tree.Get("cnc-config")))
	f.Fuzz(func(t *testing.T, text []byte) {
		change, _, err := ReadDocument(text, "")
		if err != nil {
			return
		}
		s := State{Network: n}
		if _, s.UNI, err = s.Apply(change, 0); err == nil {
			if _, _, err := s.Drafts(); err != nil {
				t.Fatalf("what was read cannot be read again: %v", err)
			}
		}
	})
}

func TestRequestsCountTowardsTheLimitOnStreams(t *testing.T) {
	n := netgen.Mixed(3)
	n.Streams = n.Streams[:2]
	change, _, err := ReadDocument(must(requestsOf(t, n).XML()), "")
	if err != nil {
		t.Fatal(err)
	}
	for streams, fits := range map[int]bool{model.MaxStreams - 2: true, model.MaxStreams - 1: false} {
		n.Streams = make([]model.Stream, streams)
		if _, _, err := (State{Network: n}).Apply(change, 0); (err == nil) != fits || !fits && !strings.Contains(err.Error(), "200001 streams are over the limit") {
			t.Errorf("two requests beside %d streams: %v", streams, err)
		}
	}
}

// Past its time limit, a computation goes on from the plan that it has.
func TestALateComputationKeepsWhatFits(t *testing.T) {
	n := netgen.Plant(1, 5, 3)
	n.Streams[0].Listeners = []string{n.Stations[1].Name, n.Stations[2].Name}
	n.Streams[0].Talker, n.Streams[0].Deadline = n.Stations[0].Name, model.Nanosecond
	n.Streams[0].Period = 8 * model.Millisecond
	n.Streams[1].Period, n.Streams[1].Listeners, n.Streams[2].Listeners = model.Millisecond, n.Streams[1].Listeners[:1], n.Streams[2].Listeners[:1]
	change, _, err := ReadDocument(must(requestsOf(t, n).XML()), "")
	if err != nil {
		t.Fatal(err)
	}
	n.Streams = nil
	s := State{Network: n}
	if _, s.UNI, err = s.Apply(change, 0); err != nil {
		t.Fatal(err)
	}
	order := Order{Streams: s.Streams()[OwnCUC]}
	done := must(s.Compute(t.Context(), new(planning.Planner), planning.Options{Keep: &model.Plan{}, TimeLimit: time.Nanosecond}, order))
	if done.Plan.Stream("s0") != nil || len(done.Plan.Streams) != 2 || done.Plan.Refused() == 2 {
		t.Errorf("got %+v", done.Plan.Streams)
	}
	for _, r := range done.UNI.Requests {
		if failed := r.Name == "s0"; r.Pending != failed || (r.Failure != nil) != failed {
			t.Errorf("%s: pending is %t, and the failure %+v", r.Name, r.Pending, r.Failure)
		}
	}
}
