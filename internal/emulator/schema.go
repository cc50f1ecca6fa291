package emulator

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"cncd/internal/model"
	"cncd/internal/yang"
)

var ptpModules = []string{"ieee1588-ptp-tt", "ieee802-dot1as-gptp"}

// moduleChoice is all that decides which modules a switch has.
type moduleChoice struct {
	dialect model.Dialect
	without string // the names of the profile modules that it lacks
}

// schemas loads each set of modules once for a fleet.
type schemas struct {
	dir    string // Options.YangDir
	loaded map[moduleChoice]*yang.Schema
}

func (s *schemas) of(profile model.Profile) (*yang.Schema, error) {
	without := lackedModules(profile)
	if profile.Does(model.HabitNoPTPState) {
		without = append(without, ptpModules...)
	}
	choice := moduleChoice{profile.Dialect, strings.Join(without, " ")}
	if schema := s.loaded[choice]; schema != nil {
		return schema, nil
	}
	schema, err := s.load(choice)
	if err != nil {
		return nil, err
	}
	if s.loaded == nil {
		s.loaded = map[moduleChoice]*yang.Schema{}
	}
	s.loaded[choice] = schema
	return schema, nil
}

func (s *schemas) load(choice moduleChoice) (*yang.Schema, error) {
	profile, err := yang.Profile(string(choice.dialect))
	if err != nil {
		return nil, err
	}
	modules := slices.DeleteFunc(profile.Modules(), func(m *yang.Module) bool { return slices.Contains(strings.Fields(choice.without), m.Name) })
	if s.dir == "" {
		return combine(modules)
	}
	dir := filepath.Join(s.dir, string(choice.dialect))
	if _, err := os.Stat(dir); err != nil {
		dir = s.dir
	}
	given, err := loadTwins(dir, modules)
	if err != nil {
		return nil, fmt.Errorf("the modules in %s: %w", dir, err)
	}
	table := interfacesPath + "/" + dialects[choice.dialect].table
	if found := given.Root().Find(table); found == nil || found.Module.Name != profile.Root().Find(table).Module.Name {
		return nil, fmt.Errorf("the modules in %s are not of the dialect %s", dir, choice.dialect)
	}
	return combine(append(given.Modules(), slices.DeleteFunc(modules, func(m *yang.Module) bool { return given.Module(m.Name) != nil })...))
}

// loadTwins loads the modules in dir that are named like a profile module.
func loadTwins(dir string, profiles []*yang.Module) (*yang.Schema, error) {
	files, err := os.ReadDir(dir)
	if err != nil {
		return nil, err
	}
	var names []string
	for _, m := range profiles {
		if slices.ContainsFunc(files, func(f os.DirEntry) bool {
			return f.Name() == m.Name+".yang" || strings.HasPrefix(f.Name(), m.Name+"@") && strings.HasSuffix(f.Name(), ".yang")
		}) {
			names = append(names, m.Name)
		}
	}
	if !slices.Contains(names, "ieee802-dot1q-sched") {
		return nil, fmt.Errorf("ieee802-dot1q-sched.yang: %w", os.ErrNotExist)
	}
	return yang.Load(os.DirFS(dir), names...)
}

func combine(modules []*yang.Module) (*yang.Schema, error) {
	var texts []string
	for _, m := range withSubmodules(modules) {
		texts = append(texts, m.Text)
	}
	return yang.ParseShared(nil, texts...)
}

func withSubmodules(modules []*yang.Module) []*yang.Module {
	all := slices.Clone(modules)
	for _, m := range modules {
		all = append(all, m.Submodules()...)
	}
	return all
}
