package schedule

import (
	"cmp"
	"math"
	"slices"

	"cncd/internal/model"
)

// A lister turns the windows of a port into its gate list.
//
// In a window only its queue's gate is open, and between windows the gates of
// all classes that are not scheduled. Where that takes too many entries, or too
// short a one, a window is stretched over the gap behind it. That is safe if no
// frame can be waiting in its queue, and costs other traffic that gap.
type lister struct {
	topology *model.Topology
	model.Layout
	cycle    model.Duration
	windows  []window
	gaps     []gap
	order    []model.Duration
	unsorted []window
	runs     model.Runs
	// room is how long the control gate must be open to pass a full frame.
	room model.Duration
	// most is the most entries that resizing makes of the list.
	most int
}

// A gap follows the window of the same index.
type gap struct {
	length                 model.Duration
	stretchable, stretched bool
}

func newLister(t *model.Topology) *lister { return &lister{topology: t} }

// roomy reports whether a port's list fits wherever its windows are.
func (l *lister) roomy(p *model.Port, u usage) bool {
	l.Layout = l.topology.Layout(p)
	node := &l.topology.Nodes[p.Node]
	entries := 2*u.windows + u.cycle/p.Limits.MaxInterval + 1
	if l.Guard > 0 {
		entries += u.windows
	}
	if entries > model.Duration(p.Limits.MaxEntries) || node.Profile.SharedEntries != nil ||
		node.Switch && p.Limits.MinInterval > p.Limits.Tick {
		return false
	}
	// Even if all gaps but one are just too short, that one must do.
	crowded := u.busy + u.windows*(l.Full+l.Guard+p.Limits.MinInterval)
	return len(l.topology.Classes.Control) == 0 || crowded <= u.cycle && min(crowded+l.Full, u.cycle) <= model.ControlInterval
}

// lay lays out a port's windows, but for those of the streams that are marked
// as gone, and reports which limit that breaks. Their usage must be within the
// port's limits. A thrifty list leaves other traffic half of the free time.
func (l *lister) lay(p *port, gone []bool, thrifty bool) jamKind {
	l.Layout = l.topology.Layout(p.Port)
	l.runs.States, l.most, l.room = l.runs.States[:0], 0, l.Full
	for i := range p.residents {
		// One held frame can fall anywhere in a gap, and cut it in two.
		if r := &p.residents[i]; r.held && !gone[r.stream] {
			l.room = max(l.room, 2*l.Full+r.end-r.spare-r.start)
		}
	}
	if system := p.system(); system != nil {
		return l.layLegacy(p, gone, system.MaxDrift)
	}
	if l.unroll(p, gone); len(l.windows) == 0 {
		return noJam
	}
	if !l.findGaps() {
		return listJam
	}
	if l.trace(); l.entries() > l.MaxEntries && !l.shorten(thrifty) {
		return listJam
	}
	return l.controlJam()
}

// layLegacy lays out a list that must also fit at its shortest and its longest.
// Resizing would not move a stretched window's end, so none is stretched. A
// legacy talker runs no list at all.
func (l *lister) layLegacy(p *port, gone []bool, most model.Drift) jamKind {
	if !l.topology.Nodes[p.Node].Switch {
		return noJam
	}
	for _, drift := range []model.Drift{-most, most, 0} {
		if l.unroll(p, gone); len(l.windows) == 0 {
			return noJam
		}
		// Rounding goes either way, so a tick is added to each gap as it grows,
		// and taken from it as it shrinks.
		rounding := l.Tick * model.Duration(cmp.Compare(drift, 0))
		l.gaps = l.gaps[:0]
		for i := range l.windows {
			w, next := &l.windows[i], l.windows[0].start+l.cycle
			if i+1 < len(l.windows) {
				next = l.windows[i+1].start
			}
			l.gaps = append(l.gaps, gap{length: drift.Observed(next-w.start) - (w.end - w.start) + rounding})
		}
		if l.trace(); l.entries() > l.MaxEntries || drift.Observed(l.cycle) > l.MaxCycle {
			return listJam
		}
		if l.controlJam() != noJam {
			return controlJam
		}
		l.most = max(l.most, l.entries())
	}
	return noJam
}

func (l *lister) controlJam() jamKind {
	if len(l.topology.Classes.Control) > 0 && l.controlWait() > model.ControlInterval {
		return controlJam
	}
	return noJam
}

