package uni_test

import (
	"fmt"
	"regexp"
	"testing"
)

func (f *fixture) deploy() {
	f.do(202, "POST", rest+"/deployments", `{"plan": `+f.do(201, "POST", rest+"/plans", "").find(`"id":\s*(\d+)`)+`}`)
}

func TestAStreamIsReadyOnlyOnceItIsDeployed(t *testing.T) {
	f := start(t, "wait")
	next := f.listen("json")
	f.do(201, "POST", cuc, stream(1, listener(1, "0b", 0)))
	f.get(rest+"/streams/"+id(1)).has(`"admitted":false`, "has not had it computed", `"listeners":\["near"\]`)
	f.do(200, "POST", compute, "")
	next().has("compute_streams_completed", `"failure-code":0`)

	// The frame starts at the listener after its offset, 130 bytes, two cables, the switch
	// and twice the two clocks' error.
	f.get(at(1)).has(`"stream-status":"planned"`, `"talker-status":"none"`, `"time-aware-offset":100000`, `"accumulated-latency":103540`, `"vlan-id":7`)
	f.get(rest+"/streams/"+id(1)).has(`"admitted":true`, `"offset_ns":100000`, `"max_latency":{"near":"103.54us"}`)

	f.broken.Store(true)
	f.deploy()
	next().has("configure_streams_completed", `"failure-code":2`)
	f.get(at(1)).has(`"stream-status":"planned"`, `"talker-status":"failed"`, `"failure-code":2}`)
	f.broken.Store(false)
	f.deploy()
	next().has("configure_streams_completed", `"failure-code":0`)
	f.get(at(1)).has(`"stream-status":"configured"`, `"talker-status":"ready","listener-status":"ready"`)

	// A change that fails leaves the stream running.
	f.do(204, "PUT", at(1), stream(1, listener(1, "0b", 100_001)))
	f.get(at(1)).has(`"stream-status":"modified"`, `"talker-status":"ready"`)
	f.do(200, "POST", compute, "").has("1 with a failure")
	next().has("compute_streams_completed", `"failure-code":21`)
	next().has("configure_streams_completed", `"failure-code":21`)
	f.get(at(1)).has(`"stream-status":"modified"`, `"talker-status":"failed"`, `"time-aware-offset":100000`)
	f.get(rest + "/streams/" + id(1)).has(`"admitted":true`)

	f.do(200, "POST", cuc+"/remove_streams", fmt.Sprintf(`{"%sinput": {"stream-list": [{"stream-id": %q}, {"stream-id": %q}]}}`, mod, id(1), id(2)))
	next().has("remove_streams_completed", id(2)+`","failure-code":1`, "!"+id(1))
	f.do(404, "GET", rest+"/streams/"+id(1), "")
	f.deploy()
	next().has("remove_streams_completed", id(1)+`","failure-code":0`)
}

func TestListenersJoinAndLeaveWithoutDisturbingTheOthers(t *testing.T) {
	f := start(t, "deploy")
	next := f.listen("json")
	configure := func(code int) text {
		t.Helper()
		f.do(200, "POST", compute, "")
		next()
		next().has("configure_streams_completed", fmt.Sprint(`"failure-code":`, code))
		return f.get(at(1))
	}
	f.do(201, "POST", cuc, stream(1, listener(1, "0b", 0)))
	f.do(201, "POST", cuc, stream(2, listener(1, "0c", 0), "100000,", "0,", "900000", "0"))
	configure(0)
	told, first := f.get(at(1)+"/talker/interface-configuration"), f.get(at(1)+"/listener=1")
	undisturbed := func() {
		t.Helper()
		if f.get(at(1)+"/talker/interface-configuration") != told || f.get(at(1)+"/listener=1") != first {
			t.Fatalf("the talker or the first listener is told something else:\n%s", f.get(at(1)).string)
		}
	}
	// A listener that no offset can serve, and one that is nowhere, fail alone.
	for i, l := range []string{listener(2, "0c", 0), listener(3, "0d", 101_000), listener(4, "ff", 0)} {
		f.do(201, "PUT", fmt.Sprint(at(1), "/listener=", i+2), `{"`+mod+`listener": [`+l+`]}`)
	}
	configure(21).has(`"stream-status":"configured"`, `"talker-status":"ready","listener-status":"partial-failed"`)
	f.get(at(1)+"/failed-interfaces").has("00-0d", "00-ff", "!00-0c")
	f.get(at(1) + "/listener=2").has("accumulated-latency")
	f.get(at(1) + "/listener=3").has("!accumulated-latency")
	undisturbed()

	for i := 2; i <= 4; i++ {
		f.do(204, "DELETE", fmt.Sprint(at(1), "/listener=", i), "")
	}
	configure(0).has(`"listener-status":"ready"`, "!failed-interfaces")
	f.get(rest + "/streams/" + id(1)).has("!sw2")
	undisturbed()

	f.do(204, "DELETE", at(1)+"/listener=1", "")
	configure(0).has(`"stream-status":"planned"`, `"listener-status":"none"`)
}

func TestAListenerDoesNotMoveARunningStream(t *testing.T) {
	f := start(t, "wait")
	f.do(201, "PUT", rest+"/streams/early", "{talker: plc, listeners: [near], period: 1ms, payload: 1500, frames: 10, latest_offset: 0ns, deadline: 1ms}")
	f.do(201, "POST", cuc, stream(1, listener(1, "0b", 0), "100000,", "0,"))
	f.do(200, "POST", compute, "")
	offset := f.get(at(1)).find(`"time-aware-offset":(\d{6})`)
	f.do(204, "DELETE", rest+"/streams/early", "")
	f.do(201, "POST", at(1), `{"`+mod+`listener": [`+listener(2, "0c", 50_000)+`]}`)
	f.do(200, "POST", compute, "")
	f.get(at(1)).has("partial-failed", `"time-aware-offset":`+offset)
}

