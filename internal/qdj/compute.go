package qdj

import (
	"cmp"
	"context"
	"slices"

	"cncd/internal/model"
	"cncd/internal/planning"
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
