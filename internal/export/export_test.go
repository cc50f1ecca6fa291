package export

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"cncd/internal/model"
	"cncd/internal/netfile"
	"cncd/internal/planning"
	"cncd/internal/testenv"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func exported(t *testing.T, format string, n *model.Network) Set {
	t.Helper()
	plan := must(new(planning.Planner).Plan(t.Context(), n, planning.Options{}))
	if plan.Refused() > 0 {
		t.Fatalf("%s: %d streams refused", n.Name, plan.Refused())
	}
	return must(Files(format, n, plan))
}

func rows(text []byte) [][]string { return must(csv.NewReader(bytes.NewReader(text)).ReadAll()) }

func TestTSNKitHeadersAreTSNKits(t *testing.T) {
	dir := testenv.Shared(t, "bench", "tsnkit", "format")
	files := exported(t, "tsnkit", must(netfile.LoadTSNKit(filepath.Join(dir, "example_topo.csv"), filepath.Join(dir, "example_task.csv"))))
	theirs := must(filepath.Glob(filepath.Join(dir, "example-*.csv")))
	if len(files) != len(theirs) {
		t.Fatalf("%d files, want %d", len(files), len(theirs))
	}
	for _, path := range theirs {
		if got, want := rows(files[filepath.Base(path)])[0], rows(must(os.ReadFile(path)))[0]; !slices.Equal(got, want) {
			t.Errorf("%s has the header %v, want %v", filepath.Base(path), got, want)
		}
	}
}

// This reads only the exported files, and takes each frame of one cycle through
// the first window of its queue that opens after it is ready.
func TestTSNKitFilesCarryEveryFrame(t *testing.T) {
	type window struct{ start, end int }
	number := func(text string) int { return must(strconv.Atoi(text)) }
	for _, task := range must(filepath.Glob(filepath.Join(testenv.Shared(t, "bench", "tsnkit", "open"), "o3*_task.csv"))) {
		n := must(netfile.LoadTSNKit(strings.Replace(task, "_task", "_topo", 1), task))
		files := exported(t, "tsnkit", n)
		sheet := func(name string) [][]string { return rows(files[n.Name+"-"+name+".csv"])[1:] }
		windows, cycle, taken := map[string][]window{}, 0, map[string]bool{}
		for _, row := range sheet("GCL") {
			w := window{number(row[2]), number(row[3])}
			if cycle = number(row[4]); w.start%100 != 0 || w.end%100 != 0 || w.start >= cycle {
				t.Fatalf("%s: the row %v is off the grid or the cycle", n.Name, row)
			}
			windows[row[0]+row[1]] = append(windows[row[0]+row[1]], w)
		}
		hops := sheet("QUEUE")
		for i, s := range n.Streams {
			offset, length := number(sheet("OFFSET")[i][2]), 8*int(s.Payload)
			for sent := offset; sent < cycle; sent += int(s.Period) {
				ready := sent
				for _, hop := range hops {
					if hop[0] != s.Name {
						continue
					}
					wait := func(w window) int { return ((w.start-ready)%cycle + cycle) % cycle }
					w := slices.MinFunc(windows[hop[2]+hop[3]], func(a, b window) int { return wait(a) - wait(b) })
					key := fmt.Sprint(hop[2], w.start)
					if w.end-w.start != length || taken[key] {
						t.Fatalf("%s: a frame of stream %s gets another's window on %s", n.Name, s.Name, hop[2])
					}
					taken[key], ready = true, ready+wait(w)+length+2000
				}
				if latency := ready - 2000 - sent; latency > int(s.Deadline) || latency != number(sheet("DELAY")[i][2]) {
					t.Fatalf("%s: stream %s takes %d ns", n.Name, s.Name, latency)
				}
			}
		}
		if len(taken) != len(sheet("GCL")) {
			t.Errorf("%s: frames use %d of %d windows", n.Name, len(taken), len(sheet("GCL")))
		}
	}
}

const talker = `
version: 1
stations: [{name: plc}, {name: drive}]
links: [{a: "plc:it's $(eth0)", b: drive}]
streams: [{name: "$(touch x)", talker: plc, listeners: [drive], period: 1ms, payload: 100, deadline: 1ms, earliest_offset: 2us}]
`

func TestTSNKitNeedsNumbers(t *testing.T) {
	if _, err := Files("tsnkit", must(netfile.Parse("f", []byte(talker))), &model.Plan{}); err == nil || !strings.Contains(err.Error(), `"plc" is none`) {
		t.Fatal(err)
	}
}

