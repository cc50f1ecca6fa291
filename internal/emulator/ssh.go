package emulator

import (
	"bytes"
	"context"
	"crypto/subtle"
	"errors"
	"net"
	"sync"
	"time"

	"golang.org/x/crypto/ssh"

	"cncd/internal/netconf"
)

const (
	loginTimeout = 30 * time.Second
	acceptRetry  = 50 * time.Millisecond
)

func serverConfig(login netconf.Credential, anyLogin bool) *ssh.ServerConfig {
	verdict := func(conn ssh.ConnMetadata, secretFits bool) (*ssh.Permissions, error) {
		if anyLogin || secretFits && conn.User() == login.Username {
			return &ssh.Permissions{}, nil
		}
		return nil, errors.New("wrong login")
	}
	isPassword := func(given []byte) bool { return subtle.ConstantTimeCompare(given, []byte(login.Password)) == 1 }
	config := &ssh.ServerConfig{ServerVersion: "SSH-2.0-cncd_emulator", NoClientAuth: anyLogin}
	if anyLogin || login.Key != nil {
		config.PublicKeyCallback = func(conn ssh.ConnMetadata, key ssh.PublicKey) (*ssh.Permissions, error) {
			return verdict(conn, login.Key != nil && bytes.Equal(key.Marshal(), login.Key.PublicKey().Marshal()))
		}
	}
	if anyLogin || login.Password != "" {
		config.PasswordCallback = func(conn ssh.ConnMetadata, password []byte) (*ssh.Permissions, error) {
			return verdict(conn, isPassword(password))
		}
		config.KeyboardInteractiveCallback = func(conn ssh.ConnMetadata, ask ssh.KeyboardInteractiveChallenge) (*ssh.Permissions, error) {
			answers, err := ask("", "", []string{"Password: "}, []bool{false})
			if err != nil {
				return nil, err
			}
			return verdict(conn, len(answers) == 1 && isPassword([]byte(answers[0])))
		}
	}
	return config
}

// server is one switch's SSH server.
type server struct {
	sw       *Switch
	listener net.Listener
	config   *ssh.ServerConfig
	stop     context.CancelFunc
	running  sync.WaitGroup
}

func serve(sw *Switch, listener net.Listener, config *ssh.ServerConfig) *server {
	ctx, stop := context.WithCancel(context.Background())
	s := &server{sw: sw, listener: listener, config: config, stop: stop}
	s.running.Go(func() {
		for ctx.Err() == nil {
			conn, err := listener.Accept()
			if err == nil {
				s.running.Go(func() { s.connection(ctx, conn) })
			} else if ctx.Err() == nil {
				time.Sleep(acceptRetry) // out of file descriptors, for now
			}
		}
	})
	return s
}

func (s *server) close() {
	s.stop()
	s.listener.Close()
	s.running.Wait()
	s.sw.shutDown()
}

func (s *server) connection(ctx context.Context, conn net.Conn) {
	hangUp := func() { conn.Close() }
	defer hangUp()
	if !s.sw.admit(conn) {
		return
	}
	defer s.sw.forget(conn)
	defer context.AfterFunc(ctx, hangUp)()
	slow := time.AfterFunc(loginTimeout, hangUp)
	_, channels, requests, err := ssh.NewServerConn(conn, s.config)
	slow.Stop()
	if err != nil {
		return
	}
	s.running.Go(func() { ssh.DiscardRequests(requests) })
	for offer := range channels {
		if offer.ChannelType() != "session" {
			_ = offer.Reject(ssh.UnknownChannelType, "only sessions are served") // a failure ends the loop
		} else if channel, requests, err := offer.Accept(); err == nil {
			s.running.Go(func() { s.channel(ctx, conn, channel, requests) })
		}
	}
}

// channel serves the netconf subsystem, and refuses shells and commands.
func (s *server) channel(ctx context.Context, conn net.Conn, channel ssh.Channel, requests <-chan *ssh.Request) {
	defer channel.Close()
	started := false
	for request := range requests {
		var subsystem struct{ Name string }
		ok := !started && request.Type == "subsystem" &&
			ssh.Unmarshal(request.Payload, &subsystem) == nil && subsystem.Name == "netconf"
		if request.Reply(ok, nil) != nil || !ok {
			continue
		}
		started = true
		s.running.Go(func() {
			defer channel.Close()
			if s.sw.converse(ctx, channel, func() { s.running.Go(func() { channel.Close() }) }) {
				conn.Close()
				return
			}
			_, _ = channel.SendRequest("exit-status", false, make([]byte, 4)) // the client may be gone
		})
	}
}
