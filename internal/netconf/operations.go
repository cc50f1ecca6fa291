package netconf

import (
	"context"
	"encoding/xml"
	"errors"
	"fmt"
	"time"
)

// A Datastore is a configuration datastore of a device.
type Datastore string

// The datastores of RFC 6241.
const (
	Running   Datastore = "running"
	Candidate Datastore = "candidate"
	Startup   Datastore = "startup"
)

// MarshalXML writes the datastore as an empty element inside start.
func (d Datastore) MarshalXML(e *xml.Encoder, start xml.StartElement) error {
	type element struct{ XMLName xml.Name }
	return e.EncodeElement(struct{ Store element }{element{xml.Name{Local: string(d)}}}, start)
}

// A request is any operation: its name, and the parameters that it sets.
type request struct {
	XMLName        xml.Name
	Target         Datastore `xml:"target,omitempty"`
	Source         Datastore `xml:"source,omitempty"`
	ErrorOption    string    `xml:"error-option,omitempty"`
	Confirmed      *struct{} `xml:"confirmed"`
	ConfirmTimeout int64     `xml:"confirm-timeout,omitempty"`
	Identifier     string    `xml:"identifier,omitempty"`
	Version        string    `xml:"version,omitempty"`
	Session        SessionID `xml:"session-id,omitempty"`
	Filter         *content  `xml:"filter"`
	Config         *content  `xml:"config"`
}

// encode writes an operation without parameters as <name/>. To <name></name>, which
// is the same in XML, netconfd may answer ok and do nothing.
func (r request) encode() ([]byte, error) {
	if r == (request{XMLName: xml.Name{Local: r.XMLName.Local}}) {
		return []byte("<" + r.XMLName.Local + "/>"), nil
	}
	return xml.Marshal(r)
}

type content struct {
	Type string `xml:"type,attr,omitempty"`
	XML  []byte `xml:",innerxml"`
}

// GetConfig returns the children of <data> that a subtree filter selects in a
// datastore. The filter is required, since a whole configuration can hold the
// device's private key.
func (c *Client) GetConfig(ctx context.Context, source Datastore, filter []byte) ([]byte, error) {
	return c.read(ctx, "get-config", source, filter)
}

// Get is like GetConfig for running configuration and operational state together.
func (c *Client) Get(ctx context.Context, filter []byte) ([]byte, error) {
	return c.read(ctx, "get", "", filter)
}

// EditConfig merges config, the children of a <config> element, into a datastore.
// Where the server can, it applies all of the edit or none.
func (c *Client) EditConfig(ctx context.Context, target Datastore, config []byte) error {
	req := request{Target: target, Config: &content{XML: config}}
	if c.Supports(CapRollbackOnError) {
		req.ErrorOption = "rollback-on-error"
	}
	return c.do(ctx, "edit-config", req)
}

// Lock keeps other sessions from changing a datastore.
func (c *Client) Lock(ctx context.Context, target Datastore) error {
	return c.do(ctx, "lock", request{Target: target})
}

// Unlock releases a lock.
func (c *Client) Unlock(ctx context.Context, target Datastore) error {
	return c.do(ctx, "unlock", request{Target: target})
}

// Commit copies the candidate to running, and confirms a confirmed commit.
// Servers can answer ok without doing so: read running back.
func (c *Client) Commit(ctx context.Context) error {
	return c.do(ctx, "commit", request{})
}

// ConfirmedCommit is a commit that the server undoes unless Commit follows in
// this session within the timeout, which is rounded up to whole seconds.
func (c *Client) ConfirmedCommit(ctx context.Context, timeout time.Duration) error {
	seconds := max(1, int64((timeout+time.Second-1)/time.Second))
	return c.do(ctx, "commit", request{Confirmed: &struct{}{}, ConfirmTimeout: seconds})
}

// CancelCommit undoes a confirmed commit that is not yet confirmed.
func (c *Client) CancelCommit(ctx context.Context) error {
	return c.do(ctx, "cancel-commit", request{})
}

// DiscardChanges resets the candidate to running.
func (c *Client) DiscardChanges(ctx context.Context) error {
	return c.do(ctx, "discard-changes", request{})
}

// CopyConfig replaces one datastore with another.
func (c *Client) CopyConfig(ctx context.Context, source, target Datastore) error {
	return c.do(ctx, "copy-config", request{Target: target, Source: source})
}

// GetSchema returns the text of a YANG module (RFC 6022). The revision may be empty.
func (c *Client) GetSchema(ctx context.Context, module, revision string) (string, error) {
	var body struct {
		Text string `xml:"data"`
	}
	reply, err := c.call(ctx, request{
		XMLName: xml.Name{Space: monitoringNamespace, Local: "get-schema"}, Identifier: module, Version: revision,
	})
	if err == nil {
		err = xml.Unmarshal([]byte(reply.RawReply), &body)
	}
	if err == nil && body.Text == "" {
		err = errors.New("the reply holds no module")
	}
	if err != nil {
		return "", fmt.Errorf("get-schema %s: %w", module, err)
	}
	return body.Text, nil
}

// KillSession ends another session, and so frees its locks.
func (c *Client) KillSession(ctx context.Context, id SessionID) error {
	return c.do(ctx, "kill-session", request{Session: id})
}

func (c *Client) do(ctx context.Context, operation string, req request) error {
	req.XMLName.Local = operation
	reply, err := c.call(ctx, req)
	if err == nil {
		err = acknowledged(reply.RPCReply)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", operation, err)
	}
	return nil
}

func (c *Client) read(ctx context.Context, operation string, source Datastore, filter []byte) ([]byte, error) {
	if len(filter) == 0 {
		return nil, errors.New(operation + ": a subtree filter is required")
	}
	reply, err := c.call(ctx, request{
		XMLName: xml.Name{Local: operation},
		Source:  source,
		Filter:  &content{Type: "subtree", XML: filter},
	})
	if err != nil {
		return nil, fmt.Errorf("%s: %w", operation, err)
	}
	return reply.data, nil
}
