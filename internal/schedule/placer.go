package schedule

import (
	"cmp"
	"math/rand/v2"
	"slices"

	"cncd/internal/model"
)

const (
	// maxRoutes is how many routes a stream chooses from.
	maxRoutes = 8
	// prohibitive is the toll of a port that a stream cannot use as things stand.
	prohibitive = 100 * percent
	// thorough is the effort for one stream on one route, outside the repair.
	thorough effort = 50_000
)

// A placer finds routes and places on one board, in one goroutine.
type placer struct {
	finder
	source rand.PCG
	router *router
	// routes is by stream.
	routes []routeSet
	// beat is the shortest period in the network.
	beat model.Duration
	// spareHops counts the links of the routes that widening has added in this update.
	spareHops int
}

// A routeSet holds routes that suit a stream.
type routeSet struct {
	routes []*route
	// wide is set once routes beyond the first were looked for.
	wide bool
}

func newPlacer(t *model.Topology) *placer {
	return &placer{finder: finder{board: newBoard(t), lister: newLister(t)}, router: newRouter(t)}
}

// seed starts one of a seed's sequences of random choices.
func (p *placer) seed(seed, sequence uint64) {
	if p.source.Seed(seed, scramble(sequence)); p.random == nil {
		p.random = rand.New(&p.source)
	}
}

// fork returns a placer, with a board of its own, for another goroutine.
func (p *placer) fork() *placer {
	b := p.board.fork()
	fork := &placer{finder: finder{board: b, lister: newLister(b.topology)}, router: p.router.fork(), routes: slices.Clone(p.routes), beat: p.beat, spareHops: p.spareHops}
	for i := range fork.routes {
		fork.routes[i].routes = slices.Clone(fork.routes[i].routes)
	}
	return fork
}

// congestion is the toll of a port: nothing when it is idle, and three times
// its length when it is full.
func (p *placer) congestion(port *model.Port) int64 {
	load := int64(p.board.ports[port.ID].load) * percent / int64(whole)
	if p.board.tableFull(port.Peer, 0) {
		return prohibitive
	}
	return load/4 + 3*load*load*load/(percent*percent)
}

// tollFor keeps a stream away from busy ports, and from those of other time domains.
func (p *placer) tollFor(d *demand) toll {
	return func(port *model.Port) int64 {
		if on := &p.board.ports[port.ID]; (d.timed || d.shaped) && !on.follows(d.system) || d.system != nil && on.flows > 0 {
			return prohibitive
		}
		return p.congestion(port)
	}
}

// firstRoute returns a short, quiet route that suits the stream, or nil.
func (p *placer) firstRoute(d *demand) *route {
	if d.Redundancy > 1 {
		return p.firstMesh(d)
	}
	if len(d.Route) == 0 {
		if r := p.router.tree(d, d.listeners, percent/2, p.tollFor(d)); r != nil && d.suits(r) {
			return r
		}
	}
	if r, _ := d.fastest(d.steady); r != nil && d.suits(r) {
		return r
	}
	return nil
}

// widen adds routes that keep away from the ones that a stream has.
func (p *placer) widen(d *demand, set *routeSet) {
	if set.wide || len(d.Route) > 0 {
		return
	}
	set.wide = true
	used := map[model.PortID]int64{}
	for try := 0; try < 2*maxRoutes && p.spareHops < maxHops; try++ {
		r := p.randomRoute(d, func(port *model.Port) int64 {
			if try == 0 {
				return p.tollFor(d)(port)
			}
			return used[port.ID]
		})
		if r == nil {
			continue
		}
		for _, st := range r.steps {
			used[st.port.ID] += p.random.Int64N(2 * percent)
		}
		if len(set.routes) < maxRoutes && d.suits(r) && !set.has(r) {
			set.routes, p.spareHops = append(set.routes, r), p.spareHops+len(r.steps)
		}
	}
}

