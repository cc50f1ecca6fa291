package netconf

import (
	"context"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"net"
	"reflect"
	"strings"
	"testing"
	"testing/synctest"

	"go.uber.org/goleak"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const (
	hello10 = `<hello xmlns="` + Namespace + `"><capabilities><capability>` + CapBase10 + `</capability></capabilities><session-id>7</session-id></hello>`
	hello11 = `<hello xmlns="` + Namespace + `"><capabilities><capability>` + CapBase11 + `</capability></capabilities><session-id>7</session-id></hello>`
	hangUp  = "hang up"
)

func reply(body string) string {
	return `<rpc-reply xmlns="` + Namespace + `" message-id="ID">` + body + `</rpc-reply>`
}

// play is a server that sends a hello, answers the first request with the given
// messages, ID standing for its message-id, and hangs up on the second.
func play(conn io.ReadWriteCloser, hello string, answers ...string) {
	defer conn.Close()
	f := NewFramer(conn, 0)
	if hello == hangUp || hello != "" && f.WriteMessage([]byte(hello)) != nil {
		return
	}
	// This reads only a hello that is not yet chunked.
	if msg, err := f.ReadMessage(); err != nil || !strings.HasPrefix(string(msg), xml.Header+"<hello") {
		return
	}
	if strings.Contains(hello, CapBase11) {
		f.UseChunks()
	}
	request, _ := f.ReadMessage()
	_, id, _ := envelope(request)
	for _, answer := range answers {
		if answer == hangUp || f.WriteMessage([]byte(strings.ReplaceAll(answer, `"ID"`, `"`+id+`"`))) != nil {
			return
		}
	}
	_, _ = f.ReadMessage()
}

func scripted(t *testing.T, limit int, hello string, answers ...string) (*Client, error) {
	near, far := net.Pipe()
	go play(far, hello, answers...)
	ctx, cancel := withTimeout(t.Context(), DefaultTimeout)
	defer cancel()
	c, err := start(ctx, near, Config{Timeout: DefaultTimeout, MaxReply: limit})
	if err == nil {
		t.Cleanup(c.Close)
	}
	return c, err
}

func expectError(t *testing.T, err error, want string) {
	t.Helper()
	if want == "" && err != nil || want != "" && !strings.Contains(fmt.Sprint(err), want) {
		t.Fatalf("got error %v, want %q", err, want)
	}
}

func TestServerHabits(t *testing.T) {
	ok := reply("<ok/>")
	fault := func(severity, tag, rest string) string {
		return "<rpc-error><error-tag>" + tag + "</error-tag><error-severity>" + severity + "</error-severity>" + rest + "</rpc-error>"
	}
	for _, c := range []struct {
		name, hello string
		answers     []string
		want        string
		endsSession bool
	}{
		{name: "base 1.0", hello: hello10, answers: []string{ok}},
		{name: "base 1.1 after both hellos", hello: hello11, answers: []string{ok}},
		{name: "no hello", want: "no NETCONF hello from the server: no answer within 30s"},
		{name: "close before the hello", hello: hangUp, want: "no NETCONF hello"},
		{name: "something else for a hello", hello: "<html/>", want: "no NETCONF hello"},
		{name: "no common version", hello: "<hello/>", want: "neither base:1.0 nor base:1.1"},
		{name: "missing namespaces", hello: strings.Replace(hello11, ` xmlns="`+Namespace+`"`, "", 1), answers: []string{`<rpc-reply message-id="ID"><ok/></rpc-reply>`}},
		{
			name:    "prefixes, padding and another encoding",
			hello:   `<?xml version="1.0" encoding="us-ascii"?><n:hello xmlns:n="` + Namespace + `"><n:capabilities><n:capability> ` + CapBase11 + "\n</n:capability></n:capabilities></n:hello>",
			answers: []string{`<?xml version="1.0" encoding="us-ascii"?><n:rpc-reply xmlns:n="` + Namespace + `" message-id="ID"><n:ok/></n:rpc-reply>`},
		},
		{name: "notification first", hello: hello11, answers: []string{"<notification><ok/></notification>", reply(fault("error", "in-use", ""))}, want: "in-use"},
		{name: "only a warning", hello: hello11, answers: []string{reply(fault("warning", "partial-operation", ""))}},
		{name: "padded severity", hello: hello11, answers: []string{reply(fault("\nerror\n", "in-use", ""))}, want: "commit: in-use"},
		{
			name: "several errors", hello: hello11,
			answers: []string{reply(fault("warning", "w", "") + fault("error", "bad-element", "<error-path>/a</error-path><error-message>no</error-message>") +
				fault("error", "lock-denied", "<error-info><session-id>4</session-id></error-info>"))},
			want: "commit: bad-element: no at /a; lock-denied (held by session 4)",
		},
		{name: "error without message-id", hello: hello11, answers: []string{"<rpc-reply>" + fault("error", "malformed-message", "") + "</rpc-reply>"}, want: "malformed-message"},
		{name: "empty reply", hello: hello11, answers: []string{reply("")}, want: "neither <ok/> nor an error"},
		{name: "reply to another request", hello: hello11, answers: []string{strings.Replace(ok, "ID", "9", 1)}, want: `reply to message "9"`, endsSession: true},
		{name: "close with no reply", hello: hello11, answers: []string{hangUp}, want: "closed the session", endsSession: true},
		{name: "silence", hello: hello11, want: "no answer within 30s", endsSession: true},
		{name: "broken XML", hello: hello11, answers: []string{reply("<ok>")}, want: "syntax error", endsSession: true},
		{name: "over the size limit", hello: hello10, answers: []string{reply(strings.Repeat("<ok/>", 1000))}, want: "too large", endsSession: true},
	} {
		t.Run(c.name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				client, err := scripted(t, 2000, c.hello, c.answers...)
				if err == nil {
					err = client.Commit(t.Context())
					if client.closed != c.endsSession {
						t.Errorf("session closed: %t, want %t", client.closed, c.endsSession)
					}
				}
				expectError(t, err, c.want)
			})
		})
	}
}

