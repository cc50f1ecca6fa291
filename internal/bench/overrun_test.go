package bench

import (
	"context"
	"fmt"
	"os/exec"
	"syscall"
	"testing"
	"time"

	"cncd/internal/model"
	"cncd/internal/netfile"
	"cncd/internal/netgen"
)

// rowOf returns a row of switches, with a talker at one end and stations at the other.
func rowOf(switches, listeners int, s model.Switch) *model.Network {
	n := &model.Network{Version: model.Version, Stations: []model.Station{{Name: "talker"}}}
	last := "talker"
	link := func(name string) {
		n.Links = append(n.Links, model.Link{A: model.Endpoint{Node: last}, B: model.Endpoint{Node: name}})
	}
	for i := range switches {
		s.Name = fmt.Sprint("sw", i)
		link(s.Name)
		n.Switches, last = append(n.Switches, s), s.Name
	}
	for i := range listeners {
		n.Stations = append(n.Stations, model.Station{Name: fmt.Sprint("es", i)})
		link(n.Stations[i+1].Name)
	}
	return n
}

// withStreams adds streams from the talker to all other stations.
func withStreams(n *model.Network, count int, s model.Stream) *model.Network {
	for _, station := range n.Stations[1:] {
		s.Listeners = append(s.Listeners, station.Name)
	}
	for range count {
		s.Name, s.Talker, s.Payload = fmt.Sprint("s", len(n.Streams)), "talker", model.Bytes(50+len(n.Streams)%1400)
		n.Streams = append(n.Streams, s)
	}
	return n
}

// BenchmarkOverrun gives two seconds to valid networks that ask for far more work.
// A child starts with the peak memory of this process, so small figures are upper bounds.
func BenchmarkOverrun(b *testing.B) {
	const limit, giveUp = 2 * time.Second, time.Minute
	long := model.Switch{Overrides: model.Overrides{MaxEntries: new(model.MaxListEntries), MaxCycle: new(model.Hour)}, Features: []model.Feature{model.FeatureCBS, model.FeatureFRER, model.FeatureADA}}
	every := func(period model.Duration) model.Stream {
		return model.Stream{Period: period, Deadline: 10 * model.Second}
	}
	doubled := rowOf(2, 4000, long)
	doubled.Links = append(doubled.Links, doubled.Links[1])
	cncd := build(b)
	for _, c := range []struct {
		name    string
		network *model.Network
	}{
		{"one-talker", withStreams(rowOf(1, 1, long), 50_000, model.Stream{})},
		{"cbs", withStreams(rowOf(1, 1, long), 50_000, model.Stream{MinInterval: model.Second, Deadline: 10 * model.Second})},
		{"ada", withStreams(rowOf(1, 1, long), 5000, model.Stream{Period: model.Second, Deadline: 10 * model.Second, Mechanism: model.MechanismADA})},
		{"frames", withStreams(rowOf(1, 1, long), 300, model.Stream{Period: model.Hour, Deadline: model.Hour, Frames: 65535})},
		{"periods", withStreams(withStreams(rowOf(2000, 1, long), 1, every(20*model.Microsecond)), 50, every(model.Second))},
		{"hops", withStreams(rowOf(10_000, 1, long), 5000, model.Stream{})},
		{"redundancy", withStreams(doubled, 60, model.Stream{Period: model.Second, Deadline: model.Second, Redundancy: 255})},
		{"backbone", netgen.Plant(1, 1000, 50_000)},
	} {
		b.Run(c.name, func(b *testing.B) {
			ctx, cancel := context.WithTimeout(b.Context(), giveUp)
			defer cancel()
			cmd := exec.CommandContext(ctx, string(cncd), "plan", writeIn(b, "net.json", must(netfile.MarshalJSON(c.network))), "--json", "--time-limit", limit.String())
			start := time.Now()
			if err := cmd.Run(); err != nil && cmd.ProcessState.ExitCode() != 3 { // streams are refused
				b.Fatal(err)
			}
			report(b, map[string]float64{"s": time.Since(start).Seconds(), "MB": float64(cmd.ProcessState.SysUsage().(*syscall.Rusage).Maxrss) * 1024 / 1e6})
		})
	}
}
