package packaging

import (
	"encoding/json"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"cncd/internal/testenv"
)

// An image is what a stage of the Dockerfile says of how to run it.
type image struct {
	user                         string
	env, entrypoint, healthCheck []string
}

func imageOf(t *testing.T, dockerfile, target string) image {
	t.Helper()
	_, stage, found := strings.Cut(read(t, dockerfile), " AS "+target+"\n")
	if !found {
		t.Fatalf("%s has no stage %s", dockerfile, target)
	}
	stage, _, _ = strings.Cut(stage, "\nFROM ")
	list := func(pattern string) (words []string) {
		for _, text := range values(stage, pattern) {
			must(t, json.Unmarshal([]byte(text), &words)) // any other form needs a shell
		}
		return words
	}
	return image{
		user: strings.Join(values(stage, "USER (.*)"), ""), env: strings.Fields(strings.Join(values(stage, "ENV (.*)"), " ")),
		entrypoint: list("ENTRYPOINT (.*)"), healthCheck: list("HEALTHCHECK .* CMD (.*)"),
	}
}

func TestTheBuildContextHasTheSourcesAndNothingElse(t *testing.T) {
	root := testenv.Root(t)
	rules := read(t, root, ".dockerignore")
	if values(rules, `([^#\n].*)`)[0] != "*" {
		t.Error(".dockerignore does not start by leaving everything out")
	}
	wanted := []string{"go.mod", "go.sum"}
	const format = `{{if and .Module .Module.Main}}{{.ImportPath}}{{range .EmbedFiles}} {{$.ImportPath}}/{{.}}{{end}}{{end}}`
	for path := range strings.FieldsSeq(run(t, root, nil, "go", "list", "-deps", "-f", format, "./cmd/cncd")) {
		parts := strings.Split(filepath.ToSlash(path), "/")
		if wanted = append(wanted, parts[1]); slices.Contains(parts, "testdata") {
			t.Errorf("the binary needs %s, which is left out", path)
		}
	}
	slices.Sort(wanted)
	if got := slices.Sorted(slices.Values(values(rules, "!(.*)"))); !slices.Equal(got, slices.Compact(wanted)) {
		t.Errorf(".dockerignore lets in %s, and the binary needs %s", got, wanted)
	}
}
