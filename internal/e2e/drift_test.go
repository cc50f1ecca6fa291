package e2e

import (
	"bufio"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"cncd/api"
	"cncd/internal/emulator"
	"cncd/internal/model"
	"cncd/internal/netconf"
)

const strokes = "{name: strokes, talker: ram, listeners: [die], period: 1ms, payload: 100, deadline: 300us}"

// pressLine has a legacy system on sw1 and sw2, with a cable of its own.
func pressLine(keys [3]string, settings string, streams ...string) string {
	return strings.NewReplacer(
		"stations: [", "legacy_systems: [{name: press, "+settings+"}]\nstations: [{name: ram, clock: press, mac: \"02:00:00:00:00:07\"}, {name: die, clock: press}, ",
		"links:\n", "links:\n  - {a: ram, b: \"sw1:eth3\"}\n  - {a: \"sw1:eth4\", b: \"sw2:eth5\"}\n  - {a: \"sw2:eth4\", b: die}\n",
	).Replace(line(keys, streams...))
}

// A press is a legacy talker that is 50 ppm slow.
type press struct {
	*daemon
	first model.Duration
}

func ptpNow() model.Duration { return model.Duration(time.Now().UnixNano()) + 37*model.Second }

// outOfPhase is a first frame that leaves the press far from its nominal windows for the next seconds.
func outOfPhase() model.Duration {
	return ptpNow()/model.Millisecond*model.Millisecond + 400*model.Microsecond
}

func (p press) report() api.DriftReceipt {
	frame := ptpNow()
	frame -= (frame - p.first).Mod(model.Millisecond + 50)
	return call[api.DriftReceipt](p.daemon, 202, "POST", "/drift-reports",
		fmt.Sprintf(`{"legacy_system": "press", "drift_ppm": 50, "phase_ns": %d, "ptp_time_ns": %d}`, frame-7*model.Second, frame))
}

func (p press) get() api.LegacySystem {
	return call[api.LegacySystem](p.daemon, 200, "GET", "/legacy-systems/press", "")
}

func (p press) lock() {
	eventually(p.t, "the press is locked", func() bool { return p.report().State == api.LegacyStateLocked })
}

func checkPressCycle(t *testing.T, switches []netconf.Config, want model.Duration) {
	t.Helper()
	for i, config := range switches[:2] {
		if got := readRunning(t, dial(t, config)).Lists["eth4"].Cycle; got != want {
			t.Errorf("sw%d has a cycle of %s, want %s", i+1, got, want)
		}
	}
}

