package qdj

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"cncd/internal/model"
	"cncd/internal/planning"
)

const (
	// trialLimit bounds the search for a stream that is tried with some of its listeners,
	// and maxTrials how many such tries one computation makes, within one time limit.
	trialLimit = 200 * time.Millisecond
	maxTrials  = 200
)

// Order asks for streams to be computed.
type Order struct {
	Streams []model.RequestKey
	// CUCs are told of the computation even if it has none of their streams.
	CUCs []string
	// Unconfigured leaves out those that are configured.
	Unconfigured bool
	Running      *Running
	// After is the number of the domain's last deployment.
	After int64
}

// Computed is a domain after a computation, with its verified plan.
type Computed struct {
	Network *model.Network
	Plan    *model.Plan
	UNI     model.UNI
	Notice  model.Notice
}

// A job is one stream's part in a computation.
type job struct {
	entry
	wish wish
}

// A computation moves from one verified plan to the next.
type computation struct {
	planner *planning.Planner
	options planning.Options
	network *model.Network
	plan    *model.Plan
	trials  int
	// trialsEnd is when the time for trials is up.
	trialsEnd time.Time
}

// Compute admits streams around the others. options.Keep has the domain's answers.
//
// A stream that fails with all its listeners is tried with fewer. One that is admitted
// stays as it is if its new request fails, and does not move for a listener that joins.
func (s State) Compute(ctx context.Context, planner *planning.Planner, options planning.Options, order Order) (Computed, error) {
	jobs, err := s.jobs(order)
	if err != nil {
		return Computed{}, err
	}
	options.TimeLimit = cmp.Or(options.TimeLimit, planning.DefaultTimeLimit)
	c := &computation{planner: planner, options: options, network: s.Network, plan: options.Keep}
	if slices.ContainsFunc(jobs, func(j *job) bool { return j.answer != nil && !j.answer.Admitted }) {
		c.plan = new(*c.plan) // a planner that starts afresh tries the refused ones again
	}
	if err := c.admit(ctx, slices.DeleteFunc(slices.Clone(jobs), func(j *job) bool { return j.Failure != nil })); err != nil {
		return Computed{}, err
	}
	if err := c.lock(ctx, jobs); err != nil {
		return Computed{}, err
	}
	requests, notice, answers := map[model.RequestKey]model.Request{}, model.Notice{Kind: model.NoticeComputed}, byName(c.plan)
	var awaited []model.Awaited
	for _, j := range jobs {
		if !j.Pending || j.Applied != "" {
			if j.answer, j.Applied = answers[j.Name], ""; j.answer != nil {
				j.Applied = j.answer.Request
			}
		}
		if j.Document != "" {
			requests[folded(j.RequestKey)] = j.Request
		}
		result := model.StreamResult{RequestKey: j.RequestKey}
		if failure := j.failure(); failure != nil {
			result.Code = failure.Code
		}
		a := model.Awaited{RequestKey: j.RequestKey, After: order.After}
		if j.stream != nil || j.answer != nil { // otherwise a stream of that name is another's
			a.Name = j.Name
		}
		notice.Streams, awaited = append(notice.Streams, result), append(awaited, a)
	}
	ordered, heard := setOf(jobs, func(j **job) model.RequestKey { return (*j).RequestKey }), setOf(jobs, func(j **job) string { return (*j).CUC })
	for _, e := range s.entries() { // a CUC hears of a stream that another has displaced
		if now := answers[e.Name]; e.answer != nil && e.answer.Admitted && now != nil && !now.Admitted && !ordered[e.RequestKey] {
			awaited = append(awaited, model.Awaited{RequestKey: e.RequestKey, Name: e.Name, After: order.After})
		}
	}
	for _, cuc := range order.CUCs {
		if !heard[cuc] {
			notice.Streams = append(notice.Streams, model.StreamResult{RequestKey: model.RequestKey{CUC: cuc}})
		}
	}
	return Computed{c.network, c.plan, awaiting(withRequests(s.UNI, requests), awaited), notice}, nil
}

func byName(plan *model.Plan) map[string]*model.StreamPlan {
	answers := make(map[string]*model.StreamPlan, len(plan.Streams))
	for i := range plan.Streams {
		answers[plan.Streams[i].Name] = &plan.Streams[i]
	}
	return answers
}

// jobs reads the ordered streams. One that cannot be planned at all has its failure.
func (s State) jobs(order Order) (jobs []*job, _ error) {
	r, err := newReader(s.Network)
	if err != nil {
		return nil, err
	}
	index, deployed, names, ids := s.index(), order.Running.answers(), map[string]bool{}, map[string]bool{}
	for _, e := range index {
		if e.stream != nil {
			names[e.Name], ids[strings.ToUpper(e.ID)] = true, true
		}
	}
	awaited := map[string]model.RequestKey{}
	for _, a := range slices.Backward(s.UNI.Awaited) {
		awaited[a.Name] = a.RequestKey
	}
	for _, key := range order.Streams {
		e, exists := index[folded(key)]
		if delete(index, folded(key)); !exists || order.Unconfigured && e.configured(deployed[e.Name]) {
			continue
		}
		j := &job{entry: e}
		if j.wish, err = r.wish(e); err != nil {
			return nil, err
		}
		if id := strings.ToUpper(e.ID); e.stream == nil && (names[e.Name] || ids[id] || deployed[e.Name] != nil && !e.resumes(awaited)) {
			j.wish.refusal = &model.Refusal{Code: model.CodeStreamIDInUse, Verdict: model.Impossible, Message: "another stream has its stream ID or its name"}
		} else {
			names[e.Name], ids[id] = true, true
		}
		j.prepare(r)
		jobs = append(jobs, j)
	}
	return jobs, nil
}

