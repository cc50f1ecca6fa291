package cli

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"errors"
	"fmt"
	"os"
	"slices"
	"sync"
	"time"

	"go.uber.org/zap"
)

// serveLocalName is the server name that client commands ask for when they go by the
// daemon's note. The daemon's real certificate need not be for a loopback address.
const serveLocalName = "local.cncd.invalid"

// serveTLS holds the daemon's certificate and its clients' authorities. It reads
// their files at each handshake, so that renewed ones need no restart.
type serveTLS struct {
	certFile, keyFile, clientCAFile string
	log                             *zap.Logger

	mu sync.Mutex
	// seen is what the files last held, and current the last of that which was valid.
	seen    [3]string
	current *tls.Config
}

func serveTLSBase(certificate tls.Certificate) *tls.Config {
	// With no session tickets, each connection meets today's authorities.
	return &tls.Config{Certificates: []tls.Certificate{certificate}, MinVersion: tls.VersionTLS12, NextProtos: []string{"h2", "http/1.1"}, SessionTicketsDisabled: true}
}

// start returns the listener's configuration, and the certificate and key for the daemon's note.
func (s *serveTLS) start() (_ *tls.Config, identity string, err error) {
	if _, err := s.reload(); err != nil {
		return nil, "", err
	}
	if identity, err = serveLocalIdentity(); err != nil {
		return nil, "", err
	}
	certificate, pool, err := clientLocalIdentity(identity)
	if err != nil {
		return nil, "", err
	}
	local := serveTLSBase(certificate)
	local.ClientAuth, local.ClientCAs = tls.RequireAndVerifyClientCert, pool
	return &tls.Config{GetConfigForClient: func(hello *tls.ClientHelloInfo) (*tls.Config, error) {
		if hello.ServerName == serveLocalName {
			return local, nil
		}
		s.mu.Lock()
		defer s.mu.Unlock()
		if changed, err := s.reload(); changed && err != nil {
			s.log.Warn("keeping the TLS files that were last valid", zap.Error(err))
		} else if changed {
			s.log.Info("read new TLS files", zap.Time("expires", s.current.Certificates[0].Leaf.NotAfter))
		}
		return s.current, nil
	}}, identity, nil
}

func (s *serveTLS) reload() (changed bool, err error) {
	var texts [3]string
	for i, file := range []struct{ flag, name string }{{"--tls-cert", s.certFile}, {"--tls-key", s.keyFile}, {"--tls-client-ca", s.clientCAFile}} {
		if file.name != "" {
			text, failed := tlsRead(file.flag, file.name)
			texts[i], err = string(text), errors.Join(err, failed)
		}
	}
	if texts == s.seen && s.current != nil {
		return false, nil
	}
	if s.seen = texts; err != nil {
		return true, err
	}
	certificate, err := tls.X509KeyPair([]byte(texts[0]), []byte(texts[1]))
	if err != nil {
		return true, fmt.Errorf("--tls-cert and --tls-key must be a PEM certificate and its key: %w", err)
	}
	config := serveTLSBase(certificate)
	if s.clientCAFile != "" {
		config.ClientAuth = tls.RequireAndVerifyClientCert
		if config.ClientCAs, err = tlsPool("--tls-client-ca", []byte(texts[2])); err != nil {
			return true, err
		}
	}
	if expires := certificate.Leaf.NotAfter; time.Now().After(expires) {
		s.log.Warn("the TLS certificate has expired, so clients will refuse it", zap.Time("expired", expires))
	}
	s.current = config
	return true, nil
}

// tlsRead does not repeat a key that was given in place of its file's name.
func tlsRead(flag, file string) ([]byte, error) {
	if block, _ := pem.Decode([]byte(file)); block != nil {
		return nil, fmt.Errorf("%s takes the name of a file, and not what it holds", flag)
	}
	text, err := os.ReadFile(file)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", flag, err)
	}
	return text, nil
}

func tlsPool(flag string, text []byte) (*x509.CertPool, error) {
	pool := x509.NewCertPool()
	if !pool.AppendCertsFromPEM(text) {
		return nil, fmt.Errorf("%s: the file holds no PEM certificate", flag)
	}
	return pool, nil
}

// serveLocalIdentity makes a certificate and key, in PEM, that last as long as the process.
// The daemon and the client commands of its user each show it to the other.
func serveLocalIdentity() (string, error) {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return "", err
	}
	template := &x509.Certificate{
		Subject: pkix.Name{CommonName: "the daemon's own user"}, DNSNames: []string{serveLocalName},
		NotBefore: time.Unix(0, 0), NotAfter: time.Now().AddDate(100, 0, 0),
		KeyUsage: x509.KeyUsageDigitalSignature, ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth, x509.ExtKeyUsageClientAuth},
	}
	certificate, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	if err != nil {
		return "", err
	}
	private, err := x509.MarshalPKCS8PrivateKey(key)
	return string(slices.Concat(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate}), pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: private}))), err
}