func TestCorrectionsLockAndLast(t *testing.T) {
	onBothEngines(t, func(t *testing.T, storage ...string) {
		u := newUser(t, withToken)
		args := append([]string{"--config", "settings.yaml"}, storage...)
		var stall atomic.Bool
		fleet, switches := u.emulateText(pressLine([3]string{}, ""), func(name, rpc string) emulator.Fault {
			if name == "sw2" && rpc == "commit" && stall.Load() {
				return emulator.Hang
			}
			return emulator.None
		})
		p := press{u.serve(args...), outOfPhase()}
		call[api.Admission](p.daemon, 201, "PUT", "", pressLine(pinned(switches), "holdover_after: 10s", outputs, strokes))
		if got := p.report(); got.CorrectionFollows {
			t.Errorf("with no plan deployed: %+v", got)
		}
		_, id := p.startDeployment()
		p.awaitActive(id)

		// Someone edits another port by hand, and the daemon dies between two commits.
		watch := dial(t, switches[0])
		must(t, watch.EditConfig(t.Context(), netconf.Candidate, []byte(`<interfaces xmlns="urn:ietf:params:xml:ns:yang:ietf-interfaces"><interface><name>eth2</name>
			<bridge-port xmlns="urn:ieee:std:802.1Q:yang:ieee802-dot1q-bridge"><gate-parameter-table xmlns="urn:ieee:std:802.1Q:yang:ieee802-dot1q-sched-bridge">
			<gate-enabled>false</gate-enabled></gate-parameter-table></bridge-port></interface></interfaces>`)))
		must(t, watch.Commit(t.Context()))
		before := readRunning(t, watch)
		stall.Store(true)
		if got := p.report(); !got.CorrectionFollows || !got.PhaseUsed || got.State != api.LegacyStateAcquiring {
			t.Fatalf("the first report: %+v", got)
		}
		eventually(t, "sw1 is corrected", func() bool { return readRunning(t, watch).Lists["eth4"].Cycle != model.Millisecond })
		if got := p.get(); got.Correction != nil || got.Corrections[0].State != "pending" {
			t.Errorf("half a correction is shown as %+v", got)
		}
		p.kill()
		stall.Store(false)
		p.daemon = u.serve(args...)
		p.lock()
		checkPressCycle(t, switches[:], model.Millisecond+50)
		after := readRunning(t, watch)
		if after.Lists["eth4"] = before.Lists["eth4"]; !cmp.Equal(before, after) {
			t.Errorf("a correction changed more than its port:\n%s", cmp.Diff(before, after))
		}
		inForce := p.get().Correction
		if inForce.State != "running" || inForce.DriftPpm != 50 {
			t.Errorf("the correction is %+v", inForce)
		}

		// A deployment keeps the correction, and saves only where there is none.
		call[api.Admission](p.daemon, 201, "POST", "/streams", feedback)
		_, id = p.startDeployment()
		p.awaitActive(id)
		checkPressCycle(t, switches[:], model.Millisecond+50)
		if got := p.report(); got.CorrectionFollows || id != 2 {
			t.Errorf("after deployment %d: %+v", id, got)
		}
		for _, s := range call[api.SwitchList](p.daemon, 200, "POST", "/checks", "").Switches {
			if s.State != api.SwitchStateRunning {
				t.Errorf("%s is %s: %v", s.Name, s.State, s.Differences)
			}
		}
		p.lock()
		u.run(0, "status", "LEGACY SYSTEM", "+50.00ppm, running")
		fleet.Switch("sw1").Reboot()
		if got := readRunning(t, dial(t, switches[0])).Lists["eth4"].Cycle; got != model.Millisecond {
			t.Errorf("startup has a cycle of %s", got)
		}
		call[api.SwitchList](p.daemon, 200, "POST", "/checks", "")
		if got := p.report(); got.State != api.LegacyStateAcquiring {
			t.Errorf("with a switch that lost its lists: %+v", got)
		}
	})
}

