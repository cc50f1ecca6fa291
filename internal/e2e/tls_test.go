package e2e

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"fmt"
	"net"
	"strings"
	"testing"
	"time"
)

type issuer struct {
	certificate *x509.Certificate
	key         *ecdsa.PrivateKey
}

// certify writes NAME.crt and NAME.key. With no issuer it makes an authority.
func (u *user) certify(name string, by *issuer, addresses ...net.IP) *issuer {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	must(u.t, err)
	made := &issuer{key: key, certificate: &x509.Certificate{
		Subject: pkix.Name{CommonName: name}, IPAddresses: addresses, IsCA: by == nil, BasicConstraintsValid: true,
		NotBefore: time.Now().Add(-time.Hour), NotAfter: time.Now().Add(time.Hour),
	}}
	if by == nil {
		by = made
	}
	der, err := x509.CreateCertificate(rand.Reader, made.certificate, by.certificate, key.Public(), by.key)
	must(u.t, err)
	made.certificate, err = x509.ParseCertificate(der)
	must(u.t, err)
	private, err := x509.MarshalPKCS8PrivateKey(key)
	must(u.t, err)
	u.write(name+".crt", string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der})))
	u.write(name+".key", string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: private})))
	return made
}

func TestTLSWithClientCertificates(t *testing.T) {
	t.Parallel()
	u, loopback := newUser(t), net.IPv4(127, 0, 0, 1)
	first, second, clients := u.certify("first", nil), u.certify("second", nil), u.certify("clients", nil)
	u.certify("daemon", first, loopback)
	u.certify("laptop", clients)
	u.certify("stranger", first)
	const serve = "serve --listen 127.0.0.1:0 "
	u.run(2, serve+"--tls-cert daemon.crt", "go together")
	u.run(2, serve+"--tls-client-ca clients.crt", "needs --tls-cert")
	u.run(1, serve+"--tls-cert daemon.crt --tls-key laptop.key", "a PEM certificate and its key")
	u.run(1, serve+"--tls-cert daemon.crt --tls-key daemon.key --tls-client-ca daemon.key", "no PEM certificate")
	d := u.serve("--tls-cert", "daemon.crt", "--tls-key", "daemon.key", "--tls-client-ca", "clients.crt")

	// The daemon's own user needs neither a token nor a certificate.
	server := " --server " + d.url
	u.write("plant.yaml", strings.Replace(line([3]string{}, outputs), "stations: [{name: plc}", "legacy_systems: [{name: press}]\nstations: [{name: plc, clock: press}", 1))
	u.run(0, "apply plant.yaml"+server)
	engineer := strings.TrimSpace(u.run(0, "token create ann --role engineer --domain plant --expires 90d"+server))
	agent := strings.TrimSpace(u.run(0, "token create eye --role agent --domain plant --legacy-system press"+server))
	u.run(0, "token list"+server, "press", time.Now().AddDate(0, 0, 90).Format("2006-"))

	far := &user{t, u.home, []string{"HOME=" + t.TempDir(), "CNCD_SERVER=" + d.url, "CNCD_TOKEN=" + engineer}}
	const laptop = " --cert laptop.crt --key laptop.key"
	far.run(1, "status", "with --ca")
	far.run(1, "status --ca first.crt", "with --cert and --key")
	far.run(1, "status --ca first.crt --cert stranger.crt --key stranger.key", "with --cert and --key")
	far.run(1, "status --server "+strings.Replace(d.url, "https", "http", 1))
	far.run(2, "status --ca first.crt --cert laptop.crt", "go together")
	far.run(0, "apply plant.yaml --ca first.crt"+laptop)
	far.run(1, "deploy --ca first.crt"+laptop, "the role engineer may not deploy")
	far.run(0, "audit --json --ca first.crt"+laptop, `"certificate": "CN=laptop, serial `, `"result": "refused"`)
	far.run(0, "audit --ca first.crt"+laptop, "ann", "127.0.0.1:", "create a token: eye, role agent for press")
	var frames strings.Builder
	for i := range 2000 {
		fmt.Fprintln(&frames, 12_000_000_000+int64(i)*1_000_020)
	}
	far.write("frames.txt", frames.String())
	far.run(0, "agent --domain plant --legacy-system press --file frames.txt --ca first.crt --token "+agent+laptop, "+20.0")

	// A renewal that is half written leaves the old certificate in use.
	u.write("daemon.key", "")
	far.run(0, "health --ca first.crt"+laptop)
	u.certify("daemon", second, loopback)
	far.run(1, "health --ca first.crt"+laptop, "with --ca")
	far.run(0, "health --ca second.crt"+laptop)
	u.certify("clients", nil)
	far.run(1, "health --ca second.crt"+laptop)
	u.run(0, "audit"+server, "store the network")
}
