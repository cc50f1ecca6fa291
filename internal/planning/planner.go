package planning

import (
	"cmp"
	"context"
	"fmt"
	"reflect"
	"time"

	"cncd/internal/model"
	"cncd/internal/schedule"
	"cncd/internal/verify"
)

// DefaultTimeLimit bounds a search whose options give no limit.
const DefaultTimeLimit = 10 * time.Second

// Options steer one plan.
type Options struct {
	// Keep is an earlier plan whose admitted streams stay where they are. Only
	// its Streams are read. Without it, every stream is planned afresh.
	Keep *model.Plan
	// Seed picks one of the many plans that fit.
	Seed uint64
	// TimeLimit ends the search, which then gives the best plan that it has.
	TimeLimit time.Duration
	// Progress, if set, hears now and then how far the search has come.
	Progress func(schedule.Progress)
}

// A Planner plans one network again and again. Its zero value is ready to use,
// by one goroutine at a time.
//
// When Keep is the plan that it last returned and only the streams have changed,
// it schedules and proves only what the change touches. So networks and plans
// are not to be changed once a Planner has seen them.
type Planner struct {
	network   *model.Network
	plan      *model.Plan
	topology  *model.Topology
	scheduler *schedule.Scheduler
	verifier  *verify.Verifier
}

// Plan returns a verified plan, in which streams may be refused. The error for
// a network that is not valid is model.Problems.
func (p *Planner) Plan(ctx context.Context, network *model.Network, opts Options) (*model.Plan, error) {
	search := schedule.Options{Seed: opts.Seed, Progress: opts.Progress}
	if !p.follows(network, opts.Keep) {
		t, err := network.Topology()
		if err != nil {
			return nil, err
		}
		*p = Planner{topology: t, scheduler: schedule.New(t), verifier: verify.New(t)}
		if opts.Keep != nil {
			search.Keep = opts.Keep.Streams
		}
	}
	p.network, p.plan = nil, nil

	limited, cancel := context.WithTimeout(ctx, cmp.Or(opts.TimeLimit, DefaultTimeLimit))
	defer cancel()
	plan := p.scheduler.Update(limited, network.Streams, search)
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	if err := p.verifier.Prove(network.Streams, plan); err != nil {
		return nil, fmt.Errorf("this is a fault in cncd, and not in the network: %w", err)
	}
	p.network, p.plan = network, plan
	return plan, nil
}

// follows reports whether a network is valid, and a step on from the last plan.
func (p *Planner) follows(network *model.Network, keep *model.Plan) bool {
	if keep == nil || keep != p.plan {
		return false
	}
	before, after := *p.network, *network
	before.Streams, after.Streams = nil, nil
	if !reflect.DeepEqual(before, after) {
		return false
	}
	var changed []model.Stream
	names := make(map[string]struct{}, len(network.Streams))
	model.Pair(p.network.Streams, network.Streams, func(s *model.Stream) string { return s.Name }, func(old, now *model.Stream) {
		if now.Name != "" {
			if names[now.Name] = struct{}{}; !old.Equal(now) {
				changed = append(changed, *now)
			}
		}
	})
	return len(names) == len(network.Streams) && len(p.topology.ValidateStreams(changed)) == 0
}