func TestRefusedReportsAndHoldover(t *testing.T) {
	t.Parallel()
	u := newUser(t, withToken)
	_, switches := u.emulateText(pressLine([3]string{}, ""), nil)
	p := press{daemon: u.serve("--config", "settings.yaml", "--data", "state")}
	const short = "{name: short, talker: ram, listeners: [die], period: 500us, payload: 50, deadline: 300us}"
	call[api.Admission](p.daemon, 201, "PUT", "", pressLine(pinned(switches), "holdover_after: 4s", short, strokes))
	plan, id := p.startDeployment()
	p.awaitActive(id)
	if w := p.get().Stream; w.Name != "strokes" || w.PeriodNs != 1e6 || *w.TalkerMac != "02:00:00:00:00:07" {
		t.Errorf("the stream to watch is %+v", w)
	}
	dated := func(d time.Duration) string {
		return fmt.Sprintf(`drift_ppm: 0, measured_at: %q`, time.Now().Add(d).Format(time.RFC3339Nano))
	}
	now, earlier := dated(0), dated(-time.Millisecond)
	got := call[api.DriftReceipt](p.daemon, 202, "POST", "/drift-reports", "{legacy_system: press, stream: short, phase_ns: -5, "+now+"}")
	if got.PhaseUsed || got.CorrectionFollows || !strings.Contains(got.Message, "rate alone") {
		t.Errorf("the phase of a shorter stream: %+v", got)
	}
	for _, c := range []struct {
		status     int
		body, says string
	}{
		{409, "press, " + now, "repeated"},
		{409, "press, " + earlier, "stale"},
		{409, "press, " + dated(-time.Hour), "stale"},
		{409, "press, " + dated(time.Hour), "future"},
		{409, "press, drift_ppm: 9, ptp_time_ns: 9223372036854775807", "future"},
		{400, "press, drift_ppm: NaN", "must be a number"},
		{400, "press, drift_ppm: [9]", "must be a single value"},
		{400, "press, drift_ppm: null", "is missing"},
		{400, "press, drift_ppm: 9, stream: other", "not a scheduled stream"},
		{404, "mill, drift_ppm: 9", "no legacy system"},
		{422, "press, drift_ppm: -100.5", "beyond"},
		{422, "press, drift_ppm: 1e300", "beyond"},
	} {
		if got := call[api.Problem](p.daemon, c.status, "POST", "/drift-reports", "{legacy_system: "+c.body+"}"); !strings.Contains(got.Detail, c.says) {
			t.Errorf("%s: %s", c.body, got.Detail)
		}
	}
	u.run(0, "status", "ALARM for press", "-100.5ppm")

	request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, p.url+"/api/v1/domains/plant/events", nil)
	must(t, err)
	request.Header.Set("Authorization", "Bearer "+adminToken)
	reply, err := (&http.Client{Timeout: time.Minute}).Do(request)
	must(t, err)
	defer reply.Body.Close()
	for lines := bufio.NewScanner(reply.Body); !strings.Contains(lines.Text(), `"state":"holdover"`); {
		if !lines.Scan() {
			t.Fatal("no event told of holdover")
		}
	}
	checkRunning(t, switches, plan)

	// Reports of rate alone clear the alarm, and the last of a burst wins.
	for ppm := range 41 {
		call[api.DriftReceipt](p.daemon, 202, "POST", "/drift-reports", fmt.Sprintf("{legacy_system: press, drift_ppm: %d}", -ppm))
	}
	var system api.LegacySystem
	eventually(t, "the rate is followed", func() bool {
		call[api.DriftReceipt](p.daemon, 202, "POST", "/drift-reports", "{legacy_system: press, drift_ppm: -40}")
		system = p.get()
		return system.Correction != nil && system.Correction.DriftPpm == -40 && system.Correction.State == "running"
	})
	given := slices.DeleteFunc(system.Corrections, func(c api.CorrectionRecord) bool { return c.State == "failed" })
	for i := 1; i < len(given); i++ {
		if gap := given[i-1].OriginNs - given[i].OriginNs; gap < 1e9 {
			t.Errorf("two corrections are %d ns apart", gap)
		}
	}
	if system.State != api.LegacyStateAcquiring || system.Alarm != nil {
		t.Errorf("by rate alone it is %s, with the alarm %v", system.State, system.Alarm)
	}
	checkPressCycle(t, switches[:], model.Millisecond-40)
}

func TestAFailedCorrectionIsUndoneAndHoldsNoOperatorUp(t *testing.T) {
	t.Parallel()
	u := newUser(t, withToken)
	var refuse atomic.Bool
	reached, proceed := make(chan struct{}), make(chan struct{})
	_, switches := u.emulateText(pressLine([3]string{}, ""), func(name, rpc string) emulator.Fault {
		if name != "sw2" || rpc != "commit" || !refuse.Swap(false) {
			return emulator.None
		}
		close(reached)
		select {
		case <-proceed:
		case <-t.Context().Done():
		}
		return emulator.Error
	})
	p := press{u.serve("--config", "settings.yaml", "--data", "state"), outOfPhase()}
	call[api.Admission](p.daemon, 201, "PUT", "", pressLine(pinned(switches), "holdover_after: 60s", strokes))
	_, id := p.startDeployment()
	p.awaitActive(id)
	refuse.Store(true)
	call[api.DriftReceipt](p.daemon, 202, "POST", "/drift-reports", "{legacy_system: press, drift_ppm: 50}")
	<-reached
	_, id = p.startDeployment()
	close(proceed)
	p.awaitActive(id)
	p.lock()
	checkPressCycle(t, switches[:], model.Millisecond+50)
	got := p.get()
	if !slices.ContainsFunc(got.Corrections, func(c api.CorrectionRecord) bool { return c.State == "failed" && strings.Contains(*c.Message, "sw2") }) || got.Alarm != nil {
		t.Errorf("after a refusal and a recovery: %+v", got)
	}
}

