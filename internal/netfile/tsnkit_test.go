package netfile

import (
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"cncd/internal/model"
)

const (
	kitTopology = `link,q_num,rate,t_proc,t_prop
"(0, 1)",8,1,2000,0
"(1, 0)",8,1,2000,0
"(0, 10)",4,0.1,2000,30
"(10, 0)",8,0.1,2000,30
`
	kitTasks = `stream,src,dst,size,period,deadline,jitter
7,1,[10],4000,400000,500000,0
`
)

func parseKit(topology, tasks string) (*model.Network, error) {
	return parseTSNKit(source{"t_topo.csv", []byte(topology)}, source{"t_task.csv", []byte(tasks)})
}

func TestTSNKitModel(t *testing.T) {
	n, err := parseKit(kitTopology, kitTasks)
	if err != nil {
		t.Fatal(err)
	}
	if n.Name != "t" || len(n.Switches) != 1 || len(n.Stations) != 2 || n.Stations[1].Name != "10" ||
		*n.Links[2].Speed != 100*model.Mbps || len(n.Classes.Scheduled) != 4 || n.Framing != model.FramingNone {
		t.Errorf("read as %+v", n)
	}
	want := model.Stream{
		Name: "7", Talker: "1", Listeners: []string{"10"}, Payload: 4000, Period: 400_000, Deadline: 500_000,
		Jitter: new(model.Duration(0)), Mechanism: model.MechanismScheduled,
	}
	if diff := cmp.Diff([]model.Stream{want}, n.Streams); diff != "" {
		t.Error(diff)
	}
	saved := "\ufeffExported today\r\n\r\n;Jitter;Stream;SRC;dst;size;period;deadline;\r\n0; 0 ;7;1;[10];4000.0;4E+05;500000;\r\n;;;\r\n"
	again, err := parseKit(kitTopology, saved)
	if diff := cmp.Diff(n, again); err != nil || diff != "" {
		t.Errorf("as a spreadsheet saves it: %v\n%s", err, diff)
	}
}

func TestTSNKitProblemsNameTheCell(t *testing.T) {
	for row, want := range map[string]string{
		"8,1,[10],big,1,1,1":                "t_task.csv:3: size: \"big\" is not a plain number",
		"8,1,[10],1,0,1,1":                  "t_task.csv:3: period: 0 is too small",
		"8,1,[10],1,1.5,1,1":                "t_task.csv:3: period: 1.5 is not a whole number",
		"8,1,[10],1,99999999999999999999,1": "t_task.csv:3: period: 99999999999999999999 is too large",
		"8,1,[10],1,400.000,1,1":            "t_task.csv:3: period: 400.000 may have a thousands separator",
		"8,1,[3],1,1,1,1":                   "t_task.csv:3: dst: there is no station \"3\"",
		"8,0,[10],1,1,1,1":                  "t_task.csv:3: src: 0 is a switch",
		"7,1,[10],1,1,1,1":                  "t_task.csv:3: stream: another stream",
		"8,1,[10, 1],1,1,1,1":               "t_task.csv:3: the row has 8 cells",
	} {
		if _, err := parseKit(kitTopology, kitTasks+row); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v; want %s", row, err, want)
		}
	}
	if _, err := parseKit(kitTasks, kitTopology); err == nil || !strings.Contains(err.Error(), "t_topo.csv: there is no header with the columns link") {
		t.Errorf("files in the wrong order: %v", err)
	}
}

func FuzzTSNKit(f *testing.F) {
	f.Add(kitTopology, kitTasks)
	f.Fuzz(func(t *testing.T, topology, tasks string) {
		if n, err := parseKit(topology, tasks); err == nil && len(n.Validate()) > 0 {
			t.Fatal(n.Validate())
		}
	})
}
