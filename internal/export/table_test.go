package export

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"os/exec"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"cncd/internal/model"
	"cncd/internal/netfile"
	"cncd/internal/netfile/xlsx"
	"cncd/internal/planning"
)

var (
	// converted are names that a spreadsheet would not keep as text.
	converted = []string{"=1+1", "@x", "-2", "+3", "007", "1-2", "1e5", "TRUE", "Mar-1", "'007", "'a", "#1", `"q"`, "<b>&amp;]]>", "$(echo ran)", "`echo ran`"}
	awkward   = append([]string{"a';echo ran;'", `a\`, "a,b;c", "_x0041_", "a\uffff", "Süd", "a--><b"}, converted...)
)

const awkwardNode = "=<&'$(echo ran),"

func awkwardPlan(t *testing.T) (*model.Network, *model.Plan) {
	n := must(netfile.Parse("", fmt.Appendf(nil, `{version: 1, switches: [{name: sw, features: [psfp]}], stations: [{name: %q}, {name: plc}],
  links: [{a: %q, b: sw}, {a: plc, b: "sw:<b>&"}]}`, awkwardNode, awkwardNode+":p'$(echo ran)")))
	for _, name := range awkward {
		n.Streams = append(n.Streams, model.Stream{
			Name: name, Talker: awkwardNode, Listeners: []string{"plc"}, Period: model.Millisecond, Payload: 100, Deadline: model.Millisecond,
		})
	}
	n.Streams = append(n.Streams, model.Stream{
		Name: "back", Talker: "plc", Listeners: []string{awkwardNode}, Period: model.Millisecond, Payload: 100,
		MaxLatency: map[string]model.Duration{awkwardNode: model.Millisecond},
	})
	return n, must(new(planning.Planner).Plan(t.Context(), n, planning.Options{}))
}

func TestNamesStayTextInEveryFormat(t *testing.T) {
	n, plan := awkwardPlan(t)
	for _, format := range Formats() {
		files, err := Files(format, n, plan)
		if format == "tsnkit" && err != nil {
			continue // its names are numbers
		}
		if err != nil || len(files) == 0 {
			t.Fatalf("%s: %d files, %v", format, len(files), err)
		}
		for name, file := range files {
			switch filepath.Ext(name) {
			case ".csv", ".xlsx":
				checkTable(t, name, file, n)
			case ".xml", ".svg":
				checkXML(t, name, file)
			case ".sh":
				checkScript(t, name, file)
			default:
				t.Errorf("there is no check for %s", name)
			}
		}
	}
}

func checkTable(t *testing.T, name string, file []byte, n *model.Network) {
	got, err := netfile.ParseStreams(name, file, must(n.Topology()))
	if diff := cmp.Diff(n.Streams, got); err != nil || diff != "" {
		t.Errorf("%s does not read back: %v\n%s", name, err, diff)
	}
	if xlsx.IsWorkbook(file) {
		for i, row := range must(xlsx.Read(file))[0].Rows[1 : 1+len(awkward)] {
			if c := row.Cells[0]; c.Kind != xlsx.Text || c.Text != awkward[i] && awkward[i] != "'007" {
				t.Errorf("%s has %+v for %s", name, c, awkward[i])
			}
		}
		return
	}
	for i, row := range rows(must(netfile.PlainText(file)))[1 : 1+len(awkward)] {
		want := awkward[i]
		if slices.Contains(converted, want) {
			want = "'" + want
		}
		if row[0] != want || slices.ContainsFunc(row, func(cell string) bool { return strings.IndexAny(cell, "=+-@") == 0 }) {
			t.Errorf("%s has the row %q for %s", name, row, want)
		}
	}
}

func checkXML(t *testing.T, name string, file []byte) {
	for tokens := xml.NewDecoder(bytes.NewReader(file)); ; {
		token, err := tokens.Token()
		if errors.Is(err, io.EOF) {
			return
		}
		if start, _ := token.(xml.StartElement); err != nil || start.Name.Local == "b" {
			t.Fatalf("a name became markup in %s: %v", name, err)
		}
	}
}

// checkScript runs a script with functions in place of its commands.
func checkScript(t *testing.T, name string, file []byte) {
	stubs := fmt.Sprintf("tc() { printf '%%s\\n' \"$4\"; }\ngrep() { echo %d; }\n", bytes.Count(file, []byte("sched-entry")))
	args := []string{"-c", stubs + string(file), "sh"}
	want := "p'$(echo ran)\n"
	if name == "plc.sh" {
		args, want = append(args, "eth0"), "eth0\n"
	}
	if out, err := exec.CommandContext(t.Context(), "sh", args...).CombinedOutput(); err != nil || string(out) != want+want {
		t.Errorf("%s printed %q: %v", name, out, err)
	}
}

func TestTableHasRequestsAndAnswers(t *testing.T) {
	n := must(netfile.Parse("", []byte(`{version: 1, switches: [{name: sw}], stations: [{name: a}, {name: b}],
  links: [{a: a, b: sw}, {a: b, b: sw}], streams: [
  {name: full, talker: a, listeners: [b], period: 1ms, payload: 100, min_payload: 50, frames: 2, deadline: 500us, jitter: 90us,
   max_latency: {b: 900us}, release_jitter: 1.234us, hard: true, earliest_offset: 10us, latest_offset: 10us, rank: 0, share: false,
   redundancy: 1, route: [a, sw, b], vlan: 7, destination: "01:00:5e:00:00:01", mechanism: scheduled, priority: 5},
  {name: late, talker: a, listeners: [b], min_interval: 1ms, payload: 100, deadline: 1us}]}`)))
	for field, value := range reflect.ValueOf(n.Streams[0]).Fields() {
		if value.IsZero() && field.Name != "MinInterval" {
			t.Errorf("the sample lacks %s, so its column is not tested", field.Name)
		}
	}
	plan := must(new(planning.Planner).Plan(t.Context(), n, planning.Options{}))
	for _, format := range []string{"csv", "xlsx"} {
		got, err := netfile.ParseStreams("", must(Files(format, n, plan))["streams."+format], must(n.Topology()))
		if diff := cmp.Diff(n.Streams, got); err != nil || diff != "" {
			t.Errorf("%s does not read back: %v\n%s", format, err, diff)
		}
	}
	table, full, late := rows(must(Files("csv", n, plan))["streams.csv"]), plan.Streams[0], plan.Streams[1]
	at := slices.Index(table[0], "admitted")
	want := [][]string{
		{"yes", "scheduled", full.Why, "", "5", "7", "01:00:5e:00:00:01", "10000", fmt.Sprintf("%d", full.Latency), fmt.Sprintf("%d", full.Jitter), "a > sw > b", ""},
		{"no", "", late.Why, late.Reason.Message, "", "", "", "", "", "", "", ""},
	}
	if diff := cmp.Diff(want, [][]string{table[1][at:], table[2][at:]}); diff != "" {
		t.Error(diff)
	}
}
