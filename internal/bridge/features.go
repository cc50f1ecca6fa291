package bridge

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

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
	// optional, if set, tells whether a plan asks for it. A deployment can do without
	// such a feature unless it is claimed.
	optional func(*model.SwitchPlan) bool
	// write and read are nil for the features of writeStreams and readStreams.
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
		frerFeature(),
		psfpFeature(),
	}
}

// A module is what a switch must list: a name and, if not empty, a YANG feature
// and a second module.
type module struct{ name, option, with string }

// FeatureModules names the modules that features are written to, in any dialect.
func FeatureModules() (names []string) {
	for _, f := range features() {
		for _, m := range f.modules {
			names = append(names, m.name, cmp.Or(m.with, m.name))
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
		needed := used || slices.Contains(claimed, f.name)
		if sw := plan.Switch(s.node.Name); sw != nil && f.optional != nil {
			used = f.optional(sw)
		}
		if why := s.lacks(f); needed && why != "" {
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
	switch {
	case !possible:
		return fmt.Sprintf("the %s dialect has no module for that", v.Dialect())
	case v.evidence.modules != nil && !v.lists(m.name):
		return "it does not list the module " + m.name
	case v.evidence.modules != nil && m.with != "" && !v.lists(m.with):
		return "it does not list the module " + m.with
	case v.evidence.options != nil && m.option != "" && !slices.Contains(v.evidence.options[m.name], m.option):
		return fmt.Sprintf("it lists the module %s without %s", m.name, m.option)
	}
	return ""
}

func (c *draft) writeFeatures() error {
	for _, f := range features() {
		if _, possible := f.modules[c.Dialect()]; possible && f.write != nil {
			f.write(c)
		}
	}
	return c.writeStreams()
}

// A Setting names one thing that a feature configures, such as "the shaper of class 3".
// It has no port if it is the whole switch's.
type Setting struct{ Port, What string }

// port names the setting's port in a format, or returns "" if it has none.
func (s Setting) port(format string) string {
	if s.Port == "" {
		return ""
	}
	return fmt.Sprintf(format, s.Port)
}

func (d *dialect) settings(tree *yang.Node) map[Setting]string {
	settings := map[Setting]string{}
	for _, f := range features() {
		if _, possible := f.modules[d.name]; possible && f.read != nil {
			f.read(d, tree, settings)
		}
	}
	readStreams(d, tree, settings)
	return settings
}

// differingSettings returns, in order, those in which two configurations differ.
func differingSettings(a, b Config) []Setting {
	all := slices.AppendSeq(slices.Collect(maps.Keys(a.Settings)), maps.Keys(b.Settings))
	all = slices.DeleteFunc(all, func(s Setting) bool { return a.Settings[s] == b.Settings[s] })
	slices.SortFunc(all, func(x, y Setting) int { return cmp.Or(model.CompareNames(x.Port, y.Port), cmp.Compare(x.What, y.What)) })
	return slices.Compact(all)
}

// apart returns those of a setting's clauses that another lacks.
func apart(words, other string) string {
	others := strings.Split(other, "; ")
	own := slices.DeleteFunc(strings.Split(words, "; "), func(clause string) bool { return slices.Contains(others, clause) })
	return cmp.Or(strings.Join(own, "; "), "nothing more")
}

func describeSettings(from, to Config) (lines []string) {
	for _, s := range differingSettings(from, to) {
		switch was, is := from.Settings[s], to.Settings[s]; {
		case is == "":
			lines = append(lines, fmt.Sprintf("%sremove %s", s.port("port %s: "), s.What))
		case was == "":
			lines = append(lines, fmt.Sprintf("%sadd %s (%s)", s.port("port %s: "), s.What, is))
		default:
			was, is = apart(was, is), apart(is, was)
			lines = append(lines, fmt.Sprintf("%schange %s from (%s) to (%s)", s.port("port %s: "), s.What, was, is))
		}
	}
	return lines
}

func compareSettings(want, got Config) (found []string) {
	for _, s := range differingSettings(want, got) {
		switch wanted, have := want.Settings[s], got.Settings[s]; {
		case have == "":
			found = append(found, fmt.Sprintf("%s is missing%s", s.What, s.port(" on port %s")))
		case wanted == "":
			found = append(found, fmt.Sprintf("%s should not be %s", s.What, cmp.Or(s.port("on port %s"), "there")))
		default:
			have, wanted = apart(have, wanted), apart(wanted, have)
			found = append(found, fmt.Sprintf("%s%s has (%s), not (%s)", s.What, s.port(" on port %s"), have, wanted))
		}
	}
	return found
}
