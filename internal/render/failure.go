package render

import (
	"fmt"
	"io"
	"strconv"
	"strings"

	"cncd/internal/model"
)

// Impact names the streams that failures hit, by what becomes of them.
func Impact(w io.Writer, i model.Impact) error {
	var p page
	p.linef("%s hit.", model.Count(len(i.Hit), "stream is", "streams are"))
	for _, group := range []struct {
		what  string
		names []string
	}{
		{"Protected by another copy", i.Protected},
		{"Rerouted", i.Rerouted},
		{"Rerouted, once their talkers follow the new plan", i.Moved},
		{"Lost, for all or some listeners", i.Lost},
		{"Displaced by rank 0", i.Displaced},
	} {
		if len(group.names) > 0 {
			p.linef("  %s: %s", group.what, strings.Join(group.names, ", "))
		}
	}
	return p.print(w)
}

// Impacts prints a row for each link, with what its failure would do.
func Impacts(w io.Writer, links []model.LinkImpact) error {
	const named = 5
	rows, harmful := [][]string{{"LINK", "HIT", "PROTECTED", "REROUTED", "MOVED", "DISPLACED", "LOST"}}, 0
	for _, l := range links {
		row := []string{l.Link.String()}
		for _, names := range [][]string{l.Hit, l.Protected, l.Rerouted, l.Moved, l.Displaced, l.Lost} {
			row = append(row, strconv.Itoa(len(names)))
		}
		if len(l.Lost) > 0 {
			harmful++
			row[len(row)-1] += ": " + strings.Join(l.Lost[:min(named, len(l.Lost))], ", ")
		}
		if len(l.Lost) > named {
			row[len(row)-1] += fmt.Sprintf(" and %d more", len(l.Lost)-named)
		}
		rows = append(rows, row)
	}
	var p page
	p.table(rows)
	p.gap()
	p.linef("A failure would lose a stream on %d of %s.", harmful, model.Count(len(links), "link", "links"))
	return p.print(w)
}

// weaknesses says what redundancy and policing leave unprotected.
func (p *page) weaknesses(streams []model.StreamPlan, switches []model.SwitchPlan) {
	var lines []string
	for _, s := range streams {
		if r := s.Redundancy; r != nil {
			var links []string
			for _, cable := range r.SinglePoints {
				links = append(links, cable.String())
			}
			lines = append(lines, fmt.Sprintf("%s has %s. Single points of failure: %s.", s.Name, model.Count(r.Trees, "tree", "trees"), strings.Join(links, ", ")))
		}
		if len(s.CutOff) > 0 {
			lines = append(lines, fmt.Sprintf("%s is cut off from %s.", s.Name, model.JoinAnd(s.CutOff)))
		}
	}
	for _, s := range switches {
		for i := 0; s.Policing != nil && i < len(s.Policing.Unpoliced); i++ {
			lines = append(lines, fmt.Sprintf("%s is not policed: the tables of %s are full.", s.Policing.Unpoliced[i].Stream, s.Node))
		}
	}
	if len(lines) > 0 {
		p.gap()
		p.linef("%s", strings.Join(lines, "\n"))
	}
}