// fakeTC prints its arguments, and shows as many entries as $TAKES says.
const fakeTC = `#!/bin/sh
if [ "$2" = show ]; then seq -f 'index %g cmd S gatemask' "$TAKES"; else echo "$*"; fi
`

func TestTaprioScript(t *testing.T) {
	dir := t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, "tc"), []byte(fakeTC), 0o700); err != nil {
		t.Fatal(err)
	}
	files := exported(t, "taprio", must(netfile.Parse("f", []byte(talker))))
	run := func(takes string) ([]byte, error) {
		sh := exec.Command("/bin/sh", "-s")
		sh.Dir, sh.Env, sh.Stdin = dir, []string{"PATH=" + dir + ":" + os.Getenv("PATH"), "TAKES=" + takes}, bytes.NewReader(files["plc.sh"])
		return sh.CombinedOutput()
	}
	const remove = "qdisc del dev it's $(eth0) root\n"
	want := remove + "qdisc replace dev it's $(eth0) parent root handle 100 taprio num_tc 8 map 0 1 2 3 4 5 6 7 0 0 0 0 0 0 0 0 " +
		"queues 1@0 1@1 1@2 1@3 1@4 1@5 1@6 1@7 base-time 0 cycle-time 1000000 " +
		"sched-entry S cf 2000 sched-entry S 20 1136 sched-entry S cf 996864 clockid CLOCK_TAI\n"
	if got, err := run("3"); err != nil || string(got) != want || len(files) != 1 {
		t.Fatalf("%v\n%s", err, got)
	}
	if got, err := run("2"); err == nil || !strings.HasPrefix(string(got), want+remove) {
		t.Fatalf("a list that was cut short stays: %v\n%s", err, got)
	}
}

func TestTaprioScriptsSetExpressPriorities(t *testing.T) {
	dir := t.TempDir()
	for _, tool := range []string{"tc", "ethtool"} {
		if err := os.WriteFile(filepath.Join(dir, tool), []byte(fakeTC), 0o700); err != nil {
			t.Fatal(err)
		}
	}
	files := exported(t, "taprio", must(netfile.Parse("f", []byte(`
version: 1
stations: [{name: plc, features: [preemption]}, {name: drive, features: [preemption]}]
links: [{a: "plc:eth0", b: "drive:eth0"}]
streams:
  - {name: set, talker: plc, listeners: [drive], period: 1ms, payload: 100, deadline: 1ms, share: true}
  - {name: stop, talker: plc, listeners: [drive], min_interval: 5ms, payload: 100, deadline: 1ms, mechanism: event}
  - {name: fault, talker: drive, listeners: [plc], min_interval: 5ms, payload: 100, deadline: 1ms, mechanism: event}
`))))
	for name, want := range map[string][]string{
		"plc.sh":   {"--set-mm eth0 pmac-enabled on tx-enabled on", " taprio ", " fp P P E E P P E E flags 0x2\n"},
		"drive.sh": {"--set-mm eth0 pmac-enabled on tx-enabled on", " mqprio ", " fp P P E E P P E E hw 1\n"},
	} {
		sh := exec.Command("/bin/sh", "-s")
		sh.Env, sh.Stdin = []string{"PATH=" + dir + ":" + os.Getenv("PATH"), "TAKES=2"}, bytes.NewReader(files[name])
		got, err := sh.CombinedOutput()
		if err != nil || slices.ContainsFunc(want, func(part string) bool { return !bytes.Contains(got, []byte(part)) }) {
			t.Errorf("%s: %v\n%s", name, err, got)
		}
		if bytes.Contains(files[name], []byte("in every 0ns")) {
			t.Errorf("%s gives an event an offset", name)
		}
	}
}

func TestTSNKitNeedsScheduledStreams(t *testing.T) {
	n := must(netfile.Parse("f", []byte(`
version: 1
stations: [{name: "1"}, {name: "2"}]
links: [{a: "1", b: "2"}]
streams: [{name: "0", talker: "1", listeners: ["2"], min_interval: 1ms, payload: 100, deadline: 1ms}]
`)))
	plan := must(new(planning.Planner).Plan(t.Context(), n, planning.Options{}))
	if _, err := Files("tsnkit", n, plan); err == nil || !strings.Contains(err.Error(), "only scheduled streams, and 0 is cbs") {
		t.Fatal(err)
	}
}
