package netgen

import (
	"fmt"

	"cncd/internal/model"
)

const (
	cellSwitches      = 5
	stationsPerSwitch = 8
)

// Plant returns a factory of about the given size, with the default delays,
// clock error, classes and 256-entry lists.
//
// Its switches form cells, each a ring of five with eight stations to a switch.
// The cells' first switches form a grid. Of the streams, four in five stay in
// their cell, and the rest go to any station of the plant at the longer periods.
// One in ten has up to three listeners.
func Plant(seed uint64, switches, streams int) *model.Network {
	d, cells := newDice(seed), max(1, switches/cellSwitches)
	n := &model.Network{Version: model.Version, Name: fmt.Sprintf("plant-%d-%d", switches, streams)}
	link := func(a, b string) {
		n.Links = append(n.Links, model.Link{A: model.Endpoint{Node: a}, B: model.Endpoint{Node: b}})
	}
	name := func(cell, i int) string { return fmt.Sprintf("c%d-sw%d", cell, i%cellSwitches) }
	width := 1
	for width*width < cells {
		width++
	}
	for cell := range cells {
		for i := range cellSwitches {
			n.Switches = append(n.Switches, model.Switch{Name: name(cell, i)})
			link(name(cell, i), name(cell, i+1))
			for k := range stationsPerSwitch {
				n.Stations = append(n.Stations, model.Station{Name: fmt.Sprintf("c%d-es%d", cell, i*stationsPerSwitch+k)})
				link(n.Stations[len(n.Stations)-1].Name, name(cell, i))
			}
		}
		if cell%width > 0 {
			link(name(cell-1, 0), name(cell, 0))
		}
		if cell >= width {
			link(name(cell-width, 0), name(cell, 0))
		}
	}
	for i := range streams {
		n.Streams = append(n.Streams, d.plantStream(fmt.Sprintf("s%d", i), n.Stations))
	}
	return n
}

func (d dice) plantStream(name string, stations []model.Station) model.Stream {
	const perCell = cellSwitches * stationsPerSwitch
	s := model.Stream{Name: name, Period: pick(d, 4000*us, 8000*us), Payload: model.Bytes(42 + d.IntN(pick(d, 100, 400, 1459)))}
	if !d.oneIn(5) {
		cell := d.IntN(len(stations) / perCell)
		stations, s.Period = stations[cell*perCell:][:perCell], pick(d, 1000*us, 2000*us, 4000*us, 8000*us)
	}
	s.Deadline = s.Period / pick[model.Duration](d, 1, 2, 4)
	s.Talker = pick(d, stations...).Name
	listeners := 1
	if d.oneIn(10) {
		listeners += d.IntN(3)
	}
	for taken := map[string]bool{s.Talker: true}; len(s.Listeners) < listeners; {
		if listener := pick(d, stations...).Name; !taken[listener] {
			s.Listeners, taken[listener] = append(s.Listeners, listener), true
		}
	}
	return s
}