func (p *placer) randomRoute(d *demand, toll toll) *route {
	listeners := slices.Clone(d.listeners)
	p.random.Shuffle(len(listeners), func(i, j int) { listeners[i], listeners[j] = listeners[j], listeners[i] })
	p.effort += effort(50 * len(listeners))
	if d.Redundancy > 1 {
		return p.router.meshRoute(d, listeners, toll)
	}
	return p.router.tree(d, listeners, p.random.Int64N(3)*percent/2, func(port *model.Port) int64 {
		return toll(port) + p.random.Int64N(percent/4)
	})
}

func (s *routeSet) has(r *route) bool {
	return slices.ContainsFunc(s.routes, func(known *route) bool { return known.signature == r.signature })
}

// burden is how much of the network's scarce time a route would take.
func (p *placer) burden(r *route) int64 {
	var sum int64
	for i := range r.steps {
		sum += p.router.length[r.steps[i].port.ID] * (percent + p.congestion(r.steps[i].port))
	}
	return sum
}

// lightestFirst sorts a stream's routes by their burden.
func (p *placer) lightestFirst(set *routeSet) []*route {
	slices.SortStableFunc(set.routes, func(a, b *route) int { return cmp.Compare(p.burden(a), p.burden(b)) })
	return set.routes
}

// freePlace returns a place that is in nobody's way, or nil.
func (p *placer) freePlace(d *demand, set *routeSet) *placement {
	if p.prices, p.jam = nil, (jam{}); p.board.curfew.halts() {
		return nil
	}
	first := set.routes[0]
	if found := p.freePlaceOn(d, first); found != nil {
		return found
	}
	p.widen(d, set)
	for _, r := range p.lightestFirst(set) {
		if r == first {
			continue
		}
		if found := p.freePlaceOn(d, r); found != nil {
			return found
		}
	}
	return nil
}

func (p *placer) freePlaceOn(d *demand, r *route) *placement {
	switch {
	case !p.aim(d, r):
		return nil
	case !d.timed:
		return &placement{r, make([]model.Duration, len(r.steps)), d.queues()[0]}
	}
	// Slow streams start at the same point of any one beat. Packed end to end
	// instead, they would soon leave no gap in every beat for a fast stream.
	if found := p.firstFit(p.beat * model.Duration(p.random.Int64N(int64(max(1, d.Period/p.beat))))); found != nil {
		return found
	}
	return p.cheapest(fixed, thorough).placement
}

// cheapestPlace returns the cheapest place on any of the given routes.
func (p *placer) cheapestPlace(d *demand, routes []*route, prices []price, budget effort) find {
	p.prices, p.jam = prices, jam{}
	best := find{cost: fixed}
	for _, r := range routes {
		if best.cost == 0 || p.board.curfew.halts() {
			break
		}
		if !d.timed {
			if found := p.freePlaceOn(d, r); found != nil {
				best = find{placement: found}
			}
		} else if p.aim(d, r) {
			if found := p.cheapest(best.cost, budget); found.placement != nil {
				best = found
			}
		}
	}
	return best
}

// force places a stream, and returns the streams that it lifted to make room.
// It may lift some and still fail.
func (p *placer) force(d *demand, routes []*route, prices []price, budget effort) (lifted []*demand) {
	for {
		found := p.cheapestPlace(d, routes, prices, budget)
		if found.placement != nil {
			for _, id := range found.victims {
				lifted = append(lifted, p.board.demands[id])
				p.board.lift(p.board.demands[id])
			}
			p.board.place(d, found.placement)
			return lifted
		}
		victim := p.cheapestCause(d, prices)
		if victim == nil {
			return lifted
		}
		lifted = append(lifted, victim)
		p.board.lift(victim)
	}
}

// cheapestCause picks a stream to lift in order to clear the last jam, or nil.
func (p *placer) cheapestCause(d *demand, prices []price) *demand {
	if p.jam.kind == noJam {
		return nil
	}
	causes := p.board.causes(d, p.jam)
	p.random.Shuffle(len(causes), func(i, j int) { causes[i], causes[j] = causes[j], causes[i] })
	var cheapest *demand
	for _, cause := range causes {
		if prices[cause.id] < fixed && (cheapest == nil || prices[cause.id] < prices[cheapest.id]) {
			cheapest = cause
		}
	}
	return cheapest
}
