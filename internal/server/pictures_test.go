package server

import (
	"strings"
	"testing"

	"go.uber.org/zap"

	"cncd/api"
	"cncd/internal/control"
	"cncd/internal/export"
	"cncd/internal/settings"
)

func TestPicturesAreTheExportsEvenAfterARestart(t *testing.T) {
	f := newFixture(t)
	f.do(201, "PUT", d, plant)
	f.do(201, "PUT", d+"/streams/hasty", "{talker: plc, listeners: [drive], period: 1ms, payload: 1500, deadline: 1us}")
	planned, err := f.control.Pending(t.Context(), "plant")
	f.must(err)
	files, err := export.Files("svg", planned.Network, planned.Plan)
	f.must(err)
	pending := f.do(200, "GET", d+"/pending", "").Body.String()

	restarted := control.Start(f.store, f.gate, (*settings.Settings)(nil).Credential, zap.NewNop())
	defer restarted.Close()
	f.router = New(restarted, zap.NewNop())
	for query, file := range map[string]string{"gates?node=sw1": "gates-sw1.svg", "stream?stream=servo": "stream-servo.svg"} {
		equal(f, f.do(200, "GET", d+"/pictures/"+query, "").Body.String(), string(files[file]))
	}
	equal(f, f.do(200, "GET", d+"/pending", "").Body.String(), pending)
	equal(f, len(decode[api.PlanList](f, f.do(200, "GET", d+"/plans", "")).Plans), 0)

	// The picture follows a change of cabling.
	f.do(200, "PUT", d, strings.Replace(plant, "sw1:eth2", "sw1:eth7", 1))
	equal(f, strings.Contains(f.do(200, "GET", d+"/pictures/topology", "").Body.String(), "sw1:eth7"), true)
}

func TestBadPictureRequestsNameTheirCause(t *testing.T) {
	f := newFixture(t)
	f.do(404, "GET", d+"/pending", "")
	f.do(201, "PUT", d, plant)
	for query, want := range map[string]struct {
		status int
		cause  string
	}{
		"pie": {404, "use topology"}, "gates": {400, "node"}, "gates?node=sw9": {404, `no node "sw9"`}, "topology?stream=x": {404, `no stream "x"`},
		"drift?system=x": {404, "no legacy system"}, "gates?node=sw1&span_ns=-1": {400, "span_ns"}, "gates?node=sw1&width=8001": {400, "at most 8000"},
	} {
		if detail := decode[api.Problem](f, f.do(want.status, "GET", d+"/pictures/"+query, "")).Detail; !strings.Contains(detail, want.cause) {
			t.Errorf("%s: %q lacks %q", query, detail, want.cause)
		}
	}
}
