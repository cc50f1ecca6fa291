package netfile_test

import (
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"cncd/internal/model"
	"cncd/internal/netfile"
)

// numbered repeats a format with each number below n.
func numbered(format string, n int) string {
	var text strings.Builder
	for i := range n {
		fmt.Fprintf(&text, format, i)
	}
	return text.String()
}

func TestLimitsAreNamed(t *testing.T) {
	t.Parallel()
	const header = "name,talker,listeners,payload\n"
	indented, chained := "", "a0: &a0 [x]\n"
	for i := range 40 {
		indented += strings.Repeat(" ", i) + "a:\n"
		chained += fmt.Sprintf("a%d: &a%d [*a%d]\n", i+1, i+1, i)
	}
	top := tableTopology(t)
	for _, c := range []struct{ text, want string }{
		{strings.Repeat("[", 40) + strings.Repeat("]", 40), "nested more than 32 deep"},
		{strings.Repeat(`{"a":`, 20_000), "nested more than 32 deep"},
		{indented, "nested more than 32 deep"},
		{chained, "nested more than 32 deep"},
		{"a: &a [*a]", "this alias stands inside its own anchor"},
		{"a: &a {" + numbered("k%d: 1, ", 5000) + "}\nb: {<<: [" + strings.Repeat("*a, ", 1000) + "]}", "aliases repeat more than the limit of 4000000 values"},
		{numbered("k%d: 1\n", 10_001), "f:10001: there are more keys than the limit of 10000"},
		{"[" + strings.Repeat("0,", model.MaxStreams) + "0]", "more items than the limit of 200000"},
		{"a: [" + strings.Repeat("?", 4_000_001), "more values than the limit of 4000000"},
		{`{"` + strings.Repeat("k", 1025) + `": 1}`, "longer than the limit of 1024 bytes"},
		{"{name: s, listeners: drive, payload: 1, talker: " + strings.Repeat("p", 1025) + "}", "talker: is longer than the limit of 1024 bytes"},
		{header + "s,plc,drive," + strings.Repeat("1", 1025), "f:2: payload: is longer than the limit of 1024 bytes"},
		{header + "s,plc," + strings.Repeat("drive;", model.MaxListeners+1) + ",1", "10001 listeners are over the limit of 10000 in one stream"},
		{header + strings.Repeat(",", 20_000), "f:2: the row has more cells than the limit of 16384"},
		{header + strings.Repeat(",", 10_000_000), "more cells than the limit of 10000000"},
		{header + strings.Repeat("s\n", model.MaxStreams+1), "f:200002: the table has more streams than the limit of 200000"},
	} {
		_, err := netfile.ParseStreams("f", []byte(c.text), top)
		if got, _, _ := strings.Cut(problems(t, err), "\n"); !strings.Contains(got, c.want) {
			t.Errorf("%.40q gives %.300q; want %q", c.text, got, c.want)
		}
	}
	for text, want := range map[string]string{
		strings.Repeat("[", 40):                                 "nested more than 32 deep",
		`{"streams": [` + strings.Repeat("{},", 400_000) + "]}": "more items than the limit of 400000",
		`{"a": "\"` + strings.Repeat("[", 40) + `"}`:            "this is not a plan",
	} {
		if _, err := netfile.ParsePlan("f", []byte(text)); !strings.Contains(problems(t, err), want) {
			t.Errorf("the plan %.40q gives %v; want %q", text, err, want)
		}
	}
}

func TestAHugeFileIsNotRead(t *testing.T) {
	path := filepath.Join(t.TempDir(), "net.yaml")
	must(0, os.WriteFile(path, nil, 0o600))
	must(0, os.Truncate(path, 1<<30+1))
	if _, err := netfile.Load(path); !strings.Contains(problems(t, err), "larger than the limit of 1024 MiB") {
		t.Error(err)
	}
}

func TestAReportStaysShort(t *testing.T) {
	t.Parallel()
	_, unknownKeys := netfile.Parse("f", []byte(small+strings.Repeat("  - {zz: 1}\n", 1500)))
	_, invalid := netfile.Parse("f", []byte(small+strings.Repeat("  - {name: s}\n", 1500)))
	_, rows := netfile.ParseStreams("f", []byte("name,talker,listeners,payload\n"+numbered("s%d,plc,nobody,1\n", 1500)), tableTopology(t))
	for _, err := range []error{unknownKeys, invalid, rows} {
		got := problems(t, err)
		if lines := strings.Count(got, "\n"); lines != model.MaxProblems+1 || !strings.HasSuffix(got, "more problems than the limit of 1000 that are reported\n") {
			t.Errorf("%d problems, ending in %q", lines, got[len(got)-100:])
		}
	}
	_, err := netfile.ParseStreams("f", []byte("name,talker,listeners,payload,\ns,plc,drive,1,"+strings.Repeat("é", 50_000)), tableTopology(t))
	if got := problems(t, err); len(got) > 1100 {
		t.Errorf("a report of %d bytes", len(got))
	}
}

func TestLooseYAMLIsRead(t *testing.T) {
	want := must(netfile.Parse("f", []byte(small)))
	for _, text := range []string{"%YAML 1.2\n---\n" + small, strings.Replace(small, "{a: a, b: sw}", "{a:a,b:sw}", 1)} {
		if got, err := netfile.Parse("f", []byte(text)); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%v in\n%s", err, text)
		}
	}
}

func FuzzParseOptions(f *testing.F) {
	f.Add([]byte(`{"replan": true, "seed": null, "time_limit": ["1s"]}`))
	f.Add([]byte("plan: &a 1\nother: *a\n"))
	f.Fuzz(func(t *testing.T, data []byte) {
		options, err := netfile.ParseOptions(data)
		seen := map[string]bool{}
		for _, o := range options {
			if err != nil || seen[o.Key] || o.Text != nil && o.Err != nil {
				t.Fatalf("%+v, %v", options, err)
			}
			seen[o.Key] = true
		}
	})
}
