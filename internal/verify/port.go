package verify

import (
	"cmp"
	"slices"

	"cncd/internal/model"
)

// maxUnrolled bounds the windows of one cycle that the verifier will look at.
const maxUnrolled = 4 * model.MaxListEntries

// A lap is the time in which a port's windows repeat, in its streams' own time.
type lap struct {
	length     model.Duration
	correction model.Correction
	windows    int
}

func (v *Verifier) checkPort(port *model.Port, state *portState) {
	name := v.topology.Endpoint(port.ID)
	switch node := &v.topology.Nodes[port.Node]; {
	case node.System != nil:
		v.checkLegacyTalker(port, state, node.System)
		return
	case node.Clock != model.ClockTSN && state.list != nil:
		v.fail(Fits, "%s is not on gPTP, so it can run no gate list", name)
		return
	case state.list == nil && len(state.uses) > 0:
		v.fail(Exclusive, "%s carries %s and has no gate list, so any class can delay it", name, state.uses[0].stream)
		return
	case state.list == nil || !v.checkLimits(port, state.list):
		return
	}
	c, ok := v.cycleOf(port, state)
	if !ok || !v.countWindows(name, state.uses, &c) {
		return
	}
	gates := newTimeline(state.list)
	fullFrame := port.Speed.Time(v.topology.FullFrame()) + port.Limits.WindowMargin
	v.checkOverlap(name, state.uses, c, port.Limits.Tick)
	for i := range state.uses {
		v.checkUse(port, gates, &state.uses[i], c, fullFrame)
	}
	room := v.controlRoom(port, state, fullFrame)
	for _, class := range v.topology.Classes.Control {
		if wait, ok := gates.longestWait(class, room); !ok {
			v.fail(ControlRoom, "%s never has class %d open for the %s that a full frame needs", name, class, room)
		} else if wait > model.ControlInterval {
			v.fail(ControlRoom, "%s leaves class %d no room for a full frame for %s", name, class, wait)
		}
	}
}

func (v *Verifier) checkLimits(port *model.Port, list *model.GateList) bool {
	before, name, limits := len(v.violations), list.Endpoint(), port.Limits
	if n := len(list.Entries); n > limits.MaxEntries {
		v.fail(Fits, "the list of %s has %d entries, and the port takes %d", name, n, limits.MaxEntries)
	}
	if list.Cycle > limits.MaxCycle {
		v.fail(Fits, "the cycle of %s is %s, over the port's %s", name, list.Cycle, limits.MaxCycle)
	}
	if list.Phase < 0 || list.Phase >= list.Cycle || list.Phase%limits.Tick != 0 {
		v.fail(Fits, "the phase of %s, %s, is not a whole number of ticks within its cycle", name, list.Phase)
	}
	var sum model.Duration
	for i, e := range list.Entries {
		if e.Interval < limits.MinInterval || e.Interval > limits.MaxInterval || e.Interval%limits.Tick != 0 {
			v.fail(Fits, "entry %d of %s lasts %s, and the port takes multiples of %s from %s to %s",
				i, name, e.Interval, limits.Tick, limits.MinInterval, limits.MaxInterval)
			return false
		}
		sum += e.Interval
	}
	if sum != list.Cycle {
		v.fail(Fits, "the entries of %s last %s, and its cycle %s", name, sum, list.Cycle)
	}
	return len(v.violations) == before
}

// countWindows counts the windows of one cycle, which must hold whole periods.
func (v *Verifier) countWindows(name model.Endpoint, uses []use, c *lap) bool {
	for i := range uses {
		u := &uses[i]
		if c.length%u.period != 0 {
			v.fail(Fits, "the cycle of %s, %s, is no multiple of the %s period of %s", name, c.length, u.period, u.stream)
			return false
		}
		if c.windows += int(c.length / u.period); c.windows > maxUnrolled {
			v.fail(Fits, "one cycle of %s has more than %d windows, which is too many to prove", name, maxUnrolled)
			return false
		}
	}
	return true
}

// checkOverlap lays out every window of one cycle.
func (v *Verifier) checkOverlap(name model.Endpoint, uses []use, c lap, tick model.Duration) {
	type window struct {
		opens model.Duration
		use   *use
	}
	lasts := c.correction.At(c.length) - c.correction.At(0)
	windows := make([]window, 0, c.windows)
	for i := range uses {
		u := &uses[i]
		for period := -(u.offset - u.offset%u.period); period+u.offset < c.length; period += u.period {
			_, opens, _ := u.times(c.correction, tick, period)
			windows = append(windows, window{opens, u})
		}
	}
	slices.SortFunc(windows, func(a, b window) int { return cmp.Compare(a.opens, b.opens) })
	for i, w := range windows {
		next := windows[(i+1)%len(windows)]
		if i == len(windows)-1 {
			next.opens += lasts
		}
		if w.opens+w.use.length+w.use.overrun > next.opens {
			v.fail(Exclusive, "the windows of %s and %s overlap on %s, at %s", w.use.stream, next.use.stream, name, next.opens.Mod(lasts))
			return
		}
	}
}

// checkUse reads the gates round each of a stream's windows in one cycle.
func (v *Verifier) checkUse(port *model.Port, gates timeline, u *use, c lap, fullFrame model.Duration) {
	name, own := gates.Endpoint(), model.GatesOf(u.queue)
	// Scheduled frames end within their own windows; any other may be of any size.
	unscheduled := ^model.GatesOf(v.topology.Classes.Scheduled...)
	allowed := own | v.sharedWith(port, u)
	for period := model.Duration(0); period < c.length; period += u.period {
		arrives, opens, closes := u.times(c.correction, port.Limits.Tick, period)
		switch {
		case gates.alwaysOpen(opens, closes)&own == 0:
			v.fail(Exclusive, "on %s, the gate of %s is not open throughout its window at %s", name, u.stream, opens.Mod(gates.Cycle))
		case gates.everOpen(opens, closes)&^allowed != 0:
			v.fail(Exclusive, "on %s, another class's gate is open in the window of %s at %s", name, u.stream, opens.Mod(gates.Cycle))
		case port.Limits.LookAhead == model.LookAheadNone && gates.everOpen(opens-fullFrame, opens)&unscheduled != 0:
			v.fail(Exclusive, "%s does not look ahead, and has no guard band before the window of %s at %s", name, u.stream, opens.Mod(gates.Cycle))
		case gates.everOpen(arrives, opens)&own != 0:
			v.fail(Isolated, "on %s, a frame of %s can be waiting while queue %d is open before its window at %s",
				name, u.stream, u.queue, opens.Mod(gates.Cycle))
		default:
			continue
		}
		return
	}
}
