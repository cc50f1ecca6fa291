package yang

import (
	"maps"
	"slices"
)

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
