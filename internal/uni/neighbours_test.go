package uni_test

import (
	"fmt"
	"net/url"
	"strings"
	"testing"
)

const second = domain + "/cuc=two"

// other returns a client with the token of the CUC at second.
func (f *fixture) other() *fixture {
	other := *f
	other.token = f.do(201, "POST", "/api/v1/tokens", `{name: t, role: cuc, domain: cell, cuc: two}`).find(`"secret":"(.+?)"`)
	return &other
}

func named(name string) []string {
	return []string{`"listener":`, `"cncd-stream:extension": {"name": "` + name + `"}, "listener":`}
}

func result(n, code int) string { return fmt.Sprintf(`%s","failure-code":%d}`, id(n), code) }

func TestANameGivesACUCNoHoldOnAnotherStream(t *testing.T) {
	f := start(t, "wait")
	two, next := f.other(), f.listen("json")
	f.do(201, "POST", cuc, stream(1, listener(1, "0b", 0), named("servo")...))
	two.do(201, "POST", second, stream(2, listener(1, "0b", 0), named("servo")...))
	f.do(200, "POST", compute, "")
	next().has(result(1, 0), result(2, 4))
	next().has("configure_streams_completed", result(2, 4), "!"+id(1))
	f.get(rest + "/streams/servo").has(`"max_latency":{"near":"103.54us"}`)
	f.deploy()
	next().has(result(1, 0))

	f.do(400, "PUT", at(1), stream(1, listener(1, "0b", 0), named("other")...)).has("keeps its name", "extension/name")
	f.do(400, "PUT", at(9), stream(9, listener(1, "0b", 0), named(`Tu\u0308r`)...)).has("form NFC", "extension/name")
	f.do(400, "PUT", rest, cell+"streams: [{name: servo, talker: far, listeners: [plc], period: 1ms, payload: 64}]").has("has a stream named")
	f.do(200, "PUT", rest, f.get(rest).string)

	// The name is not free until the switches have let go of its stream.
	f.do(204, "DELETE", at(1), "")
	for range 2 {
		two.do(200, "POST", compute, "")
		next().has(result(2, 4))
		next().has(result(2, 4))
		two.get(second).has(`"stream-status":"planned"`, "!interface-configuration")
	}
	f.deploy()
	next().has("remove_streams_completed", result(1, 0))
	two.do(200, "POST", compute, "")
	next().has(result(2, 0))
}

func TestACUCHearsOnlyOfItsOwnComputations(t *testing.T) {
	f := start(t, "wait")
	two := f.other()
	next := two.listen("json")
	f.do(200, "POST", compute, "").has("computed 0 streams")
	two.do(200, "POST", compute, "").has("computed 0 streams")
	next().has("compute_streams_completed", `"cuc-id":"two"`, "!line/1", "!stream-id")
}

func TestNoSuccessIsReportedForWhatWasNeverConfigured(t *testing.T) {
	f := start(t, "wait")
	next := f.listen("json")
	f.do(201, "POST", cuc, stream(1, listener(1, "0b", 0)))
	f.do(201, "POST", cuc, stream(2, listener(1, "ff", 0)))
	f.do(200, "POST", compute, "")
	next().has(result(1, 0), result(2, 25))
	f.do(204, "PUT", at(2), stream(2, listener(1, "0b", 0)))
	next().has("configure_streams_completed", result(2, 25))
	f.do(204, "DELETE", rest+"/streams/"+id(1), "")
	next().has("configure_streams_completed", result(1, 2), "!"+id(2))
}

func TestARemovalIsCompleteOnlyWhenTheStreamHasStopped(t *testing.T) {
	f := start(t, "wait")
	next := f.listen("json")
	f.do(201, "POST", cuc, stream(1, listener(1, "0b", 0)))
	f.do(200, "POST", compute, "")
	f.deploy()
	next()
	next().has("configure_streams_completed")
	f.do(204, "DELETE", at(1)+"/listener=1", "")
	f.do(200, "POST", compute, "")
	next()
	f.do(204, "DELETE", at(1), "")
	f.broken.Store(true)
	f.deploy()
	next().has("remove_streams_completed", result(1, 1))
}

