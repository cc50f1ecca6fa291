package sim

import (
	"cmp"
	"fmt"
	"slices"

	"cncd/internal/model"
)

// An exit is a port by which a talker might send a stream.
type exit struct {
	port    *port
	reached []*listener
	links   int
	// slack is how much longer than the burst the port's gate is open for it,
	// at the least, and never where the burst does not fit.
	slack picos
}

// chooseExits gives each flow its talker's ports. What a talker is told names
// no port, so one that has several takes those from which the forwarding
// entries lead to the listeners, and whose own gate list has room at its offset.
func (s *simulator) chooseExits() {
	users := map[model.PortID][]*flow{}
	var open []*flow
	for i := range s.flows {
		open = append(open, &s.flows[i])
	}
	// Each choice that is certain may settle others. Only then is one guessed.
	for guess := false; len(open) > 0; {
		before := len(open)
		open = slices.DeleteFunc(open, func(f *flow) bool {
			exits, certain := s.exitsOf(f, users)
			if !certain && !guess {
				return false
			}
			if !certain {
				guess = false
				s.notes = append(s.notes, fmt.Sprintf("%s could send %s by more than one port, and was taken to use %s",
					f.talker.Name, f.stream.Name, s.topology.Endpoint(exits[0])))
			}
			f.exits = exits
			for _, id := range exits {
				if s.scheduled.Open(f.priority) {
					users[id] = append(users[id], f)
				}
			}
			return true
		})
		guess = len(open) == before
	}
}

func (s *simulator) exitsOf(f *flow, users map[model.PortID][]*flow) (ids []model.PortID, certain bool) {
	if len(f.talker.Ports) == 1 {
		return f.talker.Ports, true
	}
	var exits []exit
	for _, id := range f.talker.Ports {
		if p := &s.ports[id]; !p.ReceiveOnly {
			reached, links := s.trace(f, id)
			exits = append(exits, exit{p, reached, links, s.slack(f, p, users[id])})
		}
	}
	// A port that joins the stream's tree halfway crosses fewer links than its root.
	slices.SortStableFunc(exits, func(a, b exit) int { return cmp.Or(b.links-a.links, cmp.Compare(a.slack, b.slack)) })
	certain = true
	served := map[*listener]bool{}
	for i, e := range exits {
		if !slices.ContainsFunc(e.reached, func(l *listener) bool { return !served[l] }) {
			continue
		}
		for _, l := range e.reached {
			served[l] = true
		}
		ids = append(ids, e.port.ID)
		certain = certain && !slices.ContainsFunc(exits[i+1:], func(o exit) bool {
			return o.slack != never && o.links == e.links && slices.Equal(o.reached, e.reached)
		})
	}
	if len(ids) == 0 && len(exits) > 0 {
		ids = append(ids, exits[0].port.ID) // so that the report says where its frames end
	}
	return ids, certain
}

// burstTime is the longest that a flow's burst claims a port of its talker.
func (s *simulator) burstTime(f *flow, p *port) picos {
	one, frames := wireTime(p.Speed, s.topology.Framing.Held(f.stream.Payload)), picos(f.frames)
	return min(one, toPicos(MaxDuration)/frames)*frames + toPicos(f.stream.ReleaseJitter)
}

func (s *simulator) slack(f *flow, p *port, users []*flow) picos {
	if f.period == 0 || p.cycle == 0 || p.cycle%f.period != 0 || !s.scheduled.Open(f.priority) {
		return never
	}
	burst := s.burstTime(f, p)
	for _, o := range users {
		common := toPicos(model.GCD(f.period.duration(), o.period.duration()))
		if apart := (o.offset - f.offset).mod(common); apart < burst || common-apart < s.burstTime(o, p) {
			return never
		}
	}
	least := never - 1
	for k := range min(p.cycle/f.period, model.MaxListEntries) {
		at := f.offset + k*f.period
		open := p.gates[f.priority].latest(p.phase, at)
		if at+burst > open.shut {
			return never
		}
		least = min(least, open.shut-open.open-burst)
	}
	return least
}
