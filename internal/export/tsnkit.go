package export

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"cncd/internal/model"
)

// maxHyperperiodRows bounds a GCL file that has one cycle for all links.
const maxHyperperiodRows = 1_000_000

// A sheet is a CSV file in the making. Its cells are numbers and links.
type sheet []byte

// row adds a row: the given cells, then the numbers.
func (s *sheet) row(cells string, numbers ...int64) {
	if cap(*s)-len(*s) < 128 { // doubling copies less than append's own growth
		*s = slices.Grow(*s, len(*s))
	}
	*s = append(*s, cells...)
	for _, n := range numbers {
		*s = strconv.AppendInt(append(*s, ','), n, 10)
	}
	*s = append(*s, '\n')
}

// tsnkit writes the five result files of TSNKit.
func tsnkit(in input) (Set, error) {
	if err := tsnkitCanHold(in); err != nil {
		return nil, err
	}
	offsets, delays := sheet("stream,frame,offset\n"), sheet("stream,frame,delay\n")
	routes, queues := sheet("stream,link\n"), sheet("stream,frame,link,queue\n")
	for _, s := range in.plan.Streams {
		if !s.Guaranteed() {
			continue
		}
		offsets.row(s.Name, 0, int64(s.Offset))
		delays.row(s.Name, 0, int64(s.Latency))
		for _, h := range s.Hops {
			link := tsnkitLink(h.From, h.To)
			routes.row(s.Name + "," + link)
			queues.row(s.Name+",0,"+link, int64(h.Queue))
		}
	}
	prefix := strings.NewReplacer("/", "_", `\`, "_").Replace(cmp.Or(in.network.Name, "plan"))
	return Set{
		prefix + "-OFFSET.csv": offsets, prefix + "-DELAY.csv": delays, prefix + "-ROUTE.csv": routes,
		prefix + "-QUEUE.csv": queues, prefix + "-GCL.csv": tsnkitGCL(in.plan),
	}, nil
}

func tsnkitCanHold(in input) error {
	for _, s := range in.plan.Streams {
		if s.Guaranteed() && s.Mechanism != model.MechanismScheduled {
			return fmt.Errorf("TSNKit's files hold only scheduled streams, and %s is %s", s.Name, s.Mechanism)
		}
	}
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

func tsnkitLink(from, to string) string { return `"(` + from + ", " + to + `)"` }

// tsnkitGCL has a row for each window; one that wraps ends after the cycle does.
// As in TSNKit's own results, the cycle is that of the whole network, unless that
// takes too many rows. Then each link has its own.
func tsnkitGCL(plan *model.Plan) sheet {
	type window struct {
		start, length, period model.Duration
		queue                 model.Priority
	}
	repeating := map[model.Endpoint][]window{}
	for _, s := range plan.Streams {
		for i := 0; s.Guaranteed() && i < len(s.Hops); i++ {
			h := &s.Hops[i]
			port := model.Endpoint{Node: h.From, Port: h.Port}
			repeating[port] = append(repeating[port], window{h.Offset % s.Period, h.Window, s.Period, h.Queue})
		}
	}
	rows, common := sheet("link,queue,start,end,cycle\n"), hyperperiod(plan)
	var windows []window
	for _, list := range plan.Ports {
		cycle := cmp.Or(common, list.Cycle)
		windows = windows[:0]
		for _, w := range repeating[list.Endpoint()] {
			for ; w.start < cycle; w.start += w.period {
				windows = append(windows, w)
			}
		}
		slices.SortFunc(windows, func(a, b window) int { return cmp.Compare(a.start, b.start) })
		link := tsnkitLink(list.Node, list.To)
		for _, w := range windows {
			rows.row(link, int64(w.queue), int64(w.start), int64(w.start+w.length), int64(cycle))
		}
	}
	return rows
}

// hyperperiod returns the cycle of the whole network, or zero if it is too long.
func hyperperiod(plan *model.Plan) model.Duration {
	cycle := model.Nanosecond
	var ok bool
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
