package schedule

import (
	"cmp"
	"context"
	"slices"

	"cncd/internal/model"
)

// exchange gives up a few streams for many. The first pass takes the hardest
// streams first, so one hog, or one odd period, may shut a port to all the rest.
// A proof then says that those cannot join it, but not that it should stay.
//
// It returns the streams that are left over and may yet fit.
func (a *admission) exchange(ctx context.Context) (pool []*demand) {
	for gained := true; gained; {
		gained = false
		shutOut, blockers := map[model.Endpoint][]*demand{}, map[model.Endpoint][]string{}
		var ports []model.Endpoint
		pool = a.prover.unproved(ctx, a.leftOver(), a.routes, func(d *demand, proof *model.Refusal) {
			if shutOut[proof.Port] = append(shutOut[proof.Port], d); len(shutOut[proof.Port]) == 1 {
				ports, blockers[proof.Port] = append(ports, proof.Port), proof.BlockedBy
			}
		})
		for _, name := range ports {
			if len(shutOut[name]) > 1 && ctx.Err() == nil {
				gained = a.exchangeOn(ctx, a.board.topology.Port(name.Node, name.Port), shutOut[name], blockers[name]) || gained
			}
		}
	}
	return pool
}

// exchangeOn tries the port without its greediest blocker, and then without all
// of that one's period.
func (a *admission) exchangeOn(ctx context.Context, port *model.Port, shutOut []*demand, blockers []string) bool {
	var movable []*demand
	for _, r := range a.board.ports[port.ID].residents {
		if a.accepted[r.stream] == nil {
			movable = append(movable, a.board.demands[r.stream])
		}
	}
	named := slices.DeleteFunc(slices.Clone(movable), func(d *demand) bool { return !slices.Contains(blockers, d.Name) })
	if len(named) == 0 {
		return false
	}
	load := func(d *demand) share { return shareOf(d.window(port), d.Period) }
	greediest := slices.MaxFunc(named, func(x, y *demand) int { return cmp.Compare(load(x), load(y)) })
	slices.SortStableFunc(shutOut, func(x, y *demand) int {
		return cmp.Or(cmp.Compare(y.shortfall(), x.shortfall()), cmp.Compare(load(x), load(y)))
	})
	alike := slices.DeleteFunc(movable, func(d *demand) bool { return d.Period != greediest.Period })
	return a.swap(ctx, []*demand{greediest}, shutOut) || len(alike) > 1 && len(alike) < len(shutOut) && a.swap(ctx, alike, shutOut)
}

// swap lifts some streams and places others, and keeps the result if it is better.
func (a *admission) swap(ctx context.Context, out, in []*demand) bool {
	all := slices.Concat(in, out)
	var before []*placement
	var gain shortfall
	for _, d := range all {
		if before = append(before, a.board.placed[d.id]); a.board.placed[d.id] != nil {
			gain -= d.shortfall()
		}
	}
	for _, d := range out {
		a.recheck(a.board.placed[d.id])
		a.board.lift(d)
	}
	for _, d := range all {
		if a.board.placed[d.id] == nil && ctx.Err() == nil && a.prover.prove(d, a.routes[d.id].routes[0]) == nil {
			a.tryPlace(d)
		}
		if a.board.placed[d.id] != nil {
			gain += d.shortfall()
		}
	}
	if gain <= 0 {
		a.board.arrange(all, before)
	}
	return gain > 0
}
