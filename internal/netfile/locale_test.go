package netfile_test

import (
	"fmt"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"cncd/internal/model"
	"cncd/internal/netfile"
	"cncd/internal/netfile/xlsx"
)

func TestNamesInAnotherCodePageAreRefused(t *testing.T) {
	for _, c := range []struct {
		in         encoding.Encoding
		name, note string
		refused    bool
	}{
		{charmap.Windows1251, "Насос", "", true},
		{charmap.Windows1253, "αντλία", "", true},
		{charmap.Windows1251, "pump", "Насос", false},
		{charmap.Windows1252, "Süßöl", "", false},
		{unicode.UTF8, "äöüß", "", false},
		{unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), "äöüß", "", false},
	} {
		for _, text := range []string{
			"name,talker,listeners,payload,notes\n" + c.name + ",plc,drive,1," + c.note,
			"# " + c.note + "\n{name: " + c.name + ", talker: plc, listeners: drive, payload: 1}",
		} {
			got, err := netfile.ParseStreams("f", must(c.in.NewEncoder().Bytes([]byte(text))), tableTopology(t))
			if !c.refused {
				if err != nil || got[0].Name != c.name {
					t.Errorf("%q in %v gives %v, %v", text, c.in, got, err)
				}
			} else if said := problems(t, err); !strings.HasPrefix(said, "f:2: name: ") || !strings.HasSuffix(said, "save it as UTF-8\n") {
				t.Errorf("%q in %v gives %s", text, c.in, said)
			}
		}
	}
}

// A want of zero is a refusal.
func TestAPointThatMayStandBetweenThousands(t *testing.T) {
	const header = "name,talker,listeners,payload,"
	cells := func(line string) (row []xlsx.Cell) {
		for text := range strings.SplitSeq(line, ",") {
			row = append(row, xlsx.Cell{Text: text})
		}
		return row
	}
	book := func(period string) string {
		return string(must(xlsx.Write("S", [][]xlsx.Cell{cells(header + "period (us)"), cells("s,plc,drive,1," + period)})))
	}
	for i, c := range []struct {
		file string
		want model.Duration
	}{
		{header + "period (us)\ns,plc,drive,1,62.500", 62_500},
		{header + "period (ns)\ns,plc,drive,1,62.500", 62_500},
		{header + "period (ns)\ns,plc,drive,1,500.000", 0},
		{header + "period\ns,plc,drive,1,500.000 ns", 0},
		{header + "period (us)\ns,plc,drive,1.400,2.500", 0},
		{header + "period (us)\ns,plc,drive,1,2.500\nt,plc,drive,1,1.000.000", 0},
		{book("2.500"), 0},
		{book("2.500 ms"), 2_500_000},
		{book("62.5"), 62_500},
	} {
		got, err := netfile.ParseStreams("f", []byte(c.file), tableTopology(t))
		if c.want == 0 && !strings.Contains(fmt.Sprint(err), "can be read in two ways") || c.want != 0 && (err != nil || got[0].Period != c.want) {
			t.Errorf("case %d gives %v, %v", i, got, err)
		}
	}
}

func TestNamesThatLookTheSameAreTheSame(t *testing.T) {
	for _, file := range []string{
		"name,talker,listeners,payload,period,max_latency\nTu\u0308r,plc,Su\u0308d,1,1ms,Su\u0308d: 1ms",
		"{name: Tu\u0308r, talker: plc, listeners: [Su\u0308d], payload: 1, period: 1ms, max_latency: {Su\u0308d: 1ms}}",
		`{"name": "Tu\u0308r", "talker": "plc", "listeners": ["Su\u0308d"], "payload": 1, "period": "1ms", "max_latency": {"S\u00fcd": "1ms"}}`,
	} {
		got, err := netfile.ParseStreams("f", []byte(file), tableTopology(t))
		if err != nil || got[0].Name != "T\u00fcr" || got[0].Listeners[0] != "S\u00fcd" || got[0].MaxLatency["S\u00fcd"] != model.Millisecond {
			t.Errorf("%s gives %+v, %v", file, got, err)
		}
	}
}

func TestMillionsHaveOneReading(t *testing.T) {
	for _, cell := range []string{"2,500,000", "2.500.000", "2 500 000", "2\u202f500\u202f000", "2'500'000", "2.500.000,0", "2,500,000 ns"} {
		got, err := netfile.ParseStreams("f", []byte("name;talker;listeners;payload;period (ns)\ns;plc;drive;1;"+cell), tableTopology(t))
		if err != nil || got[0].Period != 2500*model.Microsecond {
			t.Errorf("%q gives %v, %v", cell, got, err)
		}
	}
}
