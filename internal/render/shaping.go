package render

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"

	"cncd/internal/model"
)

func (p *page) shaping(ports []model.Shaping) {
	if len(ports) == 0 {
		return
	}
	rows := [][]string{{"PORT", "SHAPERS", "PREEMPTION"}}
	for _, s := range ports {
		rows = append(rows, []string{s.Endpoint().String(), cmp.Or(shapers(s), "-"), cmp.Or(express(s), "-")})
	}
	p.gap()
	p.table(rows)
}

// shaping says all that a port does, or nothing.
func shaping(s model.Shaping) string {
	if len(s.Shapers) > 0 && s.Express != 0 {
		return shapers(s) + " with " + express(s)
	}
	return shapers(s) + express(s)
}

func shapers(s model.Shaping) string {
	var each []string
	for _, shaper := range s.Shapers {
		each = append(each, fmt.Sprintf("class %d at %v", shaper.Class, shaper.IdleSlope))
	}
	return strings.Join(each, " and ")
}

func express(s model.Shaping) string {
	if s.Express == 0 {
		return ""
	}
	var priorities []string
	for priority := range model.Priority(model.Queues) {
		if s.Express.Open(priority) {
			priorities = append(priorities, strconv.Itoa(int(priority)))
		}
	}
	return "express " + strings.Join(priorities, ",")
}
