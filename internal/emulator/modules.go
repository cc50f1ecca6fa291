package emulator

import (
	"fmt"
	"hash/crc32"
	"strings"

	"cncd/internal/netconf"
	"cncd/internal/yang"
)

const monitoringNamespace = "urn:ietf:params:xml:ns:yang:ietf-netconf-monitoring"

func capabilities(schema *yang.Schema) []string {
	all := []string{
		netconf.CapBase10, netconf.CapBase11, netconf.CapCandidate, netconf.CapWritableRunning,
		netconf.CapRollbackOnError, netconf.CapConfirmedCommit,
		"urn:ietf:params:netconf:capability:confirmed-commit:1.0",
		"urn:ietf:params:netconf:capability:validate:1.0",
		"urn:ietf:params:netconf:capability:validate:1.1",
		fmt.Sprintf("urn:ietf:params:netconf:capability:yang-library:1.0?revision=%s&module-set-id=%s",
			schema.Module("ietf-yang-library").Revision, moduleSetID(schema)),
	}
	for _, m := range schema.Modules() {
		capability := fmt.Sprintf("%s?module=%s&revision=%s", m.Namespace, m.Name, m.Revision)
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
func listModules(tree *yang.Node, schema *yang.Schema) {
	id := moduleSetID(schema)
	tree.Set("yang-library/content-id", id).Set("modules-state/module-set-id", id)
	for _, capability := range capabilities(schema) {
		tree.Set("netconf-state/capabilities/capability", capability)
	}
	for _, m := range schema.Modules() {
		for _, entry := range []*yang.Node{
			tree.Entry("yang-library/module-set", "all").Entry("module", m.Name).Set("revision", m.Revision),
			tree.Entry("modules-state/module", m.Name, m.Revision).Set("conformance-type", "implement"),
		} {
			entry.Set("namespace", m.Namespace)
			for _, feature := range m.Features {
				entry.Set("feature", feature)
			}
		}
		tree.Entry("netconf-state/schemas/schema", m.Name, m.Revision, "yang").Set("namespace", m.Namespace).Set("location", "NETCONF")
	}
}

func (sw *Switch) getSchema(request *yang.Element) (*yang.Element, error) {
	if request.Child("identifier") == nil {
		return nil, missing(request, "identifier")
	}
	name, version, format := request.Child("identifier").Value(), request.Child("version").Value(), request.Child("format").Value()
	m := sw.schema.Module(name)
	if m == nil || version != "" && version != m.Revision {
		return nil, refuse("invalid-value", "there is no module %s", strings.TrimSpace(name+" "+version))
	}
	if format != "" && format != "yang" && !strings.HasSuffix(format, ":yang") {
		return nil, refuse("invalid-value", "modules come only in the format yang")
	}
	return &yang.Element{Space: monitoringNamespace, Name: "data", Text: m.Text}, nil
}
