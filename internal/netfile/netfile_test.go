package netfile_test

import (
	"encoding/json"
	"errors"
	"os"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"pgregory.net/rapid"

	"cncd/examples"
	"cncd/internal/model"
	"cncd/internal/netfile"
	"cncd/internal/netgen"
)

const small = `version: 1
switches: [{name: sw}]
stations: [{name: a}, {name: Süd}]
links: [{a: a, b: sw}, {a: sw, b: Süd}]
streams:
  - {name: s, talker: a, listeners: [Süd], period: 250µs, payload: 100, deadline: 1 ms}
`

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func problems(t *testing.T, err error) string {
	t.Helper()
	all, ok := errors.AsType[model.Problems](err)
	if !ok {
		t.Fatalf("the error is not a list of problems: %v", err)
	}
	var text strings.Builder
	for _, p := range all {
		text.WriteString(p.Error() + "\n")
	}
	return text.String()
}

func TestEveryKeyIsRead(t *testing.T) {
	n := must(netfile.Load("testdata/everything.yaml"))
	want := model.Stream{
		Name: "servo", Talker: "plc", Listeners: []string{"drive"}, Period: 1e6, Payload: 100, MinPayload: new(model.Bytes(50)),
		Frames: 2, Deadline: 200e3, Jitter: new(model.Duration(0)), ReleaseJitter: 10, Hard: new(false), EarliestOffset: 1e3,
		LatestOffset: new(model.Duration(2e3)), Rank: new(0), Share: new(true), Redundancy: 1, Route: []string{"plc", "007", "drive"},
		VLAN: 7, Destination: model.MAC{1, 0, 0x5e, 0, 0, 1}, Mechanism: "scheduled",
	}
	if diff := cmp.Diff(want, n.Streams[0]); diff != "" {
		t.Error(diff)
	}
	if merged := n.Streams[1]; merged.Name != "copy" || merged.Payload != 200 || merged.Frames != 2 {
		t.Errorf("the stream with a merge key: %+v", merged)
	}
	if sw := n.Switches[0]; sw.Features == nil || len(sw.Features) != 0 || n.Links[0].B.Port != "Gi 1/1" || *n.LegacySystems[0].MaxDrift != 200*model.PPM {
		t.Errorf("read as %+v", n)
	}
	roundTrip(t, n)
}

func roundTrip(t rapid.TB, n *model.Network) {
	for _, text := range [][]byte{must(netfile.MarshalJSON(n)), must(netfile.MarshalYAML(n))} {
		back, err := netfile.Parse("written", text)
		if err != nil {
			t.Fatalf("%v in\n%s", err, text)
		}
		if got, want := must(json.Marshal(back)), must(json.Marshal(n)); string(got) != string(want) {
			t.Fatalf("%s\nreads back as\n%s", want, got)
		}
	}
}

func TestWrittenNetworksReadBack(t *testing.T) {
	names := rapid.OneOf(
		rapid.SampledFrom([]string{"null", "No", "1e3", "0x10", "a: b", "#x", `"q"`, "<&>", "[", "~", "2026-01-01", "a\\b", "5ms"}),
		rapid.StringMatching(`[!-~é😀]([ -~µ]{0,8}[!-~])?x`))
	rapid.Check(t, func(t *rapid.T) {
		n := netgen.Random(rapid.Uint64().Draw(t, "seed"))
		n.Streams[0].Name = names.Draw(t, "name")
		roundTrip(t, n)
	})
}

func TestAllProblemsAtOnce(t *testing.T) {
	_, err := netfile.Load("testdata/faulty.yaml", "testdata/faulty-streams.json")
	if diff := cmp.Diff(string(must(os.ReadFile("testdata/faulty.txt"))), problems(t, err)); diff != "" {
		t.Error(diff)
	}
}

