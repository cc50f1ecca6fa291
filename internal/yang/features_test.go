package yang

import (
	"io/fs"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"

	"cncd/internal/testenv"
)

func TestFeaturesDecideWhatExists(t *testing.T) {
	text := module("m", `feature a; feature b; feature c { if-feature a; }
		identity kind; identity rare { base kind; if-feature b; }
		grouping g { container used; }
		container x { if-feature a; }
		container y { if-feature "not a and (b or m:c)"; }
		container z { if-feature c; }
		uses g { if-feature b; }
		augment /x { container inner; }
		leaf colour { type enumeration { enum red; enum blue { if-feature b; } } }
		leaf sort { type identityref { base kind; } }`)
	for supported, want := range map[string]string{
		"": "", "a": "x", "c": "", "a c": "x z", "b": "y used blue rare", "a b c": "x z used blue rare",
	} {
		s := must(ParseShared(Features{"m": strings.Fields(supported)}, text))
		got := slices.DeleteFunc([]string{"x", "y", "z", "used"}, func(name string) bool { return s.Root().Find(name) == nil })
		for _, leaf := range [][2]string{{"colour", "blue"}, {"sort", "rare"}} {
			if s.NewTree().Set(leaf[0], leaf[1]).Err() == nil {
				got = append(got, leaf[1])
			}
		}
		if strings.Join(got, " ") != want {
			t.Errorf("with the features %q there are %v, want %q", supported, got, want)
		}
	}
}

func TestAFleetSharesOneSchema(t *testing.T) {
	for _, dialect := range dialects() {
		dir := os.DirFS(testenv.Shared(t, "yang", dialect))
		var texts []string
		for _, name := range must(fs.Glob(dir, "*.yang")) {
			texts = append(texts, string(must(fs.ReadFile(dir, name))))
		}
		var all sync.WaitGroup
		schemas := make([]*Schema, 4)
		for i := range schemas {
			all.Go(func() { schemas[i] = must(ParseShared(nil, slices.Concat(texts[i:], texts[:i])...)) })
		}
		all.Wait()
		if len(slices.Compact(schemas)) != 1 {
			t.Errorf("%s was compiled more than once", dialect)
		}
		none := Features{}
		for _, m := range schemas[0].Modules() {
			none[m.Name] = nil
		}
		const guarded = "interfaces/interface/if-index"
		if schemas[0].Root().Find(guarded) == nil || must(ParseShared(none, texts...)).Root().Find(guarded) != nil {
			t.Errorf("%s: %s does not follow its feature", dialect, guarded)
		}
	}
}

func FuzzIfFeature(f *testing.F) {
	f.Add("not a and (b or m:a)")
	f.Add("((a")
	f.Fuzz(func(t *testing.T, expression string) {
		s, err := Parse(module("m", `feature a; feature b; container x { if-feature '`+expression+`'; }`))
		if (s == nil) == (err == nil) {
			t.Errorf("got %v and %v, want one of them", s, err)
		}
	})
}
