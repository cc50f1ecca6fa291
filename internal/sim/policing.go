package sim

import (
	"errors"
	"slices"

	"cncd/internal/model"
)

// A guard is a switch's policing (IEEE 802.1Qci) as one of its ports sees it.
type guard struct {
	protected model.Gates
	trusted   bool
	// filters has nil for a stream that is let in unpoliced.
	filters map[address]*filter
	// entering has the streams that enter at any of the switch's ports.
	entering map[address]bool
}

type filter struct {
	*model.Filter
	// opening is the start of the gate's latest, in which it has passed so many octets.
	opening picos
	octets  model.Bytes
	// The meter lacked so many bytes of being full at that time.
	lack float64
	at   picos
}

// loadPolicing gives a switch its filters. One without the feature ignores them.
func (s *simulator) loadPolicing(node *model.Node, told *model.Policing) error {
	entering := map[address]bool{}
	for _, id := range node.Ports {
		if s.ports[id].guard = nil; told != nil && !s.opts.NoPolicing && s.topology.Polices(node.ID) {
			s.ports[id].guard = &guard{told.Protected, slices.Contains(told.Trusted, s.ports[id].Name), map[address]*filter{}, entering}
		}
	}
	if told == nil {
		return nil
	}
	var errs []error
	add := func(in model.Ingress, f *filter) {
		if p, err := s.findPort(node.Name, in.Port); err != nil {
			errs = append(errs, err)
		} else if a := (address{in.VLAN, in.Destination}); p.guard != nil {
			p.guard.filters[a], entering[a] = f, true
		}
	}
	for i := range told.Filters {
		f := &told.Filters[i]
		if add(f.Ingress, &filter{Filter: f, opening: longAgo, at: longAgo}); f.Gate != nil {
			errs = append(errs, checkTime("stream gate's cycle", f.Gate.Cycle), checkTime("stream gate's opening", f.Gate.Length))
		}
	}
	for _, in := range told.Unpoliced {
		add(in, nil)
	}
	return errors.Join(errs...)
}

// admits reports whether a frame whose first bit comes in at a time may go on.
func (s *simulator) admits(in *port, from *flow, f *frame, at picos) bool {
	g, a := in.guard, address{from.address.vlan, f.destination}
	switch filter, known := g.filters[a]; {
	case filter != nil && filter.Priority == from.priority:
		return model.Padded(f.payload) <= filter.MaxPayload && filter.passGate(f.payload, at-s.lag[in.Node]) && filter.passMeter(f.payload, at)
	case known && filter == nil, g.trusted && !g.entering[a]:
		return true
	}
	return !g.protected.Open(from.priority)
}

func (f *filter) passGate(payload model.Bytes, at picos) bool {
	g := f.Gate
	if g == nil || g.Idle {
		return true
	}
	for _, start := range g.Starts {
		if into := (at - toPicos((g.Phase + start).Mod(g.Cycle))).mod(toPicos(g.Cycle)); into <= toPicos(g.Length) {
			if at-into != f.opening {
				f.opening, f.octets = at-into, 0
			}
			if f.octets+model.Padded(payload) > model.Bytes(g.Frames)*f.MaxPayload {
				return false
			}
			f.octets += model.Padded(payload)
			return true
		}
	}
	return false
}

func (f *filter) passMeter(payload model.Bytes, at picos) bool {
	if f.Meter.Rate == 0 {
		return true
	}
	f.lack, f.at = max(0, f.lack-float64(at-f.at)*float64(f.Meter.Rate)/8e12), at
	if size := float64(model.Metered(payload)); f.lack+size <= float64(f.Meter.Burst)+1e-6 {
		f.lack += size
		return true
	}
	return false
}

func (g *guard) reset() {
	for _, f := range g.filters {
		if f != nil {
			f.opening, f.lack, f.at = longAgo, 0, longAgo
		}
	}
}
