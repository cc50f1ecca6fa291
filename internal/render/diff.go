package render

import (
	"fmt"
	"io"
	"strings"

	"cncd/internal/model"
)

// Diff prints what changes from one plan to the next.
func Diff(w io.Writer, d model.Diff) error {
	var p page
	if d.Empty() {
		p.linef("No changes.")
		return p.print(w)
	}
	for _, name := range d.Added {
		p.linef("+ stream %s", name)
	}
	for _, name := range d.Removed {
		p.linef("- stream %s", name)
	}
	for _, m := range d.Moved {
		p.linef("~ stream %s: new %s", m.Name, model.JoinAnd(m.Changes))
	}
	for _, c := range d.Ports {
		port, entries := model.Endpoint{Node: c.Node, Port: c.Port}, model.Count(c.EntriesAfter, "entry", "entries")
		switch {
		case c.EntriesBefore == 0:
			p.linef("+ gate list %s: %s", port, entries)
		case c.EntriesAfter == 0:
			p.linef("- gate list %s", port)
		default:
			p.linef("~ gate list %s: %s, was %d", port, entries, c.EntriesBefore)
		}
	}
	for _, c := range d.Shaping {
		switch port, was, is := c.After.Endpoint(), shaping(c.Before), shaping(c.After); {
		case was == "":
			p.linef("+ shaping %s: %s", port, is)
		case is == "":
			p.linef("- shaping %s", port)
		default:
			p.linef("~ shaping %s: %s, was %s", port, is, was)
		}
	}
	if len(d.Switches) > 0 {
		p.linef("~ forwarding or other tables on %s", strings.Join(d.Switches, ", "))
	}
	if len(d.Retimed) > 0 {
		p.linef("! Stop the talkers of %s until they follow the new plan: their fixed addresses let old frames into others' windows.",
			model.JoinAnd(d.Retimed))
	}
	p.linef("%s", DiffSummary(d))
	return p.print(w)
}

// DiffSummary counts a diff's streams in one line.
func DiffSummary(d model.Diff) string {
	return fmt.Sprintf("Streams: %d added, %d removed, %d moved, %d unchanged.", len(d.Added), len(d.Removed), len(d.Moved), d.Unchanged)
}
