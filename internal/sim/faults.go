package sim

import (
	"fmt"
	"slices"

	"cncd/internal/model"
)

// Babble is a way in which a talker breaks the plan.
type Babble string

// The ways.
const (
	// BabbleRate sends a hundred times as often.
	BabbleRate Babble = "rate"
	// BabbleSize sends frames of the largest size, or larger.
	BabbleSize Babble = "size"
	// BabbleTiming sends at any time of the period.
	BabbleTiming Babble = "timing"
	// BabblePriority sends a hundred times as often, with another stream's priority.
	BabblePriority Babble = "priority"
)

// Babbles lists them.
var Babbles = []Babble{BabbleRate, BabbleSize, BabbleTiming, BabblePriority}

const babbleFactor = 100

// loadFaults breaks what the options name.
func (s *simulator) loadFaults() error {
	for _, name := range s.opts.Cut {
		link, err := s.topology.LinkNamed(name)
		if err != nil {
			return err
		}
		s.ports[2*link].cut, s.ports[2*link+1].cut = true, true
	}
	for name, how := range s.opts.Babble {
		i := slices.IndexFunc(s.flows, func(f flow) bool { return f.stream.Name == name && f.period > 0 })
		if i < 0 || !slices.Contains(Babbles, how) {
			return fmt.Errorf("%s=%s cannot babble: name an admitted stream that has a rate, and %s", name, how, model.JoinOr(Babbles))
		}
		s.babble(&s.flows[i], how)
	}
	return nil
}

// babble makes a talker faulty. It heeds no gate, so all its streams lose their promise.
func (s *simulator) babble(f *flow, how Babble) {
	f.exit.gates, f.exit.noisy, f.exit.express = [model.Queues]gate{}, nil, 0
	for i := range s.flows {
		s.flows[i].faulty = s.flows[i].faulty || s.flows[i].exit == f.exit
	}
	f.least = f.payload
	switch how {
	case BabbleSize:
		f.payload = max(s.topology.MaxPayload, f.payload+f.payload/2)
		f.least = f.payload
	case BabbleTiming:
		f.releaseJitter = f.period
	case BabblePriority:
		others := slices.Concat(s.topology.Classes.Scheduled, s.topology.Classes.Event, s.topology.Classes.CBS)
		if i := slices.IndexFunc(others, func(p model.Priority) bool { return p != f.priority }); i >= 0 {
			f.priority = others[i]
		}
		fallthrough
	case BabbleRate:
		f.period = toPicos(max(1, f.period.duration()/babbleFactor))
	}
}

// broken reports whether a port's link is dead. One that is cut fails a third of the way
// through each round, so that frames are under way.
func (s *simulator) broken(p *port) bool {
	return p.Down || p.cut && s.now >= s.round.from+(s.round.until-s.round.from)/3
}

// loseToCut drops a frame, and excuses that unless its stream was promised to survive it.
func (s *simulator) loseToCut(f *flow, p *port) {
	redundancy := s.answers[f.stream.Name].Redundancy
	if redundancy == nil || slices.Contains(redundancy.SinglePoints, s.topology.Cable(p.ID)) || len(s.opts.Cut) > 1 {
		s.excuse(f, p.ID)
	}
}
