package schedule

import (
	"context"
	"hash/crc32"
	"slices"
)

// progressEvery is how many streams are placed between two reports.
const progressEvery = 256

// An admission places the streams that wait in one update.
type admission struct {
	*Scheduler
	opts Options
	// movable has the waiting streams that are prepared.
	movable []*demand
	prover  prover
}

func (a *admission) run(ctx context.Context, waiting []*demand) {
	hardestFirst(waiting)
	a.prover = prover{board: a.board}
	var hopeless, unreached []*demand
	for i, d := range waiting {
		if i%progressEvery == 0 {
			a.report(len(waiting) - i)
		}
		switch {
		case i > 0 && ctx.Err() != nil:
			unreached = append(unreached, d)
		case !a.prepare(d):
			hopeless = append(hopeless, d)
		default:
			a.movable = append(a.movable, d)
			a.tryPlace(d)
		}
	}
	if pool := a.exchange(ctx); len(pool) > 0 && len(a.movable) > 1 {
		others := len(hopeless) + len(unreached) + len(a.leftOver()) - len(pool)
		a.repair(ctx, a.movable, pool, a.opts.Seed, func(left int) { a.report(left + others) })
		for _, d := range a.movable {
			a.recheck(a.board.placed[d.id])
		}
		for _, d := range a.leftOver()[:min(len(a.leftOver()), maxStudied)] {
			a.tryPlace(d)
		}
	}
	for i, d := range a.leftOver() {
		// Past the time limit, only the first few still get their turn.
		if d.IsUrgent() && (i < maxStudied || ctx.Err() == nil) {
			a.displace(d)
		}
	}
	for _, d := range a.movable {
		if a.board.placed[d.id] != nil {
			a.accept(d)
		}
	}
	a.fitLists()
	a.explainAll(hopeless, unreached)
}

// prepare gives a stream a route, and any address that it asks for, and reports
// whether it could.
func (a *admission) prepare(d *demand) bool {
	if d.unsupported() != nil {
		return false
	}
	r := a.firstRoute(d)
	if r == nil {
		return false
	}
	a.routes[d.id] = routeSet{routes: []*route{r}}
	if a.discord(d) != nil || !d.Destination.IsZero() && !a.claimAddress(d, d.Destination) {
		return false
	}
	a.enlist(d)
	return true
}

func (a *admission) tryPlace(d *demand) {
	if p := a.search(d, &a.routes[d.id]); p != nil {
		a.board.place(d, p)
	}
}

// search looks for a free place with random choices of the stream's own, so that
// a change that fits in a trial fits again when it is really made.
func (a *admission) search(d *demand, set *routeSet) *placement {
	a.seed(a.opts.Seed, uint64(crc32.ChecksumIEEE([]byte(d.Name)))+racers+1)
	return a.freePlace(d, set)
}

// leftOver returns the movable streams that have no place.
func (a *admission) leftOver() []*demand {
	return slices.DeleteFunc(slices.Clone(a.movable), func(d *demand) bool { return a.board.placed[d.id] != nil })
}

// report tells of progress, given how many of the waiting streams have no place.
func (a *admission) report(left int) {
	if a.opts.Progress != nil {
		a.opts.Progress(Progress{Placed: len(a.byName) - left, Streams: len(a.byName)})
	}
}

// displace makes room for a stream of rank 0 at the cost of as few streams of
// rank 1 as it can. If that does not place it, nobody is displaced.
func (a *admission) displace(urgent *demand) {
	b := a.board
	prices := make([]price, len(b.demands))
	for id, d := range b.demands {
		switch {
		case d == nil || d.IsUrgent():
			prices[id] = fixed
		case a.accepted[id] != nil: // to stop a running stream is worse than not to start one
			prices[id] = 2
		default:
			prices[id] = 1
		}
	}
	before := slices.Clone(b.placed)
	lifted := a.force(urgent, a.routes[urgent.id].routes, prices, thorough)
	for _, d := range slices.Backward(lifted) {
		switch p := before[d.id]; {
		case b.placed[urgent.id] == nil || a.isFree(d, p) && a.listsFit(p.queue):
			b.place(d, p)
		case a.accepted[d.id] != nil:
			a.refuse(d, displacedBy(urgent))
		default:
			a.recheck(p)
			a.tryPlace(d)
		}
	}
}
