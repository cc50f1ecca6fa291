package emulator

import (
	"net"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"cncd/internal/netconf"
	"cncd/internal/yang"
)

// peer is a base 1.0 client on a pipe, so that its test can run on a fake clock.
type peer struct {
	t      *testing.T
	conn   net.Conn
	framer *netconf.Framer
}

func bareSwitch() *Switch {
	topology := must(plant().Topology())
	return must(newSwitch(newSite(topology, Options{Now: time.Now}), topology.Node("sw1")))
}

func connect(t *testing.T, sw *Switch) *peer {
	near, far := net.Pipe()
	go func() {
		defer far.Close()
		sw.converse(t.Context(), far, func() { far.Close() })
	}()
	t.Cleanup(func() { near.Close() })
	p := &peer{t, near, netconf.NewFramer(near, 0)}
	must(p.framer.ReadMessage())
	ok(t, send(p.framer, element("hello", element("capabilities", leaf("capability", netconf.CapBase10)))))
	return p
}

func (p *peer) raw(message string) string {
	ok(p.t, p.framer.WriteMessage([]byte(message)))
	return string(must(p.framer.ReadMessage()))
}

// do sends an operation, and wants ok, data or an error tag.
func (p *peer) do(operation, want string) {
	p.t.Helper()
	reply := p.raw(`<rpc message-id="1" xmlns="` + netconf.Namespace + `">` + operation + `</rpc>`)
	answer := must(yang.ParseXML([]byte(reply)))[0].Children[0]
	if answer.Name != want && answer.Child("error-tag").Value() != want {
		p.t.Fatalf("%s\nwant %s, got %s", operation, want, reply)
	}
}

func (p *peer) drop() {
	p.conn.Close()
	synctest.Wait()
}

func describe(target, text string) string {
	return `<edit-config><target><` + target + `/></target><config>
		<interfaces xmlns="urn:ietf:params:xml:ns:yang:ietf-interfaces"><interface><name>eth1</name>
		<description>` + text + `</description></interface></interfaces></config></edit-config>`
}

const (
	lockCandidate = `<lock><target><candidate/></target></lock>`
	lockRunning   = `<lock><target><running/></target></lock>`
	tryCommit     = `<commit><confirmed/><confirm-timeout>10</confirm-timeout></commit>`
)

