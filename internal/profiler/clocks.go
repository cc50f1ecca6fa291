package profiler

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"cncd/internal/model"
)

// Rate is a drift against the capture's clock: observed period over nominal
// period, less one.
type Rate struct {
	Drift       model.Drift `json:"drift_ppb"`
	Uncertainty model.Drift `json:"uncertainty_ppb"`
}

func (r Rate) String() string { return fmt.Sprintf("%s +/- %s", r.Drift, r.Uncertainty) }

func (r Rate) agrees(o Rate) bool {
	return max(r.Drift-o.Drift, o.Drift-r.Drift) <= r.Uncertainty+o.Uncertainty
}

// A Clock is a group of talkers whose rates cannot be told apart.
type Clock struct {
	// Name is the suggested clock of its talkers: tsn for those that keep the
	// capture's time, and otherwise a legacy system, with this MaxDrift.
	Name     model.Clock `json:"suggested_clock"`
	MaxDrift model.Drift `json:"suggested_max_drift_ppb,omitempty"`
	Talkers  []string    `json:"talkers"`
	// Rate is that of the best measured talker.
	Rate
}

// vague is the uncertainty at which unrelated crystals begin to agree by chance.
const vague = 5 * model.PPM

// talkerRates returns each talker's best rate, but none for a talker whose
// streams disagree.
func (p *Profile) talkerRates() (rates map[string]Rate, split []string) {
	rates = map[string]Rate{}
	for _, s := range p.Streams {
		if best, ok := rates[s.Talker]; s.Seen.Rate != nil && (!ok || s.Seen.Rate.Uncertainty < best.Uncertainty) {
			rates[s.Talker] = *s.Seen.Rate
		}
	}
	for _, s := range p.Streams {
		if best, ok := rates[s.Talker]; ok && s.Seen.Rate != nil && !best.agrees(*s.Seen.Rate) {
			split = append(split, s.Talker)
			delete(rates, s.Talker)
		}
	}
	return rates, split
}

func (p *Profile) groupClocks() {
	rates, split := p.talkerRates()
	talkers := slices.SortedFunc(maps.Keys(rates), func(a, b string) int {
		return cmp.Or(cmp.Compare(rates[a].Uncertainty, rates[b].Uncertainty), model.CompareNames(a, b))
	})
	clocks := []Clock{{Name: model.ClockTSN}} // the capture's own, at exactly zero
	placed := map[string]bool{}
	for _, talker := range talkers {
		rate := rates[talker]
		agrees := func(c Clock) bool { return c.agrees(rate) }
		switch i := slices.IndexFunc(clocks, agrees); {
		case rate.Uncertainty > vague, i >= 0 && slices.ContainsFunc(clocks[i+1:], agrees):
			continue
		case i >= 0:
			clocks[i].Talkers = append(clocks[i].Talkers, talker)
		default:
			// Twice what was seen, in steps of the default, since crystals move with heat.
			const step = 100 * model.PPM
			most := 2 * (max(rate.Drift, -rate.Drift) + rate.Uncertainty)
			clocks = append(clocks, Clock{MaxDrift: (most/step + 1) * step, Talkers: []string{talker}, Rate: rate})
		}
		placed[talker] = true
	}
	slices.SortFunc(clocks[1:], func(a, b Clock) int { return cmp.Compare(a.Drift, b.Drift) })
	p.Clocks = []Clock{}
	for i, c := range clocks {
		if len(c.Talkers) > 0 {
			c.Name, c.Rate = cmp.Or(c.Name, model.Clock(fmt.Sprintf("legacy-%d", i))), rates[c.Talkers[0]]
			slices.SortFunc(c.Talkers, model.CompareNames)
			p.Clocks = append(p.Clocks, c)
		}
	}
	p.noteClocks(placed, split)
}

func (p *Profile) noteClocks(placed map[string]bool, split []string) {
	clockOf := map[string]model.Clock{}
	for _, c := range p.Clocks {
		for _, talker := range c.Talkers {
			clockOf[talker] = c.Name
		}
	}
	var unknown []string
	for i := range p.Streams {
		if s := &p.Streams[i]; placed[s.Talker] {
			s.note("suggested clock of the talker: %s", clockOf[s.Talker])
		} else if !slices.Contains(split, s.Talker) {
			unknown = append(unknown, s.Talker)
		}
	}
	if len(split) > 0 {
		p.note("The streams of %s drift apart, so no clock is suggested: a router, or a talker with several clocks.", some(split))
	}
	if unknown = slices.Compact(unknown); len(unknown) > 0 {
		p.note("The clock of %s could not be determined. That takes a round period, and a capture long enough to tell drifts apart.", some(unknown))
	}
	if len(p.Clocks) > 0 {
		p.note("Drifts are against the clock that stamped the capture, so the suggested clocks hold only if that was on gPTP. " +
			"Equal drift suggests a shared clock, but does not prove one.")
	}
}
