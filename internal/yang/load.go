package yang

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"slices"
	"strings"

	goyang "github.com/openconfig/goyang/pkg/yang"
)

type statement = goyang.Statement

// Load reads the named modules, and all that they import, from the top
// directory of fsys. With no names it reads every module there. Files are
// called NAME.yang or NAME@REVISION.yang; of several, the newest is used.
func Load(fsys fs.FS, modules ...string) (*Schema, error) {
	return LoadFor(nil, fsys, modules...)
}

// LoadFor is Load for a server that may lack features.
func LoadFor(features Features, fsys fs.FS, modules ...string) (*Schema, error) {
	entries, err := fs.ReadDir(fsys, ".")
	if err != nil {
		return nil, fmt.Errorf("reading YANG modules: %w", err)
	}
	files := map[string]string{}
	for _, entry := range entries {
		if stem, ok := strings.CutSuffix(entry.Name(), ".yang"); ok {
			name, _, _ := strings.Cut(stem, "@")
			files[name] = entry.Name()
		}
	}
	if len(modules) == 0 {
		modules = slices.Sorted(maps.Keys(files))
	}
	parsed := map[string]*file{}
	for queue := slices.Clone(modules); len(queue) > 0; queue = queue[1:] {
		name := queue[0]
		if parsed[name] != nil {
			continue
		}
		if files[name] == "" {
			return nil, fmt.Errorf("module %s is needed, but there is no %s.yang", name, name)
		}
		text, err := fs.ReadFile(fsys, files[name])
		if err != nil {
			return nil, err
		}
		f, err := parseFile(string(text), files[name])
		if err != nil {
			return nil, err
		}
		if f.top.Argument != name {
			return nil, fmt.Errorf("%s holds module %s", files[name], f.top.Argument)
		}
		parsed[name] = f
		for _, s := range f.top.SubStatements() {
			if s.Keyword == "import" || s.Keyword == "include" || s.Keyword == "belongs-to" {
				queue = append(queue, s.Argument)
			}
		}
	}
	return compile(features, parsed)
}

// Parse makes a schema from the texts of modules and submodules, such as
// get-schema returns. Everything that they import must be among them.
func Parse(texts ...string) (*Schema, error) { return parse(nil, texts) }

func parse(features Features, texts []string) (*Schema, error) {
	parsed := map[string]*file{}
	for i, text := range texts {
		f, err := parseFile(text, fmt.Sprintf("module text %d", i+1))
		if err != nil {
			return nil, err
		}
		if parsed[f.top.Argument] != nil {
			return nil, fmt.Errorf("module %s is given twice", f.top.Argument)
		}
		parsed[f.top.Argument] = f
	}
	return compile(features, parsed)
}

// file is a module or a submodule.
type file struct {
	top      *statement
	text     string
	module   *Module
	prefixes map[string]*Module
}

func parseFile(text, name string) (*file, error) {
	top, err := goyang.Parse(text, name)
	if err != nil {
		return nil, err
	}
	if len(top) != 1 || top[0].Keyword != "module" && top[0].Keyword != "submodule" {
		return nil, fmt.Errorf("%s: want exactly one module or submodule", name)
	}
	return &file{top: top[0], text: text}, nil
}

func compile(features Features, files map[string]*file) (*Schema, error) {
	if len(files) == 0 {
		return nil, errors.New("there are no YANG modules")
	}
	c := newCompiler()
	c.features = features
	tops := c.link(files)
	if len(c.errs) == 0 {
		c.linkIdentities(tops)
		c.build(tops)
	}
	if len(c.errs) > 0 {
		return nil, errors.Join(c.errs...)
	}
	return c.Schema, nil
}
