package server

import (
	"bufio"
	"context"
	"net"
	"net/http"
	"strings"
	"testing"
	"time"

	"go.uber.org/zap"
)

func TestEvents(t *testing.T) {
	f := newFixture(t)
	f.do(201, "PUT", d, plant)
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	f.must(err)
	serving, stop := context.WithCancel(t.Context())
	served := make(chan error, 1)
	go func() { served <- Serve(serving, listener, f.control, zap.NewNop()) }()

	r, err := http.NewRequestWithContext(t.Context(), "GET", "http://"+listener.Addr().String()+d+"/events", nil)
	f.must(err)
	r.Header.Set("Authorization", "Bearer "+token)
	stream, err := (&http.Client{Timeout: time.Minute}).Do(r)
	f.must(err)
	defer stream.Body.Close()
	equal(f, stream.Header.Get("Content-Type"), "text/event-stream")
	lines := bufio.NewScanner(stream.Body)
	await := func(event, data string) {
		t.Helper()
		for last := ""; lines.Scan(); last = lines.Text() {
			if last == "event: "+event && strings.Contains(lines.Text(), data) {
				return
			}
		}
		t.Fatalf("no %s event with %s: %v", event, data, lines.Err())
	}
	await("switch", `"state":"untouched"`)
	f.do(201, "POST", d+"/streams", strings.Replace(servo, "servo", "second", 1))
	await("admissions", `"admitted":2`)
	f.do(201, "POST", d+"/plans", "")
	f.do(202, "POST", d+"/deployments", `{"plan": 1}`)
	await("deployment", `"state":"running"`)
	close(f.gate)
	await("deployment", `"state":"active"`)
	await("switch", `"state":"running"`)
	f.do(200, "POST", d+"/failures", `{"part": "sw1"}`)
	await("failures", `"interrupted":["servo","second"]`)
	f.do(200, "DELETE", d+"/failures/sw1", "")
	await("failures", `"failures":[]`)

	// A shutdown ends the stream, and does not have to cut it.
	stop()
	f.must(<-served)
	for lines.Scan() {
		t.Log(lines.Text())
	}
	f.must(lines.Err())
}