func TestUnreadableTexts(t *testing.T) {
	bomb := "a: &a [x, x, x, x, x, x, x, x, x]\n"
	for c := 'b'; c < 'm'; c++ {
		bomb += string(c) + ": &" + string(c) + " [" + strings.Repeat("*"+string(c-1)+", ", 9) + "x]\n"
	}
	for text, want := range map[string]string{
		"":                                  "f: the document is empty",
		"# only a comment\n":                "f: the document is empty",
		"- 1\n":                             "f:1: expected keys with values, found a list",
		"version: 1\nname: [a\n":            "f:2: not valid YAML",
		"{\"version\": 1,\n\"name\" \"x\"}": "f:2: not valid JSON",
		"version: 1\n---\nversion: 1\n":     "f:3: a second document",
		"version: 1\nname: *x\n":            "f:2: there is no anchor &x",
		"version:\u00a01\nname: x\n":        "line 1 has a no-break space",
		"version: 2\n":                      "f:1: version: this cncd reads version 1, not 2",
		"PK\x03\x04\x00\x00":                "f: this is not a text file",
		strings.Repeat("[", 100_000):        "nested more than 32 deep",
		strings.Repeat("- ", 100_000):       "nested more than 32 deep",
		bomb:                                "aliases repeat more than",
	} {
		_, err := netfile.Parse("f", []byte(text))
		if got := problems(t, err); !strings.Contains(got, want) || strings.Count(got, "\n") != 1 {
			t.Errorf("%.40q gives %q; want only %q", text, got, want)
		}
	}
}

func TestFilesAsEditorsSaveThem(t *testing.T) {
	want := must(netfile.Parse("f", []byte(small)))
	for _, clean := range []string{small, string(must(netfile.MarshalJSON(want)))} {
		for name, text := range map[string]string{
			"BOM":           "\ufeff" + clean,
			"CRLF":          strings.ReplaceAll(clean, "\n", "\r\n"),
			"CR":            strings.ReplaceAll(clean, "\n", "\r"),
			"UTF-16":        must(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(clean)),
			"bare UTF-16BE": must(unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM).NewEncoder().String(clean)),
			"Windows-1252":  must(charmap.Windows1252.NewEncoder().String(clean)),
		} {
			got, err := netfile.Parse("f", []byte(text))
			if diff := cmp.Diff(want, got); err != nil || diff != "" {
				t.Errorf("%s: %v\n%s", name, err, diff)
			}
		}
	}
}

func TestStreamsInEachForm(t *testing.T) {
	top := must(must(netfile.Parse("f", []byte(small))).Topology())
	const one = "{name: x, talker: a, listeners: Süd, payload: 1}"
	for _, text := range []string{one, "[" + one + "]", "streams: [" + one + "]"} {
		if got, err := netfile.ParseStreams("f", []byte(text), top); err != nil || len(got) != 1 || got[0].Listeners[0] != "Süd" {
			t.Errorf("%s: %v, %v", text, got, err)
		}
	}
	_, err := netfile.ParseStreams("f", []byte("- "+one+"\n- "+one), top)
	if got := problems(t, err); got != "f:2: [1].name: another stream is already called \"x\"\n" {
		t.Errorf("two streams of one name: %s", got)
	}
}

func TestPlanErrorsHaveAPlace(t *testing.T) {
	for text, want := range map[string]string{
		small: "f:1: not valid JSON",
		`{"version": 1, "streams": [{"name": "s"}]}`:               "this is not a plan",
		`{"version": 9, "streams": [], "ports": []}`:               "version: this cncd reads version 1, not 9",
		"{\"version\": 1, \"ports\": [\n{\"cycle_ns\": \"1ms\"}]}": "f:2: ports.cycle_ns: cannot be this string",
	} {
		if _, err := netfile.ParsePlan("f", []byte(text)); !strings.Contains(problems(t, err), want) {
			t.Errorf("%s: %v; want %s", text, err, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add(examples.Plant)
	f.Add([]byte(small))
	f.Add(must(os.ReadFile("testdata/everything.yaml")))
	f.Add(must(netfile.MarshalJSON(netgen.Random(1))))
	f.Fuzz(func(t *testing.T, data []byte) {
		if n, err := netfile.Parse("f", data); err == nil {
			roundTrip(t, n)
		} else if problems(t, err) == "" {
			t.Fatal("an error with no problem in it")
		}
	})
}

func FuzzParsePlan(f *testing.F) {
	f.Add([]byte(`{"version": 1, "streams": [{"name": "s", "admitted": true, "destination": "03:00:00:00:00:01"}], "ports": []}`))
	f.Fuzz(func(t *testing.T, data []byte) {
		if plan, err := netfile.ParsePlan("f", data); err == nil {
			if _, err := netfile.ParsePlan("f", must(json.Marshal(plan))); err != nil {
				t.Fatal(err)
			}
		}
	})
}
