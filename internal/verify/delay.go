package verify

import (
	"slices"

	"cncd/internal/model"
)

// maxBursts bounds the arrivals that one busy period is followed through.
const maxBursts = 4000

// A queueModel is one class of a port, and what stands in its way.
type queueModel struct {
	// own are its flows. ahead are those that go first, with their wait in their spread.
	own, ahead []flow
	blocking   model.Duration
	// slope is its idle slope, or the link's speed.
	slope, speed model.Speed
	// starts has the times of one cycle in which any of its frames may start.
	starts []span
	cycle  model.Duration
}

func (v *Verifier) queueModel(port *model.Port, state *portState, class model.Priority) queueModel {
	classes, full := &v.topology.Classes, port.Speed.Time(v.topology.FullFrame())
	q := queueModel{blocking: full, slope: port.Speed, speed: port.Speed}
	if state.shaping.Express != 0 {
		q.blocking = port.Speed.Time(model.Fragment)
	}
	if len(classes.Control) > 0 && slices.Min(classes.Control) < class {
		q.blocking = full
	}
	if len(classes.Control) > 0 && slices.Max(classes.Control) > class {
		q.ahead = append(q.ahead, flow{burst: full, spacing: model.ControlInterval})
	}
	var longest model.Duration
	for _, f := range state.flows {
		switch {
		case f.class == class:
			q.own, longest = append(q.own, f), max(longest, f.frame)
		case f.class < class:
			q.blocking = max(q.blocking, f.frame)
		default:
			f.spread += f.delay + f.frame
			q.ahead = append(q.ahead, f)
		}
	}
	for _, u := range state.uses {
		if u.held { // the port is kept clear before each held frame
			frame := port.Speed.Time(v.topology.Framing.Held(v.streams[u.stream].request.Payload))
			q.ahead = append(q.ahead, flow{burst: max(1, u.length/frame) * (frame + longest), spacing: u.period, spread: 2 * u.period})
		}
	}
	for _, shaper := range state.shaping.Shapers {
		if shaper.Class == class {
			q.slope = shaper.IdleSlope
		}
	}
	if state.list != nil {
		q.readGates(newTimeline(state.list), class, port, longest, full)
	}
	return q
}

func (q *queueModel) readGates(gates timeline, class model.Priority, port *model.Port, longest, full model.Duration) {
	if gates.alwaysOpen(0, gates.Cycle).Open(class) {
		return
	}
	q.cycle = gates.Cycle
	late, early := model.Duration(0), longest
	switch port.Limits.LookAhead {
	case model.LookAheadFullFrame:
		early = full
	case model.LookAheadNone:
		late, early = full, 1
	default:
	}
	for _, open := range gates.openings(class) {
		// Of the two cycles, take each opening that starts in the first, whole.
		if open.earliest > 0 && open.earliest <= q.cycle {
			if s := (span{open.earliest + late, open.latest - early - port.Limits.WindowMargin}); s.earliest <= s.latest {
				q.starts = append(q.starts, s)
			}
		}
	}
}

// least returns the least time in which frames may start that any stretch of the
// given length holds, or -1 if some stretch holds no such instant at all.
func (q *queueModel) least(length model.Duration) model.Duration {
	if q.cycle == 0 {
		return length
	}
	var perCycle model.Duration
	for _, s := range q.starts {
		perCycle += s.latest - s.earliest
	}
	least := model.Duration(-1)
	for i, missed := range q.starts {
		laps := max(0, length-1) / q.cycle
		got, reached, end := laps*perCycle, laps > 0, missed.latest+length-laps*q.cycle
		for k := i + 1; ; k++ {
			s, lap := q.starts[k%len(q.starts)], model.Duration(k/len(q.starts))*q.cycle
			if s.earliest+lap > end {
				break
			}
			got, reached = got+min(s.latest+lap, end)-s.earliest-lap, true
		}
		if !reached {
			return -1
		}
		if i == 0 || got < least {
			least = got
		}
	}
	return least
}

// done reports whether, that long into a busy period, so much of the class's work is
// surely sent and its credit earned back, with a chance to start the next frame.
func (q *queueModel) done(work, within model.Duration) bool {
	needed := -(-work).Scaled(model.Duration(q.speed), model.Duration(q.slope)) + q.blocking
	// Higher classes grow with the time allowed, so an earlier time may do where
	// this one does not. Those times are just before their arrivals.
	for range maxBursts {
		ahead, earlier := model.Duration(0), model.Duration(-1)
		for i := range q.ahead {
			f := &q.ahead[i]
			ahead, earlier = min(ahead+f.sends(within), maxOffset), max(earlier, within-(within+f.spread)%f.spacing-1)
		}
		if q.least(within) >= needed+ahead {
			return true
		}
		if within = earlier; within < needed {
			break
		}
	}
	return false
}

// soonest returns how far into a busy period a frame of the flow must come, to find so
// much work before it. A single link that is no faster than the port delivers no more
// than one frame and then its own rate. A frame that comes sooner has less before it,
// by at least as much as it is sooner, and so waits no longer.
func (q *queueModel) soonest(f *flow, before, shortest model.Duration) model.Duration {
	var first model.Duration
	for i := range q.own {
		if f.from == nil || q.own[i].from != f.from || f.from.Speed > q.speed {
			return 0
		}
		first = max(first, q.own[i].frame)
	}
	return before - first + shortest
}

// checkDelay follows a busy period of the flow's class from burst to burst. A frame
// that comes with any of them must start within the flow's delay.
func (v *Verifier) checkDelay(port *model.Port, q *queueModel, f *flow) {
	name := v.topology.Endpoint(port.ID)
	if slices.ContainsFunc(v.topology.Classes.BestEffort, func(c model.Priority) bool { return c > f.class }) {
		v.fail(Timely, "on %s, best effort goes before %s", name, f.request.Name)
		return
	}
	if node := &v.topology.Nodes[port.Node]; node.Switch && !f.event && q.slope == q.speed {
		v.fail(Fits, "%s has no shaper for %s", name, f.request.Name)
	}
	var now model.Duration
	shortest := port.Speed.TimeDown(v.topology.Framing.Held(f.request.ShortestPayload()))
	for range maxBursts {
		work, next := model.Duration(0), maxOffset
		for i := range q.own {
			o := &q.own[i]
			work, next = work+o.sends(now), min(next, ((now+o.spread)/o.spacing+1)*o.spacing-o.spread)
		}
		if work > model.Hour || !q.done(work-f.frame, max(now, q.soonest(f, work-f.frame, shortest))+f.delay) {
			break
		}
		if q.done(work, next-1) {
			return
		}
		now = next
	}
	v.fail(Timely, "a frame of %s can wait on %s for longer than the %s that its bound allows", f.request.Name, name, f.delay)
}
