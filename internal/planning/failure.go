package planning

import (
	"context"
	"runtime"

	"golang.org/x/sync/errgroup"

	"cncd/internal/model"
)

// Recovery is a network with some parts down, and its plan.
type Recovery struct {
	Network *model.Network
	Plan    *model.Plan
	Impact  model.Impact
}

// Without plans new routes for the streams that cross some parts, named as
// [model.Network.Without] takes them. All other streams stay where the plan has them.
func Without(ctx context.Context, network *model.Network, plan *model.Plan, opts Options, parts ...string) (r Recovery, err error) {
	if r.Network, err = network.Without(parts...); err != nil {
		return r, err
	}
	var planner Planner
	opts.Keep = plan
	if r.Plan, err = planner.Plan(ctx, r.Network, opts); err != nil {
		return r, err
	}
	r.Impact = planner.topology.Impact(plan.Streams, r.Plan.Streams)
	return r, nil
}

// WithoutEachLink returns, for every link that is up, what its failure alone would do.
// It calls done for each, from any goroutine.
func WithoutEachLink(ctx context.Context, network *model.Network, plan *model.Plan, opts Options, done func()) ([]model.LinkImpact, error) {
	t, err := network.Topology()
	if err != nil {
		return nil, err
	}
	crossed := map[model.Cable]bool{}
	for i := range plan.Streams {
		for _, h := range plan.Streams[i].Hops {
			crossed[t.Cable(t.Port(h.From, h.Port).ID)] = true
		}
	}
	impacts := make([]model.LinkImpact, 0, len(network.Links))
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(runtime.GOMAXPROCS(0))
	opts.Progress = nil
	for id := model.PortID(0); int(id) < len(t.Ports); id += 2 {
		if t.Ports[id].Down {
			continue
		}
		impacts = append(impacts, model.LinkImpact{Link: t.Cable(id), Impact: t.Impact(nil, nil)})
		link := &impacts[len(impacts)-1]
		group.Go(func() error {
			defer done()
			if !crossed[link.Link] {
				return nil
			}
			r, err := Without(ctx, network, plan, opts, link.Link.String())
			link.Impact = r.Impact
			return err
		})
	}
	return impacts, group.Wait()
}
