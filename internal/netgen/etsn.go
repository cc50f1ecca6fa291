package netgen

import (
	"fmt"

	"cncd/internal/model"
)

// EventCase is one setting of the E-TSN paper's experiments, at 100 Mb/s.
type EventCase struct {
	Switches, Stations, Streams int
	Periods                     []model.Duration
	// Load is that of the busiest link, in per cent.
	Load int
	// The event has so many full frames, at most every interval.
	Frames   int
	Interval model.Duration
}

// Network returns switches in a line with stations spread evenly. The last stream is
// the event, from the first station to the last. The others run between random
// stations, and all send the same number of full frames.
func (c EventCase) Network(seed uint64) *model.Network {
	d := newDice(seed)
	n := &model.Network{Version: model.Version, Classes: &model.Classes{
		Event: []model.Priority{7}, Scheduled: []model.Priority{6, 5, 4, 3}, CBS: []model.Priority{2}, BestEffort: []model.Priority{0},
	}}
	n.Defaults.Speed = new(100 * model.Mbps)
	line(n, c.Switches, c.Stations)
	for i := range n.Switches { // the paper has no policing
		n.Switches[i].Features = []model.Feature{model.FeatureCBS, model.FeaturePreemption}
	}
	for i := range n.Stations {
		n.Stations[i].Features = []model.Feature{model.FeaturePreemption}
	}
	// Loads are in frames a second, for one frame each period.
	crossing, busiest := map[string]model.Duration{}, model.Duration(0)
	for i := range c.Streams {
		ends, period := d.Perm(c.Stations), pick(d, c.Periods...)
		for _, link := range linksOnLine(ends[0], ends[1], c.Switches, c.Stations) {
			crossing[link] += model.Second / period
			busiest = max(busiest, crossing[link])
		}
		n.Streams = append(n.Streams, model.Stream{
			Name: fmt.Sprint("s", i), Talker: n.Stations[ends[0]].Name, Listeners: []string{n.Stations[ends[1]].Name},
			Period: period, Deadline: period, Payload: model.MaxPayload, Mechanism: model.MechanismScheduled,
		})
	}
	frame := n.Defaults.Speed.Time(model.FramingEthernet.Held(model.MaxPayload))
	for i := range n.Streams {
		n.Streams[i].Frames = max(1, int((model.Second*model.Duration(c.Load)/(100*busiest)+frame/2)/frame))
	}
	n.Streams = append(n.Streams, model.Stream{
		Name: "event", Talker: n.Stations[0].Name, Listeners: []string{n.Stations[c.Stations-1].Name},
		MinInterval: c.Interval, Deadline: c.Interval / 2, Payload: model.MaxPayload, Frames: c.Frames, Mechanism: model.MechanismEvent,
	})
	return n
}

// line adds switches in a row, with stations spread evenly along it.
func line(n *model.Network, switches, stations int) {
	for i := range switches {
		n.Switches = append(n.Switches, model.Switch{Name: fmt.Sprint("sw", i)})
		if i > 0 {
			n.Links = append(n.Links, model.Link{A: model.Endpoint{Node: n.Switches[i-1].Name}, B: model.Endpoint{Node: n.Switches[i].Name}})
		}
	}
	for i := range stations {
		n.Stations = append(n.Stations, model.Station{Name: fmt.Sprint("es", i)})
		n.Links = append(n.Links, model.Link{A: model.Endpoint{Node: n.Stations[i].Name}, B: model.Endpoint{Node: n.Switches[i*switches/stations].Name}})
	}
}

// linksOnLine names the directed links from one station of a line to another.
func linksOnLine(from, to, switches, stations int) []string {
	links := []string{fmt.Sprint("from ", from), fmt.Sprint("to ", to)}
	a, b := from*switches/stations, to*switches/stations
	for i := min(a, b); i < max(a, b); i++ {
		links = append(links, fmt.Sprint(i, a < b))
	}
	return links
}
