package render

import (
	"cmp"
	"fmt"
	"io"
	"strconv"
	"strings"

	"cncd/internal/model"
)

// Plan prints a plan's gate lists, shaping and streams, and a summary.
func Plan(w io.Writer, plan *model.Plan) error {
	var p page
	p.ports(plan)
	p.shaping(plan.Shaping)
	p.streams(plan.Streams)
	p.weaknesses(plan.Streams, plan.Switches)
	p.gap()
	p.linef("%s", Summary(plan))
	return p.print(w)
}

// Streams prints each stream's guarantee beside its deadline, and the reason
// for each refusal.
func Streams(w io.Writer, streams []model.StreamPlan) error {
	var p page
	p.streams(streams)
	p.weaknesses(streams, nil)
	return p.print(w)
}

// Summary says in one line how much a plan holds.
func Summary(plan *model.Plan) string {
	return fmt.Sprintf("%d of %s admitted, with %s.", len(plan.Streams)-plan.Refused(),
		model.Count(len(plan.Streams), "stream", "streams"), model.Count(len(plan.Ports), "gate list", "gate lists"))
}

func (p *page) streams(streams []model.StreamPlan) {
	rows := [][]string{{"STREAM", "MECHANISM", "QUEUE", "PERIOD", "OFFSET", "LATENCY", "DEADLINE", "JITTER", "ROUTE"}}
	for _, s := range streams {
		offset, latency, jitter := "-", "-", "-"
		if s.Guaranteed() {
			latency, jitter = s.Latency.String(), s.Jitter.String()
		}
		if s.Mechanism == model.MechanismScheduled || s.Mechanism == model.MechanismTALESS { // other talkers send when they like
			offset = s.Offset.String()
		}
		if s.Admitted {
			rows = append(rows, []string{
				s.Name, string(s.Mechanism), strconv.Itoa(int(s.Priority)), orDash(s.Period),
				offset, latency, orDash(s.Deadline), jitter, route(s.Hops),
			})
		}
	}
	if len(rows) > 1 {
		p.gap()
		p.table(rows)
	}
	p.fallbacks(streams)
	for _, s := range streams {
		if r := s.Reason; !s.Admitted && r != nil {
			p.gap()
			p.linef("REFUSED %s (failure code %d, %s)\n  %s", s.Name, r.Code, strings.ReplaceAll(string(r.Verdict), "-", " "), r.Message)
		}
	}
}

// fallbacks says why streams did not get the first mechanism that was tried.
func (p *page) fallbacks(streams []model.StreamPlan) {
	first := true
	for _, s := range streams {
		if s.Admitted && strings.Contains(s.Why, model.FellBack) {
			if first {
				p.gap()
			}
			first = false
			p.linef("%s: %s", s.Name, s.Why)
		}
	}
}

// route writes a tree as "a > b > {c, d > e}".
func route(hops []model.Hop) string {
	if len(hops) == 0 {
		return "-"
	}
	next := map[string][]string{}
	for _, h := range hops {
		next[h.From] = append(next[h.From], h.To)
	}
	var from func(node string) string
	from = func(node string) string {
		branches := next[node]
		delete(next, node)
		for i, to := range branches {
			branches[i] = from(to)
		}
		switch len(branches) {
		case 0:
			return node
		case 1:
			return node + " > " + branches[0]
		}
		return node + " > {" + strings.Join(branches, ", ") + "}"
	}
	return from(hops[0].From)
}

func (p *page) ports(plan *model.Plan) {
	if len(plan.Ports) == 0 {
		return
	}
	streams, load := map[model.Endpoint]int{}, map[model.Endpoint]float64{}
	for _, s := range plan.Streams {
		for _, h := range s.Hops {
			if port := (model.Endpoint{Node: h.From, Port: h.Port}); h.Window > 0 {
				streams[port]++
				load[port] += float64(h.Window) / float64(cmp.Or(s.SchedulingPeriod, s.Period))
			}
		}
	}
	rows := [][]string{{"PORT", "TO", "CYCLE", "ENTRIES", "STREAMS", "RESERVED"}}
	for _, l := range plan.Ports {
		rows = append(rows, []string{
			l.Endpoint().String(), l.To, l.Cycle.String(), strconv.Itoa(len(l.Entries)),
			strconv.Itoa(streams[l.Endpoint()]), fmt.Sprintf("%.1f%%", 100*load[l.Endpoint()]),
		})
	}
	p.gap()
	p.table(rows)
}
