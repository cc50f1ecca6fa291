package profiler

import (
	"math/rand/v2"
	"testing"

	"cncd/internal/model"
	"cncd/internal/profiler/capgen"
)

// TestRandomFlows holds that events are never given a period, and that the true
// drift is within the stated uncertainty.
func TestRandomFlows(t *testing.T) {
	periods := []model.Duration{250 * us, 375 * us, ms, 2500 * us, 32 * ms, model.Second}
	for seed := range uint64(150) {
		random := rand.New(rand.NewPCG(seed, 1))
		period := periods[random.IntN(len(periods))]
		steady := capgen.Flow{
			From: station(1), To: station(9), Period: period, Jitter: period >> (2 + random.IntN(10)), Payload: 100,
			Drift: model.Drift(random.IntN(400)-200) * model.PPM, Frames: 1 << random.IntN(4), Loss: 0.02 * float64(random.IntN(2)),
		}
		events := capgen.Flow{From: station(2), To: station(9), Period: period / 2, Idle: period, Payload: 100, Frames: steady.Frames}
		c := capgen.Capture{Seed: seed, Micro: seed%2 == 0, Length: period * model.Duration(40+random.IntN(200)), Flows: []capgen.Flow{steady, events}}
		p := read(t, file(t, c))
		if s := p.Streams[0]; s.Period != period || s.Frames != steady.Frames || s.Seen.Rate == nil || !s.Seen.Rate.agrees(Rate{Drift: steady.Drift}) {
			t.Errorf("seed %d: %+v gave %v", seed, steady, s.Notes)
		}
		if s := p.Streams[1]; s.Period != 0 || s.MinInterval < events.Period-us || s.Frames != events.Frames {
			t.Errorf("seed %d: %+v gave %v", seed, events, s.Notes)
		}
	}
}
