package schedule

import (
	"math/rand/v2"
	"slices"

	"cncd/internal/model"
)

// A price is what it costs to take streams off the board.
type price int64

// fixed is the price of a stream that must stay, and of a place that is none.
const fixed price = 1 << 40

// effort counts a search's steps. It stands in for time, which would make the
// result differ from run to run.
type effort int64

// A find is a place for a stream, and the streams that must make way for it.
type find struct {
	*placement
	victims []streamID
	cost    price
}

// A finder looks for the cheapest place for one stream on one route.
type finder struct {
	board  *board
	lister *lister
	random *rand.Rand
	// prices is by stream. Without it, every stream must stay.
	prices []price
	effort effort
	// jam is the last limit of a device that stopped a place.
	jam jam

	d     *demand
	route *route
	views []*view
	// tight has the ports whose lists may not fit.
	tight   []*model.Port
	offsets []model.Duration
	starts  []model.Duration
	// gone marks the streams in victims.
	gone    []bool
	victims []streamID
	best    find
	limit   effort
}

// aim turns the finder to a route, and reports whether the devices allow it.
func (f *finder) aim(d *demand, r *route) bool {
	if j := f.board.jammed(d, r); j.kind != noJam {
		f.jam = j
		return false
	}
	f.d, f.route, f.views, f.tight = d, r, f.views[:0], f.tight[:0]
	f.offsets = slices.Grow(f.offsets[:0], len(r.steps))[:len(r.steps)]
	f.grow()
	for i := 0; d.timed && i < len(r.steps); i++ {
		p := &f.board.ports[r.steps[i].port.ID]
		if r.steps[i].window == 0 {
			f.views = append(f.views, &view{period: d.Period})
			continue
		}
		f.views = append(f.views, f.board.viewOf(p, d.Period))
		if d.system != nil || d.lead > 0 || d.held(p.Port) || !p.plain() || !f.lister.roomy(p.Port, p.usageWith(d.Period, r.steps[i].window)) {
			f.tight = append(f.tight, p.Port)
		}
	}
	f.effort += effort(4 * len(r.steps))
	return true
}

// grow makes room for the streams that the board has gained.
func (f *finder) grow() {
	f.gone = append(f.gone, make([]bool, len(f.board.placed)-len(f.gone))...)
}

// cheapest returns the cheapest place that costs less than the bound, as far as
// the given effort can tell. Without one, the find has no placement.
//
// It tries the talker's offsets at which some window of the route touches
// another, in random order. From each, it goes down the tree and tries on every
// link the soonest window and each later one that is cheaper.
func (f *finder) cheapest(bound price, budget effort) find {
	f.best, f.limit = find{cost: bound}, f.effort+budget
	f.listStarts()
	for n := len(f.starts); n > 0 && f.best.cost > 0 && f.effort < f.limit; n-- {
		i := f.random.IntN(n)
		start := f.starts[i]
		f.starts[i] = f.starts[n-1]
		f.descend(0, start, start, 0)
	}
	return f.best
}

func (f *finder) listStarts() {
	d, tick, last := f.d, f.route.steps[0].port.Limits.Tick, f.d.lastStart(f.route)
	f.starts = f.starts[:0]
	add := func(t model.Duration) {
		if t < 0 || t >= d.Period {
			t = t.Mod(d.Period)
		}
		if t >= d.firstOffset && t <= last {
			f.starts = append(f.starts, t)
		}
	}
	for i, v := range f.views {
		st := &f.route.steps[i]
		wait := st.lag - st.early
		for k := range v.windows {
			w := &v.windows[k]
			add(roundUp(w.end-st.soonest, tick))
			add(roundDown(w.start-st.window-st.soonest, tick))
			if wait > 0 { // behind a window of the same queue
				add(roundUp(w.end+wait-st.soonest, tick))
			}
		}
	}
	add(roundUp(d.firstOffset, tick))
	add(roundDown(last, tick))
	if len(f.route.steps) > 1 { // on the first switch's tick
		st := &f.route.steps[1]
		add(roundDown(roundUp(d.firstOffset+st.lag, st.port.Limits.Tick)-st.lag, tick))
	}
	f.effort += effort(len(f.starts) / 4)
}

