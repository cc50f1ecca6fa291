package schedule

import (
	"context"
	"math"
	"slices"
	"sync"
	"sync/atomic"
)

const (
	// racers is the number of repairs that run at once. It is fixed, so that a
	// seed gives the same plan on every machine.
	racers = 2
	// quick is the effort for one stream on one route, inside the repair.
	quick effort = 3000
	// patience, times the square of the number of streams that may move, is
	// how much effort a repair spends without gain before it gives up.
	patience effort = 200_000
	// haste is all the effort that a repair gets while streams are down after a failure.
	haste effort = 300_000
)

// A shortfall counts the streams that are left over; less is better. One of
// rank 0 outweighs any number of the others, and so does one that was running
// until it was edited.
type shortfall int64

const (
	incumbentShortfall shortfall = 1 << 21
	urgentShortfall    shortfall = 1 << 42
)

func (d *demand) shortfall() shortfall {
	switch {
	case d.IsUrgent():
		return urgentShortfall
	case d.incumbent:
		return incumbentShortfall
	}
	return 1
}

func (s shortfall) streams() int {
	return int(s/urgentShortfall + s%urgentShortfall/incumbentShortfall + s%incumbentShortfall)
}

// A repair is a guided ejection search. It takes a stream that is left over,
// puts it where the streams that it hits have the lowest price, and takes those
// off the board. Each time a stream finds no free place its price goes up, so
// the streams that are hard to place come to stay and the easy ones to move.
type repair struct {
	*placer
	race    *race
	movable []*demand
	pool    []*demand
	price   []price
	missing shortfall

	// best has the movable streams' places when the least were missing.
	best     []*placement
	least    shortfall
	bestWhen effort
}

// A race is what the repairs of one problem share.
type race struct {
	// finish is the least effort with which some repair has placed every stream, or
	// else the most that any may spend.
	finish atomic.Int64

	mutex  sync.Mutex
	least  shortfall
	report func(left int)
}

// repair rearranges the movable streams until those in the pool fit too, or the
// search stalls or the context ends. It leaves the best that it saw on the board.
//
// The winner is the repair that needed the least effort, not the one that was
// first, so the result does not depend on how the goroutines were run.
func (p *placer) repair(ctx context.Context, movable, pool []*demand, seed uint64, most effort, report func(left int)) {
	shared := &race{least: math.MaxInt64, report: report}
	shared.finish.Store(int64(most))
	var repairs [racers]*repair
	var group sync.WaitGroup
	for i := range repairs {
		r := &repair{placer: p.fork(), race: shared, movable: movable, pool: slices.Clone(pool), least: math.MaxInt64}
		r.seed(seed, uint64(i)+1)
		repairs[i] = r
		group.Go(func() { r.run(ctx) })
	}
	group.Wait()
	winner := repairs[0]
	for _, r := range repairs[1:] {
		if r.least < winner.least || r.least == winner.least && r.bestWhen < winner.bestWhen {
			winner = r
		}
	}
	p.board.arrange(movable, winner.best)
}

func (r *repair) run(ctx context.Context) {
	r.price = slices.Repeat([]price{fixed}, len(r.board.placed))
	for _, d := range r.movable {
		r.price[d.id] = 1
	}
	for _, d := range r.pool {
		r.missing += d.shortfall()
	}
	r.record()
	n := effort(len(r.movable))
	for len(r.pool) > 0 && r.effort-r.bestWhen < patience*n*n && int64(r.effort) <= r.race.finish.Load() && ctx.Err() == nil {
		r.step()
		if r.missing < r.least {
			r.record()
		}
	}
}

func (r *repair) step() {
	i, last := r.random.IntN(len(r.pool)), len(r.pool)-1
	d := r.pool[i]
	r.pool[i], r.pool = r.pool[last], r.pool[:last]

	set := &r.routes[d.id]
	r.widen(d, set)
	lifted := r.force(d, r.lightestFirst(set), r.price, quick)
	if len(lifted) > 0 {
		r.price[d.id]++
	}
	for _, victim := range lifted {
		r.missing += victim.shortfall()
	}
	r.pool = append(r.pool, lifted...)
	// A stream that no lifting helps is kept out by those that must stay.
	if r.board.placed[d.id] != nil {
		r.missing -= d.shortfall()
	}
}

func (r *repair) record() {
	r.least, r.bestWhen, r.best = r.missing, r.effort, r.best[:0]
	for _, d := range r.movable {
		r.best = append(r.best, r.board.placed[d.id])
	}
	r.race.mutex.Lock()
	defer r.race.mutex.Unlock()
	if r.least == 0 {
		r.race.finish.Store(min(r.race.finish.Load(), int64(r.effort)))
	}
	if r.least < r.race.least {
		r.race.least = r.least
		r.race.report(r.least.streams())
	}
}
