package export

import (
	"bytes"
	"encoding/xml"
	"errors"
	"io"
	"maps"
	"slices"
	"strings"
	"testing"

	"cncd/internal/netfile"
)

// words returns the text of a picture, which must be well formed.
func words(t *testing.T, picture []byte) string {
	var text strings.Builder
	for decoder := xml.NewDecoder(bytes.NewReader(picture)); ; {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			return text.String()
		} else if err != nil {
			t.Fatal(err)
		}
		if data, ok := token.(xml.CharData); ok {
			text.Write(data)
		}
	}
}

func TestPicturesHaveSafeNamesAndThePlansFigures(t *testing.T) {
	files := exported(t, "svg", must(netfile.Parse("f", []byte(`version: 1
switches: [{name: sw1}]
stations: [{name: plc}, {name: drive}]
links: [{a: plc, b: "sw1:eth1"}, {a: "sw1:eth2", b: drive, speed: 100Mbps}]
streams:
  - {name: "../<b>&", talker: plc, listeners: [drive], period: 1ms, payload: 1208, deadline: 500us}
  - {name: io, talker: plc, listeners: [drive], period: 1ms, payload: 83, deadline: 500us}
  - {name: IO, talker: plc, listeners: [drive], period: 1ms, payload: 83, deadline: 500us}
  - {name: logs, talker: plc, listeners: [drive], payload: 1500}
`))))
	want := map[string]string{
		// 1250 + 125 + 125 byte times in each millisecond.
		"topology.svg":  "sw1:eth2 → drive: 12%",
		"gates-plc.svg": "plc → sw1", "gates-sw1.svg": "cycle 1 ms",
		"stream-..__b__.svg": "Hops of ../<b>&", "stream-io.svg": "for 10 µs", "stream-IO~2.svg": "Hops of IO",
	}
	if got := slices.Sorted(maps.Keys(files)); !slices.Equal(got, slices.Sorted(maps.Keys(want))) {
		t.Fatalf("the files are %q", got)
	}
	for name, part := range want {
		if text := words(t, files[name]); !strings.Contains(text, part) {
			t.Errorf("%s lacks %q:\n%s", name, part, text)
		}
	}
}
