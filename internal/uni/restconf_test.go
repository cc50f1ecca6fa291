package uni_test

import (
	"path/filepath"
	"strings"
	"testing"

	"cncd/internal/testenv"
)

func TestTheServerDescribesItself(t *testing.T) {
	f := start(t, "wait")
	f.get("/.well-known/host-meta").has(`rel="restconf" href="/restconf"`)
	f.get("/restconf").has(`^{"ietf-restconf:restconf":{"data":{},"operations":{},"yang-library-version":"2019-01-04"}}`)
	f.get("/restconf", "Accept", "text/html, "+asXML+";q=0.5").has(`^<restconf xmlns="urn:ietf:params:xml:ns:yang:ietf-restconf">`)
	f.get("/restconf/operations").has(`"`+mod+`request_free_stream_id":\[null\]`, "!completed")
	f.get("/restconf/data").has(`^{"ietf-restconf:data":{`, "cnc-config", "restconf-state", "modules-state")
	f.get("/restconf/data/ietf-restconf-monitoring:restconf-state/streams/stream=NETCONF/access=xml/location").has(f.url + "/restconf/streams/NETCONF/xml")
	f.get("/restconf/yang/cncd-stream").has("^module cncd-stream")
	for _, tree := range []string{"yang-library", "modules-state"} {
		for _, accept := range []string{"*/*", asXML} {
			f.get("/restconf/data/ietf-yang-library:"+tree, "Accept", accept).has("2024-01-31").lint("get", "-y")
		}
	}
	f.do(200, "OPTIONS", cuc, "")
	text{t, f.header.Get("Allow")}.has("^DELETE, GET, HEAD, OPTIONS, PATCH, POST, PUT$")
	f.do(200, "HEAD", cuc, "").has("^$")
	f.do(406, "GET", cuc, "", "Accept", "text/html")
	f.do(401, "GET", "/restconf", "", "Authorization", "").has(`"error-tag":"access-denied"`)
	f.get("/restconf", "Authorization", "Basic YW55OnNlY3JldA==")
}

func TestEveryMethodAtEveryLevel(t *testing.T) {
	f := start(t, "wait")
	f.do(201, "POST", cuc, stream(1, listener(1, "0b", 0)))
	f.get(f.header.Get("Location")).has(`"stream-status":"planned"`, `"talker-status":"none"`, "!cncd-stream")
	f.do(409, "POST", cuc, stream(1, "", "0a:00", "0A:00")).has("resource-denied")
	f.do(204, "PUT", strings.Replace(at(1), "0a%3A", "0A:", 1), stream(1, listener(2, "0c", 0)))
	f.do(404, "GET", at(1)+"/listener=1", "")

	size := at(1) + "/talker/traffic-specification/max-frame-size"
	f.do(204, "PUT", size, `<max-frame-size xmlns="urn:ieee:std:802.1Q:yang:ieee802-dot1q-cnc-config">200</max-frame-size>`)
	f.get(size).has(`^{"` + mod + `max-frame-size":200}`)
	f.do(204, "PATCH", at(1)+"/talker", `{"`+mod+`talker": {"stream-rank": {"rank": 0}}}`)
	f.get(at(1)+"/talker?content=config").has(`"rank":0`, `"max-frame-size":200`)
	f.get(at(1) + "/talker/user-to-network-requirements/num-seamless-trees").has(":1}")
	f.get(at(1) + "/talker/end-station-interfaces=02-00-00-00-00-0A,eth%2F0%2C1/interface-name").has(`"eth/0,1"`)
	f.do(201, "POST", at(1)+"/talker/interface-capabilities", `{"`+mod+`cb-sequence-type-list": [5]}`)
	f.do(204, "DELETE", f.header.Get("Location"), "")
	f.do(204, "DELETE", at(1)+"/talker/traffic-specification/time-aware", "")
	f.do(404, "DELETE", at(1)+"/talker/traffic-specification/time-aware", "")
	f.do(404, "PATCH", at(9), stream(9, ""))

	f.get(at(1)+"?depth=2").has(`"talker":{}`, `"listener":\[{"index":2}\]`)
	f.get(at(1)+"?content=nonconfig").has("stream-id", "status-info", "!traffic-specification")
	f.get(at(1)+"?content=config").has("traffic-specification", "!status")

	// What is read can be written back, in either encoding and at the top.
	for _, accept := range []string{"*/*", asXML} {
		for _, path := range []string{top, "/restconf/data"} {
			whole := f.get(path+"?content=config", "Accept", accept)
			tag := f.header.Get("ETag")
			f.do(204, "DELETE", top, "")
			f.get(domain).has("!cuc")
			f.do(412, "PUT", path, whole.string, "If-Match", tag)
			f.do(204, "PUT", path, whole.string)
			if again := f.get(path+"?content=config", "Accept", accept); again != whole {
				t.Errorf("%s\ncame back as\n%s", whole.string, again.string)
			}
		}
	}
	f.do(204, "PUT", domain+"/cnc-enabled", `{"`+mod+`cnc-enabled": false}`)
	f.do(409, "POST", compute, "").has("cnc-enabled")
	f.do(204, "DELETE", domain, "")
	f.do(404, "GET", rest, "")
}

