package netconfd

import (
	"bytes"
	"crypto/ed25519"
	"encoding/pem"
	"fmt"
	"net"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"golang.org/x/crypto/ssh"

	"cncd/internal/netconf"
	"cncd/internal/testenv"
	yangmodels "cncd/yang-models"
)

const (
	yumaModules = "/usr/share/yuma/modules"
	// privsepDir must exist for sshd to start as root. Its service makes it at boot.
	privsepDir   = "/run/sshd"
	startTimeout = time.Minute
)

// A Spec describes one switch.
type Spec struct {
	Interfaces []string
	// NoBridge starts the switch with bare interfaces: no bridge and no
	// supported-* limits. Otherwise it has bridge "br0" with component "c0".
	NoBridge bool
	// MaxEntries is each port's supported-list-max; zero means 256.
	MaxEntries int
	// Features loads the modules for shapers, frame preemption and ADA.
	Features bool
	// Streams loads the modules for FRER and policing.
	Streams bool
}

// A Switch is a running netconfd.
type Switch struct {
	Address    string // on 127.0.0.1
	HostKey    string // SHA256 fingerprint
	Credential netconf.Credential
	KeyFile    string // the credential's private key, for a settings file
}

// Dial opens a session that ends with the test.
func (s Switch) Dial(tb testing.TB) *netconf.Client {
	tb.Helper()
	client, err := netconf.Dial(tb.Context(), s.config())
	must(tb, err)
	tb.Cleanup(client.Close)
	return client
}

func (s Switch) config() netconf.Config {
	return netconf.Config{Address: s.Address, Credential: s.Credential, HostKey: s.HostKey}
}

// Start runs one switch for each spec until the test ends, and returns once all
// of them answer. They share a credential and a host key.
func Start(tb testing.TB, specs ...Spec) []Switch {
	tb.Helper()
	netconfd := testenv.Program(tb, "netconfd", "netconfd", "/usr/sbin")
	subsystem := testenv.Program(tb, "netconf-subsystem", "netconfd", "/usr/sbin")
	sshd := testenv.Program(tb, "sshd", "openssh-server", "/usr/sbin")
	modules := testenv.Shared(tb, "yang", "ieee-2023")
	me, err := user.Current()
	must(tb, err)
	if me.Uid == "0" {
		must(tb, os.MkdirAll(privsepDir, 0o755))
	}
	// netconfd makes this directory whatever HOME says, and of two that start
	// together one fails.
	must(tb, os.MkdirAll(filepath.Join(me.HomeDir, ".yuma"), 0o700))
	dir, err := os.MkdirTemp("", "netconfd") //nolint:usetesting // TempDir can be too long for a socket's path.
	must(tb, err)
	tb.Cleanup(func() { os.RemoveAll(dir) })
	hostKey := writeKey(tb, filepath.Join(dir, "host.key"))
	keyFile := filepath.Join(dir, "client.key")
	key := writeKey(tb, keyFile)
	must(tb, os.WriteFile(filepath.Join(dir, "authorized_keys"), ssh.MarshalAuthorizedKey(key.PublicKey()), 0o600))

	switches := make([]Switch, len(specs))
	for i, spec := range specs {
		home := filepath.Join(dir, fmt.Sprint(i))
		must(tb, os.Mkdir(home, 0o700))
		// The test owns the listening socket and hands each connection to an
		// sshd in inetd mode, so no other process can take the port first.
		listener, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
		must(tb, err)
		port := listener.Addr().(*net.TCPAddr).Port
		socket, startup := filepath.Join(home, "sock"), filepath.Join(home, "startup.xml")
		sshdConfig := filepath.Join(home, "sshd_config")
		serveSSH(tb, listener, sshd, "-i", "-f", sshdConfig, "-E", filepath.Join(home, "sshd.log"))
		must(tb, os.WriteFile(sshdConfig, fmt.Appendf(nil, sshdSettings, dir, subsystem, port, socket), 0o600))
		must(tb, os.WriteFile(startup, startupXML(tb, i, spec), 0o600))
		// Without a counter in its working directory it shares the one in ~/.yuma.
		must(tb, os.WriteFile(filepath.Join(home, "startup-cfg-txid.txt"), []byte("1\n"), 0o600))
		args := []string{
			"--modpath=" + modules + ":" + yumaModules,
			"--module=" + filepath.Join(modules, "ietf-interfaces.yang"),
			"--module=" + filepath.Join(modules, "iana-if-type.yang"),
			"--module=ieee802-dot1q-bridge", "--module=ieee802-dot1q-sched", "--module=ieee802-dot1q-sched-bridge",
			fmt.Sprint("--port=", port), "--ncxserver-sockname=" + socket,
			"--superuser=" + me.Username, "--target=candidate", "--startup=" + startup,
		}
		if spec.Features {
			args = append(args, "--module=ieee802-dot1q-cbsa-bridge", "--module=ieee802-dot1q-preemption-bridge", ownModule(tb, home, "common/cncd-ada.yang"))
		}
		if spec.Streams {
			// With the official PSFP modules, netconfd refuses a gate's list, cycle and base time as unknown.
			args = append(args, "--module=ieee802-dot1cb-stream-identification", "--module=ieee802-dot1cb-frer",
				ownModule(tb, home, "ieee-2023/ieee802-dot1q-psfp.yang"), ownModule(tb, home, "ieee-2023/ieee802-dot1q-psfp-bridge.yang"))
		}
		run(tb, home, netconfd, args...)
		switches[i] = Switch{
			Address:    listener.Addr().String(),
			HostKey:    ssh.FingerprintSHA256(hostKey.PublicKey()),
			Credential: netconf.Credential{Username: me.Username, Key: key},
			KeyFile:    keyFile,
		}
	}
	for i, s := range switches {
		await(tb, s, filepath.Join(dir, fmt.Sprint(i)))
	}
	return switches
}

