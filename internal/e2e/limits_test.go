package e2e

import (
	"io"
	"net/http"
	"strings"
	"testing"

	"cncd/api"
	"cncd/internal/httpio"
)

// blanks is a body of any length that takes no memory.
type blanks struct{}

func (blanks) Read(p []byte) (int, error) {
	for i := range p {
		p[i] = ' '
	}
	return len(p), nil
}

func TestTheDaemonRefusesExcessAndStaysUp(t *testing.T) {
	t.Parallel()
	const (
		plant = "/api/v1/domains/plant"
		uni   = "/restconf/data/ieee802-dot1q-cnc-config:cnc-config/domain=plant"
	)
	d := newUser(t, withToken).serve()
	call[api.Admission](d, 201, "PUT", "", line([3]string{}, outputs))
	send := func(method, path, mediaType string, body io.Reader, length int64, status int, says string) {
		t.Helper()
		request, err := http.NewRequestWithContext(t.Context(), method, d.url+path, body)
		must(t, err)
		request.ContentLength = length
		request.Header = http.Header{"Authorization": {"Bearer " + adminToken}, "Content-Type": {mediaType}, "Expect": {"100-continue"}}
		reply, err := http.DefaultClient.Do(request)
		must(t, err)
		defer reply.Body.Close()
		text, err := io.ReadAll(reply.Body)
		must(t, err)
		if reply.StatusCode != status || !strings.Contains(string(text), says) || len(text) > 1<<20 {
			t.Errorf("%s %s: got %s and %d bytes, want %d and %q: %.300s", method, path, reply.Status, len(text), status, says, text)
		}
	}
	bomb := "a: &a [x, x, x, x, x, x, x, x, x]\n"
	for c := 'b'; c < 'm'; c++ {
		bomb += string(c) + ": &" + string(c) + " [" + strings.Repeat("*"+string(c-1)+", ", 9) + "x]\n"
	}
	const yaml, json, xml = "application/yaml", "application/yang-data+json", "application/yang-data+xml"
	for _, c := range []struct {
		method, path, mediaType, body string
		status                        int
		says                          string
	}{
		{"PUT", plant, yaml, bomb, 400, "aliases repeat more than the limit"},
		{"POST", plant + "/plans", yaml, bomb, 400, "aliases repeat more than the limit"},
		{"POST", plant + "/plans", yaml, strings.Repeat("[", 4000), 400, "nested more than 32 deep"},
		{"POST", plant + "/plans", yaml, strings.Repeat(" ", 5000), 413, "limit of 4096 bytes"},
		{"POST", plant + "/plans", yaml, "{replan: true, time_limit: 601s}", 400, "at most 600s"},
		{"POST", "/api/v1/discovery", yaml, strings.Repeat("[", 5000), 400, "nested more than 32 deep"},
		{"POST", plant + "/streams", yaml, "[" + strings.Repeat("{},", 200_000) + "{}]", 400, "limit of 200000"},
		{"POST", plant + "/streams", yaml, "[" + strings.Repeat("{},", 20_000) + "{}]", 400, "more problems than the limit of 1000"},
		{"POST", uni, xml, strings.Repeat("<a>", 100_000), 400, "nested over 128 deep"},
		{"POST", uni, xml, strings.Repeat("<a/>", 4_000_001), 400, "limit of 4000000"},
		{"POST", uni, xml, `<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>`, 400, "document type declaration"},
		{"POST", uni, json, `{"a":` + strings.Repeat("[", 100_000), 400, "depth"},
		{"POST", uni, json, `{"` + strings.Repeat("a", 2<<20) + `": 1}`, 400, "no such node"},
	} {
		send(c.method, c.path, c.mediaType, strings.NewReader(c.body), int64(len(c.body)), c.status, c.says)
	}
	for _, path := range []string{plant, uni} {
		send("PUT", path, json, io.LimitReader(blanks{}, httpio.MaxDocument+1), httpio.MaxDocument+1, 413, "limit of 134217728 bytes")
	}
	if got := call[api.Admission](d, 201, "POST", "/streams", feedback); !got.Admitted {
		t.Errorf("afterwards, a stream is refused: %+v", got)
	}
}
