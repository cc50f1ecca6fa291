package schedule

import (
	"cmp"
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
	idle     model.Gates

	limits *model.Limits
	// full is how long a gate must be open to pass a frame of the largest size,
	// and guard how long all gates close before a window.
	full, guard model.Duration
	cycle       model.Duration
	windows     []window
	gaps        []gap
	order       []int
	// runs holds the gate states round the cycle, the first of them from start.
	runs  []model.GateEntry
	start model.Duration
}

// A gap follows the window of the same index.
type gap struct {
	length                 model.Duration
	stretchable, stretched bool
}

func newLister(t *model.Topology) *lister {
	return &lister{topology: t, idle: ^model.GatesOf(t.Classes.Scheduled...)}
}

func (l *lister) measure(p *model.Port) {
	l.limits, l.full, l.guard = &p.Limits, fullFrame(l.topology, p)+p.Limits.WindowMargin, 0
	if p.Limits.LookAhead == model.LookAheadNone && l.idle != 0 {
		l.guard = roundUp(max(l.full, p.Limits.MinInterval), p.Limits.Tick)
	}
}

// roomy reports whether a port's list fits wherever its windows are.
func (l *lister) roomy(p *model.Port, u usage) bool {
	l.measure(p)
	node := &l.topology.Nodes[p.Node]
	entries := 2*u.windows + u.cycle/p.Limits.MaxInterval + 1
	if l.guard > 0 {
		entries += u.windows
	}
	if entries > model.Duration(p.Limits.MaxEntries) || node.Profile.SharedEntries != nil ||
		node.Switch && p.Limits.MinInterval > p.Limits.Tick {
		return false
	}
	// Even if all gaps but one are just too short, that one must do.
	crowded := u.busy + u.windows*(l.full+l.guard+p.Limits.MinInterval)
	return len(l.topology.Classes.Control) == 0 || crowded <= u.cycle && min(crowded+l.full, u.cycle) <= model.ControlInterval
}

// lay lays out a port's windows, but for those of the streams that are marked
// as gone, and reports which limit that breaks. Their usage must be within the
// port's limits. A thrifty list leaves other traffic half of the free time.
func (l *lister) lay(p *port, gone []bool, thrifty bool) jamKind {
	l.measure(p.Port)
	l.unroll(p, gone)
	if l.runs = l.runs[:0]; len(l.windows) == 0 {
		return noJam
	}
	if !l.findGaps() {
		return listJam
	}
	l.trace()
	if l.entries() > l.limits.MaxEntries && !l.shorten(thrifty) {
		return listJam
	}
	if len(l.topology.Classes.Control) > 0 && l.controlWait() > model.ControlInterval {
		return controlJam
	}
	return noJam
}

func (l *lister) unroll(p *port, gone []bool) {
	l.cycle, l.windows = 1, l.windows[:0]
	all := true
	for i := range p.residents {
		if r := &p.residents[i]; gone[r.stream] {
			all = false
		} else if l.cycle%r.period != 0 {
			l.cycle, _ = model.LCM(l.cycle, r.period)
		}
	}
	// A view has the windows in order already, but for those of a trial resident.
	known := 0
	if v := p.cycleView(); all && v != nil && v.period == l.cycle {
		l.windows = append(l.windows, v.windows...)
		for _, g := range p.groups {
			known += g.count
		}
	}
	for i := known; i < len(p.residents); i++ {
		if r := &p.residents[i]; !gone[r.stream] {
			l.windows = r.unroll(l.windows, l.cycle)
		}
	}
	slices.SortFunc(l.windows, byStart)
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
		g := gap{length: nextStart - w.end, stretchable: nextClaim[w.queue] >= nextStart}
		g.stretched = g.length < l.limits.MinInterval
		if g.stretched && g.length > 0 && !g.stretchable {
			return false
		}
		l.gaps[i], nextStart, nextClaim[w.queue] = g, w.start, w.claim
	}
	return true
}

// trace works out the runs from the windows and gaps.
func (l *lister) trace() {
	l.runs, l.start = l.runs[:0], l.windows[0].start
	add := func(gates model.Gates, length model.Duration) {
		if n := len(l.runs); n > 0 && l.runs[n-1].Gates == gates {
			l.runs[n-1].Interval += length
		} else if length > 0 {
			l.runs = append(l.runs, model.GateEntry{Gates: gates, Interval: length})
		}
	}
	for i, w := range l.windows {
		add(model.GatesOf(w.queue), w.end-w.start)
		switch g := l.gaps[i]; {
		case g.stretched:
			add(model.GatesOf(w.queue), g.length)
		case g.length < l.guard+l.limits.MinInterval,
			l.limits.LookAhead == model.LookAheadFullFrame && g.length < l.full:
			add(0, g.length)
		default:
			add(l.idle, g.length-l.guard)
			add(0, l.guard)
		}
	}
	if last := len(l.runs) - 1; last > 0 && l.runs[last].Gates == l.runs[0].Gates {
		l.start -= l.runs[last].Interval
		l.runs[0].Interval += l.runs[last].Interval
		l.runs = l.runs[:last]
	}
}

