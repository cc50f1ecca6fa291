package cli

import (
	"bytes"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
)

func TestHealth(t *testing.T) {
	const silent, gone = -1, -2
	for _, c := range []struct {
		answer      int
		body, flags string
		exit        int
		says        string
	}{
		{200, `{"status": "ok"}`, "", exitDone, "ready"},
		{200, `{"status": "ok"}`, "--json", exitDone, `"status": "ok"`},
		{200, `{"status": "ok"}`, "--timeout 0s", exitUsage, "above zero"},
		{200, `{}`, "", exitFailed, "is it a cncd?"},
		{503, `{"status": 503, "detail": "the database is away"}`, "", exitFailed, "the database is away"},
		{silent, "", "--timeout 50ms", exitFailed, "within 50ms"},
		{gone, "", "", exitFailed, "no answer"},
	} {
		daemon := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			switch {
			case r.URL.Path != "/readyz":
				http.NotFound(w, r)
			case c.answer == silent:
				<-r.Context().Done()
			case c.answer == gone:
				panic(http.ErrAbortHandler)
			default:
				w.WriteHeader(c.answer)
				fmt.Fprint(w, c.body)
			}
		}))
		var out bytes.Buffer
		exit := Run(t.Context(), strings.Fields("health --server "+daemon.URL+" "+c.flags), nil, &out, &out)
		daemon.Close()
		if exit != c.exit || !strings.Contains(out.String(), c.says) {
			t.Errorf("%+v: exit status %d: %s", c, exit, &out)
		}
	}
}
