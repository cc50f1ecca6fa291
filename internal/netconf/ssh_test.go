package netconf

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"golang.org/x/crypto/ssh"
)

func newKey(t *testing.T, kind string) ssh.Signer {
	var key crypto.Signer
	var err error
	switch kind {
	case "rsa":
		key, err = rsa.GenerateKey(rand.Reader, 2048)
	case "ecdsa":
		key, err = ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	default:
		_, key, err = ed25519.GenerateKey(nil)
	}
	expectError(t, err, "")
	signer, err := ssh.NewSignerFromKey(key)
	expectError(t, err, "")
	return signer
}

func fingerprint(key ssh.Signer) string { return ssh.FingerprintSHA256(key.PublicKey()) }

func listen(t *testing.T) net.Listener {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	expectError(t, err, "")
	t.Cleanup(func() { listener.Close() })
	return listener
}

func serveSSH(t *testing.T, cfg *ssh.ServerConfig, hostKeys ...ssh.Signer) string {
	for _, key := range hostKeys {
		cfg.AddHostKey(key)
	}
	listener := listen(t)
	go func() {
		for {
			conn, err := listener.Accept()
			if err != nil {
				return
			}
			go serveConn(conn, cfg)
		}
	}()
	return listener.Addr().String()
}

func serveConn(conn net.Conn, cfg *ssh.ServerConfig) {
	defer conn.Close()
	_, channels, requests, err := ssh.NewServerConn(conn, cfg)
	if err != nil {
		return
	}
	go ssh.DiscardRequests(requests)
	for asked := range channels {
		if channel, requests, err := asked.Accept(); err == nil {
			_ = (<-requests).Reply(true, nil)
			play(channel, hello11, reply("<ok/>"))
		}
	}
}

func tryCommit(t *testing.T, cfg Config) error {
	client, err := Dial(t.Context(), cfg)
	if err != nil {
		return err
	}
	defer client.Close()
	return client.Commit(t.Context())
}

func accept(ok bool) (*ssh.Permissions, error) {
	if !ok {
		return nil, errors.New("denied")
	}
	return &ssh.Permissions{}, nil
}

func TestLogin(t *testing.T) {
	hostKey, key := newKey(t, "ed25519"), newKey(t, "ed25519")
	for name, server := range map[string]*ssh.ServerConfig{
		"password": {PasswordCallback: func(_ ssh.ConnMetadata, password []byte) (*ssh.Permissions, error) {
			return accept(string(password) == "secret")
		}},
		"key": {PublicKeyCallback: func(_ ssh.ConnMetadata, offered ssh.PublicKey) (*ssh.Permissions, error) {
			return accept(ssh.FingerprintSHA256(offered) == fingerprint(key))
		}},
		"keyboard-interactive": {KeyboardInteractiveCallback: func(_ ssh.ConnMetadata, ask ssh.KeyboardInteractiveChallenge) (*ssh.Permissions, error) {
			answers, _ := ask("", "", []string{"User:", "Password:"}, []bool{true, false})
			return accept(slices.Equal(answers, []string{"admin", "secret"}))
		}},
	} {
		t.Run(name, func(t *testing.T) {
			cfg := Config{Address: serveSSH(t, server, hostKey), HostKey: fingerprint(hostKey), Credential: Credential{"admin", "secret", key}}
			expectError(t, tryCommit(t, cfg), "")
			cfg.Credential = Credential{"admin", "wrong", hostKey}
			expectError(t, tryCommit(t, cfg), `log in as "admin"`)
		})
	}
}

func TestHostKeys(t *testing.T) {
	keys := []ssh.Signer{newKey(t, "ed25519"), newKey(t, "ecdsa"), newKey(t, "rsa")}
	var logins atomic.Int32
	cfg := Config{Credential: Credential{Username: "admin", Password: "secret"}}
	cfg.Address = serveSSH(t, &ssh.ServerConfig{PasswordCallback: func(ssh.ConnMetadata, []byte) (*ssh.Permissions, error) {
		logins.Add(1)
		return accept(true)
	}}, keys...)

	for pin, want := range map[string]string{"": "is not pinned", fingerprint(newKey(t, "ed25519")): "has changed"} {
		cfg.HostKey = pin
		err := tryCommit(t, cfg)
		expectError(t, err, want)
		if refused, ok := errors.AsType[*HostKeyError](err); !ok || refused.Offered != fingerprint(keys[0]) {
			t.Errorf("got %#v, want a HostKeyError that offers %s", err, fingerprint(keys[0]))
		}
	}
	if got, err := HostKey(t.Context(), cfg.Address); err != nil || got != fingerprint(keys[0]) {
		t.Errorf("HostKey: %q, %v", got, err)
	}
	if logins.Load() != 0 {
		t.Fatal("a server that is not trusted got the password")
	}
	for _, key := range keys {
		cfg.HostKey = fingerprint(key)
		expectError(t, tryCommit(t, cfg), "")
	}

	sha1Only, err := ssh.NewSignerWithAlgorithms(keys[2].(ssh.AlgorithmSigner), []string{ssh.KeyAlgoRSA})
	expectError(t, err, "")
	for _, only := range []ssh.Signer{keys[2], sha1Only} {
		cfg.Address = serveSSH(t, &ssh.ServerConfig{NoClientAuth: true}, only)
		expectError(t, tryCommit(t, cfg), "")
	}
}

func TestSilentPortTimesOut(t *testing.T) {
	err := tryCommit(t, Config{Address: listen(t).Addr().String(), Timeout: 50 * time.Millisecond})
	if timeout, ok := errors.AsType[net.Error](err); !ok || !timeout.Timeout() {
		t.Fatalf("got %v, want a timeout", err)
	}
}

func TestCredentialNeverPrintsItsSecrets(t *testing.T) {
	cfg := Config{Credential: Credential{Username: "admin", Password: "hunter2"}}
	encoded, err := json.Marshal(cfg)
	expectError(t, err, "")
	if text := fmt.Sprintf("%v %+v %#v %s", cfg, cfg, &cfg, encoded); strings.Contains(text, "hunter2") || !strings.Contains(text, "admin") {
		t.Fatal(text)
	}
}
