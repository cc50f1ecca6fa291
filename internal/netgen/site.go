package netgen

import (
	"fmt"

	"cncd/internal/model"
)

const (
	hallSwitches = 250
	hallStreams  = 10_000
	// crossStreams is how many of a hall's streams go to the next hall.
	crossStreams = 50
)

// Site returns a factory of several halls in a row, each a [Plant] of 250 switches and
// 10,000 streams. Nearly all streams stay in their hall: in one plant of this size, those
// that cross it would be more than the lists of its backbone hold.
func Site(seed uint64, halls int) *model.Network {
	n := &model.Network{Version: model.Version, Name: fmt.Sprintf("site-%d", halls)}
	in := func(hall int, name string) string { return fmt.Sprintf("h%d-%s", hall, name) }
	for h := range halls {
		hall := Plant(seed+uint64(h), hallSwitches, hallStreams)
		for _, s := range hall.Switches {
			n.Switches = append(n.Switches, model.Switch{Name: in(h, s.Name)})
		}
		for _, s := range hall.Stations {
			n.Stations = append(n.Stations, model.Station{Name: in(h, s.Name)})
		}
		for _, l := range hall.Links {
			n.Links = append(n.Links, model.Link{A: model.Endpoint{Node: in(h, l.A.Node)}, B: model.Endpoint{Node: in(h, l.B.Node)}})
		}
		if corner := hall.Switches[0].Name; h > 0 {
			n.Links = append(n.Links, model.Link{A: model.Endpoint{Node: in(h-1, corner)}, B: model.Endpoint{Node: in(h, corner)}})
		}
		for i, s := range hall.Streams {
			to := h
			if i < crossStreams && h+1 < halls {
				to, s.Period, s.Deadline = h+1, 8000*us, 8000*us
			}
			s.Name, s.Talker = in(h, s.Name), in(h, s.Talker)
			for k := range s.Listeners {
				s.Listeners[k] = in(to, s.Listeners[k])
			}
			n.Streams = append(n.Streams, s)
		}
	}
	return n
}
