package netconfd

import (
	"bytes"
	"cmp"
	"testing"
	"text/template"
)

var startupTemplate = template.Must(template.New("startup").Parse(`<config xmlns="urn:ietf:params:xml:ns:netconf:base:1.0">
{{- if not .NoBridge}}
  <bridges xmlns="urn:ieee:std:802.1Q:yang:ieee802-dot1q-bridge" xmlns:dot1q="urn:ieee:std:802.1Q:yang:ieee802-dot1q-bridge">
    <bridge>
      <name>br0</name>
      <address>02-00-00-00-ff-{{printf "%02x" .Index}}</address>
      <bridge-type>dot1q:customer-vlan-bridge</bridge-type>
      <component><name>c0</name><type>dot1q:c-vlan-component</type></component>
    </bridge>
  </bridges>
{{- end}}
  <interfaces xmlns="urn:ietf:params:xml:ns:yang:ietf-interfaces">
{{- range .Interfaces}}
    <interface>
      <name>{{html .}}</name>
      <type xmlns:ianaift="urn:ietf:params:xml:ns:yang:iana-if-type">ianaift:ethernetCsmacd</type>
{{- if not $.NoBridge}}
      <bridge-port xmlns="urn:ieee:std:802.1Q:yang:ieee802-dot1q-bridge">
        <bridge-name>br0</bridge-name>
        <component-name>c0</component-name>
        <gate-parameter-table xmlns="urn:ieee:std:802.1Q:yang:ieee802-dot1q-sched-bridge">
          <supported-list-max>{{$.MaxEntries}}</supported-list-max>
          <supported-cycle-max><numerator>1</numerator><denominator>1</denominator></supported-cycle-max>
          <supported-interval-max>1000000000</supported-interval-max>
        </gate-parameter-table>
      </bridge-port>
{{- end}}
    </interface>
{{- end}}
  </interfaces>
</config>
`))

func startupXML(tb testing.TB, index int, spec Spec) []byte {
	tb.Helper()
	spec.MaxEntries = cmp.Or(spec.MaxEntries, 256)
	var out bytes.Buffer
	must(tb, startupTemplate.Execute(&out, struct {
		Spec
		Index int
	}{spec, index}))
	return out.Bytes()
}
