package export

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"cncd/internal/model"
	"cncd/internal/netfile"
	"cncd/internal/netfile/xlsx"
)

// A Result is one row of a table of results.
type Result struct {
	Request *model.Stream
	Answer  *model.StreamPlan
}

// A Table is a kind of file that holds results, and reads back as a stream table.
type Table struct {
	FileName, MediaType string
	encode              func([][]xlsx.Cell) ([]byte, error)
}

// The kinds of table.
var (
	CSV  = Table{"streams.csv", "text/csv; charset=utf-8", encodeCSV}
	XLSX = Table{"streams.xlsx", xlsx.MediaType, encodeXLSX}
)

// Write returns the file.
func (t Table) Write(results []Result) ([]byte, error) {
	var header []xlsx.Cell
	for _, c := range columns(Result{new(model.Stream), new(model.StreamPlan)}) {
		header = append(header, text(c.heading))
	}
	rows := [][]xlsx.Cell{header}
	for _, r := range results {
		row := make([]xlsx.Cell, 0, len(header))
		for _, c := range columns(r) {
			row = append(row, c.cell)
		}
		rows = append(rows, row)
	}
	return t.encode(rows)
}

func (t Table) files(in input) (Set, error) {
	requests := map[string]*model.Stream{}
	for i := range in.network.Streams {
		requests[in.network.Streams[i].Name] = &in.network.Streams[i]
	}
	var results []Result
	for i := range in.plan.Streams {
		answer := &in.plan.Streams[i]
		if requests[answer.Name] == nil {
			return nil, fmt.Errorf("the plan has the stream %q, and the network does not", answer.Name)
		}
		results = append(results, Result{requests[answer.Name], answer})
	}
	file, err := t.Write(results)
	return Set{t.FileName: file}, err
}

type headed struct {
	heading string
	cell    xlsx.Cell
}

// columns gives times as whole nanoseconds, which every locale reads alike.
func columns(r Result) []headed {
	s, a := r.Request, r.Answer
	var refusal string
	if a.Reason != nil {
		refusal = a.Reason.Message
	}
	return []headed{
		{"name", text(s.Name)},
		{"talker", text(s.Talker)},
		{"listeners", text(netfile.ListCell(s.Listeners))},
		{"period (ns)", positive(s.Period)},
		{"min_interval (ns)", positive(s.MinInterval)},
		{"payload", number(s.Payload)},
		{"min_payload", given(s.MinPayload, number)},
		{"frames", positive(s.Frames)},
		{"deadline (ns)", positive(s.Deadline)},
		{"jitter (ns)", given(s.Jitter, number)},
		{"max_latency", byListener(s.MaxLatency)},
		{"release_jitter (ns)", positive(s.ReleaseJitter)},
		{"hard", given(s.Hard, yesNo)},
		{"earliest_offset (ns)", positive(s.EarliestOffset)},
		{"latest_offset (ns)", given(s.LatestOffset, number)},
		{"rank", given(s.Rank, number)},
		{"share", given(s.Share, yesNo)},
		{"redundancy", positive(s.Redundancy)},
		{"route", text(netfile.ListCell(s.Route))},
		{"vlan", positive(s.VLAN)},
		{"destination", address(s.Destination)},
		{"mechanism", text(string(s.Mechanism))},
		{"priority", given(s.Priority, number)},

		{"admitted", yesNo(a.Admitted)},
		{"planned_mechanism", when(a.Admitted, text(string(a.Mechanism)))},
		{"why", text(a.Why)},
		{"reason", text(refusal)},
		{"planned_priority", when(a.Admitted, number(a.Priority))},
		{"planned_vlan", when(a.Admitted, positive(a.VLAN))},
		{"planned_destination", when(a.Admitted, address(a.Destination))},
		{"planned_offset (ns)", when(a.Guaranteed(), number(a.Offset))},
		{"guaranteed_latency (ns)", when(a.Guaranteed(), number(a.Latency))},
		{"guaranteed_jitter (ns)", when(a.Guaranteed(), number(a.Jitter))},
		{"planned_route", when(a.Admitted, route(a.Hops))},
		{"cut_off", text(netfile.ListCell(a.CutOff))},
	}
}

func text(s string) xlsx.Cell { return xlsx.Cell{Text: s} }

func number[T ~int | ~int64](n T) xlsx.Cell {
	return xlsx.Cell{Kind: xlsx.Number, Text: strconv.FormatInt(int64(n), 10)}
}

func positive[T ~int | ~int64](n T) xlsx.Cell { return when(n != 0, number(n)) }

func address(mac model.MAC) xlsx.Cell { return when(!mac.IsZero(), text(mac.String())) }

func yesNo(is bool) xlsx.Cell {
	if is {
		return text("yes")
	}
	return text("no")
}

func when(holds bool, cell xlsx.Cell) xlsx.Cell {
	if !holds {
		return xlsx.Cell{}
	}
	return cell
}

func given[T bool | ~int | ~int64](value *T, cell func(T) xlsx.Cell) xlsx.Cell {
	if value == nil {
		return xlsx.Cell{}
	}
	return cell(*value)
}

func byListener(times map[string]model.Duration) xlsx.Cell {
	var entries []string
	written, plain := map[string]string{}, true
	for _, name := range slices.Sorted(maps.Keys(times)) {
		written[name] = times[name].String()
		entries = append(entries, name+": "+written[name])
		plain = plain && !strings.ContainsAny(name, ",;|{")
	}
	if plain {
		return text(strings.Join(entries, "; "))
	}
	object, _ := json.Marshal(written) // texts always encode
	return text(string(object))
}

// route writes a tree as its branches: "plc > sw1 > drive, sw1 > hmi".
func route(hops []model.Hop) xlsx.Cell {
	var line strings.Builder
	for i, h := range hops {
		if i == 0 {
			line.WriteString(h.From)
		} else if hops[i-1].To != h.From {
			line.WriteString(", " + h.From)
		}
		line.WriteString(" > " + h.To)
	}
	return text(line.String())
}

func encodeCSV(rows [][]xlsx.Cell) ([]byte, error) {
	records := make([][]string, len(rows))
	for i, row := range rows {
		for j, c := range row {
			if c.Kind == xlsx.Text && !strings.HasSuffix(rows[0][j].Text, "destination") {
				c.Text = netfile.TextCell(c.Text)
			}
			records[i] = append(records[i], c.Text)
		}
	}
	var file bytes.Buffer
	if err := csv.NewWriter(&file).WriteAll(records); err != nil {
		return nil, err
	}
	// Excel takes a file with no byte-order mark for the local code page.
	if bytes.ContainsFunc(file.Bytes(), func(r rune) bool { return r > unicode.MaxASCII }) {
		return append([]byte("\ufeff"), file.Bytes()...), nil
	}
	return file.Bytes(), nil
}

func encodeXLSX(rows [][]xlsx.Cell) ([]byte, error) {
	for _, row := range rows {
		for j := range row {
			row[j].Text = netfile.StoredText(row[j].Text)
		}
	}
	return xlsx.Write("Streams", rows)
}
