package netschema

import (
	"bytes"
	"encoding/json"
	"errors"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/santhosh-tekuri/jsonschema/v6"
	"go.yaml.in/yaml/v4"

	"cncd/internal/model"
	"cncd/internal/netfile"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// checker validates YAML as an editor does, against a schema that passed draft 7's own.
func checker(t *testing.T) func(text []byte) error {
	c := jsonschema.NewCompiler()
	if err := c.AddResource("network.json", must(jsonschema.UnmarshalJSON(bytes.NewReader(must(JSON()))))); err != nil {
		t.Fatal(err)
	}
	compiled := must(c.Compile("network.json"))
	return func(text []byte) error {
		var document any
		if err := yaml.Load(text, &document, yaml.WithUniqueKeys(false)); err != nil {
			t.Fatal(err)
		}
		return compiled.Validate(must(jsonschema.UnmarshalJSON(bytes.NewReader(must(json.Marshal(document))))))
	}
}

func TestNetworksPass(t *testing.T) {
	check := checker(t)
	for _, path := range []string{"../../examples/plant.yaml", "../../examples/cell.yaml", "../netfile/testdata/everything.yaml", "../starter/network.yaml"} {
		network := must(netfile.Load(path))
		if err := errors.Join(check(must(os.ReadFile(path))), check(must(netfile.MarshalYAML(network))), check(must(netfile.MarshalJSON(network)))); err != nil {
			t.Errorf("%s: %v", path, err)
		}
	}
}

func TestTheSchemaAgreesWithTheReader(t *testing.T) {
	const base = `version: 1
defaults: {speed: 1Gbps}
legacy_systems:
switches: [{name: sw, features: [cbs]}]
stations: [{name: a, mac: "02:00:00:00:00:01"}, {name: b}]
links: [{a: a, b: "sw:eth1"}, {a: sw, b: b}]
streams: [{name: s, talker: a, listeners: [b], period: 1ms, payload: 100}]`
	check := checker(t)
	// Each edit has the place of its mistake, or none if it is valid.
	for _, c := range [][3]string{
		{"1ms", "1.5 ms"}, {"1ms", "250µs"}, {"1ms", "1MS"}, {"1Gbps", "100 Mbit/s"}, {"1Gbps", "100mbps"}, {"[b]", "b"},
		{"name: s,", "name: 7,"}, {"02:00:00:00:00:01", "0200.0000.00AB"}, {"systems:", "systems: [{name: p, max_drift: 0.5%}]"},
		{"version: 1", "version: 2", "/version"}, {"version: 1", "", "'version'"}, {"switches", "swiches", "swiches"},
		{"1ms", "1000", "/period"}, {"1ms", "-1ms", "/period"}, {"1ms", `"1,5ms"`, "/period"}, {"1ms", "1Mbps", "/period"},
		{"1Gbps", "100MBps", "/speed"}, {"1Gbps", "100MB/s", "/speed"}, {"1Gbps", "1G", "/speed"},
		{"period", "periode", "periode"}, {"talker: a,", "", "'talker'"}, {"[cbs]", "[qbv]", "/features"},
		{"100}", "100B}", "/payload"}, {"100}", "0}", "/payload"}, {"100}", "100, frames: 0}", "/frames"},
		{"100}", "100, vlan: 4095}", "/vlan"}, {"100}", "100, priority: 8}", "/priority"}, {"100}", "100, rank: 2}", "/rank"},
		{"100}", "100, mechanism: tas}", "/mechanism"}, {"100}", "100, hard: maybe}", "/hard"},
		{"100}", "100, max_latency: {b: 5}}", "/max_latency/b"}, {":00:01", ":01", "/mac"}, {"sw:eth1", "sw:", "/links/0/b"},
		{"name: sw,", "name: sw, password: x,", "password"}, {"name: sw,", "name: sw, host_key: abc,", "/host_key"},
	} {
		text, place := []byte(strings.Replace(base, c[0], c[1], 1)), c[2]
		if _, err := netfile.Parse("net.yaml", text); (err == nil) != (place == "") {
			t.Errorf("%q: the reader says %v", c, err)
		}
		if err := check(text); (err == nil) != (place == "") || err != nil && !strings.Contains(err.Error(), place) {
			t.Errorf("%q: the schema says %v", c, err)
		}
	}
}

func TestEnumsHaveEveryConstantOfTheModel(t *testing.T) {
	declared := map[string][]string{}
	constant := regexp.MustCompile(`(?m)^(?:\t|const )\w+ +(\w+) += "(.+?)"`)
	for _, path := range must(filepath.Glob("../model/*.go")) {
		for _, match := range constant.FindAllStringSubmatch(string(must(os.ReadFile(path))), -1) {
			declared[match[1]] = append(declared[match[1]], match[2])
		}
	}
	for typ, s := range values {
		if want := declared[typ.Name()]; s.Enum != nil && !slices.Equal(s.Enum, want) {
			t.Errorf("%s has %q, want %q", typ, s.Enum, want)
		}
	}
}

func TestDescriptionsFollowTheModel(t *testing.T) {
	text := string(must(JSON()))
	for key, description := range descriptions {
		if !strings.Contains(text, `"`+description+`"`) {
			t.Errorf("the model has no key %s", key)
		}
	}
	type Undescribed struct {
		Wait model.Duration `json:"wait"`
	}
	for _, typ := range []reflect.Type{reflect.TypeFor[Undescribed](), reflect.TypeFor[model.Verdict]()} {
		if _, err := ofType(typ); err == nil {
			t.Errorf("%s got a schema", typ)
		}
	}
}
