package sim

import "cncd/internal/model"

// A round is a stretch of a run with one error for each clock. It starts with
// empty queues, and ends when its frames have come in.
type round struct {
	// Talkers send the bursts that are due at from or later, and before until.
	from, until picos
	clocks      clocks
	payload     leaning
	release     leaning
	hostile     bool
	// phase seeds the times at which free talkers start.
	phase uint64
}

// clocks is a way to set every clock's error.
type clocks int

const (
	stationsEarly clocks = iota // and switches late
	stationsLate
	evenEarly // neighbours differ, where the topology allows
	evenLate
	extremes // each clock at one end of its range, by chance
	anywhere
)

// A leaning says where in its range a value falls.
type leaning int

const (
	lowest leaning = iota
	greatest
	uniform
	mixed // any of the others, by chance
)

// maxRounds is the number of rounds in a run that is long enough.
const maxRounds = 16

// hostileRounds open every run.
var hostileRounds = []round{
	{clocks: stationsEarly, payload: greatest, release: lowest},  // the worst latency
	{clocks: stationsLate, payload: lowest, release: greatest},   // the least
	{clocks: stationsLate, payload: greatest, release: greatest}, // may miss its window
	{clocks: stationsEarly, payload: lowest, release: lowest},    // may take an earlier one
	{clocks: evenEarly, payload: mixed, release: mixed},
	{clocks: evenLate, payload: mixed, release: mixed},
}

func nthRound(n int) round {
	switch {
	case n < len(hostileRounds):
		r := hostileRounds[n]
		r.hostile = true
		return r
	case n%3 == 0:
		return round{clocks: anywhere, payload: mixed, release: mixed}
	}
	return round{clocks: extremes, payload: mixed, release: mixed, hostile: n%3 == 1}
}

// setClocks gives each node its lag behind true time for the round.
func (s *simulator) setClocks() {
	odd := oddNodes(s.topology)
	for i := range s.topology.Nodes {
		node := &s.topology.Nodes[i]
		most, late := toPicos(node.SyncError), true
		switch c := s.round.clocks; c {
		case stationsEarly, stationsLate:
			late = node.Switch == (c == stationsEarly)
		case evenEarly, evenLate:
			late = odd[i] == (c == evenEarly)
		case extremes:
			late = s.happens(0.5)
		case anywhere:
			most = s.between(-most, most)
		}
		if s.lag[i] = most; !late {
			s.lag[i] = -most
		}
	}
}

// oddNodes marks the nodes that are an odd number of links from the first node
// of their part of the network.
func oddNodes(t *model.Topology) []bool {
	odd, seen := make([]bool, len(t.Nodes)), make([]bool, len(t.Nodes))
	for root := range t.Nodes {
		if seen[root] {
			continue
		}
		seen[root] = true
		for next := []model.NodeID{model.NodeID(root)}; len(next) > 0; next = next[1:] {
			for _, id := range t.Nodes[next[0]].Ports {
				if peer := t.Ports[id].Peer; !seen[peer] {
					seen[peer], odd[peer], next = true, !odd[next[0]], append(next, peer)
				}
			}
		}
	}
	return odd
}

func (s *simulator) happens(probability float64) bool {
	return probability > 0 && s.dice.Float64() < probability
}

func (s *simulator) between(least, most picos) picos {
	return least + picos(s.dice.Int64N(int64(most-least)+1))
}

// settle turns a mixed leaning into one of the others.
func (s *simulator) settle(l leaning) leaning {
	if l == mixed {
		return leaning(s.dice.IntN(int(mixed)))
	}
	return l
}

// draw returns a value from zero to most.
func (s *simulator) draw(l leaning, most picos) picos {
	if most == 0 {
		return 0
	}
	switch s.settle(l) {
	case lowest:
		return 0
	case greatest:
		return most
	default:
		return s.between(0, most)
	}
}
