package sim

import (
	"fmt"
	"slices"

	"cncd/internal/model"
)

// loadADA gives a switch's ports their tables. One without the feature ignores them.
func (s *simulator) loadADA(node *model.Node, entries []model.ADAEntry) error {
	for _, id := range node.Ports {
		s.ports[id].ada = nil
	}
	for i := range entries {
		e := &entries[i]
		p, err := s.findPort(node.Name, e.Port)
		if err == nil {
			err = checkTime("scheduling period", e.Period)
		}
		if err == nil && (e.MaxHold < 0 || e.MaxHold > longestTime) {
			err = fmt.Errorf("a hold of %s is not between 0 and 24 hours", e.MaxHold)
		}
		if err != nil || !node.Profile.Has(model.FeatureADA) {
			return err
		}
		if p.ada == nil {
			p.ada = map[address]*model.ADAEntry{}
		}
		p.ada[address{e.VLAN, e.Destination}] = e
	}
	return nil
}

// detain keeps a frame out of the queue until its window opens, or for its hold.
// It reports false for a frame whose wait is over.
func (s *simulator) detain(p *port, e *model.ADAEntry, id frameID) bool {
	f, period := &s.pool.frames[id], toPicos(e.Period)
	opens := s.now + (toPicos(e.Offset.Mod(e.Period)) + s.lag[p.Node] - s.now).mod(period)
	waits := e.Wait && !f.stamped
	if waits {
		f.waited, f.stamped = opens-s.now, true
	}
	switch {
	case e.Hold && f.stamped:
		at := opens + min(period-f.waited, toPicos(e.MaxHold))
		i, _ := slices.BinarySearch(p.launches, at)
		p.launches = slices.Insert(p.launches, i, at)
		s.agenda.add(at, actFallDue, int32(p.ID), id)
	case waits:
		s.agenda.add(opens, actEnqueue, int32(p.ID), id)
	default:
		return false
	}
	return true
}

func (s *simulator) fallDue(p *port, id frameID) {
	p.launches = p.launches[1:]
	p.due.push(&s.pool, id)
	s.wakeAt(p, max(s.now, p.free))
}

// serveDue sends the held frame that fell due first, as soon as the wire is free.
func (s *simulator) serveDue(p *port) {
	if p.free <= s.now {
		s.transmit(p, p.due.pop(&s.pool))
	}
	p.missed = 0
	s.wakeAt(p, p.free)
}

func (p *port) nextLaunch() picos {
	if len(p.launches) == 0 {
		return never
	}
	return p.launches[0]
}

// clearOfLaunches returns when an unscheduled frame may next try to start, if a held
// one is due before it would end.
func (s *simulator) clearOfLaunches(p *port, class model.Priority) picos {
	if len(p.launches) == 0 || s.scheduled.Open(class) ||
		s.now+wireTime(p.Speed, s.topology.Framing.Held(s.pool.frames[p.queues[class].head].payload)) <= p.launches[0] {
		return s.now
	}
	return p.launches[0] + 1
}
