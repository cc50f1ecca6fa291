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

// Mechanisms returns the mechanisms to try for a stream, in order, and says in a
// sentence why the first comes first.
func Mechanisms(s *model.Stream, talker model.Clock) ([]model.Mechanism, string) {
	if s.Mechanism != "" && s.Mechanism != model.MechanismAuto {
		return []model.Mechanism{s.Mechanism}, "The stream asks for this mechanism."
	}
	switch eligible := Eligible(s); {
	case slices.Contains(eligible, model.ClassBE):
		return []model.Mechanism{model.MechanismBestEffort}, "It has neither a deadline nor a jitter bound."
	case !slices.Contains(eligible, model.ClassST):
		return []model.Mechanism{model.MechanismCBS}, "It has a deadline, and no steady period that windows could follow."
	case talker == model.ClockTSN:
		return []model.Mechanism{model.MechanismScheduled}, "It is periodic and bounded, and its talker is on gPTP."
	case talker == model.ClockFree:
		return []model.Mechanism{model.MechanismADA}, "It is periodic and bounded, and its talker has no usable clock."
	}
	return []model.Mechanism{model.MechanismTALESS, model.MechanismADA}, "It is periodic and bounded, and its talker is in a legacy system."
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