// ownModule returns the argument that loads one of cncd's embedded modules.
func ownModule(tb testing.TB, home, name string) string {
	tb.Helper()
	text, err := yangmodels.FS.ReadFile(name)
	must(tb, err)
	file := filepath.Join(home, filepath.Base(name))
	must(tb, os.WriteFile(file, text, 0o600))
	return "--module=" + file
}

// With the real HOME, the shell would run the user's start-up files for each session.
const sshdSettings = `HostKey %[1]s/host.key
AuthorizedKeysFile %[1]s/authorized_keys
AuthenticationMethods publickey
StrictModes no
UsePAM no
DisableForwarding yes
PermitUserRC no
SetEnv HOME=%[1]s
Subsystem netconf %[2]s --ncxserver-sockname=%[3]d@%[4]s
`

// serveSSH runs a command on each connection until the test ends.
func serveSSH(tb testing.TB, listener *net.TCPListener, program string, args ...string) {
	done := make(chan struct{})
	tb.Cleanup(func() {
		listener.Close()
		<-done
	})
	go func() {
		defer close(done)
		for {
			conn, err := listener.AcceptTCP()
			if err != nil {
				return
			}
			socket, err := conn.File()
			if err != nil {
				conn.Close()
				tb.Error(err)
				continue
			}
			cmd := exec.Command(program, args...)
			cmd.Stdin, cmd.Stdout = socket, socket
			err = cmd.Start()
			socket.Close()
			if err != nil {
				conn.Close()
				tb.Error(err)
				continue
			}
			exited := make(chan struct{})
			go func() {
				_ = cmd.Wait()
				conn.Close()
				close(exited)
			}()
			// Ending the connection ends sshd's children as well.
			defer func() {
				_ = conn.CloseRead()
				_ = cmd.Process.Kill()
				<-exited
			}()
		}
	}()
}

// run starts a program that is killed when the test ends.
func run(tb testing.TB, home, program string, args ...string) {
	tb.Helper()
	log, err := os.Create(filepath.Join(home, "netconfd.log"))
	must(tb, err)
	defer log.Close()
	cmd := exec.Command(program, args...)
	cmd.Dir, cmd.Stdout, cmd.Stderr = home, log, log
	must(tb, cmd.Start())
	tb.Cleanup(func() {
		_ = cmd.Process.Kill()
		_ = cmd.Wait()
	})
}

func await(tb testing.TB, s Switch, home string) {
	tb.Helper()
	deadline := time.Now().Add(startTimeout)
	for {
		_, err := os.Stat(filepath.Join(home, "sock"))
		if err == nil {
			var client *netconf.Client
			if client, err = netconf.Dial(tb.Context(), s.config()); err == nil {
				client.Close()
				return
			}
		}
		netconfdLog, _ := os.ReadFile(filepath.Join(home, "netconfd.log"))
		if time.Now().After(deadline) || bytes.Contains(netconfdLog, []byte("init returned")) {
			sshdLog, _ := os.ReadFile(filepath.Join(home, "sshd.log"))
			tb.Fatalf("netconfd did not start: %v\n%s\n%s", err, netconfdLog, strings.TrimSpace(string(sshdLog)))
		}
		time.Sleep(50 * time.Millisecond)
	}
}

func writeKey(tb testing.TB, path string) ssh.Signer {
	tb.Helper()
	_, key, err := ed25519.GenerateKey(nil)
	must(tb, err)
	block, err := ssh.MarshalPrivateKey(key, "")
	must(tb, err)
	must(tb, os.WriteFile(path, pem.EncodeToMemory(block), 0o600))
	signer, err := ssh.NewSignerFromKey(key)
	must(tb, err)
	return signer
}

func must(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}
