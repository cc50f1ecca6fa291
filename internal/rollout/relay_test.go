package rollout

import (
	"crypto/ed25519"
	"encoding/xml"
	"errors"
	"net"
	"regexp"
	"strings"
	"sync"
	"sync/atomic"

	"golang.org/x/crypto/ssh"

	"cncd/internal/model"
	"cncd/internal/netconf"
)

// A habit answers one request in a switch's place. pass hands the request on and
// returns the body of the switch's reply. An empty answer drops the connection.
type habit func(request string, pass func() string) string

const refusal = "<rpc-error><error-tag>operation-failed</error-tag><error-severity>error</error-severity></rpc-error>"

// once plays a habit on the first request that holds some text.
func once(text string, h habit) habit {
	var done atomic.Bool
	return func(request string, pass func() string) string {
		if strings.Contains(request, text) && !done.Swap(true) {
			return h(request, pass)
		}
		return pass()
	}
}

func refuse(text string) habit {
	return once(text, func(string, func() string) string { return refusal })
}

// relay stands in front of a switch until the test ends, and returns the switch
// as the network must then describe it. It speaks only base:1.0.
func relay(p *plant, sw model.Switch, h habit) model.Switch {
	return relayWith(netconf.CapCandidate, p, sw, h)
}

func relayWith(capability string, p *plant, sw model.Switch, h habit) model.Switch {
	key, err := ssh.NewSignerFromKey(ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize)))
	check(p.T, err)
	cfg := &ssh.ServerConfig{NoClientAuth: true}
	cfg.AddHostKey(key)
	credential, err := p.Credential(sw.Credential)
	check(p.T, err)
	behind := netconf.Config{Address: sw.Address, HostKey: sw.HostKey, Credential: credential}
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(p.T, err)
	var all sync.WaitGroup
	p.Cleanup(func() {
		listener.Close()
		all.Wait()
	})
	all.Go(func() {
		for {
			conn, err := listener.Accept()
			if err != nil {
				return
			}
			all.Go(func() { relayConn(p, conn, cfg, behind, capability, h) })
		}
	})
	sw.Address, sw.HostKey = listener.Addr().String(), ssh.FingerprintSHA256(key.PublicKey())
	return sw
}

func relayConn(p *plant, conn net.Conn, cfg *ssh.ServerConfig, behind netconf.Config, capability string, h habit) {
	defer conn.Close()
	_, channels, requests, err := ssh.NewServerConn(conn, cfg)
	if err != nil {
		return
	}
	go ssh.DiscardRequests(requests)
	channel, requests, err := (<-channels).Accept()
	if err != nil {
		return
	}
	_ = (<-requests).Reply(true, nil)
	client, err := netconf.Dial(p.Context(), behind)
	if err != nil {
		return
	}
	defer client.Close()
	f := netconf.NewFramer(channel, 0)
	_ = f.WriteMessage([]byte("<hello><capabilities><capability>" + netconf.CapBase10 + "</capability><capability>" +
		capability + "</capability></capabilities></hello>"))
	_, _ = f.ReadMessage()
	for {
		request, err := f.ReadMessage()
		if err != nil {
			return
		}
		answer := h(string(request), func() string { return forward(p, client, request) })
		if answer == "" || f.WriteMessage([]byte("<rpc-reply>"+answer+"</rpc-reply>")) != nil {
			return
		}
	}
}

var datastore = regexp.MustCompile(`<(?:target|source)><(\w+)`)

func forward(p *plant, client *netconf.Client, request []byte) string {
	type inner struct {
		XML []byte `xml:",innerxml"`
	}
	var rpc struct {
		Operation struct {
			XMLName xml.Name
			Filter  inner `xml:"filter"`
			Config  inner `xml:"config"`
		} `xml:",any"`
	}
	var store netconf.Datastore
	if match := datastore.FindSubmatch(request); match != nil {
		store = netconf.Datastore(match[1])
	}
	var data []byte
	err := xml.Unmarshal(request, &rpc)
	switch op, ctx := rpc.Operation, p.Context(); op.XMLName.Local {
	case "get":
		data, err = client.Get(ctx, op.Filter.XML)
	case "get-config":
		data, err = client.GetConfig(ctx, store, op.Filter.XML)
	case "edit-config":
		if err = client.EditConfig(ctx, netconf.Candidate, op.Config.XML); err == nil && store == netconf.Running {
			err = client.Commit(ctx)
		}
	case "lock":
		err = client.Lock(ctx, store)
	case "unlock":
		err = client.Unlock(ctx, store)
	case "commit":
		err = client.Commit(ctx)
	case "discard-changes":
		err = client.DiscardChanges(ctx)
	}
	if refused, ok := errors.AsType[*netconf.RPCError](err); ok {
		return strings.Replace(refusal, "operation-failed", refused.Faults[0].Tag, 1)
	}
	switch {
	case err != nil:
		return ""
	case data != nil:
		return "<data>" + string(data) + "</data>"
	}
	return "<ok/>"
}
