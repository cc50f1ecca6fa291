// Package web is the console: static files that do everything through the REST API.
package web

import (
	"embed"
	"io/fs"
	"net/http"
	"path"
	"strings"

	"cncd/internal/httpio"
)

//go:embed static
var static embed.FS

const prefix = "/console/"

// policy allows only the console's own files and the daemon's API, and no text to be parsed as markup but its pictures.
const policy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
	"base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'; trusted-types picture"

var contentTypes = map[string]string{
	".html": "text/html; charset=utf-8", ".js": "text/javascript; charset=utf-8", ".css": "text/css; charset=utf-8", ".svg": "image/svg+xml",
}

// Handler serves the page at / and its files under /console/, with no token. Other requests go to next.
func Handler(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		name, ours := strings.CutPrefix(r.URL.Path, prefix)
		if r.URL.Path == "/" {
			name, ours = "index.html", true
		}
		if ours && (r.Method == http.MethodGet || r.Method == http.MethodHead) {
			if content, err := fs.ReadFile(static, "static/"+name); err == nil {
				w.Header().Set("Content-Security-Policy", policy)
				w.Header().Set("Referrer-Policy", "no-referrer")
				httpio.Send(w, http.StatusOK, contentTypes[path.Ext(name)], content)
				return
			}
		}
		next.ServeHTTP(w, r)
	})
}
