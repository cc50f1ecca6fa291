package schedule

import (
	"context"
	"slices"

	"cncd/internal/model"
)

// spreadRounds is how often each stream is moved to the middle of its room.
const spreadRounds = 6

// spreadHolds moves the windows on last links apart, to enlarge the safety
// distances. Their sum is fixed where all windows are held, so this evens them out.
func (a *admission) spreadHolds(ctx context.Context) {
	for round := 0; round < spreadRounds && (round == 0 || ctx.Err() == nil); round++ {
		for _, d := range a.movable {
			if p := a.board.placed[d.id]; p != nil && d.isAsync() && !a.halted() {
				if i := slices.IndexFunc(p.route.steps, func(st step) bool { return d.held(st.port) }); i >= 0 {
					a.spread(d, i, func() model.Duration { return a.board.nearestHold(p.route) })
				}
			}
		}
	}
}

// nearestHold is the least safety distance on a route's ports.
func (b *board) nearestHold(r *route) model.Duration {
	least := never
	for _, st := range r.steps {
		residents := b.ports[st.port.ID].residents
		for i := range residents {
			if residents[i].held {
				least = min(least, safetyDistance(&residents[i], residents))
			}
		}
	}
	return least
}

// spread moves a stream so that its window on step i is in the middle of the
// longest gap there, unless that lowers the merit.
func (a *admission) spread(d *demand, i int, merit func() model.Duration) {
	old, before := a.board.placed[d.id], merit()
	st := &old.route.steps[i]
	a.board.lift(d)
	if a.prices = nil; a.aim(d, old.route) && len(a.views[i].windows) > 0 {
		from, length, behind := a.views[i].longestGap()
		// Behind a window that is not held, a gap is of no use to anyone.
		if other := a.board.demands[behind]; !d.held(st.port) || other.held(st.port) {
			from += max(0, length-st.gate) / 2
		}
		if p := a.firstFit((from - st.soonest).Mod(d.Period)); p != nil {
			if a.board.place(d, p); merit() >= before {
				a.recheck(old)
				return
			}
			a.board.lift(d)
		}
	}
	a.board.place(d, old)
}

// longestGap returns where the longest time with no open gate starts, its length,
// and the stream whose window it follows. The view is not empty.
func (v *view) longestGap() (from, length model.Duration, behind streamID) {
	end, last := -never, v.windows[0].stream
	length = -never
	for c := (cursor{}); c.base < 2*v.period; c = v.next(c) {
		w := &v.windows[c.index]
		if c.base > 0 && w.start+c.base-end > length {
			from, length, behind = end, w.start+c.base-end, last
		}
		if closes := w.end - w.spare + c.base; closes > end {
			end, last = closes, w.stream
		}
	}
	return from, length, behind
}
