package emulator

import (
	"fmt"
	"hash/crc32"
	"slices"
	"strings"

	"cncd/internal/yang"
)

const monitoringNamespace = "urn:ietf:params:xml:ns:yang:ietf-netconf-monitoring"

// moduleCapabilities lists the modules for a hello. Those of YANG 1.1 are only
// in the library (RFC 7950, section 5.6.4).
func moduleCapabilities(schema *yang.Schema) []string {
	all := []string{fmt.Sprintf("urn:ietf:params:netconf:capability:yang-library:1.0?revision=%s&module-set-id=%s",
		schema.Module("ietf-yang-library").Revision, moduleSetID(schema))}
	for _, m := range schema.Modules() {
		if m.Version != "1" {
			continue
		}
		capability := m.Namespace + "?module=" + m.Name
		if m.Revision != "" {
			capability += "&revision=" + m.Revision
		}
		if len(m.Features) > 0 {
			capability += "&features=" + strings.Join(m.Features, ",")
		}
		all = append(all, capability)
	}
	return all
}

func moduleSetID(schema *yang.Schema) string {
	sum := crc32.NewIEEE()
	for _, m := range schema.Modules() {
		fmt.Fprintln(sum, m.Name, m.Revision, m.Features)
	}
	return fmt.Sprintf("%08x", sum.Sum32())
}

// listModules fills in the YANG library, in both its forms, and netconf-state.
func (sw *Switch) listModules(tree *yang.Node) {
	id, modules := moduleSetID(sw.schema), sw.schema.Modules()
	tree.Set("yang-library/content-id", id).Set("modules-state/module-set-id", id)
	for _, capability := range sw.capabilities {
		tree.Set("netconf-state/capabilities/capability", capability)
	}
	for _, m := range modules {
		newer := tree.Entry("yang-library/module-set", "all").Entry("module", m.Name)
		if m.Revision != "" {
			newer.Set("revision", m.Revision)
		}
		for _, entry := range []*yang.Node{newer, tree.Entry("modules-state/module", m.Name, m.Revision).Set("conformance-type", "implement")} {
			entry.Set("namespace", m.Namespace)
			for _, feature := range m.Features {
				entry.Set("feature", feature)
			}
		}
	}
	for _, m := range withSubmodules(modules) {
		tree.Entry("netconf-state/schemas/schema", m.Name, m.Revision, "yang").Set("namespace", m.Namespace).Set("location", "NETCONF")
	}
}

func (sw *Switch) getSchema(request *yang.Element) (*yang.Element, error) {
	if request.Child("identifier") == nil {
		return nil, missing(request, "identifier")
	}
	name, version, format := request.Child("identifier").Value(), request.Child("version").Value(), request.Child("format").Value()
	modules := withSubmodules(sw.schema.Modules())
	i := slices.IndexFunc(modules, func(m *yang.Module) bool { return m.Name == name && (version == "" || version == m.Revision) })
	if i < 0 {
		return nil, refuse("invalid-value", "there is no module %s", strings.TrimSpace(name+" "+version))
	}
	if format != "" && format != "yang" && !strings.HasSuffix(format, ":yang") {
		return nil, refuse("invalid-value", "modules come only in the format yang")
	}
	return &yang.Element{Space: monitoringNamespace, Name: "data", Text: modules[i].Text}, nil
}