func TestAnInvalidRequestChangesNothingAndNamesItsPath(t *testing.T) {
	f := start(t, "wait")
	f.do(201, "POST", cuc, stream(1, listener(1, "0b", 0)))
	before := f.get(top)
	for _, c := range [][3]string{
		{`"vlan-id": 7`, `"vlan-id": 5000`, `00-03'\]/talker/data-frame-specification\[index='1'\]/ieee802-vlan-tag/vlan-id`},
		{`"max-frame-size": 100`, `"max-frame-size": "100"`, "traffic-specification/max-frame-size: in JSON it must be a number"},
		{`"max-frame-size"`, `"max-size"`, "unknown-element.*traffic-specification/max-size"},
		{`"denominator": 1000`, `"denominator": 0`, "interval/denominator"},
		{"900000", "9", "latest-transmit-offset: it is before"},
		{`"ieee802-vlan-tag": {"priority-code-point": 4, "vlan-id": 7}`, `"ipv4-tuple": {"source-ip-address": "10.0.0"}`, "source-ip-address"},
		{`"listener": [`, `"stream-status": "configured", "listener": [`, "stream-status: state data"},
		{`"listener": [`, `"listener": [{"index": 1}`, "too-few-elements.*end-station-interfaces"},
		{`"listener": [`, `"listener": [,`, "malformed-message"},
	} {
		entry := func(body string) string { return body[strings.Index(body, "[")+1 : len(body)-2] }
		both := entry(stream(2, "")) + "," + entry(stream(3, "", c[0], c[1]))
		f.do(400, "PATCH", cuc, `{"`+mod+`cuc": [{"cuc-id": "line/1", "stream": [`+both+`]}]}`).has(`^{"ietf-restconf:errors":{"error":\[{`, c[2])
	}
	f.do(400, "PUT", at(2), stream(3, "")).has("not the resource")
	f.do(400, "PUT", at(1)+"/talker/stream-rank", `<stream-rank xmlns="urn:ieee:std:802.1Q:yang:ieee802-dot1q-cnc-config"><rank>2</rank></stream-rank>`).
		has(`<error-path xmlns:cnc="[^"]+">/cnc:cnc-config/cnc:domain\[cnc:domain-id=.{1,5}cell.{1,5}\]/cnc:cuc\[cnc:cuc-id=.{1,5}line/1.*/cnc:rank<`)
	f.do(400, "POST", top, `{"`+mod+`domain": [{"domain-id": "other"}]}`).has("no such domain")
	f.do(400, "POST", "/restconf/operations/"+mod+"compute_streams", `{"`+mod+`input": {"domain": [{"domain-id": "cell",
		"cuc": [{"cuc-id": "line/1", "stream-list": [{"stream-id": "`+id(1)+`"}, {"stream-id": "`+id(2)+`"}]}]}]}}`).has(`stream-list\[stream-id='` + id(2))
	f.do(400, "GET", cuc+"?fields=stream", "")
	f.do(405, "PUT", at(1)+"/stream-status", `{"`+mod+`stream-status": "configured"}`)
	f.do(405, "DELETE", at(1)+"/stream-id", "")
	f.do(415, "POST", cuc, stream(2, ""), "Content-Type", "text/plain")
	if after := f.get(top); after != before {
		t.Errorf("%s\nbecame\n%s", before.string, after.string)
	}
}