func TestDatastores(t *testing.T) {
	pass := func(d time.Duration) {
		time.Sleep(d)
		synctest.Wait()
	}
	for name, story := range map[string]func(a, b *peer, runs func(string)){
		"a lock keeps others out, and its changes go with it": func(a, b *peer, runs func(string)) {
			a.do(lockCandidate, "ok")
			a.do(describe("candidate", "new"), "ok")
			b.do(lockCandidate, "lock-denied")
			b.do(describe("candidate", "other"), "in-use")
			b.do(`<commit/>`, "in-use")
			b.do(`<discard-changes/>`, "in-use")
			b.do(`<unlock><target><candidate/></target></unlock>`, "operation-failed")
			a.drop()
			b.do(`<commit/>`, "ok")
			runs("")
		},
		"a changed candidate cannot be locked": func(a, b *peer, runs func(string)) {
			a.do(describe("candidate", "new"), "ok")
			b.do(lockCandidate, "lock-denied")
			b.do(`<discard-changes/>`, "ok")
			b.do(lockCandidate, "ok")
			b.do(`<commit/>`, "ok")
			runs("")
		},
		"a lock on running stops a commit until its session is killed": func(a, b *peer, runs func(string)) {
			a.do(lockRunning, "ok")
			b.do(describe("candidate", "new"), "ok")
			b.do(`<commit/>`, "in-use")
			b.do(`<kill-session><session-id>2</session-id></kill-session>`, "invalid-value")
			b.do(`<kill-session><session-id>1</session-id></kill-session>`, "ok")
			b.do(`<commit/>`, "ok")
			runs("new")
		},
		"a follow-up moves the timeout, which undoes both commits": func(a, b *peer, runs func(string)) {
			a.do(describe("candidate", "first"), "ok")
			a.do(tryCommit, "ok")
			b.do(`<commit/>`, "in-use")
			b.do(`<cancel-commit/>`, "in-use")
			b.do(lockRunning, "lock-denied")
			pass(9 * time.Second)
			a.do(describe("candidate", "second"), "ok")
			a.do(tryCommit, "ok")
			pass(9 * time.Second)
			runs("second")
			pass(time.Second)
			runs("")
		},
		"a confirmed change stays": func(a, _ *peer, runs func(string)) {
			a.do(describe("candidate", "new"), "ok")
			a.do(tryCommit, "ok")
			a.do(`<commit/>`, "ok")
			a.do(`<cancel-commit/>`, "operation-failed")
			a.do(`<close-session/>`, "ok")
			pass(time.Hour)
			runs("new")
		},
		"cancelling or dropping the session undoes a commit": func(a, _ *peer, runs func(string)) {
			for _, undo := range []func(){func() { a.do(`<cancel-commit/>`, "ok") }, a.drop} {
				a.do(describe("candidate", "new"), "ok")
				a.do(tryCommit, "ok")
				runs("new")
				undo()
				runs("")
			}
		},
		"a persistent commit outlives its session": func(a, b *peer, runs func(string)) {
			a.do(describe("candidate", "new"), "ok")
			a.do(`<commit><confirmed/><persist>x</persist></commit>`, "ok")
			a.drop()
			b.do(`<commit/>`, "in-use")
			b.do(`<commit><persist-id>y</persist-id></commit>`, "invalid-value")
			b.do(`<commit><persist-id>x</persist-id></commit>`, "ok")
			pass(time.Hour)
			runs("new")
		},
		"copy-config and test-only": func(a, _ *peer, runs func(string)) {
			a.do(strings.Replace(describe("running", "tried"), "<config>", "<test-option>test-only</test-option><config>", 1), "ok")
			runs("")
			a.do(describe("candidate", "new"), "ok")
			a.do(`<copy-config><target><running/></target><source><candidate/></source></copy-config>`, "ok")
			a.do(`<copy-config><target><running/></target><source><running/></source></copy-config>`, "invalid-value")
			a.do(`<copy-config><target><running/></target><source><config/></source></copy-config>`, "invalid-value")
			runs("new")
		},
		"bad requests leave the session open": func(a, _ *peer, _ func(string)) {
			a.do(`<reboot/>`, "operation-not-supported")
			a.do(`<get>`, "malformed-message")
			a.do(`<get><depth/></get>`, "unknown-element")
			a.do(`<get><filter type="xpath" select="/"/></get>`, "operation-not-supported")
			a.do(`<get-config/>`, "missing-element")
			a.do(`<get-config><source><intended/></source></get-config>`, "invalid-value")
			a.do(`<commit><confirmed/><confirm-timeout>0</confirm-timeout></commit>`, "invalid-value")
			a.do(`<get-schema xmlns="`+monitoringNamespace+`"><identifier>none</identifier></get-schema>`, "invalid-value")
			a.do(`<get/>`, "data")
			reply := a.raw(`<rpc xmlns="` + netconf.Namespace + `" xmlns:x="urn:x" x:user="me"><get/></rpc>`)
			if !strings.Contains(reply, "missing-attribute") || !strings.Contains(reply, `x:user="me"`) {
				a.t.Errorf("got %s, want missing-attribute and the rpc's attributes", reply)
			}
		},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				sw := bareSwitch()
				story(connect(t, sw), connect(t, sw), func(want string) {
					t.Helper()
					if got := sw.Running().Lookup(interfacesPath, "eth1").Text("description"); got != want {
						t.Fatalf("running has %q, want %q", got, want)
					}
				})
			})
		})
	}
}

func FuzzRequest(f *testing.F) {
	for _, seed := range []string{describe("running", "x"), lockRunning, tryCommit, `<get><filter><interfaces/></filter></get>`} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, operation string) {
		sw, s := bareSwitch(), &session{id: 1}
		defer sw.shutDown()
		sw.sessions[s.id] = s
		reply, _, _ := sw.answer(s, []byte(`<rpc message-id="1" xmlns="`+netconf.Namespace+`">`+operation+`</rpc>`))
		must(yang.ParseXML(must(yang.MarshalElements("", reply))))
		ok(t, sw.Operational().ValidateWithState())
	})
}
