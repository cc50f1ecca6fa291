package discovery

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"slices"
	"strings"

	"golang.org/x/sync/errgroup"

	"cncd/internal/bridge"
	"cncd/internal/model"
	"cncd/internal/netconf"
)

const (
	atOnce         = 64
	unknownHostKey = "its host key is unknown"
)

// A Request says which switches to read, and how to trust them.
type Request struct {
	// Addresses are by default those of Known's switches.
	Addresses []string
	// Credential is by default the one that Known names for the address.
	Credential string
	// HostKeys has fingerprints by address. A key that Known pins comes first.
	HostKeys map[string]string
	// AcceptHostKeys trusts the key of a switch for which none is known.
	AcceptHostKeys bool
	// Known is the network to compare with, or nil.
	Known *model.Network
}

// A Result is what was found.
type Result struct {
	// Network keeps all that Known says and the switches do not contradict.
	Network  *model.Network
	Switches []SwitchResult
	// Differences says where the cabling is not Known's, or cannot be made out.
	Differences []string
}

// A SwitchResult is the outcome at one address.
type SwitchResult struct {
	Address string `json:"address"`
	Name    string `json:"name,omitempty"`
	Error   string `json:"error,omitempty"`
	// OfferedHostKey is the fingerprint of a key that was refused, or accepted unseen.
	OfferedHostKey string `json:"offered_host_key,omitempty"`
}

// UnknownHostKey reports whether the switch was left unread only because no key
// is known for it, as opposed to another key.
func (r SwitchResult) UnknownHostKey() bool { return strings.HasPrefix(r.Error, unknownHostKey) }

// A reading is one switch's answers.
type reading struct {
	*SwitchResult
	credential, hostKey string
	device              *bridge.Device
	lldp                bridge.LLDP
	ports               map[string]bridge.PortState
}

// Run reads the switches in parallel. One that fails does not stop the others.
func Run(ctx context.Context, request Request, credential func(name string) (netconf.Credential, error)) Result {
	known := cmp.Or(request.Known, &model.Network{Version: model.Version})
	var result Result
	for _, address := range request.addresses(known) {
		result.Switches = append(result.Switches, SwitchResult{Address: address})
	}
	readings := make([]*reading, len(result.Switches))
	var group errgroup.Group
	group.SetLimit(atOnce)
	for i := range readings {
		r := &reading{SwitchResult: &result.Switches[i]}
		readings[i] = r
		stored := switchAt(known, r.Address)
		r.Name, r.credential, r.hostKey = stored.Name, cmp.Or(request.Credential, stored.Credential), stored.HostKey
		for address, key := range request.HostKeys {
			if site(address) == site(r.Address) {
				r.hostKey = cmp.Or(r.hostKey, key)
			}
		}
		group.Go(func() error {
			if err := r.read(ctx, credential, request.AcceptHostKeys); err != nil {
				r.Error = err.Error()
			}
			return nil
		})
	}
	_ = group.Wait() // each reading holds its own error
	result.Network, result.Differences = assemble(known, request.Known != nil, readings)
	return result
}

func (r Request) addresses(known *model.Network) []string {
	all := slices.Clone(r.Addresses)
	for _, s := range known.Switches {
		if len(r.Addresses) == 0 && s.Address != "" {
			all = append(all, s.Address)
		}
	}
	seen := map[string]bool{}
	return slices.DeleteFunc(all, func(address string) bool {
		repeated := seen[site(address)]
		seen[site(address)] = true
		return repeated
	})
}

// site gives the spellings of one address the same form.
func site(address string) string {
	if _, _, err := net.SplitHostPort(address); err != nil {
		address = net.JoinHostPort(strings.Trim(address, "[]"), "830")
	}
	return strings.ToLower(address)
}

func switchAt(n *model.Network, address string) model.Switch {
	for _, s := range n.Switches {
		if s.Address != "" && site(s.Address) == site(address) {
			return s
		}
	}
	return model.Switch{}
}

func (r *reading) dial(ctx context.Context, credential func(string) (netconf.Credential, error), accept bool) (*netconf.Client, error) {
	switch host, _, _ := net.SplitHostPort(site(r.Address)); {
	case strings.TrimSpace(host) == "":
		return nil, fmt.Errorf("%q is not an address such as 192.0.2.11:830", r.Address)
	case r.credential == "":
		return nil, errors.New("no credential is named for it")
	case credential == nil:
		return nil, fmt.Errorf("credential %q is not defined", r.credential)
	}
	login, err := credential(r.credential)
	if err != nil {
		return nil, err
	}
	if r.hostKey == "" {
		if r.OfferedHostKey, err = netconf.HostKey(ctx, r.Address); err != nil {
			return nil, err
		}
		if !accept {
			return nil, fmt.Errorf("%s: it offers %s; check that on the switch, then accept it", unknownHostKey, r.OfferedHostKey)
		}
		r.hostKey = r.OfferedHostKey
	}
	client, err := netconf.Dial(ctx, netconf.Config{Address: r.Address, Credential: login, HostKey: r.hostKey})
	if changed, ok := errors.AsType[*netconf.HostKeyError](err); ok {
		r.OfferedHostKey = changed.Offered
	}
	return client, err
}

func (r *reading) read(ctx context.Context, credential func(string) (netconf.Credential, error), accept bool) error {
	client, err := r.dial(ctx, credential, accept)
	if err != nil {
		return err
	}
	defer client.Close()
	// A switch may refuse a filter for a module that it lacks.
	optional := func(filter string) ([]byte, error) {
		data, err := client.Get(ctx, []byte(filter))
		if _, refused := errors.AsType[*netconf.RPCError](err); refused {
			return nil, nil
		}
		return data, err
	}
	library, err := optional(bridge.LibraryFilter)
	if err != nil {
		return err
	}
	modules, err := bridge.ListedModules(client.Capabilities(), library)
	if err != nil {
		return err
	}
	state, err := client.Get(ctx, []byte(bridge.StateFilter))
	if err != nil {
		return err
	}
	lldp, err := optional(bridge.LLDPFilter)
	if err != nil {
		return err
	}
	return r.take(modules, append(state, lldp...))
}

func (r *reading) take(modules bridge.Modules, state []byte) (err error) {
	if r.device, err = bridge.NewDevice(""); err != nil {
		return err
	}
	if err := errors.Join(r.device.SetModules(modules), r.device.ReadState(state)); err != nil {
		return err
	}
	r.lldp, r.ports = r.device.LLDP(), r.device.State().Ports
	return nil
}