func (l *lister) unroll(p *port, gone []bool) {
	l.cycle, l.windows, l.unsorted = 1, l.windows[:0], l.unsorted[:0]
	for i := range p.residents {
		if r := &p.residents[i]; !gone[r.stream] && l.cycle%r.period != 0 {
			l.cycle, _ = model.LCM(l.cycle, r.period)
		}
	}
	// A view has the windows in order already, but for those of a trial resident.
	var sorted []window
	known := 0
	if v := p.cycleView(); v != nil && v.period == l.cycle {
		sorted = v.windows
		for _, g := range p.groups {
			known += g.count
		}
	}
	for i := known; i < len(p.residents); i++ {
		if r := &p.residents[i]; !gone[r.stream] {
			l.unsorted = r.unroll(l.unsorted, l.cycle)
		}
	}
	slices.SortFunc(l.unsorted, byStart)
	rest := l.unsorted
	for i := range sorted {
		for ; len(rest) > 0 && rest[0].start < sorted[i].start; rest = rest[1:] {
			l.windows = append(l.windows, rest[0])
		}
		if !gone[sorted[i].stream] {
			l.windows = append(l.windows, sorted[i])
		}
	}
	l.windows = append(l.windows, rest...)
	for i := range l.windows {
		l.windows[i].end -= l.windows[i].spare
	}
}

// findGaps reports false where a gap is too short for an entry and cannot be closed.
func (l *lister) findGaps() bool {
	l.gaps = slices.Grow(l.gaps[:0], len(l.windows))[:len(l.windows)]
	var nextClaim [model.Queues]model.Duration
	for _, w := range slices.Backward(l.windows) {
		nextClaim[w.queue] = w.claim + l.cycle
	}
	nextStart := l.windows[0].start + l.cycle
	for i, w := range slices.Backward(l.windows) {
		// Where a window has time to spare, its gate is meant to be closed then.
		g := gap{length: nextStart - w.end, stretchable: nextClaim[w.queue] >= nextStart && w.spare == 0}
		g.stretched = g.length < l.MinInterval
		if g.stretched && g.length > 0 && !g.stretchable {
			return false
		}
		l.gaps[i], nextStart, nextClaim[w.queue] = g, w.start, w.claim
	}
	return true
}

// trace works out the runs from the windows and gaps.
func (l *lister) trace() {
	l.runs = model.Runs{Start: l.windows[0].start, States: l.runs.States[:0]}
	for i, w := range l.windows {
		gates := model.GatesOf(w.queue)
		if w.shares {
			gates |= model.GatesOf(l.topology.Classes.Event[0])
		}
		if l.runs.Add(gates, w.end-w.start); l.gaps[i].stretched {
			l.runs.Add(gates, l.gaps[i].length)
		} else {
			l.AddGap(&l.runs, l.gaps[i].length)
		}
	}
	l.runs.Close()
}

func (l *lister) entries() int { return l.Entries(&l.runs) }

// shorten stretches windows over the shortest gaps until the list fits.
func (l *lister) shorten(thrifty bool) bool {
	l.order = l.order[:0]
	var free, spent model.Duration
	// Each key holds a gap's length and then its index, since plain numbers sort fastest.
	count := model.Duration(len(l.gaps))
	longest := math.MaxInt64/count - 1
	for i, g := range l.gaps {
		if free += g.length; g.stretchable && !g.stretched {
			l.order = append(l.order, min(g.length, longest)*count+model.Duration(i))
		}
	}
	slices.Sort(l.order)
	excess := l.entries() - l.MaxEntries
	for _, key := range l.order {
		i := int(key % count)
		if spent += l.gaps[i].length; thrifty && l.Idle != 0 && 2*spent > free {
			return false
		}
		l.gaps[i].stretched = true
		excess-- // the gap's entry goes, and perhaps the guard's and the next window's
		if l.Guard > 0 {
			excess--
		}
		if l.windows[i].queue == l.windows[(i+1)%len(l.windows)].queue {
			excess--
		}
		if excess <= 0 {
			l.trace()
			if excess = l.entries() - l.MaxEntries; excess <= 0 {
				return true
			}
		}
	}
	return false
}

// controlWait is the longest time in which no full control frame can start.
func (l *lister) controlWait() model.Duration {
	var longest model.Duration
	waited := never
	for lap := range 2 {
		for _, run := range l.runs.States {
			if run.Gates != l.Idle || run.Interval < l.room {
				waited = min(waited+run.Interval, never)
				continue
			}
			if lap == 1 {
				longest = max(longest, waited+l.room-l.Full)
			}
			waited = l.room
		}
	}
	if waited == never {
		return never
	}
	return longest
}

// list returns what lay has laid out for the port.
func (l *lister) list(p *port) model.GateList {
	list := l.List(&l.runs, 0)
	if system := p.system(); system != nil {
		list.System = system.Name
	}
	return list
}

// check reports which limit the list of a port, or of its whole switch, breaks.
func (l *lister) check(b *board, p *model.Port, gone []bool, thrifty bool) jam {
	if kind := l.lay(&b.ports[p.ID], gone, thrifty); kind != noJam {
		return jam{kind, p}
	}
	node := &b.topology.Nodes[p.Node]
	if node.Profile.SharedEntries == nil {
		return jam{}
	}
	// The table holds the old lists and the new at once, so each plan gets half.
	total := 0
	for _, id := range node.Ports {
		l.lay(&b.ports[id], gone, false)
		total += max(l.entries(), l.most)
	}
	if total > *node.Profile.SharedEntries/2 {
		return jam{sharedListJam, p}
	}
	return jam{}
}
