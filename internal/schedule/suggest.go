package schedule

import (
	"cmp"
	"fmt"
	"slices"
	"sort"

	"cncd/internal/model"
)

// maxPeriodTrials is how many other periods are tried on each side of a stream's own.
const maxPeriodTrials = 4

// suggest adds to a refusal the changes that would get the stream in. It tries
// each one on the board as it stands.
func (a *admission) suggest(d *demand, reason *model.Refusal) {
	if a.halted() || !d.timed && !d.shaped || reason.Code == model.CodeAddressInUse || reason.Code == model.CodeNotSupported && d.system == nil && !d.isAsync() {
		return
	}
	fit := &reason.WouldFit
	var changes []string
	if fit.Deadline = a.deadlineThatFits(d); fit.Deadline > 0 {
		changes = append(changes, fmt.Sprintf("a deadline of %s", fit.Deadline))
	}
	if fit.Jitter = a.jitterThatFits(d); fit.Jitter > 0 {
		changes = append(changes, fmt.Sprintf("a jitter bound of %s", fit.Jitter))
	}
	fit.Periods = a.periodsThatFit(d)
	for _, period := range fit.Periods {
		changes = append(changes, fmt.Sprintf("a period of %s", period))
	}
	if fit.Payload = a.payloadThatFits(d); fit.Payload > 0 {
		changes = append(changes, fmt.Sprintf("a payload of %d bytes", fit.Payload))
	}
	if len(changes) > 0 {
		reason.Message += "; " + model.JoinOr(changes) + " would do"
	}
}

// trial returns the latency and jitter of an edited stream in a free place, if it has one.
func (a *admission) trial(d *demand, edit func(*model.Stream)) (latency, jitter model.Duration, ok bool) {
	original := d
	if d = d.with(edit); a.halted() || d.unsupported() != nil || a.discord(d) != nil || d.Stream.Period != 0 && d.EarliestOffset >= d.Stream.Period {
		return 0, 0, false
	}
	if d.isAsync() { // its talker may have gained streams since it was refused
		d.queueing = a.queueingOf(d, nil)
	}
	r := a.routeInAnyForm(d)
	// Whether ADA streams of its talker would bear it is not tried.
	if r == nil || slices.ContainsFunc(a.mates[d.talker.ID], func(o *demand) bool { return o.id != d.id && o.isAsync() }) {
		return 0, 0, false
	}
	a.board.demands[d.id] = d
	defer func() { a.board.demands[d.id] = original }()
	if d.shaped {
		p, latency := a.shapedTrial(d, r)
		return latency, 0, p != nil
	}
	p := a.search(d, &routeSet{routes: []*route{r}})
	if p == nil || len(a.board.flows) > 0 && !a.keepsBounds(d, p) {
		return 0, 0, false
	}
	latency, jitter = d.promise(p)
	return latency, jitter, true
}

func (a *admission) fits(d *demand, edit func(*model.Stream)) bool {
	_, _, ok := a.trial(d, edit)
	return ok
}

func (a *admission) deadlineThatFits(d *demand) model.Duration {
	if d.Deadline == 0 {
		return 0
	}
	latency, _, ok := a.trial(d, func(s *model.Stream) { s.Deadline = max(100*d.Deadline, model.Second) })
	if !ok {
		return 0
	}
	// Halve the distance between a deadline that fails and one that fits.
	fails, fits := roundDown(d.deadline, model.Microsecond), roundUp(latency, model.Microsecond)
	for fits-fails > max(model.Microsecond, fits/percent) {
		middle := roundDown((fails+fits)/2, model.Microsecond)
		if latency, _, ok = a.trial(d, func(s *model.Stream) { s.Deadline = middle }); ok {
			fits = roundUp(latency, model.Microsecond)
		} else {
			fails = middle
		}
	}
	if fits <= d.deadline || !a.fits(d, func(s *model.Stream) { s.Deadline = fits }) {
		return 0
	}
	return fits
}

func (a *admission) jitterThatFits(d *demand) model.Duration {
	if d.jitter == never {
		return 0
	}
	_, jitter, ok := a.trial(d, func(s *model.Stream) { s.Jitter = nil })
	if !ok || jitter <= d.jitter || !a.fits(d, func(s *model.Stream) { s.Jitter = &jitter }) {
		return 0
	}
	return jitter
}

// periodsThatFit returns the nearest period that fits below the stream's own,
// and the nearest above.
func (a *admission) periodsThatFit(d *demand) []model.Duration {
	r, _ := d.fastest(anyPort)
	if r == nil || !d.windowAtTalker() {
		return nil
	}
	tick, longest := model.Nanosecond, never
	candidates := []model.Duration{2 * d.Period, 4 * d.Period}
	for _, st := range r.steps {
		if common, ok := model.LCM(tick, st.port.Limits.Tick); ok && common < never {
			tick = common
		}
		longest = min(longest, st.port.Limits.MaxCycle)
		for _, g := range a.board.ports[st.port.ID].groups {
			candidates = append(candidates, g.period, roundDown(d.Period, g.period), roundUp(d.Period, g.period))
		}
	}
	candidates = append(candidates, roundDown(min(d.Period, longest), tick), roundUp(d.Period, tick))
	slices.SortFunc(candidates, func(x, y model.Duration) int {
		return cmp.Or(cmp.Compare(max(x-d.Period, d.Period-x), max(y-d.Period, d.Period-y)), cmp.Compare(x, y))
	})
	candidates = slices.Compact(candidates)

	var periods []model.Duration
	for _, side := range []int{-1, +1} {
		trials := maxPeriodTrials
		for _, period := range candidates {
			if cmp.Compare(period, d.Period) != side || period == 0 || period > longest || trials == 0 {
				continue
			}
			if trials--; a.fits(d, func(s *model.Stream) { s.Period = period }) {
				periods, trials = append(periods, period), 0
			}
		}
	}
	return periods
}

func (a *admission) payloadThatFits(d *demand) model.Bytes {
	fits := func(payload model.Bytes) bool {
		return a.fits(d, func(s *model.Stream) { s.Payload, s.MinPayload = payload, new(min(payload, s.ShortestPayload())) })
	}
	if d.request.Payload == 1 || !fits(1) {
		return 0
	}
	// The search ends on a payload that was tried and fits.
	return model.Bytes(1 + sort.Search(int(d.request.Payload)-2, func(i int) bool { return !fits(model.Bytes(i + 2)) }))
}
