package sim

import (
	"fmt"
	"math"

	"cncd/internal/model"
)

// A credit is the state of one class's credit-based shaper, as IEEE 802.1Q has it.
// It grows at the idle slope while the gate is open, also in the dead time before it
// closes, and stands still while it is closed. It is counted in time on the wire.
type credit struct {
	share, amount float64
	// at is when the amount was right, and zero when it is next not negative.
	at, zero picos
}

func (s *simulator) loadShaping(told *model.Shaping) error {
	p, err := s.findPort(told.Node, told.Port)
	if err != nil {
		return err
	}
	if s.topology.CanPreempt(&p.Port) {
		p.express = told.Express
	}
	for _, shaper := range told.Shapers {
		if shaper.Class < 0 || shaper.Class >= model.Queues || shaper.IdleSlope < p.Speed/1000 || shaper.IdleSlope > p.Speed {
			return fmt.Errorf("class %d cannot have an idle slope of %s", shaper.Class, shaper.IdleSlope)
		}
		if s.topology.Nodes[p.Node].Profile.Has(model.FeatureCBS) {
			p.credits[shaper.Class] = &credit{share: float64(shaper.IdleSlope) / float64(p.Speed)}
		}
	}
	return nil
}

func (c *credit) eligible() picos {
	if c == nil {
		return longAgo
	}
	return c.zero
}

func (c *credit) reset() {
	if c != nil {
		c.amount, c.at, c.zero = 0, longAgo, longAgo
	}
}

// earn brings a class's credit up to now. An empty queue saves none.
func (s *simulator) earn(p *port, class model.Priority) {
	c := p.credits[class]
	switch {
	case c == nil || s.now <= c.at:
		return
	case p.queues[class].length == 0 && s.now >= c.zero:
		c.amount = 0
	default:
		c.amount += c.share * float64(p.gates[class].openBetween(p.base, c.at, s.now))
	}
	c.at = s.now
}

// spend pays for the frame that the class has just started.
func (s *simulator) spend(p *port, class model.Priority) {
	c := p.credits[class]
	if c == nil {
		return
	}
	c.amount, c.at, c.zero = c.amount-(1-c.share)*float64(p.free-s.now), p.free, p.free
	if c.amount < 0 {
		c.zero = p.gates[class].afterOpen(p.base, p.free, picos(math.Floor(-c.amount/c.share)))
	}
}

// openBetween is how long the gate is open from one time to another.
func (g *gate) openBetween(base, from, to picos) (open picos) {
	for from < to {
		if from = g.earliest(base, from, 1); from >= to {
			break
		}
		shut := min(g.latest(base, from).shut, to)
		open, from = open+shut-from, shut
	}
	return open
}

// afterOpen is the time by which the gate has been open for so long, from another.
func (g *gate) afterOpen(base, from, open picos) picos {
	for {
		if from = g.earliest(base, from, 1); from == never {
			return never
		}
		shut := g.latest(base, from).shut
		if open <= shut-from {
			return from + open
		}
		open, from = open-(shut-from), shut
	}
}
