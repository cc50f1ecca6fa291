package schedule

import (
	"cmp"
	"context"
	"hash/crc32"
	"math"
	"slices"

	"cncd/internal/classify"
	"cncd/internal/model"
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
	// whyNot has the reasons of the streams that could not be prepared, or that
	// a bound keeps out.
	whyNot map[*demand]*model.Refusal
	// careful is set once the bounds of shaped streams are being kept.
	careful bool
	rescues int
	// most, unless it is zero, bounds the repair.
	most effort
	// refused counts the waiting streams that are not movable.
	refused int
}

func (a *admission) run(ctx context.Context, waiting []*demand) {
	a.board.curfew.enforced = true
	defer func() { a.board.curfew.enforced = false }()
	hardestFirst(waiting)
	a.prover = prover{board: a.board}
	a.whyNot = map[*demand]*model.Refusal{}
	var hopeless, unreached []*demand
	hops := a.board.hops
	for i, d := range waiting {
		if i%progressEvery == 0 {
			a.report(len(waiting) - i)
		}
		switch {
		case i > 0 && ctx.Err() != nil:
			unreached = append(unreached, d)
		case hops >= maxHops:
			hopeless, a.whyNot[d] = append(hopeless, d), tooManyHops()
		case a.prepare(d):
			a.movable, hops = append(a.movable, d), hops+len(a.routes[d.id].routes[0].steps)
			a.tryPlace(d)
		case a.halted():
			unreached = append(unreached, d)
		default:
			hopeless = append(hopeless, d)
		}
	}
	a.refused = len(hopeless) + len(unreached)
	a.improve(ctx, true)
	a.windowsFirst(ctx)
	a.trimReserves(ctx)
	for _, d := range a.movable {
		if a.board.placed[d.id] != nil {
			a.accept(d)
		}
	}
	a.fitLists()
	for len(a.board.flows) > 0 && len(a.analyse().broken) > 0 { // only if fitLists has changed a list for the worse
		a.movable = a.leftOver()
		a.protectRunning()
		a.fitLists()
	}
	a.explainAll(hopeless, unreached)
	for _, d := range waiting {
		if a.accepted[d.id] == nil {
			a.routes[d.id] = routeSet{}
		}
	}
}

func (a *admission) halted() bool { return a.board.curfew.halts() }

// improve takes over from the first pass, in which each stream was tried once.
func (a *admission) improve(ctx context.Context, mayDisplace bool) {
	a.careful = false
	a.makeDo(ctx, true)
	repairable := slices.DeleteFunc(slices.Clone(a.movable), (*demand).isShaped)
	if pool := slices.DeleteFunc(a.exchange(ctx), (*demand).isShaped); len(pool) > 0 && len(repairable) > 1 && !a.halted() {
		others := a.refused + len(a.leftOver()) - len(pool)
		a.repair(ctx, repairable, pool, a.opts.Seed, cmp.Or(a.most, effort(a.opts.Steps), math.MaxInt64), func(left int) { a.report(left + others) })
		for _, d := range a.movable {
			a.recheck(a.board.placed[d.id])
		}
		for _, d := range a.leftOver()[:min(len(a.leftOver()), maxStudied)] {
			a.tryPlace(d)
		}
	}
	a.makeDo(ctx, false)
	for i, d := range a.leftOver() {
		if mayDisplace && d.IsUrgent() && a.inTurn(ctx, i) {
			a.displace(d)
		}
	}
	a.spreadHolds(ctx)
	a.reshare(ctx)
	a.bound(ctx)
	a.makeDo(ctx, false)
}

// inTurn reports whether the i-th of the streams that are left over gets another
// try. Past the time limit, only the first few do.
func (a *admission) inTurn(ctx context.Context, i int) bool {
	return ctx.Err() == nil || i < maxStudied && !a.halted()
}

// prepare gives a stream the first form that has a route, and any address that it
// asks for, and reports whether it could.
func (a *admission) prepare(d *demand) bool {
	var first *model.Refusal
	_, d.why = classify.Mechanisms(d.Stream, d.talker.Clock)
	for _, m := range d.mechanisms {
		reason := a.adopt(d, m)
		if reason != nil {
			a.temper(d, reason)
		}
		if reason == nil {
			if d.whyNotFirst = first; first != nil {
				d.fellBack(first)
			}
			return a.takeAddress(d)
		}
		if first = cmp.Or(first, reason); reason.Verdict != model.Impossible {
			first.Verdict = model.NotFound
		}
	}
	a.reform(d, d.mechanisms[0], 0)
	a.whyNot[d] = first
	return false
}

// adopt gives a stream that is off the board a mechanism and a route for it, or
// says why not.
func (a *admission) adopt(d *demand, m model.Mechanism) *model.Refusal {
	a.reform(d, m, 0)
	if reason := d.unsupported(); reason != nil {
		return reason
	}
	r := a.routeInAnyForm(d)
	if r == nil && a.halted() {
		return outOfTime()
	} else if r == nil {
		if plain, _ := d.fastest(d.steady); d.Redundancy > 1 && plain != nil && d.suits(plain) {
			return a.meshless(d)
		}
		return d.routeless()
	}
	if reason := a.discord(d); reason != nil {
		return reason
	}
	if reason := a.welcome(d); reason != nil {
		return reason
	}
	a.routes[d.id] = routeSet{routes: []*route{r}}
	a.enlist(d)
	return nil
}

// routeInAnyForm returns a first route, if need be with no sharing, with the
// talker's gate taking up its release jitter, or with a longer scheduling period.
func (a *admission) routeInAnyForm(d *demand) *route {
	r := a.firstRoute(d)
	if r == nil && d.sharing && d.Share == nil && len(a.board.flows) > 0 {
		d.sharing = false
		r = a.firstRoute(d)
	}
	if r == nil && d.mechanism == model.MechanismScheduled && d.ReleaseJitter > 0 && len(d.MaxLatency) == 0 && d.firstOffset+d.ReleaseJitter < d.Period {
		d.gateRelease()
		r = a.firstRoute(d)
	}
	if r != nil || !d.isAsync() {
		return r
	}
	for _, period := range d.schedulingPeriods()[1:] {
		d.become(d.mechanism, period)
		if r := a.firstRoute(d); r != nil {
			return r
		}
	}
	d.become(d.mechanism, 0)
	return nil
}

// takeAddress gives a stream the address that it asks for, if any, and reports
// whether that was free.
func (a *admission) takeAddress(d *demand) bool {
	if d.Destination.IsZero() || a.claimAddress(d, d.Destination) {
		return true
	}
	own := d.ownAddress()
	holder := a.board.demands[a.addresses[own]]
	a.whyNot[d] = blockedBy([]*demand{holder},
		impossible(model.CodeAddressInUse, "%s already has the destination %s in VLAN %d", holder.Name, own.destination, own.vlan))
	a.delist(d)
	return false
}

func (a *admission) tryPlace(d *demand) {
	if a.halted() {
		return
	}
	if a.careful && (d.shaped || len(a.board.flows) > 0) {
		a.placeCarefully(d)
		return
	}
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