// resumes reports whether a request may take over the name of a stream that is gone from
// the network and still runs, given the keys of the awaited streams by name.
func (e entry) resumes(awaited map[string]model.RequestKey) bool {
	if key, ok := awaited[e.Name]; ok {
		return folded(key) == folded(e.RequestKey)
	}
	return e.Name == e.ID
}

func (j *job) prepare(r *reader) {
	w := &j.wish
	if len(w.Listeners) == 0 && len(w.audience) > 0 {
		w.refuse(model.CodeNotSupported, "no other station has the address of any of its listeners")
	}
	for _, l := range w.audience {
		if kept := j.keptLatency(l); kept != 0 {
			w.MaxLatency[l.station] = kept
		}
	}
	if problems := r.ValidateStreams([]model.Stream{w.Stream}); len(problems) > 0 && len(w.audience) > 0 {
		w.refuse(model.CodeNotSupported, "%v", problems[0].Problem)
	}
	j.Pending, j.Failure, j.Unserved = w.refusal != nil, w.refusal, nil
	for _, l := range w.audience {
		if l.station == "" {
			j.Unserved = append(j.Unserved, l.index)
		}
	}
}

// keptLatency is the figure at which an open listener's latency was locked, or zero.
func (j *job) keptLatency(l listener) model.Duration {
	if j.wish.MaxLatency[l.station] != unbounded || !j.joins() {
		return 0
	}
	return j.stream.MaxLatency[l.station]
}

func (j *job) wasAdmitted() bool { return j.answer != nil && j.answer.Admitted }

// joins reports whether the stream is admitted, and only its listeners change.
func (j *job) joins() bool {
	if !j.wasAdmitted() {
		return false
	}
	was := *j.stream
	was.Listeners, was.MaxLatency = j.wish.Listeners, j.wish.MaxLatency
	return was.Equal(&j.wish.Stream)
}

// objection is why an answer will not do, or nil.
func (j *job) objection(answer *model.StreamPlan) *model.Refusal {
	switch {
	case answer == nil: // it has no listener
		return nil
	case !answer.Admitted:
		return answer.Reason
	case !j.joins():
		return nil
	}
	for _, name := range j.stream.Listeners {
		if slices.Contains(j.wish.Listeners, name) && !servesAlike(j.answer, answer, name) {
			return &model.Refusal{Code: model.CodeBandwidth, Verdict: model.NotFound, Message: "it cannot meet the listener's needs without moving, which would disturb its talker"}
		}
	}
	return nil
}

// servesAlike reports whether neither the talker nor one listener can tell two answers apart.
func servesAlike(a, b *model.StreamPlan, listener string) bool {
	x, y := *a, *b
	x.Hops, y.Hops = model.Towards(a.Hops, []string{listener}), model.Towards(b.Hops, []string{listener})
	return len(x.Changes(&y)) == 0
}

// try plans the network with these streams put in. One with no listener is taken out.
func (c *computation) try(ctx context.Context, limit time.Duration, streams ...model.Stream) (*model.Network, *model.Plan, error) {
	network, places := *c.network, map[string]int{}
	network.Streams = slices.Clone(network.Streams)
	for i := range network.Streams {
		places[network.Streams[i].Name] = i
	}
	for _, s := range streams {
		if i, ok := places[s.Name]; ok {
			network.Streams[i] = s
		} else {
			network.Streams = append(network.Streams, s)
		}
	}
	network.Streams = slices.DeleteFunc(network.Streams, func(s model.Stream) bool { return len(s.Listeners) == 0 })
	options := c.options
	options.Keep, options.TimeLimit = c.plan, limit
	plan, err := c.planner.Plan(ctx, &network, options)
	if err != nil {
		return nil, nil, err
	}
	// The planner tries a displaced stream again, and forgets why it lost its place.
	before := byName(c.plan)
	for i := range plan.Streams {
		is, was := &plan.Streams[i], before[plan.Streams[i].Name]
		if !is.Admitted && was != nil && was.Reason != nil && was.Reason != is.Reason && was.Reason.Code == model.CodeDisplaced && was.Request == is.Request {
			is.Reason = was.Reason
		}
	}
	return &network, plan, nil
}

