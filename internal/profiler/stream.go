package profiler

import (
	"fmt"
	"math"

	"cncd/internal/model"
)

// Stream is one row of the table. What could not be determined is zero.
type Stream struct {
	Name      string   `json:"name"`
	Talker    string   `json:"talker"`
	Listeners []string `json:"listeners"`
	// Period is the round figure nearest to the measured one, if there is one.
	Period model.Duration `json:"period_ns,omitempty"`
	// MinInterval, ReleaseJitter, the sizes and Frames are the extremes seen.
	MinInterval   model.Duration `json:"min_interval_ns,omitempty"`
	ReleaseJitter model.Duration `json:"release_jitter_ns,omitempty"`
	Payload       model.Bytes    `json:"payload"`
	MinPayload    model.Bytes    `json:"min_payload"`
	Frames        int            `json:"frames"`
	VLAN          model.VLAN     `json:"vlan,omitempty"`
	Destination   model.MAC      `json:"destination,omitzero"`
	Seen          Evidence       `json:"seen"`
	Notes         []string       `json:"notes"`
}

// Evidence is what a row rests on.
type Evidence struct {
	Source      model.MAC `json:"source"`
	Destination model.MAC `json:"destination,omitzero"`
	Protocol    string    `json:"protocol"`
	Frames      int       `json:"frames"`
	Bursts      int       `json:"bursts"`
	// Lost frames are those missing from a period, on the wire or in the capture.
	Lost    int `json:"lost"`
	Doubled int `json:"doubled"`
	// Period is as measured, and Rate is that against the stream's round period.
	Period model.Duration `json:"period_ns,omitempty"`
	Rate   *Rate          `json:"rate,omitempty"`
}

func (s *Stream) note(format string, args ...any) {
	s.Notes = append(s.Notes, fmt.Sprintf(format, args...))
}

// describe makes a flow's row. The capture's times are multiples of tick.
func describe(w *flow, stations directory, tick model.Duration) Stream {
	k, t := w.key, w.timing.finish()
	s := Stream{
		Talker: stations.name(k.source), Listeners: []string{}, Payload: w.largest, MinPayload: w.smallest,
		VLAN: model.VLAN(k.vlan), Destination: k.destination,
		Seen: Evidence{Source: k.source, Destination: k.destination, Protocol: k.String(), Frames: w.frames, Bursts: t.bursts},
	}
	s.note("%s", k)
	s.note("%d frames seen", w.frames)
	var to string
	switch d := k.destination; {
	case d.IsZero():
		to = "unknown"
		s.note("listeners unknown: the capture has no destination addresses")
	case d == broadcast:
		to, s.Destination = "all", model.MAC{}
		s.note("listeners unknown: broadcast, which a planned stream cannot use")
	case d.IsGroup():
		to = "group"
		s.note("listeners unknown: multicast")
	default:
		to = stations.name(d)
		s.Listeners = []string{to}
	}
	s.Name = fmt.Sprintf("%.28s-to-%.28s", s.Talker, to)
	if k.vlan == 0 {
		s.note("no VLAN seen")
	}
	if w.largest > 1500 {
		s.note("payload over 1500: jumbo frames, or frames that the capturing host merged")
	}
	if w.elsewhere > 0 {
		s.note("measured on interface %d; %d frames on others left out", w.tap, w.elsewhere)
	}
	periodic := t.rhythm != nil && t.rhythm.steady()
	s.describeBursts(t, periodic, w.cut > 0)
	switch {
	case periodic:
		s.describePeriod(t, tick)
	case t.bursts >= leastBursts && t.shortest > 0:
		s.MinInterval = t.shortest
		s.note("no steady period; min_interval is the shortest seen and the talker may be faster")
	case t.shortest > 0:
		s.note("timing unknown: only %d bursts, at least %s apart", t.bursts, t.shortest)
	default:
		s.note("timing unknown: only one burst")
	}
	return s
}

// describeBursts takes the odd burst that is larger only by copies for one with
// doubled frames, if the stream is periodic and so has a size to go by.
func (s *Stream) describeBursts(t *timing, periodic, cut bool) {
	s.Frames = t.largest
	common := t.commonSize()
	if periodic && common > 0 {
		s.Frames, s.Seen.Doubled = max(common, t.mostDistinct), t.echoes
		for size, bursts := range t.sizes {
			s.Seen.Doubled += max(0, size-s.Frames) * bursts
			s.Seen.Lost += max(0, common-size) * bursts
		}
	}
	if s.Seen.Doubled > 0 && cut {
		s.note("%d frames taken for doubled, though only their starts were captured", s.Seen.Doubled)
	} else if s.Seen.Doubled > 0 {
		s.note("%d frames taken for doubled", s.Seen.Doubled)
	}
	if s.Frames == 1 {
		return
	}
	s.note("a burst lasts up to %s", t.longest)
	if s.Frames != common {
		s.note("bursts vary in size and frames is the largest")
	}
	if s.Frames > t.mostDistinct {
		s.note("frames within a burst look the same and may be a mirror port's copies")
	}
}

func (s *Stream) describePeriod(t *timing, tick model.Duration) {
	r := t.rhythm
	s.Seen.Period, s.ReleaseJitter = model.Duration(math.Round(r.period())), model.Duration(math.Ceil(r.widest-1e-3))
	s.Period = s.Seen.Period
	if off := math.Abs(r.period() - float64(t.nominal)); t.nominal == 0 || off > worstClock*r.period()+r.periodError() {
		s.note("period as measured, to within %s; it is near no round figure, so drift is unknown", model.Duration(r.periodError())+1)
	} else {
		s.Period, s.Seen.Rate = t.nominal, r.rate(t.nominal, tick)
		s.note("period rounded from %s, a drift of %s", s.Seen.Period, s.Seen.Rate)
	}
	if s.ReleaseJitter <= tick && tick > model.Nanosecond {
		s.note("release jitter is within the capture's resolution of %s", tick)
	}
	if s.Seen.Lost += r.missed * max(1, t.commonSize()); s.Seen.Lost > 0 {
		s.note("%d frames missing", s.Seen.Lost)
	}
	if r.extra > 0 {
		s.note("%d bursts came between periods and are not covered", r.extra)
	}
	if r.breaks > 0 {
		s.note("measured in %d runs, between pauses or steps in time", r.breaks+1)
	}
}
