package e2e

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"

	"cncd/api"
	"cncd/internal/agent"
	"cncd/internal/model"
	"cncd/internal/netconf"
	"cncd/internal/testenv/netconfd"
)

// writeCapture writes five seconds of two talkers in VLAN 77, up to a moment. Both
// send each millisecond with 2 µs of jitter, but the first one's clock drifts.
func (u *user) writeCapture(name string, end time.Time, drift model.Drift) {
	var file bytes.Buffer
	w, random := pcapgo.NewWriterNanos(&file), rand.New(rand.NewPCG(1, 2))
	must(u.t, w.WriteFileHeader(65535, layers.LinkTypeEthernet))
	for left := 5 * model.Second; left >= 0; left -= model.Millisecond {
		for talker, ago := range []model.Duration{drift.Observed(left), left} {
			frame := slices.Concat([]byte{3, 0, 0, 0, 0, 7, 2, 0, 0, 0, 0, byte(1 + talker), 0x81, 0, 0xa0, 77, 0x88, 0x92}, make([]byte, 64))
			at := end.Add(time.Duration(random.Int64N(2000) - int64(ago)))
			must(u.t, w.WritePacket(gopacket.CaptureInfo{Timestamp: at, Length: len(frame), CaptureLength: len(frame)}, frame))
		}
	}
	u.write(name, file.String())
}

func TestCaptureThroughAgentToNetconfd(t *testing.T) {
	t.Parallel()
	server := netconfd.Start(t, netconfd.Spec{Interfaces: []string{"eth1", "eth2"}})[0]
	config := netconf.Config{Address: server.Address, HostKey: server.HostKey, Credential: server.Credential}
	u := newUser(t, withToken)
	u.write("settings.yaml", fmt.Sprintf("credentials: {lab: {username: %q, key_file: %q}}", server.Credential.Username, server.KeyFile))
	d := u.serve("--config", "settings.yaml")
	call[api.Admission](d, 201, "PUT", "", fmt.Sprintf(`version: 1
name: plant
defaults: {speed: 1Gbps, propagation: 50ns, processing: 2us, sync_error: 100ns}
switches: [{name: sw1, %s}]
legacy_systems: [{name: press, max_drift: 200ppm, holdover_after: 10min}]
stations: [{name: ram, clock: press, mac: "02:00:00:00:00:01"}, {name: panel, clock: press}]
links: [{a: ram, b: "sw1:eth1"}, {a: "sw1:eth2", b: panel}]
streams:
  - {name: stroke, talker: ram, listeners: [panel], period: 1ms, payload: 64, deadline: 500us,
     mechanism: taless, release_jitter: 2us, vlan: 77, destination: "03:00:00:00:00:07"}
`, pinned([3]netconf.Config{config})[0]))
	_, id := d.startDeployment()
	d.awaitActive(id)
	client := dial(t, config)
	nominal := readRunning(t, client).Lists["eth2"].Cycle
	if nominal != model.Millisecond {
		t.Fatalf("the nominal cycle is %s", nominal)
	}
	follows := func(drift model.Drift, within model.Duration) {
		eventually(t, "the cycle follows a drift of "+drift.String(), func() bool {
			off := readRunning(t, client).Lists["eth2"].Cycle - drift.Observed(nominal)
			return -within <= off && off <= within
		})
	}
	const command = "agent --domain plant --legacy-system press --file press.pcap"

	u.writeCapture("press.pcap", time.Now().AddDate(0, -1, 0), -80*model.PPM)
	u.run(0, command, "without its phase")
	follows(-80*model.PPM, 0)

	u.writeCapture("press.pcap", time.Now(), 120*model.PPM)
	u.run(0, command, "drift +1", "press is")
	follows(120*model.PPM, 25) // steering may lean on the rate to move the phase
	if reports := call[api.LegacySystem](d, 200, "GET", "/legacy-systems/press", "").Reports; len(reports) != 2 || reports[0].PhaseErrorNs == nil || reports[1].PhaseErrorNs != nil {
		t.Errorf("want a report with a phase after one without: %+v", reports)
	}

	u.writeCapture("press.pcap", time.Now(), 900*model.PPM)
	u.run(1, command, "the daemon refuses", "max_drift")
	u.run(1, command+" --legacy-system oven", "the daemon refuses", "oven")
	u.run(1, command+" --token wrong", "needs a valid token")
	d.kill()
	u.run(1, command+" --server "+d.url, "no answer from the daemon")
}

func TestAgentWithNoDaemon(t *testing.T) {
	t.Parallel()
	u := newUser(t)
	u.writeCapture("two.pcap", time.Unix(1_700_000_000, 250_000), 40*model.PPM)
	const command = "agent --json --file two.pcap "
	var got agent.Result
	must(t, json.Unmarshal([]byte(u.run(0, command+"--period 1ms --source 02:00:00:00:00:01 --delay 1us --clock-offset 30us")), &got))
	if math.Abs(got.DriftPPM-40) > 0.05 || got.Phase < 279_900 || got.Phase > 280_100 {
		t.Errorf("got %v, want 40 ppm and a phase of 280us", got)
	}
	u.run(1, command+"--period 1ms", "2 streams match", "--source 02:00:00:00:00:02 --destination 03:00:00:00:00:07 --vlan 77")
	u.run(2, command, "--period")
	u.run(2, command+"--period 1", "no unit")
	u.run(2, command+"--period 1ms --method guess", "regression or t-test")
	u.run(2, "agent --file two.pcap", "--legacy-system")
	u.write("times.txt", "0.001\n0.002\nsoon\n")
	u.run(1, "agent --dry-run --period 1ms --file times.txt", "times.txt: line 3")
}
