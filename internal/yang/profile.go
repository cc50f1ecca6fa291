package yang

import (
	"fmt"
	"io/fs"
	"maps"
	"path"
	"slices"
	"strings"
	"sync"

	yangmodels "cncd/yang-models"
)

// commonDir holds the profile modules that dialects share, and uniDir those for CUCs.
const commonDir, uniDir = "common", "uni"

// OwnPrefix starts the name of each embedded module that is cncd's own, and has
// no official twin.
const OwnPrefix = "cncd-"

var profiles sync.Map // dialect name to a func() (*Schema, error) that loads once

func dialects() []string {
	dirs, _ := fs.Glob(yangmodels.FS, "*") // the pattern is valid
	return slices.DeleteFunc(dirs, func(dir string) bool { return dir == commonDir || dir == uniDir })
}

// Profile returns the schema of a dialect's embedded profile modules. It is
// loaded on first use and shared from then on.
func Profile(dialect string) (*Schema, error) {
	load, ok := profiles.Load(dialect)
	if !ok {
		if known := dialects(); !slices.Contains(known, dialect) {
			return nil, fmt.Errorf("unknown dialect %q: the known ones are %s", dialect, strings.Join(known, ", "))
		}
		load, _ = profiles.LoadOrStore(dialect, sync.OnceValues(func() (*Schema, error) { return loadProfile(dialect) }))
	}
	return load.(func() (*Schema, error))()
}

// UNI returns the schema that CUCs are served.
var UNI = sync.OnceValue(func() *Schema {
	paths, _ := fs.Glob(yangmodels.FS, uniDir+"/*.yang") // the pattern is valid
	var texts []string
	for _, name := range append(paths, commonDir+"/ietf-yang-library.yang") {
		text, _ := fs.ReadFile(yangmodels.FS, name) // a missing one fails to parse
		texts = append(texts, string(text))
	}
	schema, err := Parse(texts...)
	if err != nil {
		panic(err) // the modules are part of the program
	}
	return schema
})

func loadProfile(dialect string) (*Schema, error) {
	texts := map[string]string{}
	for _, dir := range []string{commonDir, dialect} {
		entries, err := fs.ReadDir(yangmodels.FS, dir)
		if err != nil {
			return nil, err
		}
		for _, entry := range entries {
			text, err := fs.ReadFile(yangmodels.FS, path.Join(dir, entry.Name()))
			if err != nil {
				return nil, err
			}
			texts[entry.Name()] = string(text)
		}
	}
	return Parse(slices.Collect(maps.Values(texts))...)
}
