package uni

import (
	"encoding/json"
	"fmt"
	"hash/fnv"
	"net/http"
	"strings"

	"cncd/internal/httpio"
	"cncd/internal/yang"
)

// ownModule is the one that a client cannot get from a standard.
const ownModule = "cncd-stream"

// imported has the modules that the official ones take types from, as name, revision and namespace.
var imported = [][3]string{
	{"ieee802-dot1q-tsn-types", "2022-10-29", "urn:ieee:std:802.1Q:yang:ieee802-dot1q-tsn-types"},
	{"ietf-datastores", "2018-02-14", "urn:ietf:params:xml:ns:yang:ietf-datastores"},
	{"ietf-inet-types", "2013-07-15", "urn:ietf:params:xml:ns:yang:ietf-inet-types"},
	{"ietf-yang-types", "2013-07-15", "urn:ietf:params:xml:ns:yang:ietf-yang-types"},
}

// discovery says where the API's root is (RFC 6415).
func (x *exchange) discovery() error {
	if strings.HasSuffix(x.r.URL.Path, ".json") {
		httpio.Send(x.w, http.StatusOK, "application/json", []byte(`{"links":[{"rel":"restconf","href":"`+root+`"}]}`+"\n"))
		return nil
	}
	httpio.Send(x.w, http.StatusOK, "application/xrd+xml", []byte(`<XRD xmlns="http://docs.oasis-open.org/ns/xri/xrd-1.0"><Link rel="restconf" href="`+root+`"/></XRD>`+"\n"))
	return nil
}

func (x *exchange) ownModule() error {
	httpio.Send(x.w, http.StatusOK, "application/yang", []byte(yang.UNI().Module(ownModule).Text))
	return nil
}

// api serves the root, or one of its children that is not the datastore.
func (x *exchange) api(child string) error {
	depth, err := x.depth()
	if err != nil {
		return err
	}
	version := yang.UNI().Module("ietf-yang-library").Revision
	operations, names := restconfElement("operations", ""), map[string][]*struct{}{}
	for _, o := range yang.UNI().Root().Operations() {
		if o.Kind == yang.RPC && depth > 1 {
			operations.Children = append(operations.Children, &yang.Element{Space: o.Module.Namespace, Name: o.Name})
			names[module+":"+o.Name] = []*struct{}{nil}
		}
	}
	element, value := restconfElement("restconf", ""), []byte("{}")
	switch {
	case child == "operations":
		element = operations
		value, err = json.Marshal(names)
	case child != "":
		element = restconfElement(child, version)
		value, err = json.Marshal(version)
	case depth > 1:
		element.Children = []*yang.Element{restconfElement("data", ""), restconfElement("operations", ""), restconfElement("yang-library-version", version)}
		value = fmt.Appendf(nil, `{"data":{},"operations":{},"yang-library-version":%q}`, version)
	}
	if err != nil {
		return err
	}
	return x.sendEither(http.StatusOK, func() []byte { return wrapped("ietf-restconf:"+element.Name, value) }, func() *yang.Element { return element })
}

// describeServer adds the YANG library, in its newer and its older form, and the server's capabilities.
func (x *exchange) describeServer(tree *yang.Node) {
	base := "http://" + x.r.Host + root
	if x.r.TLS != nil || x.r.Header.Get("X-Forwarded-Proto") == "https" {
		base = "https://" + x.r.Host + root
	}
	library, older, sum := tree.Make("yang-library"), tree.Make("modules-state"), fnv.New64a()
	set := library.Entry("module-set", "uni")
	for _, m := range yang.UNI().Modules() {
		fmt.Fprint(sum, m.Name, m.Revision)
		entry := set.Entry("module", m.Name).Set("revision", m.Revision).Set("namespace", m.Namespace)
		old := older.Entry("module", m.Name, m.Revision).Set("namespace", m.Namespace).Set("conformance-type", "implement")
		if m.Name == ownModule {
			entry.Set("location", base+"/yang/"+ownModule)
			old.Set("schema", base+"/yang/"+ownModule)
		}
	}
	for _, m := range imported {
		set.Entry("import-only-module", m[0], m[1]).Set("namespace", m[2])
		older.Entry("module", m[0], m[1]).Set("namespace", m[2]).Set("conformance-type", "import")
	}
	library.Set("content-id", fmt.Sprint(sum.Sum64()))
	older.Set("module-set-id", fmt.Sprint(sum.Sum64()))

	state := tree.Make("restconf-state")
	for _, capability := range []string{"defaults:1.0?basic-mode=explicit", "depth:1.0", "replay:1.0"} {
		state.Set("capabilities/capability", "urn:ietf:params:restconf:capability:"+capability)
	}
	for _, format := range []string{"json", "xml"} {
		state.Entry("streams/stream", eventStream).SetBool("replay-support", true).Entry("access", format).Set("location", base+"/streams/"+eventStream+"/"+format)
	}
}
