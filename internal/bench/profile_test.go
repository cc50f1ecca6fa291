package bench

import (
	"os"
	"path/filepath"
	"testing"

	"cncd/internal/model"
	"cncd/internal/profiler/capgen"
)

// BenchmarkProfile profiles captures of about 1 GB: a plant's 60 streams, as
// pcap and pcapng, and those beside millions of flows of one frame.
func BenchmarkProfile(b *testing.B) {
	cncd := build(b)
	var plant []capgen.Flow
	for i := range 60 {
		plant = append(plant, capgen.Flow{
			From: capgen.Station(byte(1 + i/3)), To: capgen.Station(100), Port: uint16(1000 + i), VLAN: uint16(1 + i),
			Period: 250 * model.Microsecond << (i % 4), Jitter: 10 * model.Microsecond, Drift: model.Drift(i/15) * 30 * model.PPM,
			Payload: model.Bytes(46 + 2*i), Loss: 0.001,
		})
	}
	scan := capgen.Flow{From: capgen.Station(99), To: capgen.Station(100), Period: 5 * model.Microsecond, Payload: 46, Scans: true}
	for _, c := range []struct {
		name string
		capgen.Capture
	}{
		{"pcap", capgen.Capture{Flows: plant, Length: 66 * model.Second}},
		{"pcapng", capgen.Capture{Flows: plant, Length: 59 * model.Second, NG: true}},
		{"flood", capgen.Capture{Flows: append(plant, scan), Length: 33 * model.Second}},
	} {
		b.Run(c.name, func(b *testing.B) {
			file := must(os.Create(filepath.Join(b.TempDir(), "capture")))
			defer file.Close()
			if err := c.Write(file); err != nil {
				b.Fatal(err)
			}
			figures := map[string]float64{"file-MB": float64(must(file.Stat()).Size()) / 1e6}
			for b.Loop() {
				took, peak := cncd.run(b, "profile", file.Name())
				figures["s"], figures["peak-MB"] = max(figures["s"], took.Seconds()), max(figures["peak-MB"], peak)
			}
			report(b, figures)
		})
	}
}
