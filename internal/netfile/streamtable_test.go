package netfile_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"cncd/internal/model"
	"cncd/internal/netfile"
)

func tableTopology(t testing.TB) *model.Topology {
	network, err := netfile.Parse("net", []byte(`{version: 1, switches: [{name: sw}], stations: [{name: plc}, {name: drive}, {name: Süd}],
  links: [{a: plc, b: sw}, {a: drive, b: sw}, {a: Süd, b: sw}]}`))
	if err != nil {
		t.Fatal(err)
	}
	top, err := network.Topology()
	if err != nil {
		t.Fatal(err)
	}
	return top
}

var sameTables = map[string]string{
	"plain":          "name,talker,listeners,period,payload,hard\nservo,plc,\"drive,Süd\",1.5ms,100,false\n",
	"German Excel":   "sep=;\r\nStr\xf6me;;\r\n\r\nName;Talker;Listener(s);Period (ms);Payload [Bytes];Hard;\r\nservo;plc;drive, S\xfcd;1,5;100,00;FALSE;\r\n;;;\r\n",
	"tabs":           "\ufeffHARD\tPayload\tperiod_us\tListeners\tTalker\tName\tNotes\n0\t100 B\t1.5E+03\tdrive;Süd\tplc\tservo\tsee 3\" plan\n# the end\n",
	"typed":          "name , talker , listeners , Period [µs] , Min Interval , payload, hard\n\"servo\" , plc , \"[drive, Süd]\" , 1.5 ms , , 100, no",
	"a row of units": "name,talker,listeners,period,payload（B）,hard\n,,,[us],,-\nservo,plc,drive|Süd,1 500,100,no\n",
	"two encodings":  "name,talker,listeners,period (µs),payload,hard\nservo,plc,drive;S\xfcd,1500,100,no\n",
	"Greek mu":       "name|talker|listeners|period (\u03bcs)|payload|hard|Guaranteed latency (ns)\nservo|plc|drive,Süd|1500|100|no|7\n",
	"a blank first":  ",name,talker,listeners,\"Period\n(s)\",payload,hard\n,servo,plc,\"drive\nSüd\",0.0015,100,no\n",
}

func TestStreamTables(t *testing.T) {
	want := []model.Stream{{Name: "servo", Talker: "plc", Listeners: []string{"drive", "Süd"}, Period: 1500 * model.Microsecond, Payload: 100, Hard: new(false)}}
	for name, text := range sameTables {
		got, err := netfile.ParseStreams("", []byte(text), tableTopology(t))
		if diff := cmp.Diff(want, got); err != nil || diff != "" {
			t.Errorf("%s: %v\n%s", name, err, diff)
		}
	}
}

func TestThousandsInSizes(t *testing.T) {
	for cell, want := range map[string]model.Bytes{"1,200": 1200, "1.200": 1200, "1\u00a0200": 1200, "1 000": 1000, "1.000": 0, "1,000": 0, "1.2": 0} {
		streams, err := netfile.ParseStreams("", []byte("name;talker;listeners;payload\na;plc;drive;"+cell), tableTopology(t))
		if (err != nil) != (want == 0) || err == nil && streams[0].Payload != want {
			t.Errorf("%s: %v, %v", cell, streams, err)
		}
	}
}

func TestLatenciesAndAddressesInCells(t *testing.T) {
	want := []model.Stream{{
		Name: "a", Talker: "plc", Listeners: []string{"drive", "Süd"}, Period: model.Millisecond, Payload: 64, Redundancy: 2, Priority: new(model.Priority(5)),
		MaxLatency: map[string]model.Duration{"drive": 300_000, "Süd": 300_000}, Destination: model.MAC{1, 0, 0x5e, 0, 10, 1},
	}}
	for _, cells := range []string{
		"0,3;01-00-5E-00-0A-01", "drive: 0,3, Süd: 300 µs;0100.5e00.0a01", "{drive=300us|Süd=0.3};1:0:5e:0:a:1", "300us;0x01005E000A01", "3E-1;'01005e000a01",
	} {
		got, err := netfile.ParseStreams("", []byte("name;talker;listeners;period;payload;Redundancy;Priority;Max latency (ms);destination\na;plc;drive,Süd;1ms;64;2;5;"+cells), tableTopology(t))
		if diff := cmp.Diff(want, got); err != nil || diff != "" {
			t.Errorf("%s: %v\n%s", cells, err, diff)
		}
	}
}

func TestStreamTableProblems(t *testing.T) {
	for text, want := range map[string][]string{
		"Name,Talker,Listeners,Period (ms),Payload,Deadline\na,plx,drive,0,100,\n\nb,plc,\"drive,plc\",\"1,500\",big,200\nc,plc,drive,Süd,1,100,1ms\nd,plc,\"drive\n": {
			"t.csv:2: Period (ms): must be more than zero", "t.csv:2: Talker: ", `t.csv:4: Period (ms): "1,500" can be read in two ways`,
			"t.csv:4: Deadline: 200 has no unit", `t.csv:4: Payload: "big" is not a whole number`, "t.csv:4: Listeners: plc is the stream's own talker",
			"t.csv:5: the row has 7 cells", "t.csv:6: not valid CSV",
		},
		"name,talker,listners,period (kg),vlan,VLAN\na,plc,drive,1\n": {
			`t.csv:1: listners: unknown column; did you mean "listeners"?`, `t.csv:1: period (kg): "kg" is not a unit of time`,
			"t.csv:1: VLAN: the header already has vlan", "t.csv:1: payload: the header lacks this column",
		},
		"name;talker;listeners;period (us);payload (bits)\na;plc;drive;1.000;8\n": {
			"t.csv:1: payload (bits): sizes are in bytes", `t.csv:2: period (us): "1.000" can be read in two ways`,
		},
		"name\ttalker\tlisteners\tperiod (ms)\tpayload\tmax_latency\na\tplc\tdrive\t1.234\t8\nb\tplc\tdrive\t0,5\t8\tSüd: 1ms\n": {
			`t.csv:2: period (ms): "1.234" can be read in two ways`, "t.csv:3: max_latency: Süd is not one of the stream's listeners",
		},
		"name,talker,listeners,payload\n": {"t.csv:1: there is no stream below the header"},
		"a,plc,drive,100\n":               {"t.csv: there is no header"},
	} {
		_, err := netfile.ParseStreams("t.csv", []byte(text), tableTopology(t))
		got, _ := errors.AsType[model.Problems](err)
		if len(got) != len(want) {
			t.Errorf("want %d problems, got %v", len(want), err)
			continue
		}
		for i := range want {
			if !strings.HasPrefix(got[i].Error(), want[i]) {
				t.Errorf("got %q, want %q", got[i], want[i])
			}
		}
	}
}

func FuzzStreamTable(f *testing.F) {
	for _, text := range sameTables {
		f.Add([]byte(text))
	}
	top := tableTopology(f)
	f.Fuzz(func(t *testing.T, data []byte) {
		streams, err := netfile.ParseStreams("t.csv", data, top)
		if err != nil {
			if problems, _ := errors.AsType[model.Problems](err); len(problems) == 0 || problems[0].File != "t.csv" {
				t.Fatalf("an error with no place: %v", err)
			}
			return
		}
		text, _ := netfile.MarshalJSON(streams)
		if again, err := netfile.ParseStreams("", text, top); err != nil || len(again) != len(streams) || !again[0].Equal(&streams[0]) {
			t.Fatalf("%s does not read back: %v", text, err)
		}
	})
}
