package bridge

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"cncd/internal/model"
	"cncd/internal/yang"
)

// A feature is configuration that only some switches take. Read-back, dry runs,
// undo and the check of a switch's modules follow from these few parts.
type feature struct {
	name model.Feature
	// modules has an entry for each dialect that can configure it.
	modules map[model.Dialect]module
	// ports names the ports on which a plan uses it.
	ports func(plan *model.Plan, node string) []string
	// write takes away what is cncd's and no longer wanted, and adds the plan's.
	write func(*draft)
	// read adds what a configuration has of it. Settings that differ get other words.
	read func(d *dialect, tree *yang.Node, into map[Setting]string)
}

func features() []feature {
	return []feature{
		adaFeature(),
		cbsFeature(),
		preemptionFeature(),
	}
}

// A module is what a switch must list: a name and, if not empty, a YANG feature.
type module struct{ name, option string }

// FeatureModules names the modules that features are written to, in any dialect.
func FeatureModules() (names []string) {
	for _, f := range features() {
		for _, m := range f.modules {
			names = append(names, m.name)
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// CheckFeatures refuses a switch that lacks a feature which a plan uses on it, or
// which is claimed for it.
func (s *Switch) CheckFeatures(plan *model.Plan, claimed []model.Feature) error {
	for _, f := range features() {
		used := len(f.ports(plan, s.node.Name)) > 0
		if !used && !slices.Contains(claimed, f.name) {
			continue
		}
		if why := s.lacks(f); why != "" {
			return fmt.Errorf("the network gives it the %s feature, but %s: list its features without %[1]s in the network file, and plan again", f.name, why)
		}
		if used && !s.node.Profile.Has(f.name) {
			return fmt.Errorf("the plan uses the %s feature, which the network does not give it: plan again", f.name)
		}
	}
	return nil
}

// lacks says why the device cannot take a feature, or returns "". One that was not
// asked for its modules is judged by its dialect.
func (v *Device) lacks(f feature) string {
	m, possible := f.modules[v.Dialect()]
	_, listed := v.evidence.modules[m.name]
	switch {
	case !possible:
		return fmt.Sprintf("the %s dialect has no module for that", v.Dialect())
	case v.evidence.modules != nil && !listed:
		return "it does not list the module " + m.name
	case v.evidence.options != nil && m.option != "" && !slices.Contains(v.evidence.options[m.name], m.option):
		return fmt.Sprintf("it lists the module %s without %s", m.name, m.option)
	}
	return ""
}

func (c *draft) writeFeatures() error {
	for _, f := range features() {
		if _, possible := f.modules[c.Dialect()]; possible {
			f.write(c)
		}
	}
	return nil
}

// A Setting names one thing that a feature configures, such as "the shaper of class 3".
type Setting struct{ Port, What string }

func (d *dialect) settings(tree *yang.Node) map[Setting]string {
	settings := map[Setting]string{}
	for _, f := range features() {
		if _, possible := f.modules[d.name]; possible {
			f.read(d, tree, settings)
		}
	}
	return settings
}

// differingSettings returns, in order, those in which two configurations differ.
func differingSettings(a, b Config) []Setting {
	all := slices.AppendSeq(slices.Collect(maps.Keys(a.Settings)), maps.Keys(b.Settings))
	all = slices.DeleteFunc(all, func(s Setting) bool { return a.Settings[s] == b.Settings[s] })
	slices.SortFunc(all, func(x, y Setting) int { return cmp.Or(model.CompareNames(x.Port, y.Port), cmp.Compare(x.What, y.What)) })
	return slices.Compact(all)
}

func describeSettings(from, to Config) (lines []string) {
	for _, s := range differingSettings(from, to) {
		switch was, is := from.Settings[s], to.Settings[s]; {
		case is == "":
			lines = append(lines, fmt.Sprintf("port %s: remove %s", s.Port, s.What))
		case was == "":
			lines = append(lines, fmt.Sprintf("port %s: add %s (%s)", s.Port, s.What, is))
		default:
			lines = append(lines, fmt.Sprintf("port %s: change %s from (%s) to (%s)", s.Port, s.What, was, is))
		}
	}
	return lines
}

func compareSettings(want, got Config) (found []string) {
	for _, s := range differingSettings(want, got) {
		switch wanted, have := want.Settings[s], got.Settings[s]; {
		case have == "":
			found = append(found, fmt.Sprintf("%s is missing on port %s", s.What, s.Port))
		case wanted == "":
			found = append(found, fmt.Sprintf("%s should not be on port %s", s.What, s.Port))
		default:
			found = append(found, fmt.Sprintf("%s on port %s has (%s), not (%s)", s.What, s.Port, have, wanted))
		}
	}
	return found
}
