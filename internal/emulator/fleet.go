package emulator

import (
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strings"
	"time"

	"golang.org/x/crypto/ssh"

	"cncd/internal/model"
	"cncd/internal/netconf"
)

// DefaultCredential names the credential of a switch that names none.
const DefaultCredential = "emulator"

// Options are the settings of a fleet. With the zero value, the switches have
// new host keys and accept only the login that Fleet.Credential returns.
type Options struct {
	// Credential looks up the login that a switch accepts, by the name in the
	// network. Without it, switches may listen only on loopback addresses.
	Credential func(name string) (netconf.Credential, error)
	// AnyLogin accepts every user name, password and key, where Credential is nil.
	AnyLogin bool
	// KeyDir keeps the host keys from one start to the next.
	KeyDir string
	// Now is the UTC clock behind the switches' PTP time; nil is time.Now.
	Now func() time.Time
	// YangDir holds official modules, directly or in a directory for each dialect.
	// They take the place of the profile modules of the same names.
	YangDir string
	// SchedNamespace names ieee-2023 switches that list ieee802-dot1q-sched-bridge,
	// but read and write their gate tables in the namespace of ieee802-dot1q-sched.
	SchedNamespace []string
	// Latency is how long each reply waits.
	Latency time.Duration
	// Fault is asked before each request, with the operation's name. It is called
	// from many goroutines, and may use the methods of any Switch.
	Fault func(switchName, rpc string) Fault
}

// Fleet is the emulated switches of one network.
type Fleet struct {
	network  model.Network
	login    func(name string) (netconf.Credential, error)
	switches map[string]*Switch
	servers  []*server
}

// Start runs one switch on each switch's address, or on a free loopback port
// where the address is empty or its port is 0. It returns once all listen.
func Start(network *model.Network, opts Options) (*Fleet, error) {
	topology, err := network.Topology()
	if err != nil {
		return nil, err
	}
	if len(network.Switches) == 0 {
		return nil, errors.New("the network has no switches to emulate")
	}
	f := &Fleet{network: *network, login: opts.Credential, switches: map[string]*Switch{}}
	f.network.Switches = slices.Clone(network.Switches)
	if opts.Now == nil {
		opts.Now = time.Now
	}
	if f.login == nil {
		own := netconf.Credential{Username: "admin", Password: rand.Text()}
		f.login = func(string) (netconf.Credential, error) { return own, nil }
	}
	for _, name := range opts.SchedNamespace {
		if network.Switch(name) == nil || topology.Node(name).Profile.Dialect != model.IEEE2023 {
			return nil, fmt.Errorf("%s cannot answer in the sched namespace: the network has no %s switch of that name", name, model.IEEE2023)
		}
	}
	site := newSite(topology, opts)
	// Fixed ports go first, so that a free port cannot take one of them.
	for _, free := range []bool{false, true} {
		for i := range f.network.Switches {
			if _, port := splitAddress(network.Switches[i].Address); (port == "0") != free {
				continue
			}
			if err := f.start(&f.network.Switches[i], site); err != nil {
				f.Close()
				return nil, fmt.Errorf("switch %s: %w", network.Switches[i].Name, err)
			}
		}
	}
	return f, nil
}

func (f *Fleet) start(spec *model.Switch, site *site) error {
	opts := site.options
	host, port := splitAddress(spec.Address)
	if err := opts.allow(host); err != nil {
		return err
	}
	spec.Credential = cmp.Or(spec.Credential, DefaultCredential)
	login, err := f.login(spec.Credential)
	if err != nil {
		return err
	}
	key, err := hostKey(opts.KeyDir, spec.Name)
	if err != nil {
		return err
	}
	sw, err := newSwitch(site, site.topology.Node(spec.Name))
	if err != nil {
		return err
	}
	listener, err := net.Listen("tcp", net.JoinHostPort(host, port))
	if err != nil {
		return err
	}
	config := serverConfig(login, opts.AnyLogin && opts.Credential == nil)
	config.AddHostKey(key)
	f.switches[spec.Name] = sw
	f.servers = append(f.servers, serve(sw, listener, config))
	if port == "0" {
		spec.Address = listener.Addr().String()
	}
	spec.HostKey = ssh.FingerprintSHA256(key.PublicKey())
	return nil
}

// allow keeps a switch off the network unless it was given a credential.
func (o Options) allow(host string) error {
	if ip, err := netip.ParseAddr(host); o.Credential == nil && (err != nil || !ip.IsLoopback()) {
		return fmt.Errorf("%s is not a loopback address; listening there needs credentials from a settings file (--config)", host)
	}
	return nil
}

func splitAddress(address string) (host, port string) {
	host, port, err := net.SplitHostPort(cmp.Or(address, ":0"))
	if err != nil {
		host, port = strings.Trim(address, "[]"), "830"
	}
	if host == "" || host == "localhost" {
		host = "127.0.0.1"
	}
	return host, port
}

// Network returns a copy of the network with each switch's address, host key
// and credential name filled in. The copy has lists of its own; the values
// that their items point to are shared.
func (f *Fleet) Network() *model.Network {
	n := f.network
	n.Profiles, n.LegacySystems = slices.Clone(n.Profiles), slices.Clone(n.LegacySystems)
	n.Switches, n.Stations = slices.Clone(n.Switches), slices.Clone(n.Stations)
	n.Links, n.Streams = slices.Clone(n.Links), slices.Clone(n.Streams)
	return &n
}

// Credential returns the login of the switches that name this credential.
func (f *Fleet) Credential(name string) (netconf.Credential, error) { return f.login(name) }

// Switch returns the switch of that name, or nil.
func (f *Fleet) Switch(name string) *Switch { return f.switches[name] }

// Close stops every switch and waits for its sessions to end. It may be called
// more than once.
func (f *Fleet) Close() {
	for _, s := range f.servers {
		s.close()
	}
}
