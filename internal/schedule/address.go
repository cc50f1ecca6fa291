package schedule

import (
	"cmp"
	"crypto/sha256"
	"encoding/binary"

	"cncd/internal/model"
)

// An address is what switches know a stream by.
type address struct {
	vlan        model.VLAN
	destination model.MAC
}

// localGroup is the first byte of a locally administered multicast address.
const localGroup = 0x03

func (d *demand) ownAddress() address {
	return address{cmp.Or(d.VLAN, d.topology.VLAN), d.Destination}
}

// claimAddress gives a stream an address, and reports whether that was free.
func (s *Scheduler) claimAddress(d *demand, destination model.MAC) bool {
	a := address{d.ownAddress().vlan, destination}
	_, taken := s.addresses[a]
	if !taken {
		s.addresses[a] = d.id
		s.answers[d.id].VLAN, s.answers[d.id].Destination = a.vlan, a.destination
	}
	return !taken
}

// assignAddress gives a stream that has no address one made from its name and
// from what its talker is told. If a later plan tells the talker something else,
// the address changes too, and switches no longer forward the frames that it
// still sends the old way into the windows of others.
func (s *Scheduler) assignAddress(d *demand, p *placement) {
	seed := []byte(d.Name)
	for _, n := range []model.Duration{d.Period, p.offsets[0], p.route.steps[0].window, model.Duration(p.queue)} {
		seed = binary.BigEndian.AppendUint64(seed, uint64(n))
	}
	for s.answers[d.id].Destination.IsZero() {
		sum := sha256.Sum256(seed)
		seed, sum[0] = sum[:], localGroup
		s.claimAddress(d, model.MAC(sum[:]))
	}
}

func (s *Scheduler) releaseAddress(d *demand) {
	answer := &s.answers[d.id]
	delete(s.addresses, address{answer.VLAN, answer.Destination})
	for i := 0; answer.Redundancy != nil && i < len(answer.Hops); i++ {
		delete(s.addresses, addressOn(answer, i))
	}
}