func TestCancellationEndsARequest(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		client, err := scripted(t, 0, hello11)
		expectError(t, err, "")
		ctx, cancel := context.WithCancel(t.Context())
		go func() {
			synctest.Wait()
			cancel()
		}()
		if err := client.Commit(ctx); !errors.Is(err, context.Canceled) {
			t.Errorf("got %v, want cancellation", err)
		}
		if err := client.Commit(t.Context()); !errors.Is(err, ErrClosed) {
			t.Errorf("next request: %v, want ErrClosed", err)
		}
	})
}

func TestData(t *testing.T) {
	large := "<a>" + strings.Repeat("<b>1</b>", 1<<16) + "</a>"
	for _, c := range []struct{ name, answer, want, fails string }{
		{name: "plain", answer: reply(`<data><a xmlns="urn:a">1</a> <b/></data>`), want: `<a xmlns="urn:a">1</a><b/>`},
		{name: "empty", answer: reply(`<data/>`)},
		{name: "large", answer: reply("<data>" + large + "</data>"), want: large},
		{
			name:   "prefixes declared outside",
			answer: `<n:rpc-reply xmlns:n="urn:n" xmlns:p="urn:p" message-id="ID"><n:data xmlns="urn:d"><a xmlns:n="urn:own">p:x</a></n:data></n:rpc-reply>`,
			want:   `<a xmlns="urn:d" xmlns:p="urn:p" xmlns:n="urn:own">p:x</a>`,
		},
		{name: "no data", answer: reply("<ok/>"), fails: "no <data>"},
	} {
		t.Run(c.name, func(t *testing.T) {
			client, err := scripted(t, 0, hello11, c.answer)
			expectError(t, err, "")
			_, err = client.GetConfig(t.Context(), Running, nil)
			expectError(t, err, "filter is required")
			got, err := client.GetConfig(t.Context(), Running, []byte("<a/>"))
			expectError(t, err, c.fails)
			if string(got) != c.want {
				t.Errorf("got %.200s, want %.200s", got, c.want)
			}
		})
	}
}

func TestDataIsLeftOutOfTheOutline(t *testing.T) {
	const children = `<a><a k="/>" l='"'><b/></a></a><e/><c><![CDATA[</c>]]></c><d>1</d>`
	data, outline, err := dataChildren([]byte("<r><data>" + children + "</data><rpc-error/></r>"))
	const want = "<r><data><a></a><e/><c><![CDATA[</c>]]></c><d></d></data><rpc-error/></r>"
	if err != nil || string(data) != children || string(outline) != want {
		t.Errorf("got %s, %s, %v", data, outline, err)
	}
}

func FuzzDataChildren(f *testing.F) {
	f.Add([]byte(`<r xmlns:p="urn:p"><data xmlns="urn:d"><p:a k="v">1</p:a><b/></data></r>`))
	f.Add([]byte(`<r><data><a><a k="/>" l='"'><b/></a ></a><c><!-- </c> --></c></data><rpc-error/></r>`))
	f.Fuzz(func(t *testing.T, msg []byte) {
		data, outline, err := dataChildren(msg)
		var whole, outlined struct {
			Data []struct {
				Children []struct{ XMLName xml.Name } `xml:",any"`
			} `xml:"data"`
			Rest []struct{ XMLName xml.Name } `xml:",any"`
		}
		if err != nil || xml.Unmarshal(msg, &whole) != nil {
			return
		}
		if err := xml.Unmarshal(outline, &outlined); err != nil || !reflect.DeepEqual(whole, outlined) {
			t.Fatalf("%q has the outline %q: %v", msg, outline, err)
		}
		if _, _, err := envelope(data); len(data) > 0 && err != nil {
			t.Fatalf("%q gave %q: %v", msg, data, err)
		}
	})
}

func FuzzHelloAndReply(f *testing.F) {
	f.Add(hello10, reply("<ok/>"))
	f.Add(hello11, reply("<rpc-error><error-tag>lock-denied</error-tag><error-info><session-id>3</session-id></error-info></rpc-error>"))
	f.Add(xml.Header+"<hello/>", "<notification/>")
	f.Fuzz(func(t *testing.T, hello, answer string) {
		if hello == "" || len(hello)+len(answer) > 4000 {
			return // A pipe has no buffer: a silent server, or one with much to say, would hold both sides up.
		}
		c, err := scripted(t, 0, hello, answer, hangUp)
		if err != nil {
			return
		}
		if !strings.Contains(hello, "capability") {
			t.Fatalf("%q was taken for a hello", hello)
		}
		if c.Commit(t.Context()) == nil && !strings.Contains(answer, "rpc-reply") {
			t.Fatalf("%q was taken for an acknowledgement", answer)
		}
	})
}
