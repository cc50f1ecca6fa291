package bridge

import (
	"fmt"
	"math"
	"slices"

	"cncd/internal/model"
)

const setGateStates = "set-gate-states"

// Seconds is a span of time as a fraction of a second, in lowest terms.
type Seconds struct{ Numerator, Denominator uint64 }

func fraction(numerator, denominator uint64) Seconds {
	if numerator == 0 || denominator == 0 {
		return Seconds{}
	}
	gcd := uint64(model.GCD(model.Duration(numerator), model.Duration(denominator)))
	return Seconds{numerator / gcd, denominator / gcd}
}

func secondsOf(d model.Duration) Seconds { return fraction(uint64(d), uint64(model.Second)) }

func (s Seconds) String() string {
	if secondsOf(s.duration()) == s {
		return s.duration().String()
	}
	return fmt.Sprintf("%d/%d s", s.Numerator, s.Denominator)
}

func (s Seconds) fitsYANG() bool {
	return s.Numerator <= math.MaxUint32 && s.Denominator <= math.MaxUint32
}

// whole is the least multiple of s that is a whole number of nanoseconds.
func (s Seconds) whole() model.Duration {
	return model.Duration(fraction(s.Numerator*uint64(model.Second), s.Denominator).Numerator)
}

// duration rounds down to whole nanoseconds.
func (s Seconds) duration() model.Duration {
	return model.Duration(min(s.Numerator, math.MaxUint32) * uint64(model.Second) / max(s.Denominator, 1))
}

// An Entry is one step of a gate control list.
type Entry struct {
	Operation string
	model.GateEntry
}

// A Schedule is a gate control list with its timing.
type Schedule struct {
	Entries []Entry
	Cycle   Seconds
	// Base is when the list starts, after the PTP epoch.
	Base model.Duration
}

func (s Schedule) String() string {
	return fmt.Sprintf("%s in a cycle of %v", model.Count(len(s.Entries), "entry", "entries"), s.Cycle)
}

func scheduleOf(list *model.GateList) Schedule {
	s := Schedule{Cycle: secondsOf(list.Cycle), Base: list.Phase}
	for _, e := range list.Entries {
		s.Entries = append(s.Entries, Entry{setGateStates, e})
	}
	return s
}

// startingFrom moves the base time forward by whole cycles until it is at or after t.
func (s Schedule) startingFrom(t model.Duration) Schedule {
	if step := s.Cycle.whole(); step > 0 && s.Base < t {
		s.Base = t + (s.Base - t).Mod(step)
	}
	return s
}

// differs says how got would drive the gates differently from s, or returns "".
// Base times that lie whole cycles apart are alike.
func (s Schedule) differs(got Schedule) string {
	switch step := s.Cycle.whole(); {
	case len(got.Entries) != len(s.Entries):
		return fmt.Sprintf("has %s, not %d", model.Count(len(got.Entries), "entry", "entries"), len(s.Entries))
	case !slices.Equal(got.Entries, s.Entries):
		i := 0
		for got.Entries[i] == s.Entries[i] {
			i++
		}
		return fmt.Sprintf("has %v as entry %d, not %v", got.Entries[i], i, s.Entries[i])
	case got.Cycle != s.Cycle:
		return fmt.Sprintf("has a cycle of %v, not %v", got.Cycle, s.Cycle)
	case step > 0 && (got.Base-s.Base).Mod(step) != 0:
		return fmt.Sprintf("is %v out of phase", (got.Base - s.Base).Mod(step))
	}
	return ""
}

func (e Entry) String() string {
	return fmt.Sprintf("%s %08b for %v", e.Operation, uint8(e.Gates), e.Interval)
}
