package schedule

import (
	"cmp"
	"crypto/sha256"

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

// claimAddress gives a stream the address that it asks for, and reports whether
// that is free. A stream that asks for none keeps the one that it had, or gets
// one made from its name, so that it is the same from plan to plan.
func (s *Scheduler) claimAddress(d *demand, had model.MAC) bool {
	a := d.ownAddress()
	_, taken := s.addresses[a]
	if d.Destination.IsZero() {
		a.destination = had
		_, taken = s.addresses[a]
		taken = taken || !had.IsGroup()
		for seed := []byte(d.Name); taken; _, taken = s.addresses[a] {
			sum := sha256.Sum256(seed)
			a.destination, seed = model.MAC(sum[:]), sum[:]
			a.destination[0] = localGroup
		}
	}
	if !taken {
		s.addresses[a] = d.id
		s.answers[d.id].VLAN, s.answers[d.id].Destination = a.vlan, a.destination
	}
	return !taken
}

func (s *Scheduler) releaseAddress(d *demand) {
	delete(s.addresses, address{s.answers[d.id].VLAN, s.answers[d.id].Destination})
}