// onTime reports frames that are just where the nominal lists expect them, at a PTP time.
func (p press) onTime(status int, ppm float64, at model.Duration) api.DriftReceipt {
	return call[api.DriftReceipt](p.daemon, status, "POST", "/drift-reports",
		fmt.Sprintf(`{legacy_system: press, drift_ppm: %v, phase_ns: 0, ptp_time_ns: %d}`, ppm, at))
}

func TestALockEndsWithItsGrounds(t *testing.T) {
	t.Parallel()
	u := newUser(t, withToken)
	var refuse atomic.Bool
	_, switches := u.emulateText(pressLine([3]string{}, ""), func(name, rpc string) emulator.Fault {
		if name == "sw2" && rpc == "edit-config" && refuse.Load() {
			return emulator.Error
		}
		return emulator.None
	})
	p := press{daemon: u.serve("--config", "settings.yaml", "--data", "state")}
	atZero := strings.Replace(strokes, "}", ", earliest_offset: 0ns, latest_offset: 0ns}", 1)
	call[api.Admission](p.daemon, 201, "PUT", "", pressLine(pinned(switches), "holdover_after: 60s", atZero))
	_, id := p.startDeployment()
	p.awaitActive(id)
	locks := func() bool { return p.onTime(202, 0, ptpNow()).State == api.LegacyStateLocked }
	eventually(t, "the press is locked", locks)

	// A report that was held up does not clear the alarm of a later one.
	earlier := ptpNow()
	p.onTime(422, 500, ptpNow())
	p.onTime(409, 0, earlier)
	if got := p.get(); got.State != api.LegacyStateAcquiring || got.Alarm == nil {
		t.Errorf("after an overtaken report it is %s, with the alarm %v", got.State, got.Alarm)
	}

	// A switch that takes no correction unlocks it, until its lists are read back.
	refuse.Store(true)
	eventually(t, "a correction fails", func() bool {
		call[api.DriftReceipt](p.daemon, 202, "POST", "/drift-reports", fmt.Sprintf(
			`{legacy_system: press, drift_ppm: 1, phase_ns: 19000, ptp_time_ns: %d}`, ptpNow()))
		return p.get().Alarm != nil
	})
	if got := p.get(); got.State != api.LegacyStateAcquiring || locks() {
		t.Errorf("with the alarm %v it is %s", got.Alarm, got.State)
	}
	refuse.Store(false)
	eventually(t, "it locks again", locks)
	if got := p.get(); got.Alarm != nil || got.Correction != nil {
		t.Errorf("with no correction needed, there is the alarm %v and the correction %v", got.Alarm, got.Correction)
	}

	// At 5 ppm the margin lasts 5 s, and the reports stop long before holdover.
	last := ptpNow()
	if got := p.onTime(202, 5, last); got.State != api.LegacyStateLocked || got.CorrectionFollows {
		t.Fatalf("at 5 ppm: %+v", got)
	}
	eventually(t, "the lock ends", func() bool { return p.get().State == api.LegacyStateAcquiring })
	if lasted := ptpNow() - last; lasted < 4900*model.Millisecond {
		t.Errorf("the lock lasted only %s", lasted)
	}
}
