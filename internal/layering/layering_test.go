package layering

import (
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path"
	"slices"
	"strconv"
	"strings"
	"testing"
)

type kind int

const (
	// A pure package reaches no socket, file system, database or logger.
	pure kind = iota
	outer
	// A package for tests is not in the binary.
	forTests
)

// layers says which of the project's packages each one may import, outside its
// tests. A row names only rows above it. Paths leave out internal/.
var layers = []struct {
	name string
	kind kind
	may  string
}{
	{"yang-models", pure, ""},
	{"examples", pure, ""},
	{"model", pure, ""},
	{"classify", pure, "model"},
	{"schedule", pure, "model classify"},
	{"verify", pure, "model"},
	{"sim", pure, "model"},
	{"drift", pure, "model"},
	{"planning", pure, "model schedule verify"},
	{"driftsim", pure, "model drift planning verify"},
	{"yang", pure, "yang-models"},
	{"bridge", pure, "model yang"},
	{"qdj", pure, "model planning yang"},
	{"render", pure, "model sim driftsim"},
	{"netschema", pure, "model"},
	{"netfile/xlsx", pure, ""},

	{"api", outer, ""},
	{"netfile", outer, "model netfile/xlsx"},
	{"starter", outer, "netschema"},
	{"export", outer, "model bridge netfile netfile/xlsx render"},
	{"capture", outer, "model"},
	{"profiler", outer, "model capture drift netfile"},
	{"agent", outer, "api model capture drift"},
	{"netconf", outer, ""},
	{"emulator", outer, "model netconf yang"},
	{"rollout", outer, "model bridge netconf yang"},
	{"discovery", outer, "model bridge netconf"},
	{"store", outer, "model drift"},
	{"settings", outer, "netconf netfile store"},
	{"control", outer, "model bridge discovery drift netconf planning qdj rollout store verify"},
	{"httpio", outer, ""},
	{"access", outer, "model control httpio store"},
	{"web", outer, "httpio"},
	{"uni", outer, "model access control httpio netfile qdj store yang"},
	{"server", outer, "api model access control discovery export httpio netfile render store uni web"},
	{"cli", outer, `api examples model access agent capture control discovery drift driftsim emulator export
		netconf netfile netschema planning profiler qdj render rollout server settings sim starter store verify`},
	{"cmd/cncd", outer, "cli"},

	{"netgen", forTests, "model"},
	{"profiler/capgen", forTests, "model"},
	{"testenv", forTests, ""},
	{"testenv/browser", forTests, "testenv"},
	{"testenv/netconfd", forTests, "yang-models netconf testenv"},
	{"testenv/postgres", forTests, "testenv"},
	{"bench", forTests, ""},
	{"e2e", forTests, ""},
	{"layering", forTests, ""},
	{"packaging", forTests, ""},
}

// isPure reports whether a pure package may import one from outside the project.
func isPure(imported string) bool {
	under := func(roots ...string) bool {
		return slices.ContainsFunc(roots, func(root string) bool { return strings.HasPrefix(imported+"/", root+"/") })
	}
	if host, _, _ := strings.Cut(imported, "/"); strings.Contains(host, ".") {
		return under("github.com/openconfig/goyang", "golang.org/x/sync", "golang.org/x/text", "gonum.org/v1/gonum")
	}
	// net/netip and net/url only read and write text.
	return under("net/netip", "net/url") || !under("net", "os", "syscall", "io/ioutil", "database", "log", "crypto/rand", "crypto/tls")
}

// source is what a package's files say, for any platform and without its tests.
type source struct {
	// own and foreign give, for each import, a file that has it.
	own, foreign map[string]string
	docs         int
}

func sources(t *testing.T) map[string]*source {
	root, all := os.DirFS("../.."), map[string]*source{}
	err := fs.WalkDir(root, ".", func(file string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir() && file != "." && (entry.Name() == "testdata" || strings.ContainsAny(entry.Name()[:1], "._")):
			return fs.SkipDir
		case path.Ext(file) != ".go" || strings.HasSuffix(file, "_test.go"):
			return nil
		}
		text, err := fs.ReadFile(root, file)
		if err != nil {
			return err
		}
		parsed, err := parser.ParseFile(token.NewFileSet(), file, text, parser.ImportsOnly|parser.ParseComments)
		if err != nil {
			return err
		}
		name := strings.TrimPrefix(path.Dir(file), "internal/")
		if all[name] == nil {
			all[name] = &source{own: map[string]string{}, foreign: map[string]string{}}
		}
		if parsed.Doc.Text() != "" && !ast.IsGenerated(parsed) {
			all[name].docs++
		}
		for _, spec := range parsed.Imports {
			imported, _ := strconv.Unquote(spec.Path.Value) // the parser has checked it
			if own, ok := strings.CutPrefix(imported, "cncd/"); ok {
				all[name].own[strings.TrimPrefix(own, "internal/")] = file
			} else {
				all[name].foreign[imported] = file
			}
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return all
}

func TestTheTableRunsOneWay(t *testing.T) {
	above, schedules := map[string]kind{}, map[string]bool{"schedule": true}
	for _, layer := range layers {
		for name := range strings.FieldsSeq(layer.may) {
			if kind, ok := above[name]; !ok || kind > layer.kind {
				t.Errorf("%s may import %s, which is not above it, or is of a later kind", layer.name, name)
			}
			if name == "schedule" && layer.name != "planning" {
				t.Errorf("%s may import schedule, and so get a plan that is not verified", layer.name)
			}
			schedules[layer.name] = schedules[layer.name] || schedules[name]
		}
		above[layer.name] = layer.kind
	}
	if schedules["verify"] || schedules["sim"] {
		t.Error("verify and sim judge the scheduler, so neither may reach it")
	}
}

func TestPackagesKeepToTheTable(t *testing.T) {
	all := sources(t)
	for _, layer := range layers {
		s := all[layer.name]
		if delete(all, layer.name); s == nil {
			t.Errorf("there is no package %s, or it has two rows", layer.name)
			continue
		}
		if s.docs != 1 {
			t.Errorf("%s has %d doc comments, want one that says its job", layer.name, s.docs)
		}
		for name, file := range s.own {
			if !slices.Contains(strings.Fields(layer.may), name) {
				t.Errorf("%s may not import %s", file, name)
			}
		}
		for name, file := range s.foreign {
			if layer.kind == pure && !isPure(name) {
				t.Errorf("%s is pure, and may not import %s", file, name)
			}
		}
	}
	for name := range all {
		t.Errorf("%s has no row in the table", name)
	}
}
