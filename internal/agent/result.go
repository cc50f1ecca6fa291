package agent

import (
	"fmt"

	"cncd/api"
	"cncd/internal/model"
)

// Result is one estimate, and what became of it.
type Result struct {
	DriftPPM       float64 `json:"drift_ppm"`
	UncertaintyPPM float64 `json:"uncertainty_ppm"`
	Drifting       bool    `json:"drifting"`
	// PTPTime is when the latest frame left its talker, with average jitter, and
	// Phase is how long after a multiple of the nominal period that was.
	Phase   model.Duration `json:"phase_ns"`
	PTPTime model.Duration `json:"ptp_time_ns"`
	// The counts and the quality metric are those of a drift.Estimate.
	Samples       int     `json:"samples"`
	Lost          int     `json:"lost"`
	Repeated      int     `json:"repeated"`
	Strays        int     `json:"strays"`
	QualityMean   float64 `json:"quality_mean"`
	QualitySpread float64 `json:"quality_spread"`
	// Receipt is the daemon's answer, if there is a daemon.
	Receipt *api.DriftReceipt `json:"-"`
}

func resultOf(r reading) Result {
	return Result{
		DriftPPM: r.Drift.InPPM(), UncertaintyPPM: r.Uncertainty.InPPM(), Drifting: r.Drifting,
		Phase: r.Frame.Mod(r.Period), PTPTime: r.Frame,
		Samples: r.Samples, Lost: r.Lost, Repeated: r.Repeated, Strays: r.Strays,
		QualityMean: r.Quality.Mean, QualitySpread: r.Quality.Spread,
	}
}

func (r Result) String() string {
	text := fmt.Sprintf("drift %+.3f ppm ± %.3f, phase %s, from %d frames (%d lost, %d repeated, %d stray)",
		r.DriftPPM, r.UncertaintyPPM, r.Phase, r.Samples, r.Lost, r.Repeated, r.Strays)
	if r.Receipt != nil {
		text += fmt.Sprintf("\n%s is %s: %s", r.Receipt.LegacySystem, r.Receipt.State, r.Receipt.Message)
	}
	return text
}
