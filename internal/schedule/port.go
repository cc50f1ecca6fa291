package schedule

import (
	"slices"

	"cncd/internal/model"
)

const (
	// maxWindows bounds the windows in one cycle of one port, and so the memory
	// that any mix of periods can take.
	maxWindows = model.MaxListEntries
	// maxViews is how many periods a port keeps a view for.
	maxViews = 12
	// maxIdle is how many changes a view is kept up to date through without use.
	maxIdle = 24
)

// A port is an egress port with the windows that it has given out.
type port struct {
	*model.Port
	atStation bool
	residents []resident
	groups    []group
	views     []*view
	// odd counts the residents that are held, or that wait at their talker.
	odd int
	// flows counts the CBS and event streams that cross it.
	flows int
	// load is the share of the time that is in windows.
	load share
	// cycle and windows are those of its usage.
	cycle, windows model.Duration
}

// A share is a fraction in millionths. Floating point could round differently
// from one processor to the next, and with it the plan.
type share int64

const whole share = 1_000_000

func shareOf(part, period model.Duration) share {
	if part > never/model.Duration(whole) {
		return share(part / (period / model.Duration(whole)))
	}
	return share(part * model.Duration(whole) / period)
}

// A group sums up the residents of one period.
type group struct {
	period, busy model.Duration
	count        int
}

// joined adds n windows of one period and length to the groups.
func joined(groups []group, period, length model.Duration, n int) []group {
	i := slices.IndexFunc(groups, func(g group) bool { return g.period == period })
	if i < 0 {
		return append(groups, group{period, length, n})
	}
	groups[i].busy += length * model.Duration(n)
	if groups[i].count += n; groups[i].count == 0 {
		return slices.Delete(groups, i, i+1)
	}
	return groups
}

func (p *port) add(r resident) {
	if p.residents = append(p.residents, r); p.isOdd(&r) {
		p.odd++
	}
	before := len(p.groups)
	p.groups = joined(p.groups, r.period, r.end-r.start, 1)
	p.recount(before, r.period, 1)
	p.load += shareOf(r.end-r.start, r.period)
	p.views = slices.DeleteFunc(p.views, func(v *view) bool {
		v.idle++
		return v.idle > maxIdle || !v.add(&r)
	})
}

func (p *port) remove(stream streamID) {
	i := slices.IndexFunc(p.residents, func(r resident) bool { return r.stream == stream })
	r := p.residents[i]
	if p.residents = slices.Delete(p.residents, i, i+1); p.isOdd(&r) {
		p.odd--
	}
	before := len(p.groups)
	p.groups = joined(p.groups, r.period, r.end-r.start, -1)
	p.recount(before, r.period, -1)
	p.load -= shareOf(r.end-r.start, r.period)
	for _, v := range p.views {
		v.remove(stream)
	}
}

// recount follows a change by n residents of one period, given how many groups there were.
func (p *port) recount(groups int, period, n model.Duration) {
	if len(p.groups) == groups && p.windows <= maxWindows {
		p.windows += n * (p.cycle / period)
		return
	}
	u := usageOf(p.groups)
	p.cycle, p.windows = u.cycle, min(u.windows, maxWindows+1)
}

// system returns the legacy system whose time the port's windows are in, if any.
func (p *port) system() *model.System {
	if len(p.residents) == 0 {
		return nil
	}
	return p.residents[len(p.residents)-1].system
}

func (p *port) isOdd(r *resident) bool { return r.held || p.atStation && r.claim < r.start }

// plain reports whether the port's list is a matter of its windows alone.
func (p *port) plain() bool { return p.odd == 0 && p.system() == nil }

// follows reports whether the port can be on a system's time, or with nil on PTP time.
func (p *port) follows(system *model.System) bool {
	return len(p.residents) == 0 || p.system() == system
}

// view needs a period for which [port.usageWith] is within the port's limits.
func (p *port) view(period model.Duration) (v *view, made bool) {
	for _, v := range p.views {
		if v.period == period {
			v.idle = 0
			return v, false
		}
	}
	if full := p.cycleView(); full != nil && period%full.period == 0 {
		v = full.repeated(period)
	} else {
		v = newView(period, p.residents)
	}
	if len(p.views) == maxViews {
		p.views = slices.Delete(p.views, 0, 1)
	}
	p.views = append(p.views, v)
	return v, true
}

// cycleView returns the view of exactly one cycle, if the port has it at hand.
func (p *port) cycleView() *view {
	cycle := max(p.cycle, 1)
	if i := slices.IndexFunc(p.views, func(v *view) bool { return v.period == cycle }); i >= 0 {
		return p.views[i]
	}
	return nil
}

// usage sums up one cycle of a port.
type usage struct {
	// cycle is never where it overflows. Then, or where there are more than
	// maxWindows windows, busy means nothing.
	cycle, busy model.Duration
	windows     model.Duration
}

func usageOf(groups []group) usage {
	u := usage{cycle: 1}
	for _, g := range groups {
		var ok bool
		if u.cycle, ok = model.LCM(u.cycle, g.period); !ok || u.cycle >= never {
			return usage{cycle: never, windows: never}
		}
	}
	for _, g := range groups {
		repeats := u.cycle / g.period
		if repeats > maxWindows {
			return usage{cycle: u.cycle, windows: repeats}
		}
		u.windows += repeats * model.Duration(g.count)
		u.busy += repeats * g.busy
	}
	return u
}

// usageWith is the port's usage with one more stream on it.
func (p *port) usageWith(period, length model.Duration) usage {
	var room [8]group
	return usageOf(append(append(room[:0], p.groups...), group{period, length, 1}))
}

// within reports whether a port can have such a cycle at all.
func (u usage) within(limits *model.Limits) bool {
	return u.cycle <= limits.MaxCycle && u.windows <= maxWindows && u.cycle/limits.MaxInterval <= model.Duration(limits.MaxEntries)
}
