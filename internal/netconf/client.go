package netconf

import (
	"cmp"
	"context"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	gonetconf "github.com/Juniper/go-netconf/netconf"
)

// Namespace is the XML namespace of NETCONF's own elements and attributes.
const Namespace = "urn:ietf:params:xml:ns:netconf:base:1.0"

// monitoringNamespace is that of get-schema and the list of a server's modules.
const monitoringNamespace = "urn:ietf:params:xml:ns:yang:ietf-netconf-monitoring"

// Capabilities of RFC 6241.
const (
	CapBase10          = "urn:ietf:params:netconf:base:1.0"
	CapBase11          = "urn:ietf:params:netconf:base:1.1"
	CapCandidate       = "urn:ietf:params:netconf:capability:candidate:1.0"
	CapWritableRunning = "urn:ietf:params:netconf:capability:writable-running:1.0"
	CapRollbackOnError = "urn:ietf:params:netconf:capability:rollback-on-error:1.0"
	CapStartup         = "urn:ietf:params:netconf:capability:startup:1.0"
	CapConfirmedCommit = "urn:ietf:params:netconf:capability:confirmed-commit:1.1"
)

// DefaultTimeout bounds the login and each request where no timeout is given.
const DefaultTimeout = 30 * time.Second

// ErrClosed reports a request on a session that was closed or has broken.
var ErrClosed = errors.New("the NETCONF session is closed")

// Config says how to reach and trust one device.
type Config struct {
	Address    string // host:port; the port defaults to 830
	Credential Credential
	HostKey    string        // SHA256 fingerprint of any one of the device's host keys
	Timeout    time.Duration // for the login and for each request; zero: DefaultTimeout
	MaxReply   int           // bytes; zero: defaultMaxMessage
}

// A Client is one NETCONF session. It is safe for concurrent use and sends one
// request at a time. A request that gets no reply, through a timeout, cancellation
// or a broken stream, ends the session, since what the server did is unknown.
type Client struct {
	timeout time.Duration

	mu        sync.Mutex
	session   *gonetconf.Session
	transport *transport
	closed    bool
}

// Dial logs in to a device and exchanges hellos. A device whose host key is not
// the pinned one is refused with a *HostKeyError.
func Dial(ctx context.Context, cfg Config) (*Client, error) {
	cfg.Timeout = cmp.Or(cfg.Timeout, DefaultTimeout)
	ctx, cancel := withTimeout(ctx, cfg.Timeout)
	defer cancel()
	stream, err := dialSSH(ctx, cfg)
	if err != nil {
		return nil, err
	}
	return start(ctx, stream, cfg)
}

// start exchanges hellos on a stream, which it closes on failure.
func start(ctx context.Context, stream io.ReadWriteCloser, cfg Config) (*Client, error) {
	t := &transport{Closer: stream, framer: NewFramer(stream, cfg.MaxReply)}
	stop := context.AfterFunc(ctx, func() { stream.Close() })
	session := gonetconf.NewSession(t)
	if !stop() {
		return nil, fmt.Errorf("no NETCONF hello from the server: %w", context.Cause(ctx))
	}
	if t.helloErr != nil {
		stream.Close()
		return nil, t.helloErr
	}
	return &Client{timeout: cfg.Timeout, session: session, transport: t}, nil
}

func withTimeout(ctx context.Context, d time.Duration) (context.Context, context.CancelFunc) {
	return context.WithTimeoutCause(ctx, d, fmt.Errorf("no answer within %v: %w", d, context.DeadlineExceeded))
}

// Capabilities returns the capabilities in the server's hello.
func (c *Client) Capabilities() []string { return slices.Clone(c.session.ServerCapabilities) }

// A SessionID names a session to its server.
type SessionID string

// ID returns the id that the server gave this session.
func (c *Client) ID() SessionID { return SessionID(strconv.Itoa(c.session.SessionID)) }

// Supports reports whether the server announced a capability, with any parameters.
func (c *Client) Supports(capability string) bool {
	return slices.ContainsFunc(c.session.ServerCapabilities, func(have string) bool {
		uri, _, _ := strings.Cut(have, "?")
		return uri == capability
	})
}

// Close ends the session, which releases its locks. It waits briefly for the
// server to agree, so that the next session finds them free; a server that
// hangs up without a reply is no error.
func (c *Client) Close() {
	ctx, cancel := context.WithTimeout(context.Background(), 2*time.Second)
	defer cancel()
	_, _ = c.call(ctx, request{XMLName: xml.Name{Local: "close-session"}})
	c.HangUp()
}

// HangUp ends the session without another request.
func (c *Client) HangUp() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.drop()
}

// Closed reports whether the session was closed or has broken.
func (c *Client) Closed() bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.closed
}

func (c *Client) drop() {
	c.closed = true
	c.session.Close()
}

// An answer is a reply and, if the request had a filter, the children of its <data>.
type answer struct {
	*gonetconf.RPCReply
	data []byte
}

// call sends a request and returns a reply that holds no error.
func (c *Client) call(ctx context.Context, req request) (*answer, error) {
	body, err := req.encode()
	if err != nil {
		return nil, err
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.closed {
		return nil, ErrClosed
	}
	if ctx.Err() != nil {
		return nil, context.Cause(ctx)
	}
	ctx, cancel := withTimeout(ctx, c.timeout)
	defer cancel()
	stop := context.AfterFunc(ctx, func() { c.session.Close() })
	c.transport.wantsData = req.Filter != nil
	reply, err := c.session.Exec(gonetconf.RawMethod(body))
	if _, refused := errors.AsType[*gonetconf.RPCError](err); refused {
		// Exec reports only the first rpc-error.
		reply = &gonetconf.RPCReply{}
		err = xml.Unmarshal(c.transport.reply, reply)
	}
	data, dataErr := c.transport.data, c.transport.dataErr
	c.transport.reply, c.transport.data, c.transport.dataErr = nil, nil, nil
	if !stop() {
		c.drop()
		if err != nil {
			return nil, context.Cause(ctx)
		}
	}
	if err != nil {
		c.drop()
		return nil, err
	}
	return &answer{reply, data}, cmp.Or(refusal(reply), dataErr)
}
