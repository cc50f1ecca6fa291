package sim

import "cncd/internal/model"

// A listener keeps count of what one station gets of one stream.
type listener struct {
	node                            model.NodeID
	delivered, injected, duplicates int64
	// next is the serial number after the last that came, and run how many
	// frames of that one's burst came with no gap from its first.
	next, run int64
	// skipped has the serial numbers that a later one has overtaken.
	skipped map[int64]bool
	// slowest is the longest that any frame took.
	slowest picos
	// The rest is about whole bursts. A burst that lacks a frame ends early,
	// which is no jitter of the network's making.
	bursts      int64
	least, most picos
	total       float64
}

type dropSite struct {
	port  model.PortID
	cause Cause
}

func (f *flow) listener(node model.NodeID) *listener {
	for i := range f.listeners {
		if f.listeners[i].node == node {
			return &f.listeners[i]
		}
	}
	return nil
}

func (f *flow) drop(at model.PortID, cause Cause) {
	if f.drops == nil {
		f.drops = map[dropSite]int64{}
	}
	f.drops[dropSite{at, cause}]++
}

// receive notes a frame whose last bit reaches the station behind a port.
func (f *flow) receive(from *port, fr frame, at picos) {
	l := f.listener(from.Peer)
	switch {
	case l == nil:
		f.drop(from.Opposite, CauseNotListener)
		return
	case l.skipped[fr.serial]:
		delete(l.skipped, fr.serial)
		l.delivered, l.slowest = l.delivered+1, max(l.slowest, at-fr.released)
		return
	case fr.serial < l.next: // one path keeps frames in order, so this took another
		l.duplicates++
		return
	}
	for serial := l.next; f.redundant && serial < fr.serial; serial++ {
		if l.skipped == nil {
			l.skipped = map[int64]bool{}
		}
		l.skipped[serial] = true
	}
	frames, latency := int64(f.frames), at-fr.released
	if fr.serial != l.next || fr.serial%frames == 0 {
		l.run = 0
	}
	l.delivered, l.run, l.next = l.delivered+1, l.run+1, fr.serial+1
	l.slowest = max(l.slowest, latency)
	if l.run == frames {
		l.bursts++
		l.least, l.most, l.total = min(l.least, latency), max(l.most, latency), l.total+float64(latency)
	}
}