func TestACUCReachesOnlyItsOwnStreams(t *testing.T) {
	f := start(t, "wait")
	f.do(201, "PUT", "/api/v1/domains/other", cell)
	f.do(201, "POST", cuc, stream(1, listener(1, "0b", 0)))
	admin, own := *f, domain+"/cuc=two"
	f.token = f.do(201, "POST", "/api/v1/tokens", `{name: t, role: cuc, domain: cell, cuc: two}`).find(`"secret":"(.+?)"`)
	next := f.listen("json")

	f.get(top).has(`"cuc-id":"two"`, "!line/1", "!other")
	f.do(201, "POST", own, stream(2, listener(1, "0b", 0)))
	for _, method := range []string{"GET", "DELETE", "PUT"} {
		f.do(403, method, at(1), "")
		f.do(403, method, top+"/domain=other", "")
	}
	f.do(403, "POST", cuc+"/remove_streams", "")
	f.do(403, "POST", domain, `{"`+mod+`cuc": [{"cuc-id": "line/1"}]}`)
	f.do(403, "PUT", domain+"/cnc-enabled", `{"`+mod+`cnc-enabled": false}`)
	f.do(403, "DELETE", domain, "")
	f.do(403, "POST", compute, `{"`+mod+`input": {"domain": [{"domain-id": "cell", "cuc": [{"cuc-id": "line/1"}]}]}}`)
	f.do(403, "GET", rest+"/streams", "")

	admin.do(200, "POST", compute, "").has("computed 2 streams")
	next().has(id(2), "!"+id(1))
	f.do(204, "DELETE", top, "")
	admin.get(top).has(id(1), "!"+id(2))
}

func TestEveryKindOfReplyFollowsTheOfficialModule(t *testing.T) {
	f := start(t, "deploy")
	asJSON, inXML := f.listen("json"), f.listen("xml")
	notified := func(kind string) {
		t.Helper()
		text{t, "{" + asJSON().has(kind).find(`^{"ietf-restconf:notification":{"eventTime":"[^"]+",(.*)}$`)}.lint("notif")
		inXML().has(kind).lint("nc-notif")
	}
	f.do(201, "POST", cuc, stream(1, listener(1, "0b", 0)+","+listener(2, "0d", 1)))
	f.do(201, "POST", cuc, stream(2, listener(1, "0c", 0), timeAware, ""))
	f.do(201, "POST", cuc, stream(3, listener(1, "0d", 0), `"max-frame-size": 100`, `"max-frame-size": 1500`))
	ns := `xmlns="urn:ieee:std:802.1Q:yang:ieee802-dot1q-cnc-config"`
	for name, input := range map[string]string{
		"compute_streams": "", "compute_all_streams": "", "compute_planned_and_modified_streams": "",
		"request_domain_id": "<cuc-id>line/1</cuc-id>", "request_free_stream_id": "<domain-id>cell</domain-id>",
	} {
		// To yanglint, an output is its operation.
		reply := f.do(200, "POST", "/restconf/operations/"+mod+name, "<input "+ns+">"+input+"</input>").has("^<output")
		text{t, strings.ReplaceAll(reply.string, "output", name)}.lint("reply")
		if strings.HasPrefix(name, "compute") {
			notified("compute_streams_completed")
			if !strings.Contains(reply.string, "computed 0") {
				notified("configure_streams_completed")
			}
		}
	}
	for _, accept := range []string{"*/*", asXML} {
		f.get(top, "Accept", accept).has("partial-failed", "failed-interfaces", "time-aware-offset").lint("data")
		f.get(top+"?content=config", "Accept", accept).lint("config")
		f.get(top+"?content=nonconfig&depth=5", "Accept", accept).lint("get")
	}
	output := f.do(200, "POST", cuc+"/remove_streams", `{"`+mod+`input": {"stream-list": [{"stream-id": "`+id(1)+`"}]}}`).find(`^{"` + mod + `output":(.*)}`)
	state := filepath.Join(t.TempDir(), "state.json")
	write(state, f.get(top).string)
	text{t, `{"` + mod + `cnc-config": {"domain": [{"domain-id": "cell", "cuc": [{"cuc-id": "line/1", "remove_streams": ` + output + `}]}]}}`}.lint("reply", "-O", state)
	notified("remove_streams_completed")

	f.do(201, "PUT", rest+"/streams/servo", "{talker: plc, listeners: [far], period: 1ms, payload: 64, deadline: 100us, jitter: 1us}")
	for _, accept := range []string{"*/*", asXML} {
		f.get(top, "Accept", accept).has("jitter-bound").lint("data", filepath.Join(testenv.Root(t), "yang-models", "uni", "cncd-stream.yang"))
	}
}
