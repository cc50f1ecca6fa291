package verify

import (
	"fmt"
	"strings"
)

// Condition is one of the things that a correct plan meets.
type Condition int

// The conditions.
const (
	// WellFormed: the plan answers exactly the network's streams, each with a
	// mechanism that can carry it.
	WellFormed Condition = iota
	// Exclusive: windows on a port do not overlap, and no other class can delay
	// a scheduled frame.
	Exclusive
	// Queued: a frame is in its queue before its window opens.
	Queued
	// Isolated: no frame can take another's window, even when some frames are
	// absent or short.
	Isolated
	// Timely: deadline, jitter and offset bounds hold at every listener.
	Timely
	// Fits: each list fits its device.
	Fits
	// ControlRoom: the control class can send a full frame every 10 ms.
	ControlRoom
	// Routed: frames follow the planned route.
	Routed
)

func (c Condition) String() string {
	return [...]string{
		"form", "exclusive windows", "arrival", "isolation", "bounds", "device limits", "control traffic", "forwarding",
	}[c]
}

// Violation is one way in which a plan is wrong.
type Violation struct {
	Condition Condition
	Message   string
}

// Violations is the error for a plan that is wrong.
type Violations []Violation

func (vs Violations) Error() string {
	const shown = 20
	var text strings.Builder
	text.WriteString("the plan fails verification:")
	for _, v := range vs[:min(len(vs), shown)] {
		fmt.Fprintf(&text, "\n  %s: %s", v.Condition, v.Message)
	}
	if len(vs) > shown {
		fmt.Fprintf(&text, "\n  and %d more", len(vs)-shown)
	}
	return text.String()
}

func (v *Verifier) fail(c Condition, format string, args ...any) {
	v.violations = append(v.violations, Violation{c, fmt.Sprintf(format, args...)})
}
