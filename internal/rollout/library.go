package rollout

import (
	"context"
	"errors"
	"io/fs"
	"net/url"
	"slices"
	"strings"
	"testing/fstest"

	"cncd/internal/bridge"
	"cncd/internal/netconf"
	"cncd/internal/yang"
)

// A library is the modules and submodules that a switch lists, by name.
type library map[string]module

type module struct {
	revision             string
	features, deviations []string
}

// readLibrary lists the switch's modules. Those of YANG 1.1 may be missing from
// its hello. A switch that has no YANG library may refuse to be asked for it.
func readLibrary(ctx context.Context, s *session) (library, error) {
	l := library{}
	for _, capability := range s.Capabilities() {
		_, query, _ := strings.Cut(capability, "?")
		if v, _ := url.ParseQuery(query); v.Get("module") != "" {
			l[v.Get("module")] = module{v.Get("revision"), commaList(v.Get("features")), commaList(v.Get("deviations"))}
		}
	}
	data, err := s.Get(ctx, []byte(bridge.LibraryFilter))
	if err != nil {
		return l, err
	}
	elements, err := yang.ParseXML(data)
	l.add(elements)
	return l, err
}

func commaList(s string) []string {
	return strings.FieldsFunc(s, func(r rune) bool { return r == ',' })
}

// add takes the modules from either form of the library, RFC 7895's or RFC 8525's.
func (l library) add(elements []*yang.Element) {
	for _, e := range elements {
		name := e.Child("name").Value()
		_, listed := l[name]
		if e.Name == "module" || !listed && (e.Name == "submodule" || e.Name == "import-only-module") {
			m := module{revision: e.Child("revision").Value()}
			for _, c := range e.Children {
				switch {
				case c.Name == "feature":
					m.features = append(m.features, c.Value())
				case c.Name == "deviation" && len(c.Children) > 0:
					m.deviations = append(m.deviations, c.Child("name").Value())
				case c.Name == "deviation":
					m.deviations = append(m.deviations, c.Value())
				}
			}
			if !listed || e.Child("conformance-type").Value() != "import" {
				l[name] = m
			}
		}
		l.add(e.Children)
	}
}

// roots returns the modules that cncd writes to, with those that deviate from them.
func (l library) roots() []string {
	var roots []string
	for _, name := range writtenModules {
		if m, ok := l[name]; ok {
			roots = append(append(roots, name), m.deviations...)
		}
	}
	slices.Sort(roots)
	return slices.Compact(roots)
}

// fetch compiles the modules that cncd writes to, asking the switch only for
// those and for what they import.
func (l library) fetch(ctx context.Context, s *session) (*yang.Schema, error) {
	files, features := &remoteFiles{MapFS: fstest.MapFS{}}, yang.Features{}
	for name, m := range l {
		files.MapFS[name+".yang"], features[name] = &fstest.MapFile{}, m.features
	}
	files.get = func(name string) (string, error) { return s.GetSchema(ctx, name, l[name].revision) }
	schema, err := yang.LoadFor(features, files, l.roots()...)
	if err != nil && files.err == nil {
		return nil, errors.Join(errBadModules, err)
	}
	return schema, err
}

// remoteFiles is a directory of modules, each fetched when it is read.
type remoteFiles struct {
	fstest.MapFS
	get func(module string) (string, error)
	err error
}

var _ fs.ReadFileFS = (*remoteFiles)(nil)

func (r *remoteFiles) ReadFile(name string) ([]byte, error) {
	var text string
	text, r.err = r.get(strings.TrimSuffix(name, ".yang"))
	return []byte(text), r.err
}

func refused(err error) bool {
	_, ok := errors.AsType[*netconf.RPCError](err)
	return ok
}
