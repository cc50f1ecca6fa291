package netfile

import (
	"maps"
	"math/big"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"cncd/internal/model"
)

// tsnkitGrid is the step of TSNKit's simulator.
const tsnkitGrid = 100 * model.Nanosecond

// LoadTSNKit reads a topology and a task file of TSNKit as a network in TSNKit's
// own model: no framing, clock error, list limit or other traffic. Nodes and
// streams are named by their numbers.
func LoadTSNKit(topologyFile, taskFile string) (*model.Network, error) {
	topology, err := readFile(topologyFile)
	if err != nil {
		return nil, err
	}
	tasks, err := readFile(taskFile)
	if err != nil {
		return nil, err
	}
	return parseTSNKit(topology, tasks)
}

func parseTSNKit(topology, tasks source) (*model.Network, error) {
	links := readTable(topology, "link", "q_num", "rate", "t_proc", "t_prop")
	streams := readTable(tasks, "stream", "src", "dst", "size", "period", "deadline", "jitter")
	name := strings.TrimSuffix(filepath.Base(tasks.name), filepath.Ext(tasks.name))
	n := &model.Network{
		Version: model.Version, Name: strings.TrimSpace(strings.TrimSuffix(name, "_task")), Framing: model.FramingNone,
		Defaults: model.Defaults{Timing: model.Timing{SyncError: new(model.Duration(0))}},
	}
	tsnkitLinks(n, links)
	for _, row := range streams.rows {
		n.Streams = append(n.Streams, tsnkitStream(row))
	}
	if len(links.problems)+len(streams.problems) == 0 {
		for _, p := range n.Validate() {
			tsnkitPlace(p, links, streams)
		}
	}
	if problems := slices.Concat(links.problems, streams.problems); len(problems) > 0 {
		return nil, problems.Limited()
	}
	return n, nil
}

// tsnkitPlace moves a problem of the network to the cell that it came from.
func tsnkitPlace(p model.Problem, links, streams *table) {
	columns := map[string]string{
		"a": "link", "b": "link", "speed": "rate", "processing": "t_proc", "propagation": "t_prop",
		"name": "stream", "talker": "src", "listeners": "dst", "payload": "size",
	}
	steps := strings.FieldsFunc(p.Field, func(r rune) bool { return strings.ContainsRune(".[]", r) })
	var in *table
	if len(steps) > 2 {
		in = map[string]*table{"links": links, "streams": streams}[steps[0]]
	}
	if in == nil {
		streams.problems = append(streams.problems, model.Problem{File: streams.file, Field: p.Field, Message: p.Message})
		return
	}
	index, _ := strconv.Atoi(steps[1])
	column, renamed := columns[steps[2]]
	if !renamed {
		column = steps[2]
	}
	in.rows[index].fail(column, "%s", p.Message)
}

func tsnkitLinks(n *model.Network, links *table) {
	neighbours, queues := map[string]map[string]bool{}, int64(model.Queues)
	for _, row := range links.rows {
		ends := row.numbers("link", "()")
		if len(ends) != 2 {
			row.fail("link", "%q is not a pair of nodes such as (0, 1)", row.cell("link"))
			continue
		}
		for i, node := range ends {
			if neighbours[node] == nil {
				neighbours[node] = map[string]bool{}
			}
			neighbours[node][ends[1-i]] = true
		}
		queues = min(queues, row.scaled("q_num", 1, 1))
		n.Links = append(n.Links, model.Link{A: model.Endpoint{Node: ends[0]}, B: model.Endpoint{Node: ends[1]}, OneWay: true, Timing: model.Timing{
			Speed:       new(model.Speed(row.scaled("rate", int64(model.Gbps), 1))),
			Processing:  new(model.Duration(row.scaled("t_proc", 1, 0))),
			Propagation: new(model.Duration(row.scaled("t_prop", 1, 0))),
		}})
	}
	n.Classes = &model.Classes{}
	for queue := range model.Priority(queues) {
		n.Classes.Scheduled = append(n.Classes.Scheduled, queue)
	}
	limits := model.Overrides{MaxEntries: new(model.MaxListEntries), MaxCycle: new(model.Hour), Tick: new(tsnkitGrid)}
	for _, node := range slices.SortedFunc(maps.Keys(neighbours), model.CompareNames) {
		if len(neighbours[node]) == 1 {
			n.Stations = append(n.Stations, model.Station{Name: node, Overrides: limits})
		} else {
			n.Switches = append(n.Switches, model.Switch{Name: node, Overrides: limits})
		}
	}
}

func tsnkitStream(row tableRow) model.Stream {
	s := model.Stream{
		Name: strconv.FormatInt(row.scaled("stream", 1, 0), 10), Talker: strconv.FormatInt(row.scaled("src", 1, 0), 10),
		Listeners: row.numbers("dst", "[]"), Payload: model.Bytes(row.scaled("size", 1, 1)),
		Period: model.Duration(row.scaled("period", 1, 1)), Deadline: model.Duration(row.scaled("deadline", 1, 1)),
		Jitter: new(model.Duration(row.scaled("jitter", 1, 0))), Mechanism: model.MechanismScheduled,
	}
	if s.Listeners == nil {
		row.fail("dst", "%q is not a list of nodes such as [5]", row.cell("dst"))
	}
	return s
}

// numbers reads a cell such as "(0, 1)", or returns nil.
func (r tableRow) numbers(column, brackets string) (names []string) {
	for item := range strings.SplitSeq(strings.Trim(r.cell(column), brackets), ",") {
		n, err := strconv.ParseUint(strings.TrimSpace(item), 10, 32)
		if err != nil {
			return nil
		}
		names = append(names, strconv.FormatUint(n, 10))
	}
	return names
}

var (
	decimal   = pattern(`^[+-]?[\d.]+([eE][+-]?\d{1,2})?$`)
	thousands = pattern(`^[1-9]\d{0,2}\.\d{3}$`)
)

// scaled reads a decimal number, which times the scale must be whole and no
// less than the least.
func (r tableRow) scaled(column string, scale, least int64) int64 {
	text := r.cell(column)
	if n, err := strconv.ParseInt(text, 10, 32); err == nil && n*scale >= least {
		return n * scale
	}
	value, ok := new(big.Rat), len(text) <= maxText && decimal().MatchString(text)
	if ok {
		_, ok = value.SetString(text)
	}
	if ok {
		value.Mul(value, big.NewRat(scale, 1))
	}
	switch {
	case !ok:
		r.fail(column, "%q is not a plain number", text)
	case scale == 1 && thousands().MatchString(text):
		r.fail(column, "%s may have a thousands separator: write it without", text)
	case !value.IsInt():
		r.fail(column, "%s is not a whole number", text)
	case !value.Num().IsInt64():
		r.fail(column, "%s is too large", text)
	case value.Num().Int64() < least:
		r.fail(column, "%s is too small", text)
	default:
		return value.Num().Int64()
	}
	return least
}
