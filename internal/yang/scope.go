package yang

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
