package yang

import (
	"io/fs"
	"os"
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	"cncd/internal/testenv"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func official(t *testing.T, dialect string, modules ...string) *Schema {
	t.Helper()
	s, err := Load(os.DirFS(testenv.Shared(t, "yang", dialect)), modules...)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

// officialTwins loads the official module of each profile module. One that did
// not come with the dialect is taken from the oldest dialect that has it.
func officialTwins(t *testing.T, dialect string) *Schema {
	t.Helper()
	all := fstest.MapFS{}
	for _, from := range []string{"ieee-2023", "draft-2018", dialect} {
		dir := os.DirFS(testenv.Shared(t, "yang", from))
		for _, name := range must(fs.Glob(dir, "*.yang")) {
			all[name] = &fstest.MapFile{Data: must(fs.ReadFile(dir, name))}
		}
	}
	var names []string
	for _, m := range must(Profile(dialect)).Modules() {
		if strings.HasPrefix(m.Name, OwnPrefix) { // it must compile beside the official ones
			all[m.Name+".yang"] = &fstest.MapFile{Data: []byte(m.Text)}
		}
		names = append(names, m.Name)
	}
	return must(Load(all, names...))
}

func TestProfilesConformToTheOfficialModules(t *testing.T) {
	for _, dialect := range dialects() {
		profile, standard := must(Profile(dialect)), officialTwins(t, dialect)
		for _, m := range profile.Modules() {
			o := standard.Module(m.Name)
			if o == nil || o.Namespace != m.Namespace || o.Revision != m.Revision || o.Version != m.Version {
				t.Errorf("%s: module %s has no official twin with its namespace, revision and version", dialect, m.Name)
			}
		}
		for name, id := range profile.identities {
			o := standard.identities[name]
			if o == nil || !slices.EqualFunc(id.bases, o.bases, func(a, b *identity) bool { return a.String() == b.String() }) {
				t.Errorf("%s: identity %s is not as in the official module", dialect, name)
			}
		}
		conforms(t, profile.Root(), standard.Root())
	}
}

// The UNI's profile must lack nothing either, since a CUC may send any node.
func TestTheUNIProfileIsTheOfficialModule(t *testing.T) {
	const name = "ieee802-dot1q-cnc-config"
	profile, standard := must(Parse(UNI().Module(name).Text)).Root(), official(t, "ieee-2023", name).Root()
	var compare func(a, b *Def)
	compare = func(a, b *Def) {
		conforms(t, a, b)
		conforms(t, b, a)
		if len(a.Operations()) != len(b.Operations()) {
			t.Errorf("%s has %d operations, want %d", a.Path(), len(a.Operations()), len(b.Operations()))
		}
		for _, o := range b.Operations() {
			for _, part := range []Kind{Input, Output} {
				compare(a.Operation(o.Name).NewMessage(part).Def(), o.NewMessage(part).Def())
			}
		}
	}
	compare(profile, standard)
	compare(profile.Find("cnc-config/domain/cuc"), standard.Find("cnc-config/domain/cuc"))
}

func conforms(t *testing.T, profile, standard *Def) {
	t.Helper()
	for _, p := range profile.Children() {
		o := standard.Find(p.Module.Name + ":" + p.Name)
		switch {
		case o == nil:
			t.Errorf("%s is not in the official modules", p.Path())
			continue
		case p.Kind != o.Kind || p.Config != o.Config || p.Mandatory != o.Mandatory || p.Presence != o.Presence ||
			!slices.Equal(p.Keys, o.Keys) || !slices.Equal(p.Defaults, o.Defaults) ||
			len(p.musts) != len(o.musts) || len(p.whens) != len(o.whens) || len(p.unique) != len(o.unique):
			t.Errorf("%s:\n got %+v\nwant %+v", p.Path(), p, o)
		case strings.HasSuffix(p.Name, "-ip-address"): // package qdj parses these
		case p.hasValue() && p.Type.String() != o.Type.String():
			t.Errorf("%s has type %s, want %s", p.Path(), p.Type, o.Type)
		}
		conforms(t, p, o)
	}
	for _, o := range standard.Children() {
		if o.Mandatory && o.Config && profile.Find(o.Name) == nil {
			t.Errorf("the profile lacks the mandatory %s", o.Path())
		}
	}
}

func TestEveryOfficialDialectLoads(t *testing.T) {
	for dialect, leaf := range map[string]string{
		"draft-2018":    "gate-parameters/admin-control-list/sgs-params/gate-states-value",
		"draft-2020-02": "bridge-port/gate-parameters/admin-control-list/gate-control-entry/gate-state-value",
		"draft-2020-07": "bridge-port/gate-parameter-table/admin-control-list/gate-control-entry/gate-states-value",
		"ieee-2023":     "bridge-port/gate-parameter-table/admin-control-list/gate-control-entry/gate-states-value",
	} {
		t.Run(dialect, func(t *testing.T) {
			if official(t, dialect).Root().Find("interfaces/interface/"+leaf) == nil {
				t.Errorf("%s is missing", leaf)
			}
		})
	}
}

func module(name, body string) string {
	return "module " + name + " { yang-version 1.1; namespace 'urn:" + name + "'; prefix " + name + "; " + body + " }"
}

// These are the three things that goyang's own expansion gets wrong.
func TestUsesIsAugmentedTwiceAndRefined(t *testing.T) {
	root := must(Parse(
		module("a", `grouping g { container x { leaf v { type string; } } container y; }`),
		module("b", `import a { prefix other; }
			container plain { uses other:g; }
			container changed { uses other:g {
				refine x { config false; }
				augment x { leaf one { type uint8; } }
				augment y { leaf two { type uint8; } }
			} }`),
		module("c", `import b { prefix b; } deviation /b:plain/b:y { deviate not-supported; }`),
	)).Root()
	if one := root.Find("changed/x/one"); one == nil || one.Config || one.Module.Name != "b" {
		t.Errorf("changed/x/one is %+v, want state data of module b", one)
	}
	if root.Find("changed/y/two") == nil || root.Find("plain/y") != nil {
		t.Error("the second augment or the deviation was not applied")
	}
	if root.Find("plain/x/one") != nil || !root.Find("plain/x/v").Config {
		t.Error("one use of a grouping changed another")
	}
}

func TestBrokenModulesAreRefused(t *testing.T) {
	for body, want := range map[string]string{
		`import gone { prefix g; }`:                      "the module is missing",
		`grouping g { uses g; } uses g;`:                 "uses itself",
		`typedef t { type t; } leaf x { type t; }`:       "no such typedef",
		`container x { if-feature "f"; }`:                "no such feature",
		`feature f { if-feature f; }`:                    "depends on itself",
		`feature f; container x { if-feature "(f or"; }`: "cut short",
		`leaf x;`:                "no type",
		`list l { key k; }`:      "the key k",
		`identity i { base i; }`: "derived from itself",
		`augment /nowhere { leaf x { type string; } }`:   "no such node",
		`leaf x { type uint8; default 256; }`:            "outside the range",
		`leaf x { type string; must "a["; }`:             "want a node name",
		`leaf x { type leafref { path "../x"; } }`:       "back to itself",
		`leaf x { type string { pattern "[a-z-[b]]"; }}`: "subtraction",
	} {
		if _, err := Parse(module("m", body)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", body, err, want)
		}
	}
	if _, err := Profile("ieee-1999"); err == nil || !strings.Contains(err.Error(), "ieee-2023") {
		t.Errorf("got %v, want the known dialects", err)
	}
}
