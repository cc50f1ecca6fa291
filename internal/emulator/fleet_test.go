package emulator

import (
	"crypto/ed25519"
	"errors"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"go.uber.org/goleak"
	"golang.org/x/crypto/ssh"

	"cncd/internal/model"
	"cncd/internal/netconf"
	"cncd/internal/testenv"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func ok(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// plant has one switch, whose ports eth1 and "Gi 1/2" have the numbers 1 and 7.
func plant() *model.Network {
	return &model.Network{
		Version:  model.Version,
		Profiles: []model.Profile{{Name: "small", SharedEntries: new(6), MaxForwardingEntries: new(1)}},
		Switches: []model.Switch{{
			Name: "sw1", Profile: "small", PortNumbers: map[string]int{"Gi 1/2": 7},
			Overrides: model.Overrides{
				MaxEntries: new(4), MaxCycle: new(16 * model.Millisecond), Tick: new(8 * model.Nanosecond),
				MinInterval: new(model.Microsecond), MaxInterval: new(2 * model.Millisecond),
			},
		}},
		Stations: []model.Station{{Name: "plc"}, {Name: "drive"}},
		Links: []model.Link{
			{A: model.Endpoint{Node: "plc"}, B: model.Endpoint{Node: "sw1", Port: "eth1"}},
			{A: model.Endpoint{Node: "drive"}, B: model.Endpoint{Node: "sw1", Port: "Gi 1/2"}},
		},
	}
}

func start(t *testing.T, opts Options) *Fleet {
	t.Helper()
	f, err := Start(plant(), opts)
	ok(t, err)
	t.Cleanup(f.Close)
	return f
}

func login(t *testing.T, f *Fleet, credential netconf.Credential) (*netconf.Client, error) {
	s := f.Network().Switches[0]
	client, err := netconf.Dial(t.Context(), netconf.Config{Address: s.Address, HostKey: s.HostKey, Credential: credential})
	if err == nil {
		t.Cleanup(client.Close)
	}
	return client, err
}

func dial(t *testing.T, f *Fleet) *netconf.Client {
	t.Helper()
	client, err := login(t, f, must(f.Credential(DefaultCredential)))
	ok(t, err)
	return client
}

func TestOnlyTheNamedCredentialLogsIn(t *testing.T) {
	key := func(seed string) ssh.Signer {
		return must(ssh.NewSignerFromKey(ed25519.NewKeyFromSeed([]byte(strings.Repeat(seed, ed25519.SeedSize)))))
	}
	tries := []netconf.Credential{
		{Username: "ops", Password: "right"}, {Username: "ops", Key: key("a")},
		{Username: "ops", Password: "wrong"}, {Username: "ops", Key: key("b")},
		{Username: "guest", Password: "right", Key: key("a")},
	}
	for right := range 2 {
		f := start(t, Options{AnyLogin: true, Credential: func(string) (netconf.Credential, error) { return tries[right], nil }})
		for i, try := range tries {
			if _, err := login(t, f, try); (err == nil) != (i == right) {
				t.Errorf("login %d to a switch that takes login %d: %v", i, right, err)
			}
		}
	}
	open, closed := start(t, Options{AnyLogin: true}), start(t, Options{})
	for i, try := range tries {
		if _, err := login(t, open, try); err != nil {
			t.Errorf("login %d with AnyLogin: %v", i, err)
		}
		if _, err := login(t, closed, try); err == nil {
			t.Errorf("login %d is accepted by default", i)
		}
	}
}

// This opens no socket: it asks only what would be allowed.
func TestOnlyLoopbackIsAllowedWithoutCredentials(t *testing.T) {
	with := Options{Credential: func(string) (netconf.Credential, error) { return netconf.Credential{}, nil }}
	for address, want := range map[string]bool{
		"": true, "localhost:0": true, "127.0.0.2": true, "[::1]:8301": true, "::1": true,
		"0.0.0.0:8301": false, "[::]:0": false, "192.0.2.1": false, "switch.invalid:830": false,
	} {
		host, _ := splitAddress(address)
		if err := (Options{AnyLogin: true}).allow(host); (err == nil) != want {
			t.Errorf("%q: %v", address, err)
		}
		ok(t, with.allow(host))
	}
}

func TestHostKeysLastAndAddressesAreKept(t *testing.T) {
	dir := t.TempDir()
	first := start(t, Options{KeyDir: dir})
	if a, b := first.Network().Switches[0], start(t, Options{KeyDir: dir}).Network().Switches[0]; a.HostKey != b.HostKey {
		t.Errorf("the host key went from %s to %s", a.HostKey, b.HostKey)
	}
	_, err := Start(first.Network(), Options{})
	if _, isNet := errors.AsType[*net.OpError](err); !isNet || !strings.Contains(err.Error(), "switch sw1") {
		t.Errorf("starting on a taken address: %v", err)
	}
	ok(t, os.WriteFile(filepath.Join(dir, "sw1.key"), []byte("junk"), 0o600))
	if _, err := Start(plant(), Options{KeyDir: dir}); err == nil || !strings.Contains(err.Error(), "sw1.key") {
		t.Errorf("starting with a broken key: %v", err)
	}
}

func TestNcclientDrivesASwitch(t *testing.T) {
	const python = "/usr/bin/python3"
	if exec.Command(python, "-c", "import ncclient").Run() != nil {
		testenv.Missing(t, "ncclient is not installed (Debian package python3-ncclient)")
	}
	f := start(t, Options{})
	host, port := splitAddress(f.Network().Switches[0].Address)
	credential := must(f.Credential(DefaultCredential))
	out, err := exec.CommandContext(t.Context(), python, "testdata/drive.py", host, port, credential.Username, credential.Password).CombinedOutput()
	if err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	if got := len(f.Switch("sw1").Operational().Lookup(interfacesPath, "eth1").List(gateTablePath + "/oper-control-list/gate-control-entry")); got != 2 {
		t.Errorf("the operational list has %d entries, want 2", got)
	}
}