// admit plans all jobs together, and then on their own those that could do better.
func (c *computation) admit(ctx context.Context, jobs []*job) error {
	var alone []*job
	for end, late := time.Now().Add(c.options.TimeLimit), 0; ; {
		streams := make([]model.Stream, len(jobs))
		for i, j := range jobs {
			streams[i] = j.wish.Stream
		}
		network, plan, err := c.try(ctx, c.options.TimeLimit, streams...)
		if err != nil {
			return err
		}
		answers, before := byName(plan), len(alone)
		jobs = slices.DeleteFunc(jobs, func(j *job) bool {
			// A new stream with one listener stays in the network as a refused one.
			objection := j.objection(answers[j.Name])
			if objection == nil || len(j.wish.Listeners) == 1 && !j.wasAdmitted() {
				return false
			}
			j.Failure, alone = objection, append(alone, j)
			return true
		})
		if len(alone) == before {
			c.network, c.plan = network, plan
			break
		}
		// Each round may take the whole time limit, so there are few once it is up.
		if time.Now().After(end) {
			late++
		}
		if failed := alone[before:]; late > 0 && !slices.ContainsFunc(failed, (*job).wasAdmitted) {
			if err := c.takeBack(ctx, network, plan, failed); err != nil {
				return err
			}
			break
		} else if late > 1 { // only a stream that ran needs the rest planned anew
			jobs = slices.DeleteFunc(jobs, func(j *job) bool {
				if j.wasAdmitted() {
					j.Pending, j.Failure = true, &model.Refusal{Code: model.CodeBandwidth, Verdict: model.NotFound, Message: "the time limit ended the search before its change was admitted"}
				}
				return j.wasAdmitted()
			})
		}
	}
	c.trialsEnd = time.Now().Add(c.options.TimeLimit)
	for _, j := range alone {
		if err := c.admitInPart(ctx, j); err != nil {
			return err
		}
	}
	for _, j := range jobs {
		if len(j.Unserved) > 0 {
			j.Failure = &model.Refusal{Code: model.CodeNotSupported, Verdict: model.Impossible, Message: fmt.Sprintf("no other station has the address of its listener %d", j.Unserved[0])}
		}
	}
	return nil
}

// takeBack moves on to a plan, less the requests in it that failed and had no place before.
func (c *computation) takeBack(ctx context.Context, network *model.Network, plan *model.Plan, failed []*job) (err error) {
	former := make([]model.Stream, len(failed))
	for i, j := range failed {
		former[i] = *cmp.Or(j.stream, &model.Stream{Name: j.Name})
	}
	c.network, c.plan = network, plan
	c.network, c.plan, err = c.try(ctx, c.options.TimeLimit, former...)
	return err
}

// admitInPart adds a stream's listeners one by one, those that it has first.
func (c *computation) admitInPart(ctx context.Context, j *job) error {
	var has, others, served []string
	for _, name := range j.wish.Listeners {
		if j.joins() && slices.Contains(j.stream.Listeners, name) && j.stream.MaxLatency[name] == j.wish.MaxLatency[name] {
			has = append(has, name)
		} else {
			others = append(others, name)
		}
	}
	steps := slices.Collect(slices.Chunk(others, 1))
	if len(has) > 0 {
		steps = slices.Insert(steps, 0, has)
	}
	for _, step := range steps {
		if c.trials++; c.trials > maxTrials || time.Now().After(c.trialsEnd) || len(step) == len(j.wish.Listeners) {
			break
		}
		part := j.wish.Stream
		part.Listeners, part.MaxLatency = slices.Concat(served, step), maps.Clone(part.MaxLatency)
		maps.DeleteFunc(part.MaxLatency, func(name string, _ model.Duration) bool { return !slices.Contains(part.Listeners, name) })
		network, plan, err := c.try(ctx, trialLimit, part)
		if err != nil {
			return err
		}
		trial := job{j.entry, wish{Stream: part}}
		if objection := trial.objection(plan.Stream(j.Name)); objection != nil {
			j.Failure = objection
		} else {
			c.network, c.plan, served = network, plan, part.Listeners
		}
	}
	j.Pending = len(served) == 0
	for _, l := range j.wish.audience {
		if l.station != "" && !slices.Contains(served, l.station) {
			j.Unserved = append(j.Unserved, l.index)
		}
	}
	if len(j.Unserved) == 0 {
		j.Failure = nil
	}
	return nil
}

// lock makes the first latency of each open listener its bound.
func (c *computation) lock(ctx context.Context, jobs []*job) (err error) {
	computed := map[string]bool{}
	for _, j := range jobs {
		computed[j.Name] = computed[j.Name] || !j.Pending
	}
	var locked []model.Stream
	for i, s := range c.network.Streams {
		answer := &c.plan.Streams[i]
		if !computed[s.Name] || !answer.Admitted || !slices.Contains(slices.Collect(maps.Values(s.MaxLatency)), unbounded) {
			continue
		}
		s.MaxLatency = maps.Clone(s.MaxLatency)
		for name, bound := range s.MaxLatency {
			if bound == unbounded {
				s.MaxLatency[name] = max(answer.Arrival(name), 1)
			}
		}
		locked = append(locked, s)
	}
	if len(locked) > 0 {
		c.network, c.plan, err = c.try(ctx, c.options.TimeLimit, locked...)
	}
	return err
}
