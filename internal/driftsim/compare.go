package driftsim

import (
	"context"

	"cncd/internal/model"
)

// Comparison holds one scenario's result in every mode.
type Comparison struct {
	System   string         `json:"name"`
	Stream   string         `json:"stream"`
	Duration model.Duration `json:"duration_ns"`
	Results  []Result       `json:"results"`
}

// Compare runs a scenario in every mode. Its Drift must have no memory.
func Compare(ctx context.Context, network *model.Network, s Scenario, progress func(Mode, model.Duration)) (Comparison, error) {
	watched, err := Watched(network, s.System)
	if err != nil {
		return Comparison{}, err
	}
	c := Comparison{System: s.System, Stream: watched.Name, Duration: s.Duration}
	for _, mode := range []Mode{Free, Scheduled, RateOnly, TALESS} {
		s.Progress = func(elapsed model.Duration) { progress(mode, elapsed) }
		result, err := Run(ctx, network, mode, s)
		if err != nil {
			return c, err
		}
		c.Results = append(c.Results, *result)
	}
	return c, nil
}
