package qdj

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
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
