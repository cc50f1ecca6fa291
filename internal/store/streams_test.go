package store

import (
	"testing"

	"cncd/internal/model"
)

// An answer's Equal leaves out what does not move a stream. That must be stored all the same.
func TestAnAnswerIsStoredWhenOnlyItsRemarksChange(t *testing.T) {
	plain := model.StreamPlan{Redundancy: &model.Redundancy{}}
	for name, changed := range map[string]model.StreamPlan{
		"single points": {Redundancy: &model.Redundancy{SinglePoints: []model.Cable{{}}}},
		"trees":         {Redundancy: &model.Redundancy{Trees: 1}},
		"reason":        {Redundancy: plain.Redundancy, Reason: &model.Refusal{}},
		"eligible":      {Redundancy: plain.Redundancy, Eligible: []model.Class{model.ClassST}},
	} {
		if sameAnswer(&plain, &changed) {
			t.Errorf("a change of its %s would not be written", name)
		}
	}
}
