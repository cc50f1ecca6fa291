package agent

import (
	"cmp"
	"fmt"
	"strings"

	"cncd/internal/capture"
	"cncd/internal/model"
)

// A Filter picks frames. What it leaves out matches any.
type Filter struct {
	Source, Destination model.MAC
	// VLAN is Untagged for frames that are in none.
	VLAN int
}

// Untagged is the VLAN of frames that have no tag, or only a priority.
const Untagged = -1

// filterOf returns the narrowest filter that matches a frame, which stands for its stream.
func filterOf(f capture.Frame) Filter {
	if f.Source.IsZero() {
		return Filter{}
	}
	return Filter{f.Source, f.Destination, cmp.Or(f.VLAN, Untagged)}
}

// matches overlooks what the capture does not say of a stream.
func (f Filter) matches(stream Filter) bool {
	return agree(f.Source, stream.Source) && agree(f.Destination, stream.Destination) && agree(f.VLAN, stream.VLAN)
}

func agree[T comparable](a, b T) bool {
	var unknown T
	return a == b || a == unknown || b == unknown
}

// String writes the filter as the flags that give it.
func (f Filter) String() string {
	var flags []string
	if !f.Source.IsZero() {
		flags = append(flags, "--source "+f.Source.String())
	}
	if !f.Destination.IsZero() {
		flags = append(flags, "--destination "+f.Destination.String())
	}
	if f.VLAN != 0 {
		flags = append(flags, fmt.Sprint("--vlan ", max(f.VLAN, 0)))
	}
	return cmp.Or(strings.Join(flags, " "), "any frame")
}

// Watch says which stream to time.
type Watch struct {
	// Stream is its name in the plan. The daemon needs that to use a phase.
	Stream string
	Filter
	Period model.Duration
}

// or fills what a watch leaves out from another.
func (w Watch) or(o Watch) Watch {
	return Watch{
		cmp.Or(w.Stream, o.Stream),
		Filter{cmp.Or(w.Source, o.Source), cmp.Or(w.Destination, o.Destination), cmp.Or(w.VLAN, o.VLAN)},
		cmp.Or(w.Period, o.Period),
	}
}
