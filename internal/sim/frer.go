package sim

import (
	"fmt"

	"cncd/internal/model"
)

// A replicator is what one switch does for one redundant stream (IEEE 802.1CB).
type replicator struct {
	generate bool
	next     int64
	outputs  map[model.PortID]*recovery
}

// A recovery is one output, with the state of the vector algorithm if it has a history.
type recovery struct {
	model.MemberEnd
	newest int64
	passed map[int64]bool
	// last is when it last passed a frame.
	last picos
}

// loadReplication gives a switch its table. One without the feature ignores it.
func (s *simulator) loadReplication(node *model.Node, table []model.Replication) error {
	for _, id := range node.Ports {
		s.ports[id].replicators = nil
	}
	for i := 0; i < len(table) && node.Profile.Has(model.FeatureFRER); i++ {
		r := &replicator{generate: table[i].Generate, outputs: map[model.PortID]*recovery{}}
		for _, in := range table[i].Inputs {
			p, err := s.findPort(node.Name, in.Port)
			if err != nil {
				return err
			} else if p.replicators == nil {
				p.replicators = map[address]*replicator{}
			}
			p.replicators[address{table[i].VLAN, in.Destination}] = r
		}
		for _, out := range table[i].Outputs {
			p, err := s.findPort(node.Name, out.Port)
			if err != nil {
				return err
			} else if out.ResetTimeout < 0 || out.ResetTimeout > 8*longestTime {
				return fmt.Errorf("a reset timeout of %s is out of range", out.ResetTimeout)
			}
			r.outputs[p.ID] = &recovery{MemberEnd: out}
		}
	}
	return nil
}

// identify notes whether a frame that comes in is a replicator's, and numbers it.
func (p *port) identify(f *frame, vlan model.VLAN) {
	if f.replicator = p.replicators[address{vlan, f.destination}]; f.replicator != nil && f.replicator.generate {
		f.replicator.next++
		f.sequence = f.replicator.next
	}
}

// recover reports whether a frame goes on out of a port, and makes it that port's copy.
func (s *simulator) recover(p *port, f *frame) bool {
	r := f.replicator.outputs[p.ID]
	if f.replicator = nil; r == nil {
		return true
	}
	if r.HistoryLength > 0 && !r.pass(f.sequence, s.now) {
		return false
	}
	switch f.destination = r.Destination; {
	case r.Tagged && !f.tagged && s.topology.Framing == model.FramingEthernet:
		f.payload = model.Padded(f.payload) + model.RedundancyTag
	case !r.Tagged && f.tagged && s.topology.Framing == model.FramingEthernet:
		f.payload -= model.RedundancyTag
	}
	if f.tagged = r.Tagged; !f.tagged {
		f.sequence = 0
	}
	return true
}

func (r *recovery) pass(sequence int64, now picos) bool {
	history := int64(r.HistoryLength)
	switch ahead := sequence - r.newest; {
	case sequence == 0:
		return false
	case r.passed == nil || now < r.last || now-r.last > toPicos(r.ResetTimeout): // a new round starts afresh too
		r.passed, r.newest = map[int64]bool{}, sequence
	case ahead >= history || ahead <= -history || r.passed[sequence]:
		return false
	}
	for ; r.newest < sequence; r.newest++ {
		delete(r.passed, r.newest+1-history)
	}
	r.passed[sequence], r.last = true, now
	return true
}
