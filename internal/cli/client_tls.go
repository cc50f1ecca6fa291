package cli

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"strings"

	"github.com/spf13/cobra"
)

func init() {
	for _, flag := range []string{"--ca", "--cert", "--key", "--tls-cert", "--tls-key", "--tls-client-ca"} {
		completeFlags[flag] = completeFiles("pem", "crt", "cer", "key")
	}
}

var errDaemonGone = errors.New("is no longer running")

// clientTLS names the files with which a client checks the daemon, and proves itself.
type clientTLS struct{ ca, cert, key string }

func (f *clientTLS) add(cmd *cobra.Command) {
	cmd.Flags().StringVar(&f.ca, "ca", "", "PEM `file` of the authorities that may sign the daemon's certificate (default: the system's)")
	cmd.Flags().StringVar(&f.cert, "cert", "", "PEM `file` of a client certificate, for a daemon that asks for one")
	cmd.Flags().StringVar(&f.key, "key", "", "PEM `file` of the client certificate's key")
}

func (f clientTLS) given() bool { return f != clientTLS{} }

// client returns one for a server. With no TLS flags, it goes by the daemon's note if there is one.
func (f clientTLS) client(server string, local clientDaemon) (*http.Client, error) {
	transport := http.DefaultTransport.(*http.Transport).Clone()
	switch {
	case f.given() && !strings.HasPrefix(server, "https://"):
		return nil, usagef("--ca, --cert and --key are for TLS: give --server an https:// URL")
	case f.given():
		var err error
		if transport.TLSClientConfig, err = f.config(); err != nil {
			return nil, err
		}
	case local.Identity != "":
		transport.Proxy = nil
		transport.DialTLSContext = func(ctx context.Context, network, address string) (net.Conn, error) {
			// A daemon that has been restarted has left another identity.
			certificate, pool, err := clientLocalIdentity(clientFindDaemon(server).Identity)
			if err != nil {
				return nil, fmt.Errorf("the one at %s %w", server, errDaemonGone)
			}
			dialer := tls.Dialer{Config: &tls.Config{ServerName: serveLocalName, RootCAs: pool, Certificates: []tls.Certificate{certificate}}}
			return dialer.DialContext(ctx, network, address)
		}
	default:
		return &http.Client{}, nil
	}
	return &http.Client{Transport: transport}, nil
}

func (f clientTLS) config() (*tls.Config, error) {
	config := &tls.Config{}
	if f.ca != "" {
		text, err := tlsRead("--ca", f.ca)
		if err != nil {
			return nil, err
		}
		if config.RootCAs, err = tlsPool("--ca", text); err != nil {
			return nil, err
		}
	}
	if (f.cert == "") != (f.key == "") {
		return nil, usagef("--cert and --key go together")
	} else if f.cert == "" {
		return config, nil
	}
	// An agent outlives its certificate, so each connection reads it anew.
	config.GetClientCertificate = func(*tls.CertificateRequestInfo) (*tls.Certificate, error) { return f.certificate() }
	_, err := f.certificate()
	return config, err
}

func (f clientTLS) certificate() (*tls.Certificate, error) {
	cert, certErr := tlsRead("--cert", f.cert)
	key, keyErr := tlsRead("--key", f.key)
	if err := errors.Join(certErr, keyErr); err != nil {
		return nil, err
	}
	pair, err := tls.X509KeyPair(cert, key)
	if err != nil {
		return nil, fmt.Errorf("--cert and --key must be a PEM certificate and its key: %w", err)
	}
	return &pair, nil
}

// clientLocalIdentity reads what [serveLocalIdentity] made. The pool trusts only that.
func clientLocalIdentity(identity string) (tls.Certificate, *x509.CertPool, error) {
	certificate, err := tls.X509KeyPair([]byte(identity), []byte(identity))
	if err != nil {
		return certificate, nil, err
	}
	pool := x509.NewCertPool()
	pool.AddCert(certificate.Leaf)
	return certificate, pool, nil
}

// clientAdvice says what to do about a request that got no answer.
func clientAdvice(err error) string {
	failed, _ := errors.AsType[*net.OpError](err)
	request, _ := errors.AsType[*url.Error](err)
	switch {
	case errors.As(err, &x509.UnknownAuthorityError{}):
		return "Name the authority that signed its certificate with --ca"
	case errors.As(err, new(*tls.CertificateVerificationError)):
		return "Its certificate must be current, and for the host that --server names"
	case errors.Is(err, http.ErrSchemeMismatch):
		return "It does not speak TLS: give --server an http:// URL"
	// In TLS 1.3 the refusal comes after the handshake, and may show only as a broken connection.
	case request != nil && strings.HasPrefix(request.URL, "https://") && (failed == nil || failed.Op != "dial") && !errors.Is(err, errDaemonGone):
		return "If it asks for a client certificate, give one that it trusts with --cert and --key"
	}
	return `Start it with "cncd serve", or name it with --server`
}
