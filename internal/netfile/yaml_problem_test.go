package netfile_test

import (
	"strings"
	"testing"

	"cncd/internal/netfile"
)

func TestYAMLErrorsHaveTheirLineAndCause(t *testing.T) {
	const bad = "not valid YAML: "
	for text, want := range map[string]string{
		"name: \"open\nlinks: []\n":            "f:2: " + bad,
		"# \a\n":                               "f:2: " + bad + "control characters",
		"streams: [{listeners:[a]}]\n":         "f:2: " + bad + "a colon needs a space",
		"streams: [{name:\"s\", talker: a}]\n": "f:2: " + bad + "a colon needs a space",
		"streams: [{name:'s'}]\n":              "f:2: " + bad + "a colon needs a space",
		"name:x\nlinks: []\n":                  "f:2: " + bad + "a colon needs a space",
		"defaults:\n  speed:1Gbps\n  # a: b\n  processing: 2us\n": "f:3: " + bad + "a colon needs a space",
		"switches:\n  - name:sw\n":                                "f:3: switches[0]: expected keys with values, found a single value; a colon needs a space",
		"name\nlinks: []\n":                                       "f:2: " + bad + `expected "key: value"`,
		"switches\n  - name: sw\n":                                "f:2: " + bad + `expected "key: value"`,
		"```\n":                                                   "f:2: " + bad + "this line is a fence of Markdown",
		"// note\nname: x\n":                                      "f:2: " + bad + `a comment starts with "#"`,
		"name: line: 1\n":                                         "f:2: " + bad + `a value that holds ": " needs quotes`,
		"name: @home\n":                                           "f:2: " + bad + "a value that starts with @",
		"name: \"C:\\plant\"\n":                                   "f:2: " + bad + "a backslash",
		"links:\n\t- {a: b}\nstreams: []\n":                       "f:3: " + bad + "a tab",
		"defaults:\n  speed: 1Gbps\n\n   processing: 2us\n":       "f:5: " + bad + "this line is indented further than the key on line 3",
		"defaults:\n  speed: 1Gbps # \"\n processing: 2us\n":      "f:4: " + bad + "the indentation does not fit the lines above: this line starts in column 2, and line 3 in column 3",
		"switches:\n  - name: a\n  -name: b\n":                    "f:4: " + bad + "an item of a list starts with",
		"switches:\n  - name: a\n  – name: b\n":                   "f:4: " + bad + "an item of a list starts with",
		"links: [{a: b}\nstreams: []\n":                           "bracket of the one that starts on line 2",
		"links:\n  - {a: p b: q}\n":                               "f:3: " + bad + "a comma or a closing bracket is missing",
		"links:\n  - {a: \"s:1}\n  - {a: \"s:2\"}\n":              "f:3: " + bad + "a quote is not closed",
		"links:\n  - a: \"s:1\n    b: \"s:2\"\n":                  "f:3: " + bad + "a quote is not closed",
		"defaults: {speed: 2,5Gbps}\n":                            "f:2: defaults.5Gbps: a comma ends the value before this",
	} {
		if _, err := netfile.Parse("f", []byte("version: 1\n"+text)); !strings.Contains(problems(t, err), want) {
			t.Errorf("%q gives %v; want %q", text, err, want)
		}
	}
}

func TestAFileOfTheOtherKindIsNamedAsSuch(t *testing.T) {
	_, err := netfile.Load("testdata/good.xlsx", "testdata/everything.yaml")
	if got := problems(t, err); got != "testdata/good.xlsx: this is a stream table, where a network file is expected\n" {
		t.Errorf("a workbook as the network: %s", got)
	}
	_, err = netfile.Parse("f", []byte("name,talker,listeners,payload\ns,a,b,1\n"))
	if got := problems(t, err); got != "f: this is a stream table, where a network file is expected\n" {
		t.Errorf("CSV as the network: %s", got)
	}
	_, err = netfile.ParseStreams("f", []byte(small), tableTopology(t))
	if got := problems(t, err); got != "f: this is a network file, where only streams are expected\n" {
		t.Errorf("a network as streams: %s", got)
	}
}