// parts is how many entries a run of the given length takes.
func (l *lister) parts(length model.Duration) int {
	if length <= l.limits.MaxInterval {
		return 1
	}
	return int((length-1)/l.limits.MaxInterval) + 1
}

func (l *lister) entries() int {
	n := 0
	for _, run := range l.runs {
		n += l.parts(run.Interval)
	}
	return n
}

// shorten stretches windows over the shortest gaps until the list fits.
func (l *lister) shorten(thrifty bool) bool {
	l.order = l.order[:0]
	var free, spent model.Duration
	for i, g := range l.gaps {
		if free += g.length; g.stretchable && !g.stretched {
			l.order = append(l.order, i)
		}
	}
	slices.SortFunc(l.order, func(a, b int) int { return cmp.Or(cmp.Compare(l.gaps[a].length, l.gaps[b].length), a-b) })
	excess := l.entries() - l.limits.MaxEntries
	for _, i := range l.order {
		if spent += l.gaps[i].length; thrifty && l.idle != 0 && 2*spent > free {
			return false
		}
		l.gaps[i].stretched = true
		excess-- // the gap's entry goes, and perhaps the guard's and the next window's
		if l.guard > 0 {
			excess--
		}
		if l.windows[i].queue == l.windows[(i+1)%len(l.windows)].queue {
			excess--
		}
		if excess <= 0 {
			l.trace()
			if excess = l.entries() - l.limits.MaxEntries; excess <= 0 {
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
		for _, run := range l.runs {
			if run.Gates != l.idle || run.Interval < l.full {
				waited = min(waited+run.Interval, never)
				continue
			}
			if lap == 1 {
				longest = max(longest, waited)
			}
			waited = l.full
		}
	}
	if waited == never {
		return never
	}
	return longest
}

// list returns what lay has laid out. The list starts with the cycle, unless
// that would cut a window in two or take an entry that the port cannot give.
// Then it starts with the first run.
func (l *lister) list(p *model.Port) model.GateList {
	list := model.GateList{Node: l.topology.Nodes[p.Node].Name, Port: p.Name, To: l.topology.Nodes[p.Peer].Name}
	if len(l.runs) == 0 {
		return list
	}
	runs, phase := l.runs, l.start.Mod(l.cycle)
	i, into := 0, (-l.start).Mod(l.cycle)
	for ; into >= runs[i].Interval; i++ {
		into -= runs[i].Interval
	}
	head, tail := runs[i], runs[i]
	head.Interval, tail.Interval = head.Interval-into, into
	switch {
	case into == 0:
		runs, phase = slices.Concat(runs[i:], runs[:i]), 0
	case head.Gates == l.idle && l.maySplit(p, head.Interval, tail.Interval):
		runs, phase = slices.Concat([]model.GateEntry{head}, runs[i+1:], runs[:i], []model.GateEntry{tail}), 0
	}
	list.Cycle, list.Phase, list.Entries = l.cycle, phase, make([]model.GateEntry, 0, l.entries()+1)
	for _, run := range runs {
		for parts := model.Duration(l.parts(run.Interval)); parts > 0; parts-- {
			part := roundDown(run.Interval/parts, l.limits.Tick)
			list.Entries = append(list.Entries, model.GateEntry{Gates: run.Gates, Interval: part})
			run.Interval -= part
		}
	}
	return list
}

// maySplit reports whether a gap can be cut in two at the end of the cycle.
func (l *lister) maySplit(p *model.Port, head, tail model.Duration) bool {
	least := l.limits.MinInterval
	if l.limits.LookAhead == model.LookAheadFullFrame {
		least = max(least, l.full)
	}
	return min(head, tail) >= least && l.entries() < l.limits.MaxEntries && l.topology.Nodes[p.Node].Profile.SharedEntries == nil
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
		total += l.entries()
	}
	if total > *node.Profile.SharedEntries/2 {
		return jam{sharedListJam, p}
	}
	return jam{}
}
