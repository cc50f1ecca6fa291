package server

import (
	"net"
	"net/http"
	"net/netip"
	"os"
	"slices"
	"strings"

	"cncd/internal/access"
	"cncd/internal/httpio"
	"cncd/internal/uni"
)

// browserHeaders keep other sites from framing or embedding any reply. The console's files replace the policy.
var browserHeaders = map[string]string{
	"Content-Security-Policy":      "default-src 'none'; frame-ancestors 'none'",
	"X-Frame-Options":              "DENY",
	"Cross-Origin-Resource-Policy": "same-origin",
}

// guardBrowsers refuses what another site's page can make a browser send. No cookie signs
// anyone in, but a browser does repeat a Basic password that was typed for the UNI.
func (s *server) guardBrowsers(next http.Handler) http.Handler {
	origins, hosts := http.NewCrossOriginProtection(), each(s.hosts, hostName)
	if own, err := os.Hostname(); err == nil {
		hosts = append(hosts, hostName(own))
	}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		for name, value := range browserHeaders {
			w.Header().Set(name, value)
		}
		var err error
		// With TLS, the certificate already ties the daemon to its names.
		if name := hostName(r.Host); r.TLS == nil && rebindable(name) && !slices.Contains(hosts, name) {
			err = httpio.Failf(http.StatusMisdirectedRequest, "the daemon does not answer to the name %q: use its IP address, or start it with --allow-host", name)
		} else if origins.Check(r) != nil {
			err = access.Forbid("a page of another site may not send this request")
		}
		switch {
		case err == nil:
			next.ServeHTTP(w, r)
		case uni.Serves(r.URL.Path):
			s.uni().Fail(w, r, err)
		default:
			s.fail(w, r, err)
		}
	})
}

// hostName drops the port, and spells the rest in one way.
func hostName(host string) string {
	if name, _, err := net.SplitHostPort(host); err == nil {
		host = name
	}
	return strings.ToLower(strings.TrimSuffix(strings.Trim(host, "[]"), "."))
}

// rebindable reports whether someone on the internet could own a name, and point it at the daemon.
func rebindable(name string) bool {
	_, err := netip.ParseAddr(name)
	return err != nil && strings.Contains(name, ".") && !strings.HasSuffix(name, ".localhost")
}
