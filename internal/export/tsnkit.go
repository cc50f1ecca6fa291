package export

import (
	"bytes"
	"cmp"
	"encoding/csv"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"cncd/internal/model"
)

// maxHyperperiodRows bounds a GCL file that has one cycle for all links.
const maxHyperperiodRows = 1_000_000

// A sheet is a CSV file in the making.
type sheet [][]string

func (s *sheet) add(cells ...string) { *s = append(*s, cells) }

func number[T ~int | ~int64](n T) string { return strconv.FormatInt(int64(n), 10) }

// tsnkit writes the five result files of TSNKit.
func tsnkit(in input) (Set, error) {
	if err := tsnkitCanHold(in); err != nil {
		return nil, err
	}
	offsets, delays := sheet{{"stream", "frame", "offset"}}, sheet{{"stream", "frame", "delay"}}
	routes, queues := sheet{{"stream", "link"}}, sheet{{"stream", "frame", "link", "queue"}}
	for _, s := range in.plan.Streams {
		if !s.Guaranteed() {
			continue
		}
		offsets.add(s.Name, "0", number(s.Offset))
		delays.add(s.Name, "0", number(s.Latency))
		for _, h := range s.Hops {
			routes.add(s.Name, tsnkitLink(h))
			queues.add(s.Name, "0", tsnkitLink(h), number(h.Queue))
		}
	}
	prefix := strings.NewReplacer("/", "_", `\`, "_").Replace(cmp.Or(in.network.Name, "plan"))
	files := Set{}
	for name, rows := range map[string]sheet{"OFFSET": offsets, "DELAY": delays, "ROUTE": routes, "QUEUE": queues, "GCL": tsnkitGCL(in.plan)} {
		var text bytes.Buffer
		if err := csv.NewWriter(&text).WriteAll(rows); err != nil {
			return nil, err
		}
		files[prefix+"-"+name+".csv"] = text.Bytes()
	}
	return files, nil
}

func tsnkitCanHold(in input) error {
	var names []string
	for _, node := range in.topology.Nodes {
		names = append(names, node.Name)
	}
	for _, s := range in.plan.Streams {
		names = append(names, s.Name)
	}
	for _, name := range names {
		if _, err := strconv.ParseUint(name, 10, 32); err != nil {
			return fmt.Errorf("TSNKit knows nodes and streams by number, and %q is none; this format is for plans made with --from tsnkit", name)
		}
	}
	return nil
}

func tsnkitLink(h model.Hop) string { return "(" + h.From + ", " + h.To + ")" }

// tsnkitGCL has a row for each window; one that wraps ends after the cycle does.
// As in TSNKit's own results, the cycle is that of the whole network, unless that
// takes too many rows. Then each link has its own.
func tsnkitGCL(plan *model.Plan) sheet {
	type window struct {
		model.Hop
		cycle model.Duration
	}
	cycles, common := map[model.Endpoint]model.Duration{}, hyperperiod(plan)
	for _, list := range plan.Ports {
		cycles[list.Endpoint()] = cmp.Or(common, list.Cycle)
	}
	var windows []window
	for _, s := range plan.Streams {
		for i := 0; s.Guaranteed() && i < len(s.Hops); i++ {
			w := window{s.Hops[i], cycles[model.Endpoint{Node: s.Hops[i].From, Port: s.Hops[i].Port}]}
			for w.Offset %= s.Period; w.Offset < w.cycle; w.Offset += s.Period {
				windows = append(windows, w)
			}
		}
	}
	slices.SortFunc(windows, func(a, b window) int {
		return cmp.Or(model.CompareNames(a.From, b.From), model.CompareNames(a.To, b.To), cmp.Compare(a.Offset, b.Offset))
	})
	rows := sheet{{"link", "queue", "start", "end", "cycle"}}
	for _, w := range windows {
		rows.add(tsnkitLink(w.Hop), number(w.Queue), number(w.Offset), number(w.Offset+w.Window), number(w.cycle))
	}
	return rows
}

// hyperperiod returns the cycle of the whole network, or zero if it is too long.
func hyperperiod(plan *model.Plan) model.Duration {
	cycle, ok := model.Nanosecond, true
	for _, list := range plan.Ports {
		if cycle, ok = model.LCM(cycle, list.Cycle); !ok {
			return 0
		}
	}
	var rows model.Duration
	for _, s := range plan.Streams {
		if s.Guaranteed() {
			if rows += min(cycle/s.Period, maxHyperperiodRows) * model.Duration(len(s.Hops)); rows >= maxHyperperiodRows {
				return 0
			}
		}
	}
	return cycle
}
