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
	deadline := s.HasDeadline()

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
	eligible := Eligible(s)
	var order []model.Mechanism
	why := "It is periodic and bounded, and its talker "
	switch {
	case slices.Contains(eligible, model.ClassBE):
		return []model.Mechanism{model.MechanismBestEffort}, "It has neither a deadline nor a jitter bound, so best effort will do."
	case !slices.Contains(eligible, model.ClassST):
		order, why = []model.Mechanism{model.MechanismCBS}, "It has a deadline, but no steady period that windows could follow."
		if s.Period != 0 {
			why = "It has release jitter and no jitter bound, so it needs no windows."
		}
		if s.IsHard() {
			order = append(order, model.MechanismEvent, model.MechanismADA)
		}
		// LETRA allows it no windows, but one as long as its release jitter can be proved.
		if s.Period != 0 && talker == model.ClockTSN {
			order = append(order, model.MechanismScheduled)
		}
		return order, why
	case talker == model.ClockTSN:
		order, why = []model.Mechanism{model.MechanismScheduled}, why+"is on gPTP."
	case talker == model.ClockFree:
		order, why = []model.Mechanism{model.MechanismADA}, why+"has no usable clock."
	default:
		order, why = []model.Mechanism{model.MechanismTALESS, model.MechanismADA}, why+"is in a legacy system."
	}
	if slices.Contains(eligible, model.ClassAVB) {
		order = append(order, model.MechanismCBS)
	}
	return order, why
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
