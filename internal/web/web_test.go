package web

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
)

func TestOnlyTheConsolesFilesAreServed(t *testing.T) {
	handler := Handler(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusTeapot) }))
	for request, want := range map[string]string{
		"GET /": "text/html", "GET /console/views/map.js": "text/javascript", "HEAD /console/theme.css": "text/css",
		"POST /": "", "GET /console/": "", "GET /console/views": "", "GET /console/../web.go": "", "GET /api/v1/domains": "",
	} {
		method, path, _ := strings.Cut(request, " ")
		w := httptest.NewRecorder()
		handler.ServeHTTP(w, httptest.NewRequest(method, path, nil))
		kind, _, _ := strings.Cut(w.Header().Get("Content-Type"), ";")
		guarded := strings.HasPrefix(w.Header().Get("Content-Security-Policy"), "default-src 'none'")
		if kind != want || guarded != (want != "") || (w.Code == http.StatusTeapot) != (want == "") {
			t.Errorf("%s: got %d with %v, want the type %q", request, w.Code, w.Header(), want)
		}
	}
}
