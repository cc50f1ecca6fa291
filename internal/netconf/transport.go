package netconf

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	gonetconf "github.com/Juniper/go-netconf/netconf"
)

// transport is go-netconf's Transport over a Framer. It pairs each reply with
// its request, which go-netconf's Session does not.
type transport struct {
	io.Closer
	framer *Framer

	// helloErr is the first failure in the exchange of hellos, which
	// go-netconf's NewSession would drop.
	helloErr error
	awaited  string // message-id of the request in flight
	reply    []byte // the last one, which Exec drops if it holds an error
	stalls   bool   // the next reply may not come without a nudge
	padded   bool   // nudges may have begun the next message

	// wantsData has the data of the next reply cut out, so that Exec does not parse it.
	wantsData bool
	data      []byte
	dataErr   error
}

func (t *transport) ReceiveHello() (*gonetconf.HelloMessage, error) {
	hello, err := t.readHello()
	if err != nil {
		t.helloErr = fmt.Errorf("no NETCONF hello from the server: %w", err)
	}
	return &hello, t.helloErr
}

func (t *transport) readHello() (gonetconf.HelloMessage, error) {
	msg, err := t.framer.ReadMessage()
	if err != nil {
		return gonetconf.HelloMessage{}, err
	}
	// go-netconf's type insists on the namespace, which some servers omit.
	var hello struct {
		XMLName      xml.Name `xml:"hello"`
		Capabilities []string `xml:"capabilities>capability"`
		SessionID    int      `xml:"session-id"`
	}
	if err := xml.Unmarshal(withoutDeclaration(msg), &hello); err != nil {
		return gonetconf.HelloMessage{}, err
	}
	for i, c := range hello.Capabilities {
		hello.Capabilities[i] = strings.TrimSpace(c)
	}
	if !slices.Contains(hello.Capabilities, CapBase10) && !slices.Contains(hello.Capabilities, CapBase11) {
		return gonetconf.HelloMessage{}, errors.New("it offers neither base:1.0 nor base:1.1")
	}
	t.stalls = builtOnYuma(hello.Capabilities)
	return gonetconf.HelloMessage{Capabilities: hello.Capabilities, SessionID: hello.SessionID}, nil
}

func (t *transport) SendHello(hello *gonetconf.HelloMessage) error {
	if t.helloErr != nil {
		return t.helloErr
	}
	msg, err := xml.Marshal(hello)
	if err == nil {
		err = t.write(msg)
	}
	if err != nil {
		t.helloErr = fmt.Errorf("send the NETCONF hello: %w", err)
	}
	return t.helloErr
}

func (t *transport) SetVersion(version string) {
	if version == "v1.1" {
		t.framer.UseChunks()
	}
}

func (t *transport) Send(request []byte) (err error) {
	if _, t.awaited, err = envelope(request); err != nil {
		return err
	}
	return t.write(request)
}

func (t *transport) write(msg []byte) error {
	if t.padded { // a declaration may not follow white space
		t.padded = false
		return t.framer.WriteMessage(msg)
	}
	return t.framer.WriteMessage(append([]byte(xml.Header), msg...))
}

// Receive returns the reply to the last request, passing over notifications. A
// reply with no message-id counts, since servers answer so when they cannot
// parse a request, and only one is ever in flight.
func (t *transport) Receive() ([]byte, error) {
	if t.stalls {
		t.stalls, t.padded = false, true
		defer nudge(t.framer)()
	}
	for {
		msg, err := t.framer.ReadMessage()
		if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
			return nil, fmt.Errorf("the server closed the session without a whole reply: %w", err)
		}
		if err != nil {
			return nil, err
		}
		msg = withoutDeclaration(msg)
		name, id, err := envelope(msg)
		switch {
		case err != nil:
			return nil, fmt.Errorf("the reply is not XML: %w", err)
		case name == "notification":
			continue
		case name != "rpc-reply":
			return nil, fmt.Errorf("got <%s> in place of a reply", name)
		case id != "" && id != t.awaited:
			return nil, fmt.Errorf("got the reply to message %q while waiting for %q", id, t.awaited)
		}
		if t.wantsData {
			var outline []byte
			if t.data, outline, t.dataErr = dataChildren(msg); t.dataErr == nil {
				msg = outline
			}
		}
		t.reply = msg
		return msg, nil
	}
}

// envelope returns the name and the message-id of a message's root element.
func envelope(msg []byte) (name, id string, err error) {
	decoder := xml.NewDecoder(bytes.NewReader(msg))
	for {
		token, err := decoder.RawToken()
		if err != nil {
			return "", "", err
		}
		if root, ok := token.(xml.StartElement); ok {
			for _, attr := range root.Attr {
				if attr.Name.Local == "message-id" {
					id = attr.Value
				}
			}
			return root.Name.Local, id, nil
		}
	}
}

// withoutDeclaration drops the XML declaration. NETCONF is always UTF-8, but some
// servers declare us-ascii, which encoding/xml would refuse.
func withoutDeclaration(msg []byte) []byte {
	msg = bytes.TrimSpace(msg)
	if bytes.HasPrefix(msg, []byte("<?xml")) {
		if _, rest, ok := bytes.Cut(msg, []byte("?>")); ok {
			return rest
		}
	}
	return msg
}
