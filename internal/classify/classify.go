package classify

import (
	"slices"

	"cncd/internal/model"
)

// Eligible returns every class that LETRA allows for a stream. There is always
// at least one.
func Eligible(s *model.Stream) []model.Class {
	periodic := s.Period != 0
	jitterIn := periodic && s.ReleaseJitter != 0
	jitterOut := periodic && s.Jitter != nil
	deadline := s.Deadline != 0

	var classes []model.Class
	if periodic && (jitterOut || !jitterIn && deadline) {
		classes = append(classes, model.ClassST)
	}
	if deadline && (!jitterOut || !s.IsHard()) {
		classes = append(classes, model.ClassAVB)
	}
	if !jitterOut && !deadline {
		classes = append(classes, model.ClassBE)
	}
	return classes
}

// Mechanism returns the mechanism that a stream asks for, or else the one that
// suits its class and its talker's clock.
func Mechanism(s *model.Stream, talker model.Clock) model.Mechanism {
	if s.Mechanism != "" && s.Mechanism != model.MechanismAuto {
		return s.Mechanism
	}
	switch eligible := Eligible(s); {
	case slices.Contains(eligible, model.ClassBE):
		return model.MechanismBestEffort
	case !slices.Contains(eligible, model.ClassST):
		return model.MechanismCBS
	case talker == model.ClockTSN:
		return model.MechanismScheduled
	case talker == model.ClockFree:
		return model.MechanismADA
	}
	return model.MechanismTALESS
}

// Class returns the class of traffic that a mechanism carries.
func Class(m model.Mechanism) model.Class {
	switch m {
	case model.MechanismBestEffort:
		return model.ClassBE
	case model.MechanismCBS, model.MechanismEvent:
		return model.ClassAVB
	default:
		return model.ClassST
	}
}