// descend tries windows from t to last on step i, and goes on from each.
func (f *finder) descend(i int, t, last model.Duration, cost price) {
	v, length := f.views[i], f.route.steps[i].window
	if len(v.windows) == 0 {
		if t <= last {
			f.advance(i, t, cost)
		}
		return
	}
	least, kept := fixed, len(f.victims)
	for from := v.seek(t); t <= last && cost < f.best.cost && f.effort < f.limit; {
		f.effort++
		for v.windows[from.index].end+from.base <= t {
			from = v.next(from)
		}
		added, next := price(0), never
		for c := from; v.windows[c.index].start+c.base < t+length; c = v.next(c) {
			w := &v.windows[c.index]
			if end := w.end + c.base; end > t {
				if f.gone[w.stream] && !slices.Contains(f.victims[kept:], w.stream) {
					continue
				}
				p := f.take(w.stream)
				if added, next = added+p, min(next, end); cost+p >= f.best.cost {
					next = end
					break
				}
			}
		}
		if added < least && cost+added < f.best.cost {
			least = added
			f.advance(i, t, cost+added)
		}
		f.release(kept)
		if added == 0 {
			return
		}
		t = next
	}
}

func (f *finder) advance(i int, t model.Duration, cost price) {
	f.offsets[i] = t
	if i++; i == len(f.offsets) {
		f.chooseQueue(cost)
		return
	}
	first, last := f.route.bounds(i, f.offsets, f.d.Period)
	f.descend(i, first, last, cost)
}

// take adds a stream to the victims, and returns what that adds to their price.
func (f *finder) take(stream streamID) price {
	switch {
	case f.prices == nil:
		return fixed
	case f.gone[stream]:
		return 0
	}
	f.gone[stream] = true
	f.victims = append(f.victims, stream)
	return f.prices[stream]
}

// release keeps only the first n victims.
func (f *finder) release(n int) {
	for _, stream := range f.victims[n:] {
		f.gone[stream] = false
	}
	f.victims = f.victims[:n]
}

// rivals visits the windows whose streams cannot share a queue with the windows
// in f.offsets, each with how much later those would have to be to clear it.
func (f *finder) rivals(visit func(w *window, shift model.Duration)) {
	for i, v := range f.views {
		claim := f.route.claim(i, f.offsets)
		v.rivals(claim, f.offsets[i]+f.route.steps[i].window, func(w *window, end model.Duration) { visit(w, end-claim) })
	}
	f.effort += effort(2 * len(f.views))
}

// chooseQueue completes the windows in f.offsets with the cheapest queue.
func (f *finder) chooseQueue(cost price) {
	var costs [model.Queues]price
	kept := len(f.victims)
	f.rivals(func(w *window, _ model.Duration) { costs[w.queue] += f.take(w.stream) })
	rivals := slices.Clone(f.victims[kept:])
	f.release(kept)
	for _, queue := range f.d.queues() {
		if cost+costs[queue] >= f.best.cost {
			continue
		}
		for _, stream := range rivals {
			if f.board.placed[stream].queue == queue {
				f.take(stream)
			}
		}
		if f.listsFit(queue) {
			f.best = find{f.placement(queue), slices.Clone(f.victims), cost + costs[queue]}
		}
		f.release(kept)
	}
}

func (f *finder) placement(queue model.Priority) *placement {
	return &placement{f.route, slices.Clone(f.offsets), queue}
}

// listsFit reports whether every list fits its device, with the windows in
// f.offsets and without the victims.
func (f *finder) listsFit(queue model.Priority) bool {
	if len(f.tight) == 0 {
		return true
	}
	trial := placement{f.route, f.offsets, queue}
	for i, st := range f.route.steps {
		p := &f.board.ports[st.port.ID]
		p.residents = append(p.residents, f.d.resident(&trial, i))
	}
	fits := !slices.ContainsFunc(f.tight, func(p *model.Port) bool {
		if f.board.curfew.halts() {
			f.limit = 0
			return true
		}
		j := f.lister.check(f.board, p, f.gone, true)
		if f.effort += effort(4 * len(f.lister.windows)); j.kind != noJam {
			f.jam = j
		}
		return j.kind != noJam
	})
	for _, st := range f.route.steps {
		p := &f.board.ports[st.port.ID]
		p.residents = p.residents[:len(p.residents)-1]
	}
	return fits
}
