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

// scope is a statement with those around it, where names are looked up.
type scope struct {
	*statement
	outer *scope
	file  *file
}

func (s *scope) enter(inner *statement) *scope { return &scope{inner, s, s.file} }

// all returns the substatements with a keyword.
func (s *scope) all(keyword string) []*scope {
	var found []*scope
	for _, sub := range s.SubStatements() {
		if sub.Keyword == keyword {
			found = append(found, s.enter(sub))
		}
	}
	return found
}

// arg returns the argument of the first substatement with a keyword.
func (s *scope) arg(keyword string) string {
	for _, sub := range s.SubStatements() {
		if sub.Keyword == keyword {
			return sub.Argument
		}
	}
	return ""
}

// revision returns the newest revision of a module or submodule, or "".
func (s *scope) revision() (newest string) {
	for _, revision := range s.all("revision") {
		newest = max(newest, revision.Argument)
	}
	return newest
}

// definition finds the grouping or typedef that s's argument names.
func (s *scope) definition(keyword string) *scope { return s.lookup(keyword, s.Argument) }

func (s *scope) lookup(keyword, qualified string) *scope {
	prefix, name := splitName(qualified)
	module := s.file.prefixes[prefix]
	if module == nil {
		return nil
	}
	var places []*scope
	for outer := s; outer != nil && module == s.file.module; outer = outer.outer {
		places = append(places, outer)
	}
	for _, place := range append(places, module.files...) {
		for _, sub := range place.SubStatements() {
			if sub.Keyword == keyword && sub.Argument == name {
				return place.enter(sub)
			}
		}
	}
	return nil
}

// qualify turns prefix:name, as written in this file, into module:name.
func (f *file) qualify(name string) string {
	prefix, local := splitName(name)
	if module := f.prefixes[prefix]; module != nil {
		return module.Name + ":" + local
	}
	return name
}

// link makes the modules and resolves each file's prefixes.
func (c *compiler) link(files map[string]*file) []*scope {
	var tops []*scope
	for _, name := range slices.Sorted(maps.Keys(files)) {
		top := &scope{statement: files[name].top, file: files[name]}
		tops = append(tops, top)
		if top.Keyword != "module" {
			continue
		}
		m := &Module{Name: name, Namespace: top.arg("namespace"), Prefix: top.arg("prefix"), Version: "1", Text: top.file.text}
		if m.Namespace == "" || m.Prefix == "" {
			c.fail(top, "a namespace and a prefix are required")
		}
		m.Version = max(m.Version, top.arg("yang-version"))
		m.Revision = top.revision()
		c.modules[name], c.byNamespace[m.Namespace] = m, m
	}
	for _, top := range tops {
		owner := top
		if parents := top.all("belongs-to"); len(parents) > 0 {
			owner = parents[0]
		}
		f := top.file
		f.module, f.prefixes = c.modules[owner.Argument], map[string]*Module{}
		for _, s := range append(top.all("import"), owner) {
			if f.prefixes[s.arg("prefix")] = c.modules[s.Argument]; c.modules[s.Argument] == nil {
				c.fail(s, "the module is missing")
				return nil
			}
		}
		for _, s := range top.all("include") {
			if files[s.Argument] == nil {
				c.fail(s, "the submodule is missing")
			}
		}
		f.prefixes[""] = f.module
		f.module.files = append(f.module.files, top)
	}
	for _, top := range tops {
		for _, feature := range top.all("feature") {
			if m := top.file.module; c.hasFeature(feature) {
				m.Features = append(m.Features, feature.Argument)
			}
		}
	}
	return tops
}

func (c *compiler) linkIdentities(tops []*scope) {
	var all []*scope
	for _, top := range tops {
		for _, s := range top.all("identity") {
			id := &identity{module: s.file.module, name: s.Argument, unsupported: !c.supported(s)}
			c.identities[id.String()] = id
			all = append(all, s)
		}
	}
	for _, s := range all {
		id := c.identities[s.file.qualify(s.Argument)]
		if id == nil {
			c.fail(s, "not a valid name")
			continue
		}
		for _, base := range c.bases(s) {
			if base == id || base.derivedFrom(id) {
				c.fail(s, "derived from itself")
				continue
			}
			id.bases = append(id.bases, base)
		}
	}
}

func (c *compiler) bases(s *scope) []*identity {
	var bases []*identity
	for _, base := range s.all("base") {
		if id := c.identities[s.file.qualify(base.Argument)]; id != nil {
			bases = append(bases, id)
		} else {
			c.fail(base, "no such identity")
		}
	}
	return bases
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
