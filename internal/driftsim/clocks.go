package driftsim

import (
	"math"
	"math/rand/v2"

	"cncd/internal/model"
)

// Ramp is a clock whose drift moves evenly from one value to another.
func Ramp(from, to model.Drift, over model.Duration) func(model.Duration) model.Drift {
	return func(elapsed model.Duration) model.Drift {
		return from + model.Drift(model.Duration(to-from).Scaled(min(elapsed, over), over))
	}
}

// Crystal is a clock whose drift swings round a mean once a day, as with the
// temperature of a hall, and takes a random walk of so much in each √s.
func Crystal(mean, swing, walk model.Drift, seed uint64) func(model.Duration) model.Drift {
	dice := rand.New(rand.NewPCG(seed, 2))
	var walked float64
	var asked model.Duration
	return func(elapsed model.Duration) model.Drift {
		walked += float64(walk) * dice.NormFloat64() * math.Sqrt(float64(elapsed-asked)/float64(model.Second))
		asked = elapsed
		return mean + model.Drift(math.Round(walked+float64(swing)*math.Sin(2*math.Pi*float64(elapsed)/float64(24*model.Hour))))
	}
}