func TestWhatARequestMeans(t *testing.T) {
	f := start(t, "wait")
	const tag = `"ieee802-vlan-tag": {"priority-code-point": 4, "vlan-id": 7}`
	more := func(leaves string) []string {
		return []string{`"listener":`, `"cncd-stream:extension": {` + leaves + `}, "listener":`}
	}
	rigid := []string{`"traffic-specification"`, `"interface-capabilities": {"vlan-tag-capable": false}, "traffic-specification"`}
	unicast := []string{tag, `"ieee802-mac-addresses": {"destination-mac-address": "02-00-00-00-00-0B"}`}
	for i, c := range []struct {
		edits     []string
		uni, rest string
	}{
		{[]string{timeAware, ""}, `"accumulated-latency":2000000,`, `"mechanism":"cbs"`},
		{[]string{timeAware, "", "1000}", "3000}"}, `"failure-code":0`, `"min_interval":"333.333us"`},
		{[]string{"1000}", "3000}", "900000", "200000"}, `"failure-code":25`, "no whole number of nanoseconds"},
		{[]string{`"jitter": 0`, `"jitter": 500`}, `"time-aware-offset":100000`, `"offset_ns":99500.*"release_jitter":"1us"`},
		{[]string{`"jitter": 0`, `"jitter": 500`, "100000,", "0,", "900000", "0"}, `"accumulated-latency":4040,.*"time-aware-offset":0`, `"offset_ns":999500`},
		{rigid, `"failure-code":0`, `"priority":4,`},
		{append(rigid, `, "vlan-id": 7`, ""), `"failure-code":23`, "cannot be given"},
		{unicast, `"failure-code":0`, `"destination":"02:00:00:00:00:0b"`},
		{[]string{tag, `"ipv6-tuple": {"destination-ip-address": "ff02::1:2"}`}, "33-33-00-01-00-02", `"admitted":true`},
		{[]string{`"max-frame-size": 100`, `"max-frame-size": 2000`}, `"failure-code":14`, `"admitted":false`},
		{[]string{station("0a"), station("77")}, `"failure-code":25},"failed-interfaces":\[{"mac-address":"02-00-00-00-00-77"`, "no station"},
		{append(more(`"event": true, "hard": false`), timeAware, ""), `"mechanism":"event"`, `"hard":false`},
		{more(`"jitter-bound": "1"`), `"explanation":"its latency varies by`, `"jitter":"1ns"`},
		{append(more(`"legacy-system": "press"`), timeAware, "", station("0a"), station("0e")), `"mechanism":"taless"`, `"legacy_system":"press"`},
	} {
		f.do(201, "POST", cuc, stream(i, listener(1, "0b", 0), c.edits...))
		f.do(200, "POST", compute, "")
		f.get(at(i)).has(c.uni)
		f.get(rest + "/streams/" + id(i)).has(c.rest)
		f.do(204, "DELETE", rest+"/streams/"+id(i), "")
		f.do(404, "GET", at(i), "")
	}

	f.do(201, "POST", cuc, stream(1, listener(1, "0b", 0), unicast...))
	f.do(201, "POST", cuc, stream(2, listener(1, "0b", 0), unicast...))
	f.do(201, "PUT", domain+"/cuc=second/stream="+id(1), stream(1, listener(1, "0b", 0)))
	f.do(200, "POST", compute, "")
	f.get(at(2)).has(`"failure-code":5`)
	f.get(domain + "/cuc=second").has(`"failure-code":4`)
}

func TestRESTAndUNIAreTwoViewsOfOneSetOfStreams(t *testing.T) {
	f := start(t, "wait")
	f.do(201, "PUT", rest+"/streams/servo", "{talker: plc, listeners: [far], route: [plc, sw1, sw2, far], period: 1ms, payload: 64, deadline: 100us}")
	servo := domain + "/cuc=rest/stream=" + f.get(domain+"/cuc=rest").has(`"name":"servo"`, `"deadline":"100000"`, "time-aware-offset").find(`"stream-id":"(.+?)"`)
	f.do(204, "PUT", servo+"/talker/traffic-specification/max-frame-size", `{"`+mod+`max-frame-size": 80}`)
	f.do(200, "POST", compute, "")
	f.get(rest+"/streams/servo").has(`"admitted":true`, `"payload":80`, `"route":\["plc"`, `"deadline":"100us"`)

	f.do(201, "POST", cuc, stream(1, listener(1, "0b", 0)))
	f.do(200, "POST", "/restconf/operations/"+mod+"compute_all_streams", "")
	f.do(200, "PUT", rest+"/streams/"+id(1), "{talker: plc, listeners: [near], period: 2ms, payload: 300, deadline: 1ms}")
	f.get(at(1)).has(`"denominator":500`, `"max-frame-size":300`)

	// A new network document drops the REST API's streams, and keeps the CUC's.
	f.do(200, "PUT", rest, cell)
	f.get(domain).has(id(1), "!servo")
	f.do(400, "PUT", rest, regexp.MustCompile("near").ReplaceAllString(cell, "gone")).has("a CUC's stream", "near")

	f.do(200, "POST", "/restconf/operations/"+mod+"request_domain_id", `{"`+mod+`input": {"cuc-id": "line/1"}}`).has(`"result":"cell"`)
	free := f.do(200, "POST", "/restconf/operations/"+mod+"request_free_stream_id", `{"`+mod+`input": {"domain-id": "cell", "cuc-id": "line/1"}}`).find(`"result":"(.+)"`)
	f.do(201, "POST", cuc, stream(1, "", id(1), free))
}
