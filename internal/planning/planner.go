package planning

import (
	"cmp"
	"context"
	"fmt"
	"reflect"
	"slices"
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
	// Steps, unless it is zero, bounds each rearrangement by its work. Unlike a short
	// TimeLimit, that gives the same plan on a busy machine.
	Steps int64
	// Progress, if set, hears now and then how far the search has come.
	Progress func(Progress)
}

// Progress is how far a search has come.
type Progress = schedule.Progress

// A Planner plans one network again and again. Its zero value is ready to use,
// by one goroutine at a time.
//
// When Keep is the plan that it last returned, or adds to that, and only the streams have changed,
// it schedules and proves only what the change touches. So networks and plans
// are not to be changed once a Planner has seen them.
type Planner struct {
	network   *model.Network
	plan      *model.Plan
	topology  *model.Topology
	scheduler *schedule.Scheduler
	verifier  *verify.Verifier
	// answers is the last plan's Streams, with room to add to it in place.
	answers []model.StreamPlan
}

// Plan returns a verified plan, in which streams may be refused. The error for
// a network that is not valid is model.Problems.
func (p *Planner) Plan(ctx context.Context, network *model.Network, opts Options) (*model.Plan, error) {
	search := schedule.Options{Seed: opts.Seed, Steps: opts.Steps, Progress: opts.Progress}
	edit, follows := p.editTo(network, opts.Keep)
	if follows {
		search.Keep = opts.Keep.Streams[len(p.plan.Streams):]
	} else {
		t, err := network.Topology()
		if err != nil {
			return nil, err
		}
		*p = Planner{topology: t, scheduler: schedule.New(t), verifier: verify.New(t)}
		if edit = (model.Edit{Put: network.Streams}); opts.Keep != nil {
			search.Keep = opts.Keep.Streams
		}
	}
	p.network, p.plan = nil, nil

	limited, cancel := context.WithTimeout(ctx, cmp.Or(opts.TimeLimit, DefaultTimeLimit))
	defer cancel()
	patch := p.scheduler.Update(limited, edit, search)
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	if err := p.verifier.Apply(edit, patch); err != nil {
		return nil, fmt.Errorf("this is a fault in cncd, and not in the network: %w", err)
	}
	p.network, p.plan = network, p.assemble(network.Streams, patch)
	return p.plan, nil
}

// editTo returns the edit that leads from the last network to the given one. It
// reports false if the network is not valid, or no step on from the last plan.
func (p *Planner) editTo(network *model.Network, keep *model.Plan) (edit model.Edit, ok bool) {
	if !p.extendedBy(keep) || len(network.Streams) > model.MaxStreams {
		return edit, false
	}
	before, after := *p.network, *network
	before.Streams, after.Streams = nil, nil
	if !reflect.DeepEqual(before, after) {
		return edit, false
	}
	ok = true
	model.Pair(p.network.Streams, network.Streams, func(s *model.Stream) string { return s.Name }, func(old, now *model.Stream) {
		switch {
		case now.Name == "" && old.Name != "":
			edit.Remove = append(edit.Remove, old.Name)
		case old.Name == "":
			ok = ok && p.verifier.Answer(now.Name) == nil
			edit.Put = append(edit.Put, *now)
		case old != now && !old.Equal(now):
			edit.Put = append(edit.Put, *now)
		}
	})
	return edit, ok && len(p.topology.ValidateStreams(edit.Put)) == 0
}

// extendedBy reports whether a plan is the last one, or that with further streams
// which another planner has added.
func (p *Planner) extendedBy(keep *model.Plan) bool {
	if keep == nil || p.plan == nil || keep == p.plan {
		return keep != nil && keep == p.plan
	}
	if len(keep.Streams) <= len(p.plan.Streams) {
		return false
	}
	for i := range p.plan.Streams {
		if ours, theirs := &p.plan.Streams[i], &keep.Streams[i]; !ours.Equal(theirs) || !ours.Admitted && !reflect.DeepEqual(ours.Reason, theirs.Reason) {
			return false
		}
	}
	return true
}

// assemble makes the plan out of what the verifier has proved. Where streams were
// only added at the end, it shares the answers to the others with the last plan.
func (p *Planner) assemble(streams []model.Stream, patch model.Patch) *model.Plan {
	kept := len(p.answers)
	appended := kept+len(patch.Streams) == len(streams)
	for i := 0; appended && i < kept; i++ {
		appended = p.answers[i].Name == streams[i].Name
	}
	if !appended || p.answers == nil {
		p.answers, kept = make([]model.StreamPlan, 0, len(streams)), 0
	}
	for i := range streams[kept:] {
		p.answers = append(p.answers, *p.verifier.Answer(streams[kept+i].Name))
	}
	plan := &model.Plan{Version: model.Version, Streams: slices.Clip(p.answers)}
	plan.Ports, plan.Switches = p.verifier.Devices()
	plan.Shaping = patch.Shaping
	return plan
}
