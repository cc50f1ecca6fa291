package netgen

import (
	"fmt"

	"cncd/internal/model"
)

// letraPayload is the largest payload in a LETRA network. At 10 Mb/s the paper's
// largest frames take 1.2 ms, longer than any of its periods or deadlines.
const letraPayload = 80

// LETRA returns a network of the LETRA paper's experiment: switches in a line with
// six stations, at 10 Mb/s. Streams are drawn evenly from its twenty cases, until the
// busiest link has the given load in per cent, or there are a hundred.
func LETRA(seed uint64, switches, load int) *model.Network {
	const stations = 6
	d := newDice(seed)
	n := &model.Network{Version: model.Version, Classes: &model.Classes{
		Event: []model.Priority{7}, Scheduled: []model.Priority{6, 5, 4}, CBS: []model.Priority{3, 2}, BestEffort: []model.Priority{0},
	}}
	n.Defaults.Speed, n.Defaults.MaxPayload = new(10*model.Mbps), new(model.Bytes(letraPayload))
	line(n, switches, stations)
	loads := map[string]model.Duration{}
	for busiest := model.Duration(0); 100*busiest < model.Duration(load)*model.Millisecond && len(n.Streams) < 100; {
		ends, period := d.Perm(stations), pick(d, 500*us, 1000*us, 1000*us)
		s := model.Stream{
			Name: fmt.Sprint("s", len(n.Streams)), Talker: n.Stations[ends[0]].Name, Listeners: []string{n.Stations[ends[1]].Name},
			MinInterval: period, Payload: model.Bytes(42 + d.IntN(letraPayload-41)), Hard: new(d.oneIn(2)),
		}
		if d.oneIn(2) {
			s.Deadline = model.Duration(500+d.IntN(501)) * us
		}
		if !d.oneIn(5) { // sixteen of the twenty cases have a period
			if s.Period, s.MinInterval = period, 0; d.oneIn(2) {
				s.ReleaseJitter = model.Duration(1+d.IntN(100)) * us
			}
			if d.oneIn(2) {
				s.Jitter = new(model.Duration(1+d.IntN(100)) * us)
			}
		}
		for _, link := range linksOnLine(ends[0], ends[1], switches, stations) {
			loads[link] += n.Defaults.Speed.Time(model.FramingEthernet.Held(s.Payload)) * (model.Millisecond / period)
			busiest = max(busiest, loads[link])
		}
		n.Streams = append(n.Streams, s)
	}
	return n
}
