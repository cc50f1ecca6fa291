package netgen

import (
	"fmt"
	"strings"

	"cncd/internal/model"
)

// PaperADA returns the twelve networks of the ADA paper's evaluation, which gives
// their kinds and sizes but not their cabling. All switches have the ada feature.
func PaperADA(seed uint64) (networks []*model.Network) {
	for i, size := range []struct {
		kind                        string
		switches, stations, streams int
	}{
		{"ring", 2, 3, 9}, {"ring", 3, 3, 11}, {"ring", 3, 4, 15}, {"ring", 4, 6, 15}, {"ring", 4, 8, 21}, {"ring", 5, 11, 27},
		{"mesh", 4, 5, 13}, {"mesh", 6, 12, 30}, {"mesh", 7, 13, 35}, {"tree", 7, 8, 18}, {"tree", 7, 8, 25}, {"tree", 7, 12, 32},
	} {
		var links [][2]string
		join := func(a, b int) { links = append(links, [2]string{fmt.Sprint("NS", a), fmt.Sprint("NS", b)}) }
		first, hosts := 0, size.switches // the switches that have stations
		for k := 1; k < size.switches; k++ {
			if size.kind == "tree" {
				join((k-1)/2, k)
				first, hosts = size.switches/2, (size.switches+1)/2
			} else {
				join(k-1, k)
			}
		}
		if size.kind != "tree" && size.switches > 2 {
			join(size.switches-1, 0)
		}
		for k := 0; size.kind == "mesh" && k < size.switches/2; k++ {
			join(k, k+size.switches/2)
		}
		for k := range size.stations {
			links = append(links, [2]string{fmt.Sprint("ES", k), fmt.Sprint("NS", first+k%hosts)})
		}
		n := WithFreeTalkers(seed*100+uint64(i), links, size.streams)
		n.Name = fmt.Sprintf("%s-%d-%d-%d", size.kind, size.switches, size.stations, size.streams)
		networks = append(networks, n)
	}
	return networks
}

// WithFreeTalkers returns a network of the given links, in which names that start
// with NS are switches, with the delays and streams of the ADA paper: frames of 64
// to 1518 bytes between random stations, each due within its period.
func WithFreeTalkers(seed uint64, links [][2]string, streams int) *model.Network {
	d := newDice(seed)
	n := &model.Network{Version: model.Version, Classes: &model.Classes{Scheduled: []model.Priority{7, 6, 5, 4, 3, 2, 1}, BestEffort: []model.Priority{0}}}
	n.Defaults.Processing = new(model.Duration(1800))
	seen := map[string]bool{}
	for _, ends := range links {
		n.Links = append(n.Links, model.Link{A: model.Endpoint{Node: ends[0]}, B: model.Endpoint{Node: ends[1]}})
		for _, name := range ends {
			if !seen[name] && strings.HasPrefix(name, "NS") {
				n.Switches = append(n.Switches, model.Switch{Name: name, Features: []model.Feature{model.FeatureADA}})
			} else if !seen[name] {
				n.Stations = append(n.Stations, model.Station{Name: name, Clock: model.ClockFree})
			}
			seen[name] = true
		}
	}
	for i := range streams {
		ends, period := d.Perm(len(n.Stations)), pick(d, 1500*us, 2500*us, 3500*us, 5000*us, 7500*us, 10_000*us)
		n.Streams = append(n.Streams, model.Stream{
			Name: fmt.Sprint("s", i), Talker: n.Stations[ends[0]].Name, Listeners: []string{n.Stations[ends[1]].Name},
			Period: period, Deadline: period, Payload: model.Bytes(42 + d.IntN(1455)), Mechanism: model.MechanismADA,
		})
	}
	return n
}
