package sim

import (
	"cmp"
	"fmt"
	"slices"

	"cncd/internal/model"
)

// Report is what a run saw.
type Report struct {
	Version    int            `json:"version"`
	Duration   model.Duration `json:"duration_ns"`
	Rounds     int            `json:"rounds"`
	Seed       uint64         `json:"seed"`
	BestEffort bool           `json:"best_effort"`
	// FrameHops counts each time that a stream's frame crossed a link.
	FrameHops int64 `json:"frame_hops"`
	// Broken counts the streams whose guarantee was broken.
	Broken int `json:"broken"`
	// Streams has every stream of the network, in the network's order.
	Streams []StreamReport `json:"streams"`
}

// Verdict says how a stream fared.
type Verdict string

// The verdicts.
const (
	Kept   Verdict = "kept"
	Broken Verdict = "broken"
	// Untested means that the run held no whole burst to judge by.
	Untested  Verdict = "untested"
	NoPromise Verdict = "no-promise"
	// Faulty means that its talker was made to babble.
	Faulty  Verdict = "faulty"
	Refused Verdict = "refused"
)

// StreamReport is what became of one stream.
type StreamReport struct {
	Name    string  `json:"name"`
	Verdict Verdict `json:"verdict"`
	// Sent counts frames, with those that the talker was made to leave out. At
	// each of the Listeners a frame is then Delivered, Lost by the network, or
	// lost by injection.
	Listeners    int   `json:"listeners"`
	Sent         int64 `json:"sent"`
	Delivered    int64 `json:"delivered"`
	Lost         int64 `json:"lost"`
	InjectedLoss int64 `json:"injected_loss"`
	Duplicates   int64 `json:"duplicates"`
	// Observed is nil where no whole burst came in.
	Observed  *Observed      `json:"observed,omitempty"`
	Guarantee *Guarantee     `json:"guarantee,omitempty"`
	Deadline  model.Duration `json:"deadline_ns,omitempty"`
	// Faults says in words how the guarantee was broken.
	Faults []string `json:"faults,omitempty"`
	Drops  []Drop   `json:"drops,omitempty"`
}

// Observed holds latencies over all listeners, and the widest spread at any one.
type Observed struct {
	MinLatency  model.Duration `json:"min_latency_ns"`
	MeanLatency model.Duration `json:"mean_latency_ns"`
	MaxLatency  model.Duration `json:"max_latency_ns"`
	Jitter      model.Duration `json:"jitter_ns"`
}

// Guarantee is what the plan promises.
type Guarantee struct {
	Latency model.Duration `json:"latency_ns"`
	Jitter  model.Duration `json:"jitter_ns"`
}

// Drop counts the frames of a stream that ended at one port for one cause.
type Drop struct {
	Port   model.Endpoint `json:"port"`
	Cause  Cause          `json:"cause"`
	Frames int64          `json:"frames"`
}

// Cause is why the network dropped a frame.
type Cause string

// The causes.
const (
	CauseNoEntry     Cause = "no-forwarding-entry"
	CauseNotInVLAN   Cause = "not-in-vlan"
	CauseQueueFull   Cause = "queue-full"
	CauseStuck       Cause = "stuck-in-queue"
	CausePoliced     Cause = "policed"
	CauseLoop        Cause = "forwarding-loop"
	CauseNotListener Cause = "not-a-listener"
)

// Count returns the number of streams with a verdict.
func (r *Report) Count(v Verdict) int {
	n := 0
	for i := range r.Streams {
		if r.Streams[i].Verdict == v {
			n++
		}
	}
	return n
}

func (s *simulator) report(network *model.Network, rounds int) *Report {
	r := &Report{
		Version: model.Version, Duration: s.opts.Duration, Rounds: rounds, Seed: s.opts.Seed, BestEffort: !s.opts.NoBestEffort,
		FrameHops: s.hops, Streams: make([]StreamReport, len(network.Streams)),
	}
	flows := make(map[string]*flow, len(s.flows))
	for i := range s.flows {
		flows[s.flows[i].stream.Name] = &s.flows[i]
	}
	for i := range network.Streams {
		stream, out := &network.Streams[i], &r.Streams[i]
		*out = StreamReport{Name: stream.Name, Verdict: Refused, Listeners: len(stream.Listeners), Deadline: stream.Deadline}
		if f := flows[stream.Name]; f != nil {
			slowest := out.tally(f, s.topology)
			if out.Verdict = Faulty; !f.faulty {
				out.judge(stream, s.answers[stream.Name], slowest)
			}
		}
	}
	r.Broken = r.Count(Broken)
	return r
}

// tally adds up a flow's listeners, and returns the longest that a frame took.
func (r *StreamReport) tally(f *flow, t *model.Topology) (slowest model.Duration) {
	r.Sent, r.Listeners = f.sent, len(f.listeners)
	least, jitter, bursts, total := never, model.Duration(0), int64(0), 0.0
	for _, l := range f.listeners {
		injected := min(l.injected, f.sent-l.delivered)
		r.Delivered += l.delivered
		r.InjectedLoss += injected
		r.Lost += f.sent - l.delivered - injected
		r.Duplicates += l.duplicates
		slowest = max(slowest, l.slowest.duration())
		if l.bursts > 0 {
			least, jitter = min(least, l.least), max(jitter, l.most.duration()-l.least.duration())
			bursts, total = bursts+l.bursts, total+l.total
		}
	}
	if bursts > 0 {
		mean := max(least, picos(total/float64(bursts)))
		r.Observed = &Observed{least.duration(), min(mean.duration(), slowest), slowest, jitter}
	}
	for site, frames := range f.drops {
		r.Drops = append(r.Drops, Drop{t.Endpoint(site.port), site.cause, frames})
	}
	slices.SortFunc(r.Drops, func(a, b Drop) int {
		return cmp.Or(cmp.Compare(a.Port.Node, b.Port.Node), cmp.Compare(a.Port.Port, b.Port.Port), cmp.Compare(a.Cause, b.Cause))
	})
	return slowest
}

func (r *StreamReport) judge(stream *model.Stream, answer *model.StreamPlan, slowest model.Duration) {
	if !answer.Guaranteed() {
		r.Verdict = NoPromise
		return
	}
	r.Guarantee = &Guarantee{answer.Latency, answer.Jitter}
	fault := func(is bool, format string, args ...any) {
		if is {
			r.Faults = append(r.Faults, fmt.Sprintf(format, args...))
		}
	}
	fault(r.Lost > 0, "the network lost %d of %d frames", r.Lost, r.Sent*int64(r.Listeners))
	fault(r.Duplicates > 0, "%s came again or out of order", model.Count(int(r.Duplicates), "frame", "frames"))
	fault(slowest > answer.Latency, "latency reached %s, over the %s guaranteed", slowest, answer.Latency)
	fault(stream.Deadline > 0 && slowest > stream.Deadline, "latency reached %s, over the %s deadline", slowest, stream.Deadline)
	if o := r.Observed; o != nil {
		fault(o.Jitter > answer.Jitter, "jitter reached %s, over the %s guaranteed", o.Jitter, answer.Jitter)
		soft := !stream.IsHard() && answer.Class == model.ClassAVB
		fault(stream.Jitter != nil && !soft && o.Jitter > *stream.Jitter, "jitter reached %s, over the %s asked for", o.Jitter, stream.Jitter)
	}
	switch {
	case len(r.Faults) > 0:
		r.Verdict = Broken
	case r.Observed == nil:
		r.Verdict = Untested
	default:
		r.Verdict = Kept
	}
}