func TestANewTalkerIsNotToldWhatTheOldOneRuns(t *testing.T) {
	f := start(t, "deploy")
	next := f.listen("json")
	f.do(201, "POST", cuc, stream(1, listener(1, "0b", 0)))
	f.do(200, "POST", compute, "")
	next()
	next().has("configure_streams_completed", result(1, 0))
	f.do(204, "PUT", at(1), stream(1, listener(1, "0b", 0), station("0a"), station("0c")))
	f.get(at(1)).has(`"stream-status":"modified"`, `"talker-status":"none"`, "!interface-configuration")
}

func TestEachKeyKeepsItsOwnSpelling(t *testing.T) {
	f, upper := start(t, "wait"), strings.ToUpper(id(1))
	f.do(201, "POST", cuc, stream(1, listener(1, "0b", 0)))
	f.do(201, "PUT", second+"/stream="+upper, stream(1, listener(1, "0B", 0), id(1), upper))
	entry := strings.Replace(stream(1, listener(1, "0b", 7)), `{"`+mod, `"`, 1)
	f.do(204, "PATCH", domain, `{"`+mod+`domain": [{"domain-id": "cell", "cuc": [{"cuc-id": "two", `+entry+`]}]}`)
	f.get(second).has(upper, "!"+id(1), "00-0B", "!00-0b", `"max-latency":7`)
}

func TestConditionsOnExistence(t *testing.T) {
	f := start(t, "wait")
	f.do(412, "PUT", at(1), stream(1, ""), "If-Match", "*")
	f.do(201, "PUT", at(1), stream(1, ""), "If-None-Match", "*")
	f.do(412, "PUT", at(1), stream(1, ""), "If-None-Match", "*")
	f.do(204, "PUT", at(1), stream(1, ""), "If-Match", "*")
}

func TestACUCHearsThatItsStreamIsDisplaced(t *testing.T) {
	f := start(t, "deploy")
	two := f.other()
	next := two.listen("json")
	two.do(201, "POST", second, stream(2, listener(1, "0b", 0), "900000", "100000"))
	two.do(200, "POST", compute, "")
	next()
	next().has("configure_streams_completed", result(2, 0))
	f.do(201, "POST", cuc, stream(1, listener(1, "0b", 0), "900000", "100000", `"talker": {`, `"talker": {"stream-rank": {"rank": 0},`))
	f.do(200, "POST", compute, "")
	next().has("compute_streams_completed", "!stream-id")
	next().has("configure_streams_completed", result(2, 6))
	two.get(second).has(`"talker-status":"failed"`, `"failure-code":6}`)
}

func TestMissedNotificationsAreReplayed(t *testing.T) {
	f := start(t, "wait")
	next := f.listen("json")
	var times []string
	for n := range 3 {
		f.do(201, "POST", cuc, stream(n, listener(1, "0b", 0)))
		f.do(200, "POST", compute, "")
		times = append(times, url.QueryEscape(next().find(`"eventTime":"(.+?)"`)))
	}
	const events = "/restconf/streams/NETCONF/json?"
	f.get(events+"start-time="+times[1]+"&stop-time="+times[1]).has(`^data: .*`+id(1)+`.*\n\n$`, "!"+id(2))
	next = f.listen("json?start-time=" + times[2])
	next().has(id(2))
	f.deploy()
	next().has("configure_streams_completed")
	for _, query := range []string{"start-time=now", "start-time=2999-01-01T00:00:00Z", "stop-time=" + times[0], "depth=1", "a;b"} {
		f.do(400, "GET", events+query, "")
	}
}

func TestAStreamWithNoListenerSaysSo(t *testing.T) {
	f := start(t, "wait")
	f.do(201, "POST", cuc, stream(1, ""))
	f.do(200, "POST", compute, "")
	f.get(rest + "/streams/" + id(1)).has("it has no listener")
}

func TestAWriteThatOneDomainRefusesChangesNoOther(t *testing.T) {
	f := start(t, "wait")
	f.do(201, "PUT", "/api/v1/domains/a", cell)
	f.do(201, "POST", cuc, stream(1, listener(1, "0b", 0)))
	f.do(200, "POST", compute, "")
	f.do(400, "PATCH", top, `{"`+mod+`cnc-config": {"domain": [{"domain-id": "a", "cuc": [{"cuc-id": "new"}]}, {"domain-id": "cell",
		"cuc": [{"cuc-id": "line/1", "stream": [{"stream-id": "`+id(1)+`", "cncd-stream:extension": {"name": "other"}}]}]}]}}`).has("keeps its name")
	f.get(top).has(`!"new"`)
}
