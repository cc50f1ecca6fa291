package schedule

import (
	"cmp"
	"slices"

	"cncd/internal/model"
)

// safetyDistance is how long after a window of an ADA stream its frames can be
// sent without meeting the next window of any stream. Differences are taken
// modulo the gcd of the two periods, and so wrap round the cycle.
func safetyDistance(own *resident, residents []resident) model.Duration {
	next := own.period
	for i := range residents {
		if o := &residents[i]; o.stream != own.stream {
			next = min(next, (o.start - own.start).Mod(model.GCD(own.period, o.period)))
		}
	}
	return next - (own.end - own.spare - own.start)
}

// A hold is what one port does for one held stream.
type hold struct {
	distance model.Duration
	// most is the longest hold, and turn the longest wait for other held frames.
	most, turn model.Duration
}

// holdOn works out a placed stream's hold on a port that holds it.
func (s *Scheduler) holdOn(p *port, d *demand) hold {
	own := &p.residents[slices.IndexFunc(p.residents, func(r resident) bool { return r.stream == d.id })]
	h := hold{distance: safetyDistance(own, p.residents)}
	h.most = h.distance
	if all, ok := s.fullHold(p); ok {
		h.most, h.turn = d.Period, all-d.gate(p.Port)
	}
	return h
}

// fullHold reports whether a port can hold all its streams for a whole scheduling
// period to the good of each, and returns how long their windows are together.
// The frames that fall due in that time are at most those windows' worth.
func (s *Scheduler) fullHold(p *port) (all model.Duration, ok bool) {
	if s.network.Hold != model.HoldFull || slices.ContainsFunc(p.residents, func(r resident) bool { return !r.held }) {
		return 0, false
	}
	for _, r := range p.residents {
		all += r.end - r.spare - r.start
	}
	for i := range p.residents {
		r := &p.residents[i]
		d, placed := s.board.demands[r.stream], s.board.placed[r.stream]
		turn := all - d.gate(p.Port)
		latency, _ := d.promise(placed)
		irregular := d.ReleaseJitter + d.unheld(p.Port) - d.Period + d.sending(d.entry)
		if latency+turn > d.deadline || len(d.MaxLatency) > 0 || turn > d.Period-safetyDistance(r, p.residents) || all+irregular > d.bursts()*s.network.Spacing(d.Stream) {
			return 0, false
		}
	}
	s.grow()
	s.lister.lay(p, s.gone, false)
	s.lister.room = model.Duration(len(p.residents)+1)*s.lister.Full + all
	return all, s.lister.controlJam() == noJam
}

// promiseHeld corrects an ADA stream's answer for the holds that it gets.
func (s *Scheduler) promiseHeld(d *demand) {
	answer, placed := &s.answers[d.id], s.board.placed[d.id]
	answer.Latency, answer.Jitter, answer.SafetyDistance = 0, 0, never
	answer.Hops = slices.Clone(answer.Hops)
	for i, st := range placed.route.steps {
		if st.delivery == 0 {
			continue
		}
		var h hold
		jitter := st.variation
		if d.held(st.port) {
			h = s.holdOn(&s.board.ports[st.port.ID], d)
			jitter = d.unheld(st.port) - h.most + h.turn
		}
		answer.Latency = max(answer.Latency, placed.offsets[i]-placed.offsets[0]+st.delivery+h.turn)
		answer.Hops[i].Arrival = d.arrival(&st, placed.offsets[0], placed.offsets[i]) + h.turn
		answer.Jitter, answer.SafetyDistance = max(answer.Jitter, jitter), min(answer.SafetyDistance, h.distance)
	}
	s.answered = append(s.answered, d.id)
}

// publishHolds brings up to date whatever depends on the windows of the stale
// ports: their ADA streams' promises, and their switches' tables.
func (s *Scheduler) publishHolds() {
	for id, stale := range s.stale {
		p := &s.board.ports[id]
		if !stale || !s.network.Nodes[p.Node].Switch {
			continue
		}
		t := &s.tables[p.Node]
		entries := slices.DeleteFunc(slices.Clone(t.ada), func(e model.ADAEntry) bool { return e.Port == p.Name })
		for _, r := range p.residents {
			d := s.board.demands[r.stream]
			if !d.isAsync() {
				continue
			}
			s.promiseHeld(d)
			e := model.ADAEntry{
				VLAN: s.answers[d.id].VLAN, Destination: s.answers[d.id].Destination, Port: p.Name, Period: d.Period, Offset: r.start % d.Period,
				Wait: d.buffered() && p.Node == d.entry.Peer, Hold: r.held,
			}
			if e.Hold {
				e.MaxHold = s.holdOn(p, d).most
			}
			if e.Wait || e.Hold {
				entries = append(entries, e)
			}
		}
		slices.SortFunc(entries, func(a, b model.ADAEntry) int {
			return cmp.Or(model.CompareNames(a.Port, b.Port), compareAddresses(address{a.VLAN, a.Destination}, address{b.VLAN, b.Destination}))
		})
		if !slices.Equal(entries, t.ada) {
			t.ada, t.stale = slices.Clip(entries), true
			if len(entries) == 0 {
				t.ada = nil
			}
		}
	}
}
