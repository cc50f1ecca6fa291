package netconf

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"slices"
	"strings"

	"golang.org/x/crypto/ssh"
)

const defaultPort = "830"

// hostKeyAlgorithms ends with SHA-1 RSA, which is all that some switches offer.
var hostKeyAlgorithms = []string{
	ssh.KeyAlgoED25519, ssh.KeyAlgoECDSA256, ssh.KeyAlgoECDSA384, ssh.KeyAlgoECDSA521,
	ssh.KeyAlgoRSASHA512, ssh.KeyAlgoRSASHA256, ssh.KeyAlgoRSA,
}

// A HostKeyError reports a device that was refused, before any secret was sent
// to it, because none of its host keys is the pinned one.
type HostKeyError struct {
	Address string
	Offered string // SHA256 fingerprint of the key that the device offered first
	Pinned  string // empty if no key was pinned
}

func (e *HostKeyError) Error() string {
	if e.Pinned == "" {
		return fmt.Sprintf("the host key of %s is not pinned: it offers %s; check that on the switch, then set it as host_key", e.Address, e.Offered)
	}
	return fmt.Sprintf("the host key of %s has changed: it offers %s but host_key is %s; either the switch was replaced or something else answers at its address",
		e.Address, e.Offered, e.Pinned)
}

// HostKey returns the SHA256 fingerprint of the host key that a device offers.
// It does not log in.
func HostKey(ctx context.Context, address string) (string, error) {
	ctx, cancel := context.WithTimeout(ctx, DefaultTimeout)
	defer cancel()
	_, err := dialSSH(ctx, Config{Address: address})
	if unpinned, ok := errors.AsType[*HostKeyError](err); ok {
		return unpinned.Offered, nil
	}
	return "", fmt.Errorf("read the host key of %s: %w", address, err)
}

// dialSSH opens the netconf subsystem. A handshake shows only one of a server's
// keys and a fingerprint does not tell its key's type, so after a mismatch it
// asks again for the types not yet seen.
func dialSSH(ctx context.Context, cfg Config) (io.ReadWriteCloser, error) {
	algorithms := slices.Clone(hostKeyAlgorithms)
	var mismatch error
	for len(algorithms) > 0 {
		stream, err := openSubsystem(ctx, cfg.Address, &ssh.ClientConfig{
			User:              cfg.Credential.Username,
			Auth:              cfg.Credential.authMethods(),
			HostKeyAlgorithms: algorithms,
			HostKeyCallback: func(_ string, _ net.Addr, key ssh.PublicKey) error {
				if ssh.FingerprintSHA256(key) != strings.TrimRight(cfg.HostKey, "=") {
					return &keyRefusal{key}
				}
				return nil
			},
		})
		if _, exhausted := errors.AsType[*ssh.AlgorithmNegotiationError](err); exhausted && mismatch != nil {
			break
		}
		refusal, refused := errors.AsType[*keyRefusal](err)
		if !refused {
			return stream, err
		}
		offered := refusal.key
		if mismatch == nil {
			mismatch = &HostKeyError{Address: cfg.Address, Offered: ssh.FingerprintSHA256(offered), Pinned: cfg.HostKey}
		}
		before := len(algorithms)
		algorithms = slices.DeleteFunc(algorithms, func(a string) bool { return keyType(a) == offered.Type() })
		if cfg.HostKey == "" || len(algorithms) == before {
			break
		}
	}
	return nil, mismatch
}

type keyRefusal struct{ key ssh.PublicKey }

func (*keyRefusal) Error() string { return "host key is not the pinned one" }

func keyType(algorithm string) string {
	if algorithm == ssh.KeyAlgoRSASHA256 || algorithm == ssh.KeyAlgoRSASHA512 {
		return ssh.KeyAlgoRSA
	}
	return algorithm
}

// A subsystem is the netconf channel of an SSH connection that it owns.
type subsystem struct {
	ssh.Channel
	client *ssh.Client
}

// Close drops the connection, which unblocks reads and writes even when the
// peer no longer answers.
func (s subsystem) Close() error { return s.client.Close() }

func openSubsystem(ctx context.Context, address string, cfg *ssh.ClientConfig) (_ io.ReadWriteCloser, err error) {
	if _, _, err := net.SplitHostPort(address); err != nil {
		address = net.JoinHostPort(strings.Trim(address, "[]"), defaultPort)
	}
	conn, err := new(net.Dialer).DialContext(ctx, "tcp", address)
	if err != nil {
		return nil, err
	}
	stop := context.AfterFunc(ctx, func() { conn.Close() })
	defer func() {
		if !stop() {
			err = fmt.Errorf("no SSH login in time: %w", context.Cause(ctx))
		}
		if err != nil {
			conn.Close()
		}
	}()
	sshConn, channels, requests, err := ssh.NewClientConn(conn, address, cfg)
	if err != nil {
		return nil, fmt.Errorf("log in as %q: %w", cfg.User, err)
	}
	client := ssh.NewClient(sshConn, channels, requests)
	channel, channelRequests, err := client.OpenChannel("session", nil)
	if err != nil {
		return nil, fmt.Errorf("open an SSH session: %w", err)
	}
	go ssh.DiscardRequests(channelRequests)
	// Unread standard error would use up the channel's window.
	go func() { _, _ = io.Copy(io.Discard, channel.Stderr()) }()
	ok, err := channel.SendRequest("subsystem", true, ssh.Marshal(struct{ Name string }{"netconf"}))
	if err != nil {
		return nil, fmt.Errorf("start the netconf subsystem: %w", err)
	}
	if !ok {
		return nil, errors.New("the SSH server has no netconf subsystem: check the port, and that NETCONF is enabled")
	}
	return subsystem{channel, client}, nil
}
