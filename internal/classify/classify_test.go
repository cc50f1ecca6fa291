package classify

import (
	"slices"
	"strings"
	"testing"

	"cncd/internal/model"
)

// stream has the named properties: P a period, JI release jitter, JO a jitter
// bound, DL a deadline, HRT hard real time.
func stream(properties string) *model.Stream {
	has := func(p string) bool { return slices.Contains(strings.Fields(properties), p) }
	s := &model.Stream{Hard: new(has("HRT")), MinInterval: model.Millisecond}
	if has("P") {
		s.Period, s.MinInterval = model.Millisecond, 0
	}
	if has("JI") {
		s.ReleaseJitter = model.Microsecond
	}
	if has("JO") {
		s.Jitter = new(model.Duration(0))
	}
	if has("DL") {
		s.Deadline = model.Millisecond
	}
	return s
}

func TestAllTwentyCases(t *testing.T) {
	for properties, want := range map[string]string{
		"": "be", "HRT": "be", "DL": "avb", "DL HRT": "avb",
		"P": "be", "P HRT": "be", "P DL": "st and avb", "P DL HRT": "st and avb",
		"P JO": "st", "P JO HRT": "st", "P JO DL": "st and avb", "P JO DL HRT": "st",
		"P JI": "be", "P JI HRT": "be", "P JI DL": "avb", "P JI DL HRT": "avb",
		"P JI JO": "st", "P JI JO HRT": "st", "P JI JO DL": "st and avb", "P JI JO DL HRT": "st",
	} {
		if got := model.JoinAnd(Eligible(stream(properties))); got != want {
			t.Errorf("%q: %s, want %s", properties, got, want)
		}
	}
	if got := model.JoinAnd(Eligible(stream("JI JO DL HRT"))); got != "avb" {
		t.Errorf("without a period, jitter must not count: %s", got)
	}
}

func TestMechanismFollowsTheClock(t *testing.T) {
	for clock, want := range map[model.Clock]model.Mechanism{"tsn": "scheduled", "free": "ada", "press": "taless"} {
		if got, _ := Mechanisms(stream("P JO DL HRT"), clock); got[0] != want {
			t.Errorf("clock %s: %s, want %s", clock, got, want)
		}
	}
}
