package netfile_test

import (
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"cncd/internal/model"
	"cncd/internal/netfile"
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

func TestMillionsHaveOneReading(t *testing.T) {
	for _, cell := range []string{"2,500,000", "2.500.000", "2 500 000", "2\u202f500\u202f000", "2'500'000", "2.500.000,0", "2,500,000 ns"} {
		got, err := netfile.ParseStreams("f", []byte("name;talker;listeners;payload;period (ns)\ns;plc;drive;1;"+cell), tableTopology(t))
		if err != nil || got[0].Period != 2500*model.Microsecond {
			t.Errorf("%q gives %v, %v", cell, got, err)
		}
	}
}
