package emulator

import (
	"context"
	"io"
	"slices"
	"strconv"
	"time"

	"cncd/internal/netconf"
	"cncd/internal/yang"
)

// session is one NETCONF session. Its switch's mutex guards it.
type session struct {
	id     uint32
	hangUp func() // does not block
}

// converse runs a session until either side ends it, and tells whether its whole
// connection is to be dropped.
func (sw *Switch) converse(ctx context.Context, stream io.ReadWriter, hangUp func()) (drop bool) {
	sw.mu.Lock()
	sw.lastSession++
	s := &session{id: sw.lastSession, hangUp: hangUp}
	sw.sessions[s.id] = s
	sw.mu.Unlock()
	defer func() {
		sw.mu.Lock()
		defer sw.mu.Unlock()
		sw.end(s)
	}()

	framer := netconf.NewFramer(stream, 0)
	if !sw.greet(framer, s) {
		return false
	}
	hung := false
	for {
		message, err := framer.ReadMessage()
		if err != nil {
			return false
		}
		if hung {
			continue // reading on shows when the client leaves
		}
		reply, fault, open := sw.answer(s, message)
		switch {
		case fault == Drop || fault == DropAfter:
			return true
		case fault == Hang:
			hung = true
		case !pause(ctx, sw.site.options.Latency) || send(framer, reply) != nil || !open:
			return false
		}
	}
}

// pause waits, and tells whether the server is still running.
func pause(ctx context.Context, d time.Duration) bool {
	if d <= 0 {
		return true
	}
	select {
	case <-time.After(d):
		return true
	case <-ctx.Done():
		return false
	}
}

// greet exchanges hellos, and tells whether the session may go on.
func (sw *Switch) greet(framer *netconf.Framer, s *session) bool {
	offered := element("capabilities")
	for _, capability := range sw.capabilities {
		offered.Children = append(offered.Children, leaf("capability", capability))
	}
	if send(framer, element("hello", offered, s.idElement())) != nil {
		return false
	}
	message, err := framer.ReadMessage()
	if err != nil {
		return false
	}
	hello, err := yang.ParseXML(message)
	if err != nil || len(hello) != 1 || hello[0].Name != "hello" ||
		hello[0].Child("session-id") != nil || hello[0].Child("capabilities") == nil {
		return false
	}
	speaks := func(base string) bool {
		return slices.ContainsFunc(hello[0].Child("capabilities").Children, func(c *yang.Element) bool { return c.Value() == base })
	}
	if speaks(netconf.CapBase11) {
		framer.UseChunks()
		return true
	}
	return speaks(netconf.CapBase10)
}

// answer carries out one request, as far as its fault allows, and tells whether
// the session is still open.
func (sw *Switch) answer(s *session, message []byte) (reply *yang.Element, fault Fault, open bool) {
	reply = element("rpc-reply")
	var result *yang.Element
	request, err := parseRequest(message, reply)
	if ask := sw.site.options.Fault; ask != nil && err == nil {
		fault = ask(sw.node.Name, request.Name)
	}
	swapped := slices.Contains(sw.site.options.SchedNamespace, sw.node.Name)

	sw.mu.Lock()
	defer sw.mu.Unlock()
	switch {
	case sw.sessions[s.id] == nil:
		err = refuse("operation-failed", "the session was killed")
	case fault == Error:
		err = refuse("operation-failed", "the emulator was told to fail this %s", request.Name)
	case err == nil && (fault == None || fault == DropAfter):
		if swapped {
			swapSchedNamespaces(request)
		}
		result, err = sw.perform(s, request)
	}
	switch {
	case err != nil:
		reply.Children = sw.rpcErrors(err)
	case result != nil:
		if swapped {
			swapSchedNamespaces(result)
		}
		reply.Children = []*yang.Element{result}
	default:
		reply.Children = []*yang.Element{element("ok")}
	}
	return reply, fault, sw.sessions[s.id] != nil
}

// parseRequest returns the operation in an rpc, and copies the rpc's
// attributes to the reply.
func parseRequest(message []byte, reply *yang.Element) (*yang.Element, error) {
	elements, err := yang.ParseXML(message)
	if err != nil {
		return nil, &refusal{layer: "rpc", tag: "malformed-message", message: err.Error()}
	}
	if len(elements) != 1 || elements[0].Name != "rpc" || elements[0].Space != netconf.Namespace {
		return nil, &refusal{layer: "rpc", tag: "malformed-message", message: "want one rpc element in namespace " + netconf.Namespace}
	}
	rpc := elements[0]
	reply.Attrs, reply.Prefixes = rpc.Attrs, rpc.Prefixes
	if _, ok := rpc.Attr("message-id"); !ok {
		return nil, &refusal{
			layer: "rpc", tag: "missing-attribute", message: "the rpc has no message-id",
			info: []*yang.Element{leaf("bad-attribute", "message-id"), leaf("bad-element", "rpc")},
		}
	}
	if len(rpc.Children) != 1 {
		return nil, &refusal{layer: "rpc", tag: "malformed-message", message: "an rpc holds exactly one operation"}
	}
	return rpc.Children[0], nil
}

// idElement gives 0 for no session, as a lock-denied error does.
func (s *session) idElement() *yang.Element {
	if s == nil {
		return leaf("session-id", "0")
	}
	return leaf("session-id", strconv.FormatUint(uint64(s.id), 10))
}

func send(framer *netconf.Framer, e *yang.Element) error {
	message, err := yang.MarshalElements("", e)
	if err != nil {
		return err
	}
	return framer.WriteMessage(message)
}

func element(name string, children ...*yang.Element) *yang.Element {
	return &yang.Element{Space: netconf.Namespace, Name: name, Children: children}
}

func leaf(name, text string) *yang.Element {
	return &yang.Element{Space: netconf.Namespace, Name: name, Text: text}
}
